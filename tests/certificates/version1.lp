\ The model of version1.proof.
Maximize
 obj: 4 x - 3 z + 0 s + 0 t + 0 i + 0 j + 0 two + [ - 2 x^2 - 2 s * t - 2 i^2 - 2 j^2 + 2 two^2 ] / 2
Subject To
 link: x - 10 z <= 0
 same: s - t = 0
 cover: 0.2 i + 0.2 j >= 0.3
Bounds
 0 <= x <= 10
 0 <= z <= 1
 s free
 t free
 i free
 j free
 two = 2
General
 z i j
End
