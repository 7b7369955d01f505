"""Jobs with blocks for materials, boundaries and quantities: their known answers, their reports in a browser, and the manual's page."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from urllib.parse import unquote

from driver import PYTHON, main_with_gmsh, run

ROOT = Path(__file__).resolve().parents[2]

# The report runs no script, so this page looks at it from outside.
INSPECTOR = """<!DOCTYPE html><meta charset="utf-8"><body><pre id="found"></pre><iframe src="report.html" width="1000" height="800"></iframe>
<script>
onload = async () => {
  const page = frames[0].document;
  const texts = (root, selector) => [...root.querySelectorAll(selector)].map(node => node.textContent);
  const figures = [];
  for (const image of page.querySelectorAll("svg image")) {
    const picture = new Image();
    picture.src = image.getAttribute("href");
    await new Promise(done => picture.onload = picture.onerror = done);
    const canvas = new OffscreenCanvas(picture.width, picture.height).getContext("2d");
    canvas.drawImage(picture, 0, 0);
    const pixels = new Uint32Array(canvas.getImageData(0, 0, picture.width, picture.height).data.buffer);
    const frame = image.ownerSVGElement.getBoundingClientRect();
    const boxes = [...image.ownerSVGElement.querySelectorAll("text")].map(text => text.getBoundingClientRect());
    figures.push({labels: texts(image.ownerSVGElement, "text"), size: [picture.width, picture.height], colours: new Set(pixels).size,
                  filled: pixels.filter(pixel => pixel != 0xffffffff).length / pixels.length,
                  clipped: boxes.filter(box => box.left < frame.left || box.right > frame.right || box.bottom > frame.bottom).length});
  }
  found.textContent = encodeURIComponent(JSON.stringify({
    figures, rows: [...page.querySelectorAll("tr")].slice(1).map(row => texts(row, "td")), items: texts(page, "li"),
    foreign: page.querySelectorAll("script, img, a, link, [src], [href]:not([href^='data:'])").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth}));
};
</script>"""


class Jobs(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def inspect(self, report):
        """What Chromium shows of a report. It has pictures with values on their axes, and nothing is cut off or loaded."""
        if not shutil.which("chromium"):
            self.skipTest("This test needs Chromium.")
        self.write("report.html", report)
        done = subprocess.run(["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
                               "--disable-component-update", "--disable-sync", "--allow-file-access-from-files", "--virtual-time-budget=20000",
                               *(["--no-sandbox"] if os.geteuid() == 0 else []), f"--user-data-dir={self.folder / 'profile'}", "--dump-dom",
                               self.write("inspector.html", INSPECTOR).as_uri()], capture_output=True, text=True, timeout=120, check=True)
        page = json.loads(unquote(re.search('id="found">([^<]+)', done.stdout)[1]))
        self.assertEqual((page["foreign"], page["overflow"]), (0, 0))
        self.assertGreaterEqual(len(page["figures"]), 2)
        for figure in page["figures"]:
            self.assertGreater(figure["filled"], 0.2, figure)
            self.assertGreater(min(figure["size"]), 100, figure)
            self.assertEqual(figure["clipped"], 0, figure)
            self.assertLessEqual({"x", "y"}, set(figure["labels"]))
            self.assertGreaterEqual(sum(bool(re.fullmatch(r"-?[\d.e+-]+", label)) for label in figure["labels"]), 4, figure)
        self.assertGreater(page["figures"][0]["colours"], 10)
        return page

    def test_every_job_has_its_known_answers(self):
        for case in json.loads((ROOT / "tests/data/inputs/jobs/cases.json").read_text()):
            with self.subTest(case["prm"], right=case["right"]):
                result = run(ROOT / case["prm"], report=case["prm"].startswith("prm/"))
                self.assertEqual(result.status, 0, result.text)
                for name, (value, slack, *half_width) in case["intervals"].items():
                    for row in result.rows:
                        self.assertTrue(row[f"{name}_low"] - slack <= value <= row[f"{name}_high"] + slack, (name, row))
                        self.assertEqual(row[f"{name}_guaranteed"], len(half_width), result.text)
                    for most in half_width:
                        self.assertLessEqual(row[f"{name}_high"] - row[f"{name}_low"], 2 * most)
                for name, _, interval, _, status in self.inspect(result.report)["rows"] if result.report else []:
                    self.assertIn(f"'{name}' is guaranteed to lie in {interval}", result.text)
                    self.assertRegex(status, "^Guaranteed")

    def test_the_report_shows_a_thin_part_in_3d_and_keeps_names_as_text(self):
        name = '=1+1, <img src="x"> & Ü/m'
        file = self.write("rod.prm", f"""set Model = elasticity\nset Dimension = 3
            subsection Mesh\nset Generator = subdivided_hyper_rectangle\nset Arguments = 20, 1, 1 : 0, 0, 0 : 200, 1, 1 : true\nend
            subsection Boundaries\nsubsection 0\nset Value = 0\nend\nsubsection 1\nset Flux = 1; 0; 0\nend\nend
            subsection Quantities\nsubsection {name}\nset Of = force\nset Over = 0\nset Component = x\nset Tolerance = 1e-3\nend\nend""")
        result = run(file, report=True, ranks=2)
        self.assertAlmostEqual(result.rows[-1][f"'{name}_low"], -1, delta=2e-3)
        page = self.inspect(result.report)
        self.assertEqual(page["rows"][0][0], name)
        self.assertEqual([figure["labels"][0] for figure in page["figures"]][::2], ["Deformed shape", "Von Mises stress, from the opposite side", "Materials and mesh, from the opposite side"])

    def test_an_array_of_the_mesh_file_is_a_datum(self):
        # Layers in series conduct as their harmonic mean, which is 4 / (1 + 1/2 + 1/5 + 1/10).
        formats = {"layers.vtu": "", "ascii.vtu": "binary=False", "layers.vtk": "", "ascii.vtk": "binary=False",
                   "layers.msh": "file_format='gmsh22'", "ascii.msh": "file_format='gmsh22', binary=False", "new.msh": "file_format='gmsh'"}
        script = """import meshio
