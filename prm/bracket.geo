// An angle bracket, in millimetres. To make the mesh again: gmsh -3 bracket.geo
t = 10; // The thickness of both legs.
Point(1) = {0, 0, 0}; Point(2) = {0, 0, t}; Point(3) = {0, 3 * t, t}; Point(4) = {0, 3 * t, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2; Transfinite Curve{2, 4} = 4;
Transfinite Surface{1}; Recombine Surface{1};

knee[] = Extrude {t, 0, 0} {Surface{1}; Layers{1}; Recombine;};
shelf[] = Extrude {4 * t, 0, 0} {Surface{knee[0]}; Layers{4}; Recombine;};
leg[] = Extrude {0, 0, 3 * t} {Surface{knee[3]}; Layers{3}; Recombine;};

e = 1e-3;
Physical Volume("steel", 1) = {knee[1], shelf[1], leg[1]};
held[] = Surface In BoundingBox{-e, -e, t - e, e, 3 * t + e, 4 * t + e};
free[] = Abs(CombinedBoundary{Volume{:};});
free[] -= {held[], shelf[0]};
Physical Surface("wall", 1) = held[];
Physical Surface("tip", 2) = shelf[0];
Physical Surface("free", 3) = free[];
