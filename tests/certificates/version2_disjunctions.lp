\ micqp: labels like _x0 and _r0 are coded
Minimize
 obj: - 7 _x0 - 62 _x1 + 0 _x2 + [ + 2 _x0^2 + 16 _x0 * _x1 + 64 _x1^2 ] / 2 + 32
Subject To
 _r0: - 2 _x0 - 3 _x1 >= -1e30
 _r1: _x2 = 1 -> + 2 _x0 - 4 _x1 >= -0.5
 _r2: _x2 = 1 -> + 4 _x0 - 4 _x1 = 1.5
 _r3: _x2 = 0 -> - 1 _x0 - 4 _x1 >= -5
 _u3: _x2 = 0 -> - 1 _x0 - 4 _x1 <= 1
Bounds
 _x0 = -2.5
 -inf <= _x1 <= 0
 0 <= _x2 <= 1
Binaries
 _x2
Semi-Continuous
 _x0
SOS
 set0: S1:: _x0:1 _x1:2
 set1: S1:: _x1:1 _x0:2
End
