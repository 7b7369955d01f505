"""Runs the driver for the tests in this folder."""

import csv
import os
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace


def run(file, *settings):
    with tempfile.TemporaryDirectory() as output:
        options = [f"--set={setting}" for setting in (f"Output/Directory={output}", *settings)]
        done = subprocess.run([os.environ["HYPERCIRCLE"], file, *options], capture_output=True, text=True,
                              errors="replace", timeout=600)
        history = Path(output, "history.csv")
        rows = csv.DictReader(history.read_text().splitlines() if history.exists() else [])
        return SimpleNamespace(status=done.returncode, text=done.stdout + done.stderr,
                               rows=[{name: float(value or "nan") for name, value in row.items()} for row in rows],
                               fields=[path.read_bytes() for path in sorted(Path(output).glob("*.vtu"))])
