// An unstructured mesh of quadrilaterals in a square with a hole. With "-setnumber solid 1", it is
// of hexahedra in a cube with a hole, four to each tetrahedron. With "-setnumber h H", it is of
// triangles or tetrahedra of that size.
SetFactory("OpenCASCADE");
DefineConstant[solid = 0, h = 0];
If (solid)
  Box(1) = {0, 0, 0, 1, 1, 1};
  Cylinder(2) = {0.5, 0.5, 0, 0, 0, 1, 0.2};
  BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
  Physical Volume(1) = {3};
  MeshSize{:} = 0.3;
  Mesh.SubdivisionAlgorithm = 2;
Else
  Rectangle(1) = {0, 0, 0, 1, 1};
  Disk(2) = {0.5, 0.5, 0, 0.2};
  BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
  Physical Surface(1) = {3};
  MeshSize{:} = 0.05;
  Mesh.RecombineAll = 1;
  Mesh.SubdivisionAlgorithm = 1;
EndIf
If (h > 0)
  MeshSize{:} = h;
  Mesh.RecombineAll = 0;
  Mesh.SubdivisionAlgorithm = 0;
EndIf
