// Two materials side by side, with a curved top. In 3D they are extruded.
// Recombined is 0 for simplices, 1 for quadrilaterals or hexahedra, and 2 for one of each.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0}; Point(7) = {0.5, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Circle(5) = {5, 7, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3 Using Progression 1.3; Transfinite Surface{1, 2};
If (Recombined > 0) Recombine Surface{2}; EndIf
If (Recombined == 1) Recombine Surface{1}; EndIf
If (Solid == 0)
  Physical Surface(7) = {1}; Physical Surface(8) = {2}; Physical Curve(5) = {3, 5};
Else
  If (Recombined > 0)
    e[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{2}; Recombine; };
  Else
    e[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{2}; };
  EndIf
  Physical Volume(7) = {e[1]}; Physical Volume(8) = {e[7]}; Physical Surface(5) = {e[4], e[9]};
EndIf
