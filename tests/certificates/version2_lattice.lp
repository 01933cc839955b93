\ micqp: labels like _x0 and _r0 are coded
\ micqp: this file is for exact readers; a guard line keeps others from misreading it
Minimize
 obj: + 416/3 _x0 - 94 _x1 - 116/3 _x2 + 266/3 _x3 - 24 _x4 - 272/3 _x5 + [ + 108 _x0^2
   - 48 _x0 * _x1 + 36 _x0 * _x2 - 48 _x0 * _x3 + 60 _x0 * _x4 - 8 _x0 * _x5 + 82 _x1^2
   + 36 _x1 * _x2 + 16 _x1 * _x3 + 92 _x1 * _x4 + 92 _x1 * _x5 + 84 _x2^2 - 136 _x2 * _x3
   + 128 _x2 * _x4 - 40 _x2 * _x5 + 102 _x3^2 - 32 _x3 * _x4 + 72 _x3 * _x5 + 116 _x4^2
   + 72 _x4 * _x5 + 76 _x5^2 ] / 2 + 2968/9
Subject To
 ^exact^
Bounds
 _x0 free
 _x1 free
 _x2 free
 _x3 free
 _x4 free
 _x5 free
Generals
 _x0 _x1 _x2 _x3 _x4 _x5
End
