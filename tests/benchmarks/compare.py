"""compare.py OLD NEW [OPTION]...: runs two builds of benchmark_estimators in turn, three times each.

Each figure is the median time over Kelly's in the new build, divided by that in the old one.
"""

import subprocess
import sys
from statistics import median

FIRST_ESTIMATOR = 4


def table(program: str, options: list[str]) -> list[list[str]]:
    lines = subprocess.check_output([program, *options], text=True).splitlines()
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines if "---" not in line]


def main(old: str, new: str, *options: str) -> None:
    runs = [[table(program, list(options)) for program in (old, new)] for _ in range(3)]
    head, *rows = runs[0][0]
    print("| " + " | ".join([head[0], *head[FIRST_ESTIMATOR:]]) + " |")
    for i, row in enumerate(rows, 1):
        cells = [row[0]]
        for column in range(FIRST_ESTIMATOR, len(head)):
            before, after = (median(float(run[k][i][column] or "nan") for run in runs) for k in (0, 1))
            cells.append(f"{after:.2f} / {before:.2f} = {after / before:.2f}")
        print("| " + " | ".join(cells) + " |")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