mesh = meshio.Mesh([[i // 2 / 4, i % 2, 0.] for i in range(10)], [("quad", [[i, i + 2, i + 3, i + 1] for i in range(0, 8, 2)])],
                   cell_data={"Permeability": [[1., 2., 5., 10.]], "zone": [[1., 1., 2., 2.]]})
""" + "".join(f"mesh.write('{name}', {options})\n" for name, options in formats.items())
        subprocess.run([PYTHON, "-c", script], cwd=self.folder, check=True, capture_output=True)
        job = ("Mesh/Boundary id=(nx < -0.5) + 2 * (nx > 0.5)", "Mesh/Material id=zone", "Problem/Coefficient=permeability",
               "Materials/2/Coefficient=1 * PERMEABILITY", "Boundaries/1/Value=0", "Boundaries/2/Value=1", "Quantities/flow/Of=inflow", "Quantities/flow/Over=2",
               "Quantities/middle/Point=0.5, 0.3", "Quantities/middle/Tolerance=1e-6", "Quantities/slope/Of=gradient", "Quantities/slope/Over=material 2", "Quantities/slope/Component=x")
        for name, extra in [*((name, ()) for name in formats), ("layers.vtu", ("Mesh/Simplices=crossed",))]:
            with self.subTest(name):
                result = run(self.write("empty.prm", ""), f"Mesh/File={self.folder / name}", "Mesh/Global refinements=1", *job, *extra, ranks=1 + len(extra))
                self.assertEqual(result.status, 0, result.text)
                for quantity, value in ("flow", 4 / 1.8), ("middle", 1.5 / 1.8), ("slope", 0.6 / 1.8):
                    row = result.rows[-1]
                    self.assertTrue(row[f"{quantity}_guaranteed"] and value - 2e-6 < row[f"{quantity}_low"] <= value <= row[f"{quantity}_high"], row)

    def test_a_sheet_inside_a_solid_holds_its_value(self):
        # The sheet parts the box into layers of 0.25 and 0.75, through which 4 + 4/3 flow.
        self.write("box.geo", """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Rectangle(7) = {0, 0, 0.25, 1, 1};
            BooleanFragments{Volume{1}; Delete;}{Surface{7}; Delete;} e = 1e-3; Mesh.MeshSizeMax = 0.5; Physical Volume("air") = {1, 2};
            Physical Surface("Sheet, hot") = Surface In BoundingBox{-e, -e, 0.25 - e, 2, 2, 0.25 + e};
            Physical Surface("lids") = {Surface In BoundingBox{-e, -e, -e, 2, 2, e}, Surface In BoundingBox{-e, -e, 1 - e, 2, 2, 2}};\n""")
        subprocess.run(["gmsh", "-3", "box.geo"], cwd=self.folder, check=True, capture_output=True)
        job = (self.write("empty.prm", ""), f"Mesh/File={self.folder / 'box.msh'}", "Boundaries/lids/Value=0", "Quantities/q/Of=inflow", "Quantities/q/Over=sheet, HOT")
        row = run(*job, "Boundaries/sheet, hot/Value=1").rows[-1]
        self.assertTrue(row["q_guaranteed"] and 16 / 3 - 1e-8 < row["q_low"] <= 16 / 3 <= row["q_high"], row)
        refused = run(*job, "Boundaries/sheet, hot/Flux=1")
        self.assertEqual(refused.status, 2)
        self.assertIn("Boundaries/sheet, hot: faces of 'sheet, hot' lie inside the mesh", refused.text)

    def test_the_page_for_engineers_runs_as_it_is_written(self):
        page = (ROOT / "doc/job.md").read_text()
        blocks = re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S)
        text = {kind: "".join(block for other, block in blocks if other == kind) for kind, _ in blocks}
        self.write("lug.geo", text["geo"])
        self.write("lug.prm", text["prm"])
        path = f"{Path(os.environ['HYPERCIRCLE']).parent}:{os.environ['PATH']}"
        commands = text["sh"].replace("hypercircle ", Path(os.environ["HYPERCIRCLE"]).name + " ")
        printed = subprocess.run(["sh", "-ec", commands], cwd=self.folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=True).stdout
        pattern = r"^'(.*)' is guaranteed to lie in \[(\S+), (\S+)\]"
        found = {name: (float(low), float(high)) for name, low, high in re.findall(pattern, printed, re.M)}
        shown = re.findall(pattern, text["text"], re.M)
        self.assertEqual([name for name, _, _ in shown], list(found))
        # Another version of Gmsh makes another mesh, so the intervals only need to meet.
        for name, low, high in shown:
            self.assertTrue(found[name][0] <= float(high) and float(low) <= found[name][1], (name, found))
        self.assertEqual(len(self.inspect((self.folder / "output/report.html").read_text())["rows"]), len(shown))


if __name__ == "__main__":
    main_with_gmsh()
