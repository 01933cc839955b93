* micqp: labels like _x0 and _r0 are coded
* micqp: this file is for exact readers; a guard line keeps others from misreading it
NAME          model
OBJSENSE
    MAX
ROWS
 N  obj
 X  EXACT
 G  x
 G  end
 G  _r2_two.20words
 L  _r3
 E  _r4_x
 G  _r5_gr.c3.b6.c3.9fe.0a.22_x0.22
COLUMNS
    marker    'MARKER'                 'INTORG'
    x         obj       5
    x         x         1
    x         _r3       -1/3
    x         _r4_x     1
    end       end       1
    end       _r4_x     -1/3
    marker    'MARKER'                 'INTEND'
    _x2_two.20words  x         -1/3
    _x2_two.20words  _r2_two.20words  1
    _x3       obj       1/3
    _x3       end       -1/3
    _x3       _r3       1
    _x4_x     _r2_two.20words  -1/3
    _x5_gr.c3.b6.c3.9fe.0a.22_x0.22  obj       0
RHS
    sides     obj       1.5
    sides     x         -2
    sides     _r2_two.20words  -1e30
    sides     _r3       7.5
    sides     _r4_x     1/3
    sides     _r5_gr.c3.b6.c3.9fe.0a.22_x0.22  -1
RANGES
    spans     x         1000000000000000000000000000002/1
BOUNDS
 LO box       x         -2
 UP box       x         1000000000000000000000000000000/1
 LO box       end       0
 PL box       end
 FR box       _x2_two.20words
 MI box       _x3
 UP box       _x3       7.5
 FX box       _x4_x     1/3
 LO box       _x5_gr.c3.b6.c3.9fe.0a.22_x0.22  -1
QUADOBJ
    x         x         -2
    x         end       1/3
    end       end       -4
ENDATA
