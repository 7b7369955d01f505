"""The files of tests/data/inputs, each with the right answer from cases.json."""

import base64
import json
import re
import struct
import unittest
import zlib
from pathlib import Path
from xml.etree import ElementTree

from driver import run

INPUTS = Path(__file__).resolve().parents[1] / "data/inputs"


def points_of(vtu):
    text = ElementTree.fromstring(vtu).find(".//Points/DataArray").text.strip()
    # The head of a single block has 16 bytes.
    return list(struct.iter_unpack("3d", zlib.decompress(base64.b64decode(text[24:]))))


class Inputs(unittest.TestCase):
    def check(self, case):
        file = INPUTS / case["prm"]
        result = run(file)
        text = re.sub(r"[^\s']*\.(prm|msh|inp|vtk|vtu|mesh)\b", "", result.text).lower()
        says = re.search(case.get("says", ""), text)
        if case.get("refused"):
            self.assertEqual(result.status, 2, text)
        if result.status == 2 and (case.get("refusal_ok") or case.get("refused")):
            return self.assertTrue(says, text)
        self.assertEqual(result.status, 0, text)
        wanted = {name: case[name] for name in ("energy", "error") if name in case}
        if "other" in case:
            wanted["energy"] = run(INPUTS / case["other"]).rows[-1]["energy"]
        for name, value in wanted.items():
            self.assertAlmostEqual(result.rows[-1][name], value, delta=case["rtol"] * value)
        self.assertTrue(says or (wanted and case.get("refusal_ok")), text)
        for row in result.rows if "range" in case else []:
            effectivity = next(value for name, value in row.items() if name.endswith("_effectivity"))
            self.assertTrue(case["range"][0] <= effectivity <= case["range"][1], effectivity)
        for row in result.rows if "interval" in case else []:
            value, slack, half_width = case["interval"]
            self.assertTrue(row["goal_guaranteed"] and row["quantity_low"] - slack <= value <= row["quantity_high"] + slack, row)
            self.assertLessEqual(result.rows[-1]["goal"], half_width)
        if "at_least" in case and result.rows[-1]["equilibrated_guaranteed"]:
            self.assertGreaterEqual(result.rows[-1]["equilibrated"], case["at_least"])
        for name, most in case.get("at_most", {}).items():
            self.assertLessEqual(result.rows[-1][name], most)
        if "spacing" in case:
            points = points_of(result.fields[-1])
            steps = {tuple(round((x - start) / case["spacing"], 5) for x, start in zip(point, points[0]))
                     for point in points}
            self.assertEqual(len(steps), case["points"])
            self.assertTrue(all(step.is_integer() for point in steps for step in point))

    def test_every_case_has_its_right_answer(self):
        for case in json.loads((INPUTS / "cases.json").read_text()):
            with self.subTest(case["prm"], right=case["right"]):
                self.check(case)


if __name__ == "__main__":
    unittest.main()
