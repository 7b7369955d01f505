"""write_with_meshio.py FILE.msh: saves a mesh beside itself in each format that can hold it."""

import sys
from pathlib import Path

import meshio
import numpy

source = Path(sys.argv[1])
mesh = meshio.read(source)
groups = mesh.cell_data["gmsh:physical"]
is_linear = not any(block.type[-1].isdigit() for block in mesh.cells)


def save(name, write, content, **options):
    write(str(source.with_name("meshio-" + name)), content, **options)


def plain(**data):
    return meshio.Mesh(mesh.points, mesh.cells, **data)


for binary in (False, True):
    kind = "binary" if binary else "text"
    for version in ("2.2", "4.1"):
        save(f"{version}-{kind}.msh", meshio.gmsh.write, mesh, fmt_version=version, binary=binary)
    for version in ("4.2", "5.1"):
        save(f"{version}-{kind}.vtk", meshio.vtk.write, plain(cell_data={"gmsh:physical": groups}),
             fmt_version=version, binary=binary)
    save(f"{kind}.vtu", meshio.vtu.write, plain(cell_data={"material": groups}), binary=binary, compression=None)
for header in ("UInt32", "UInt64"):
    save(f"zlib-{header}.vtu", meshio.vtu.write, plain(cell_data={"material": groups}), header_type=header)
if not {"hexahedron27", "quad9"} & {block.type for block in mesh.cells}:
    sets = {f"Set{n}": [numpy.flatnonzero(numbers == n) for numbers in groups] for n in (5, 7, 8)}
    save("abaqus.inp", meshio.abaqus.write, plain(cell_sets=sets))
if is_linear:
    save("ucd.avs", meshio.avsucd.write, plain(cell_data={"avsucd:material": groups}))
    for ending in ("mesh", "meshb"):
        save(f"medit.{ending}", meshio.medit.write, plain(cell_data={"medit:ref": groups}))
