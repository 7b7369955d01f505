// An eighth of a thick sphere.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 2, 0, Pi / 2, Pi / 2}; Sphere(2) = {0, 0, 0, 1}; BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
e = 1e-3; r = 1 + e; R = 2 + e;
flat() = {Surface In BoundingBox{-e, -e, -e, e, R, R}, Surface In BoundingBox{-e, -e, -e, R, e, R}, Surface In BoundingBox{-e, -e, -e, R, R, e}};
inner() = Surface In BoundingBox{-e, -e, -e, r, r, r}; outer() = Surface{:}; outer() -= {flat(), inner()};
Physical Surface("flat") = flat(); Physical Surface("inner") = inner(); Physical Surface("outer") = outer(); Physical Volume("wall") = {3};
Mesh.MeshSizeMax = 0.5; Mesh.ElementOrder = 2;
