"""calculix.py DRIVER: a whole run of prm/angle.prm beside CalculiX on the same mesh, and their peak stresses on a finer one."""

import csv
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy

EXAMPLE = Path(__file__).resolve().parents[2] / "prm/angle.prm"


def cost(folder: Path, *command: str) -> str:
    """The seconds and the megabytes on one thread, as two cells of a table."""
    done = subprocess.run(["/usr/bin/time", "-f", "%e %M", *command], cwd=folder, capture_output=True, text=True, check=True,
                          env=os.environ | {"OMP_NUM_THREADS": "1", "DEAL_II_NUM_THREADS": "1"})
    seconds, kilobytes = map(float, done.stderr.split()[-2:])
    return f"{seconds:.1f} | {kilobytes / 1000:.0f}"


def run_calculix(folder: Path) -> str:
    mesh = meshio.read(folder / "angle.msh")
    triangles = {name: mesh.cells_dict["triangle6"][mesh.cell_sets_dict[name]["triangle6"]] for name in ("wall", "tip")}
    # The force of 1000 is spread over the tip's area of 400. It loads the middles of the edges alone, each with a third of the area.
    shares = numpy.zeros(len(mesh.points))
    for nodes in triangles["tip"]:
        a, b, c = mesh.points[nodes[:3]]
        shares[nodes[3:]] += numpy.linalg.norm(numpy.cross(b - a, c - a)) / 6 / 400
    loaded = numpy.flatnonzero(shares)
    lines = ["*NODE", *(f"{i + 1}, {x:.12g}, {y:.12g}, {z:.12g}" for i, (x, y, z) in enumerate(mesh.points)),
             "*ELEMENT, TYPE=C3D10, ELSET=STEEL",
             *(f"{i + 1}, " + ", ".join(map(str, nodes + 1)) for i, nodes in enumerate(mesh.cells_dict["tetra10"])),
             "*NSET, NSET=TIP", *(f"{i + 1}," for i in loaded),
             "*MATERIAL, NAME=STEEL", "*ELASTIC", "210000, 0.3", "*SOLID SECTION, ELSET=STEEL, MATERIAL=STEEL",
             "*STEP", "*STATIC", "*BOUNDARY", *(f"{i + 1}, 1, 3" for i in numpy.unique(triangles["wall"])),
             "*CLOAD", *(f"{i + 1}, 3, {-1000 * shares[i]:.12g}" for i in loaded),
             "*NODE PRINT, NSET=TIP", "U", "*NODE FILE", "U", "*EL FILE", "S", "*END STEP"]
    (folder / "angle.inp").write_text("\n".join(lines) + "\n")
    spent = cost(folder, "ccx", "angle")
    rows = re.findall(r"^ +(\d+) +\S+ +\S+ +(\S+)$", (folder / "angle.dat").read_text(), re.M)
    return f"{spent} | {-sum(shares[int(node) - 1] * float(z) for node, z in rows):.4f}"


def run_driver(folder: Path, driver: str, shapes: str) -> str:
    settings = (f"Mesh/File={folder / 'angle.msh'}", f"Mesh/Shapes={shapes}", "Output/Directory=output")
    spent = cost(folder, driver, str(EXAMPLE), *(f"--set={setting}" for setting in settings))
    (row,) = csv.DictReader((folder / "output/history.csv").read_text().splitlines())
    low, high = math.floor(1e4 * float(row["quantity_low"])), math.ceil(1e4 * float(row["quantity_high"]))
    return f"{spent} | [{low / 1e4:.4f}, {high / 1e4:.4f}]"


def fillet_peak(points: numpy.ndarray, von_mises: numpy.ndarray) -> float:
    """The greatest value at the nodes of the fillet, which lies away from the edges of the wall."""
    x, _, z = points.T
    return float(von_mises[(abs(numpy.hypot(x - 16, z - 16) - 8) < 0.05) & (x < 16.01) & (z < 16.01)].max())


def compare_peaks(folder: Path, driver: str) -> str:
    subprocess.run(["gmsh", "-3", "-setnumber", "h", "2.5", EXAMPLE.with_suffix(".geo"), "-o", "angle.msh"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
    run_calculix(folder)
    block = (folder / "angle.frd").read_text().split("STRESS")[1].split("\n -3")[0]
    s = numpy.array([[float(line[i:i + 12]) for i in range(13, 85, 12)] for line in block.splitlines() if line.startswith(" -1")])
    von_mises = numpy.sqrt(((s[:, :3] - s[:, [1, 2, 0]])**2).sum(1) / 2 + 3 * (s[:, 3:]**2).sum(1))
    theirs = fillet_peak(meshio.read(folder / "angle.msh").points, von_mises)
    settings = (f"Mesh/File={folder / 'angle.msh'}", "Estimation/Estimators=none", "Output/Directory=plotted")
    cost(folder, driver, str(EXAMPLE), *(f"--set={setting}" for setting in settings))
    own = meshio.read(folder / "plotted/solution-0000.vtu")
    return f"Peak of the von Mises stress in the fillet: {fillet_peak(own.points, own.point_data['von_mises'].ravel()):.1f}, and by CalculiX {theirs:.1f}"


def main(driver: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        subprocess.run(["gmsh", "-3", EXAMPLE.with_suffix(".geo"), "-o", "angle.msh"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
        print("| Program | Seconds | MB | Mean deflection of the tip |\n|---|---|---|---|")
        print(f"| CalculiX | {run_calculix(folder)} |")
        print(f"| `goal` for the cells of the file | {run_driver(folder, driver, 'none')} |")
        print(f"| `goal` for the true shape | {run_driver(folder, driver, 'recognise')} |")
        print(compare_peaks(folder, driver))


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
