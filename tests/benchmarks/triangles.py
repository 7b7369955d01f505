#!/usr/bin/env python3
"""Times the upper bound of several builds of the driver, in turns, on uniform triangles.

Each case has about 50,000 unknowns. The best of five runs on one thread counts.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path

WAVE = "sin(pi * x) * sin(pi * y)"
DIFFUSION = [f"Problem/Source=2 * pi^2 * {WAVE}"]
SOLID = ["Model=elasticity", f"Problem/Source={WAVE}; sin(2 * pi * x) * sin(pi * y)"]
# The degree, the squares along a side, and further settings.
CASES = {
    "Diffusion, P1": (1, 224, DIFFUSION),
    "Diffusion, P2": (2, 112, DIFFUSION),
    "Elasticity, P2, nu = 0.3": (2, 80, SOLID + ["Problem/Poisson ratio=0.3"]),
    "Elasticity, P2, nu = 0.499": (2, 80, SOLID + ["Problem/Poisson ratio=0.499"]),
}


def run(program: str, degree: int, side: int, settings: list[str]) -> tuple[float, float]:
    """Returns the seconds and the value of the bound."""
    with tempfile.TemporaryDirectory() as directory:
        (file := Path(directory, "empty.prm")).touch()
        settings = settings + [
            "Mesh/Generator=subdivided_hyper_cube", f"Mesh/Arguments={side} : 0 : 1 : false",
            "Mesh/Simplices=diagonal", "Mesh/Global refinements=0", f"Discretization/Degree={degree}",
            "Estimation/Estimators=equilibrated", "Adaptivity/Max cycles=1", "Output/Fields=none",
            f"Output/Directory={directory}/output"]
        subprocess.run([program, file] + [f"--set={setting}" for setting in settings], check=True,
                       stdout=subprocess.DEVNULL, env=os.environ | {"DEAL_II_NUM_THREADS": "1"})
        with open(Path(directory, "output/history.csv"), newline="") as history:
            row = next(csv.DictReader(history))
    return float(row["equilibrated_seconds"]), float(row["equilibrated"])


def main(programs: list[str]) -> None:
    print("| Case |" + "".join(f" {program} |" for program in programs))
    print("|---|" + "---|" * len(programs))
    for name, case in CASES.items():
        rounds = [[run(program, *case) for program in programs] for _ in range(5)]
        print(f"| {name} |" + "".join(" %.3f s (%.5g) |" % min(runs) for runs in zip(*rounds)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
