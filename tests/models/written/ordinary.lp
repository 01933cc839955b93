\ micqp: labels like _x0 and _r0 are coded
Maximize
 obj: + 5 x + 0 _x1_end + 0 _x2_two.20words + 0.25 _x3 + 0 _x4_x + 0 _x5_gr.c3.b6.c3.9fe.0a.22_x0.22
   + [ - 2 x^2 + 0.5 x * _x1_end - 4 _x1_end^2 ] / 2 - 1.5
Subject To
 x: + 1 x - 0.25 _x2_two.20words >= -2
 _u0: + 1 x - 0.25 _x2_two.20words <= 1000
 _r1_end: + 1 _x1_end - 0.25 _x3 >= 0
 _r2_two.20words: + 1 _x2_two.20words - 0.25 _x4_x >= -1e30
 _r3: - 0.25 x + 1 _x3 <= 7.5
 _r4_x: + 1 x - 0.25 _x1_end = 0.25
 _r5_gr.c3.b6.c3.9fe.0a.22_x0.22: 0 x >= -1
Bounds
 -2 <= x <= 1000
 _x2_two.20words free
 -inf <= _x3 <= 7.5
 _x4_x = 0.25
 _x5_gr.c3.b6.c3.9fe.0a.22_x0.22 >= -1
Generals
 x _x1_end
End
