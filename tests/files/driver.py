"""Runs the driver for the tests in this folder."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from types import SimpleNamespace

# Debian's meshio belongs to Debian's Python, which need not be this one.
PYTHON = next((python for python in (sys.executable, "/usr/bin/python3") if shutil.which(python) and
               subprocess.run([python, "-c", "import meshio"], capture_output=True).returncode == 0), None)


def run(file, *settings, ranks=1, report=False):
    launcher = [*os.environ["HYPERCIRCLE_MPIEXEC"].split(), str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as output:
        options = [f"--set={setting}" for setting in (f"Output/Directory={output}", *([] if report else ["Output/Report=none"]), *settings)]
        done = subprocess.run([*launcher, os.environ["HYPERCIRCLE"], file, *options], capture_output=True,
                              text=True, errors="replace", timeout=600)
        history = Path(output, "history.csv")
        rows = csv.DictReader(history.read_text().splitlines() if history.exists() else [])
        return SimpleNamespace(status=done.returncode, text=done.stdout + done.stderr,
                               rows=[{name: float(value or "nan") for name, value in row.items()} for row in rows],
                               fields=[path.read_bytes() for path in sorted(Path(output).glob("*.vtu"))],
                               report=Path(output, "report.html").read_text() if report and done.returncode == 0 else "")


def main_with_gmsh():
    if not (PYTHON and shutil.which("gmsh")):
        print("Skipped: this test needs Gmsh and meshio.")
        sys.exit(77)
    unittest.main()
