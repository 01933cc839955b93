\ micqp: labels like _x0 and _r0 are coded
Minimize
 obj: - 34 _x0 + 104 _x1 + 52 _x2 + 0 _x3 + 2 _x4 - 1 _x5 + [ + 52 _x0^2 - 20 _x0 * _x1
   - 20 _x0 * _x2 + 44 _x1^2 + 16 _x1 * _x2 + 52 _x2^2 ] / 2 + 134
Subject To
 _r0: _x3 = 0 -> + 1 _x0 <= 0
 _r1: + 1 _x1 - 7 _x4 <= 0
 _r2: + 1 _x2 - 7 _x5 <= 0
 _r3: + 1 _x3 + 1 _x4 + 1 _x5 <= 2
Bounds
 _x0 >= 1
 1 <= _x1 <= 6
 _x2 >= 2
 0 <= _x3 <= 1
 0 <= _x4 <= 1
 0 <= _x5 <= 1
Generals
 _x4 _x5
Binaries
 _x3
Semi-Continuous
 _x0 _x1 _x2
SOS
 set0: S1:: _x0:1 _x1:2 _x2:3
End
