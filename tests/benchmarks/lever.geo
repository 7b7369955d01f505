// A lever with a hub at each end. One bore is held, and the other is loaded. Millimetres.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 20, 18}; Cylinder(2) = {70, 0, 0, 0, 0, 20, 12}; Box(3) = {0, -8, 5, 70, 16, 10};
BooleanUnion(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};
Cylinder(5) = {0, 0, -1, 0, 0, 22, 10}; Cylinder(6) = {70, 0, -1, 0, 0, 22, 6};
BooleanDifference(7) = {Volume{4}; Delete;}{Volume{5, 6}; Delete;};
Physical Surface("shaft") = Surface In BoundingBox{-11, -11, -1, 11, 11, 21};
Physical Surface("pin") = Surface In BoundingBox{63, -7, -1, 77, 7, 21};
Physical Volume("steel") = {7};
Mesh.MeshSizeMax = 6; Mesh.ElementOrder = 2;
