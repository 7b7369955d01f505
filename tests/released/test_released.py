"""The plugin and the parameter files of release 0.1 run as they are, and keep their columns."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent


def first_row(file, *settings):
    with tempfile.TemporaryDirectory() as output:
        settings += ("Adaptivity/Max cycles=1", f"Output/Directory={output}")
        result = subprocess.run([os.environ["HYPERCIRCLE"], HERE / file, *(f"--set={s}" for s in settings)],
                                capture_output=True, text=True)
        assert result.returncode in (0, 3), result.stderr
        names, values = (Path(output) / "history.csv").read_text().splitlines()
    return dict(zip(names.split(","), values.split(",")))


class Released(unittest.TestCase):
    def test_every_parameter_file_keeps_its_unknowns_and_columns(self):
        # What the release wrote for the first cycle of each file.
        for file, (dofs, columns) in json.loads((HERE / "first_rows.json").read_text()).items():
            with self.subTest(file):
                row = first_row(file)
                self.assertEqual(int(row["dofs"]), dofs)
                self.assertEqual([name for name in row if name in columns.split()], columns.split())

    def test_the_plugin_reads_its_entries(self):
        row = first_row("plugin.prm", "Plugins=" + os.environ["HYPERCIRCLE_RELEASED_PLUGIN"],
                        "Estimation/Estimators=blend, equilibrated, lower-bound")
        self.assertAlmostEqual(float(row["blend"]),
                               0.9 * float(row["equilibrated"]) + 0.1 * float(row["lower-bound"]), places=7)


if __name__ == "__main__":
    unittest.main()
