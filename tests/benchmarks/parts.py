"""parts.py: both bounds for stress analysis on adaptive meshes of three parts. It needs Gmsh."""

import subprocess
import tempfile
from pathlib import Path

from tables import ROOT, UNLIMITED, degree, dofs, run, span, using

# Each part takes the material of prm/angle.prm, and replaces its mesh and its loads.
PARTS = {"prm/angle.geo": (),
         "tests/benchmarks/sphere.geo": ("Problem/Roller ids=flat", "Problem/Neumann ids=inner, outer",
                                         "Problem/Neumann value=0", "Problem/Pressure=boundary == inner"),
         "tests/benchmarks/lever.geo": ("Problem/Neumann ids=0, pin", "Problem/Neumann value=0; boundary == pin; 0")}


def main() -> None:
    print("| Part | Shape | Degree | Meshes | Last unknowns | Upper over lower bound | Its time over assembly and solve |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for geometry, loads in PARTS.items():
            mesh = Path(scratch, "part.msh")
            subprocess.run(["gmsh", "-3", ROOT / geometry, "-o", mesh], stdout=subprocess.DEVNULL, check=True)
            for shapes, label in ("none", "The cells"), ("recognise", "True"):
                for p in 1, 2:
                    h = run("angle", f"Mesh/File={mesh}", f"Mesh/Shapes={shapes}", "Quantity/Boundary weight=0", *loads, degree(p),
                            using("equilibrated", "lower-bound"), *UNLIMITED, f"Adaptivity/Max dofs={10_000 if p == 1 else 40_000}")
                    costs = [bound / (a + b) for bound, a, b in zip(h["equilibrated_seconds"], h["assemble_seconds"], h["solve_seconds"])]
                    print(f"| {Path(geometry).stem} | {label} | {p} | {len(costs)} | {dofs(h)} | "
                          f"{span([upper / lower for upper, lower in zip(h['equilibrated'], h['lower-bound'])])} | "
                          f"{min(costs):.1f} to {max(costs):.1f} |", flush=True)


if __name__ == "__main__":
    main()
