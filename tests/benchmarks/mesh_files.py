"""mesh_files.py DRIVER: the cost of --check on a mesh and on one ten times as large, beside meshio's reader."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import meshio
import numpy

WRITERS = {
    "Gmsh 4.1": ("text.msh", {"file_format": "gmsh", "binary": False}),
    "Gmsh 2.2, binary": ("binary.msh", {"file_format": "gmsh22", "binary": True}),
    "Abaqus": ("mesh.inp", {}),
    "Legacy VTK": ("mesh.vtk", {"binary": False}),
    "VTU with zlib": ("mesh.vtu", {}),
    "Medit": ("mesh.mesh", {}),
    "UCD": ("mesh.avs", {}),
}


def box(n: int) -> meshio.Mesh:
    """n x 30 x 30 hexahedra."""
    shape = (n + 1, 31, 31)
    nodes = numpy.arange(numpy.prod(shape)).reshape(shape)
    corners = [nodes[i:n + i, j:30 + j, k:30 + k].ravel() for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return meshio.Mesh(numpy.indices(shape).reshape(3, -1).T / 30, [("hexahedron", numpy.array(corners).T)])


def cost(driver: str, folder: Path, file: str) -> numpy.ndarray:
    """The least seconds and megabytes of three runs."""
    runs = []
    for _ in range(3):
        # GNU time starts small, whereas a child of this process would inherit its peak.
        done = subprocess.run(["/usr/bin/time", "-f", "%U %S %M", driver, os.devnull, "--check", f"--set=Mesh/File={file}"],
                              cwd=folder, capture_output=True, text=True, check=True)
        user, system, kilobytes = map(float, done.stderr.split()[-3:])
        runs.append((user + system, kilobytes / 1000))
    return numpy.min(runs, axis=0)


def main(driver: str) -> None:
    print("| Format | Seconds | Growth | MB | Growth | meshio's seconds |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        start = cost(driver, Path(scratch), "")
        for title, (name, options) in WRITERS.items():
            costs = []
            for n in (40, 400):
                meshio.write(Path(scratch, name), box(n), **options)
                costs.append(cost(driver, Path(scratch), name) - start)
            begin = time.process_time()
            meshio.read(Path(scratch, name), options.get("file_format", "")[:4] or None)
            growth = costs[1] / costs[0]
            print(f"| {title} | {costs[1][0]:.1f} | {growth[0]:.1f} | {costs[1][1]:.0f} | {growth[1]:.1f} | "
                  f"{time.process_time() - begin:.1f} |", flush=True)


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
