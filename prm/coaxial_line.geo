// The gap of a coaxial line with the radii 1 and 3.5. Gmsh writes straight triangles by default:
//   gmsh -2 coaxial_line.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Disk(2) = {0, 0, 0, 3.5};
BooleanDifference(3) = {Surface{2}; Delete;}{Surface{1}; Delete;};
Physical Curve("core") = {1};
Physical Curve("shield") = {2};
Physical Surface("gap") = {3};
Mesh.MeshSizeMax = 0.8;
