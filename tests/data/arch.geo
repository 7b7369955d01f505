// The source of the files arch.*. Two unit squares, each with a parabolic arch on top that
// second-order cells follow, for an area of 8/3. "-setnumber solid 1" extrudes them by 1.
// Each file's name gives the options of Gmsh 4.8: format, binary, order and incomplete elements.
DefineConstant[solid = 0];
Point(1) = {-1, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {-1, 1, 0};
Point(5) = {0, 0, 0}; Point(6) = {0, 1, 0}; Point(7) = {0.5, 2, 0}; Point(8) = {-0.5, 2, 0};
Line(1) = {1, 5}; Line(2) = {5, 2}; Line(3) = {2, 3}; Bezier(4) = {3, 7, 6};
Bezier(5) = {6, 8, 4}; Line(6) = {4, 1}; Line(7) = {5, 6};
Curve Loop(1) = {1, 7, 5, 6}; Curve Loop(2) = {7, -4, -3, -2};
Plane Surface(1) = {1}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 2; Transfinite Surface{1, 2}; Recombine Surface{1, 2};
If (solid)
  a[] = Extrude{0, 0, 1}{Surface{1}; Layers{1}; Recombine;};
  b[] = Extrude{0, 0, 1}{Surface{2}; Layers{1}; Recombine;};
  Physical Volume(1) = {a[1]}; Physical Volume("copper", 2) = {b[1]};
  Physical Surface(3) = {a[5]}; Physical Surface("Outlet", 4) = {b[4]};
Else
  Physical Surface(1) = {1}; Physical Surface("copper", 2) = {2};
  Physical Curve(3) = {6}; Physical Curve("Outlet", 4) = {3};
EndIf
