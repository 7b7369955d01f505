"""The driver's intervals hold the values of the true shapes, on meshes that Gmsh makes of them."""

import math
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from driver import PYTHON, main_with_gmsh, run

ROOT = Path(__file__).resolve().parents[2]
OCC = 'SetFactory("OpenCASCADE");'
# With u = 1, the integral of u is the area or the volume.
MEASURE = ("Problem/Dirichlet value=1", "Quantity/Weight=1")
CAPACITANCE = ("Problem/Dirichlet value=boundary == core", "Quantity/Flux ids=core", "Discretization/Degree=2")


def polygon(n, size):
    points = "".join(f"Point({i + 1}) = {{Cos(2 * Pi * {i} / {n}), Sin(2 * Pi * {i} / {n}), 0, {size}}};" for i in range(n))
    lines = "".join(f"Line({i + 1}) = {{{i + 1}, {(i + 1) % n + 1}}};" for i in range(n))
    return points + lines + f"Curve Loop(1) = {{1:{n}}}; Plane Surface(1) = {{1}};"


def coaxial_line(x, y, inner, outer):
    return OCC + f"""Disk(1) = {{{x}, {y}, 0, {inner}}}; Disk(2) = {{{x}, {y}, 0, {outer}}};
        BooleanDifference(3) = {{Surface{{2}}; Delete;}}{{Surface{{1}}; Delete;}};
        Physical Curve("core") = {{2}}; Physical Curve("shield") = {{1}}; Physical Surface("gap") = {{3}};
        Mesh.MeshSizeMax = {inner / 2};"""


# The unit square with a cubic as its top, y = 1 + 3 x^2 (1 - x). Its area is 5 / 4.
CUBIC = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {2 / 3, 2, 0};
    Point(5) = {1 / 3, 1, 0}; Point(6) = {0, 1, 0};
    Line(1) = {1, 2}; Line(2) = {2, 3}; Bezier(3) = {3:6}; Line(4) = {6, 1};
    Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Mesh.MeshSizeMax = 0.25;"""


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        (self.folder / "empty.prm").touch()

    def gmsh(self, geometry, options="", name="part.msh"):
        (self.folder / "part.geo").write_text(geometry + "\n")
        subprocess.run(["gmsh", "part.geo", "-3", "-v", "1", *options.split(), "-o", name], cwd=self.folder, check=True, stdout=subprocess.DEVNULL)
        return self.folder / name

    def solve(self, *settings, ranks=1):
        return run(self.folder / "empty.prm", "Estimation/Estimators=goal", "Adaptivity/Max cycles=2", *settings, ranks=ranks)

    def check(self, truth, *settings, width=None, found=(), slack=1e-13, ranks=1):
        """Every guaranteed interval holds the truth. The last is guaranteed, and at most so wide."""
        if width:
            settings = (f"Adaptivity/Tolerance={width / 2}", "Adaptivity/Max cycles=40", *settings)
        result = self.solve(*settings, ranks=ranks)
        self.assertEqual(result.status, 0, result.text)
        self.assertEqual(result.rows[-1]["goal_guaranteed"], 1, result.text)
        for row in result.rows:
            if row["goal_guaranteed"]:
                self.assertLessEqual(row["quantity_low"], truth * (1 + slack), result.text)
                self.assertGreaterEqual(row["quantity_high"], truth * (1 - slack), result.text)
        self.assertLessEqual(row["quantity_high"] - row["quantity_low"], width or 0.05 * truth, result.text)
        for words in found:
            self.assertIn(words, result.text)
        return result


class Stresses(Case):
    def test_a_tube_of_curved_tetrahedra_has_the_torsional_stiffness_of_the_true_tube(self):
        tube = OCC + """Cylinder(1) = {0, 0, 0, 0, 0, 1, 2}; Cylinder(2) = {0, 0, 0, 0, 0, 1, 1.5};
            BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
            foot() = Surface In BoundingBox{-3, -3, -0.1, 3, 3, 0.1}; top() = Surface In BoundingBox{-3, -3, 0.9, 3, 3, 1.1};
            sides() = Surface{:}; sides() -= {foot(), top()};
            Physical Surface("foot") = foot(); Physical Surface("top") = top(); Physical Surface("sides") = sides();
            Physical Volume("tube") = {3}; Mesh.MeshSizeMax = 0.8;"""
        twist = "-y * (boundary == top); x * (boundary == top); 0"
        # With mu = 1 the compliance is the polar moment of the ring.
        self.check(math.pi / 2 * (2**4 - 1.5**4), "Model=elasticity", f"Mesh/File={self.gmsh(tube, '-order 2')}",
                   "Problem/Lame constants=1; 1", "Problem/Neumann ids=top, sides", f"Problem/Neumann value={twist}",
                   f"Quantity/Boundary weight={twist}", "Discretization/Degree=2", "Adaptivity/Max cycles=1")

    def test_the_readme_shows_the_deflection_of_the_angle(self):
        mesh = self.gmsh((ROOT / "prm/angle.geo").read_text())
        result = run(ROOT / "prm/angle.prm", f"Mesh/File={mesh}")
        (row,) = result.rows
        self.assertTrue(row["goal_guaranteed"], result.text)
        # CalculiX has 0.27332 on a mesh of half the size, and a Galerkin solution is too stiff.
        self.assertTrue(0.27 < row["quantity_low"] < 0.2738 < row["quantity_high"] < 0.28, result.text)
        low, high = map(float, re.search(r"angle.prm.*?lie in \[(.*?), (.*?)\]", (ROOT / "README.md").read_text(), re.S).groups())
        self.assertAlmostEqual(row["quantity_low"], low, delta=3e-4)
        self.assertAlmostEqual(row["quantity_high"], high, delta=1e-3)

    def test_a_thick_sphere_under_pressure_gains_the_volume_of_lames_solution(self):
        eighth = OCC + """Sphere(1) = {0, 0, 0, 2, 0, Pi / 2, Pi / 2}; Sphere(2) = {0, 0, 0, 1};
            BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
            flat() = {Surface In BoundingBox{-1, -1, -1, 0.01, 3, 3}, Surface In BoundingBox{-1, -1, -1, 3, 0.01, 3},
                      Surface In BoundingBox{-1, -1, -1, 3, 3, 0.01}};
            inner() = Surface In BoundingBox{-1, -1, -1, 1.01, 1.01, 1.01}; outer() = Surface{:}; outer() -= {flat(), inner()};
            Physical Surface("flat") = flat(); Physical Surface("inner") = inner(); Physical Surface("outer") = outer();
            Physical Volume("wall") = {3}; Mesh.MeshSizeMax = 0.5;"""
        self.check(0.4 * math.pi, "Model=elasticity", f"Mesh/File={self.gmsh(eighth, '-order 2')}", "Problem/Poisson ratio=0.3",
                   "Problem/Roller ids=flat", "Problem/Neumann ids=inner, outer", "Problem/Pressure=boundary == inner",
                   "Quantity/Boundary weight=" + "; ".join(f"-n{d} * (boundary == inner)" for d in "xyz"), "Adaptivity/Max cycles=1")

    def test_the_bounds_on_a_bent_angle_are_close(self):
        angle = OCC + """Box(1) = {0, 0, 0, 4, 1, 1}; Box(2) = {0, 0, 0, 1, 1, 3}; BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
            wall() = Surface In BoundingBox{-1, -1, 2.9, 2, 2, 3.1}; free() = Surface{:}; free() -= wall();
            Physical Surface("wall") = wall(); Physical Surface("free") = free(); Physical Volume("angle") = {3};
            Mesh.MeshSizeMax = 0.5;"""
        for ranks in (1, 2):
            result = run(self.folder / "empty.prm", "Model=elasticity", f"Mesh/File={self.gmsh(angle)}", "Problem/Neumann ids=free",
                         "Problem/Source=0; 0; -1", "Discretization/Degree=2", "Estimation/Estimators=equilibrated, lower-bound",
                         "Adaptivity/Max cycles=2", ranks=ranks)
            self.assertEqual(len(result.rows), 2, result.text)
            for row in result.rows:
                self.assertEqual(row["equilibrated_guaranteed"], 1, result.text)
                self.assertTrue(1 < row["equilibrated"] / row["lower-bound"] < 2, result.text)


class Rollers(Case):
    def slide(self, mesh, *settings):
        return run(self.folder / "empty.prm", "Model=elasticity", f"Mesh/File={mesh}", "Problem/Lame constants=1; 1",
                   "Discretization/Degree=2", "Adaptivity/Max cycles=2", *settings)

    def test_a_ring_from_gmsh_slides_in_its_bore(self):
        # The shear stress is (16 - r^4) / (4 r^2), and the quantity is the integral of its square.
        self.check(117 * math.pi / 16, "Model=elasticity", f"Mesh/File={self.gmsh(coaxial_line(0, 0, 1, 2))}",
                   "Problem/Lame constants=1; 1", "Problem/Source=-y; x", "Quantity/Weight=-y; x",
                   "Problem/Roller ids=shield", "Discretization/Degree=2", width=0.01)

    def test_an_ellipse_slides_in_its_outline(self):
        # u = (1 - x^2 / 4 - y^2)^2 (1, 0) has no traction on the outline. The source is -div of its stress.
        mesh = self.gmsh(OCC + "Disk(1) = {0, 0, 0, 2, 1}; Mesh.MeshSizeMax = 0.3;")
        result = self.slide(mesh, "Problem/Roller ids=0", "Problem/Abbreviations=q = 1 - x^2 / 4 - y^2",
                            "Problem/Source=7 * q - 1.5 * x^2 - 8 * y^2; -4 * x * y", "Problem/Exact solution=q^2; 0",
                            "Adaptivity/Marking=uniform")
        self.assertEqual([row["equilibrated_guaranteed"] for row in result.rows], [1, 1], result.text)
        self.assertTrue(1 < result.rows[-1]["equilibrated_effectivity"] < 5, result.text)

    def test_a_roller_of_unknown_shape_is_refused(self):
        result = self.slide(self.gmsh(CUBIC), "Problem/Roller ids=3", "Problem/Source=1; 0")
        self.assertEqual(result.status, 2, result.text)
        self.assertIn("no known shape fits it", result.text)

    def test_a_wedge_of_six_digits_slides_in_3d(self):
        mesh = self.gmsh("""Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 2 / Sqrt(3), 0}; Point(4) = {1, 1 / Sqrt(3), 0};
            Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
            Extrude {0, 0, 1} {Surface{1};} Mesh.MeshSizeMax = 0.4;""", "-format msh22")
        mesh.write_text(re.sub(r"\d\.\d{7,}", lambda number: f"{float(number[0]):.6g}", mesh.read_text()))
        result = self.slide(mesh, "Mesh/Boundary id=abs(nx) < 0.9", "Problem/Roller ids=1", "Problem/Neumann ids=0",
                            "Problem/Pressure=1", "Discretization/Degree=1", "Adaptivity/Max cycles=1")
        # The stress in the plane is -I, and its energy is 1 / (lambda + mu) times the volume.
        self.assertAlmostEqual(result.rows[0]["energy"], math.sqrt(3) / 4, delta=1e-5, msg=result.text)


class Generators(Case):
    DISC = ("Mesh/Generator=hyper_ball", "Mesh/Arguments=0, 0 : 1 : false")

    def test_a_cooled_disc(self):
        self.check(50.125, *self.DISC, "Problem/Neumann ids=0", "Problem/Robin coefficient=0.01", "Problem/Source=1",
                   "Quantity/Weight=1 / pi", width=0.01)

    def test_the_area_of_a_disc(self):
        for mapping in ("auto", "1"):
            self.check(math.pi, *self.DISC, *MEASURE, f"Discretization/Mapping degree={mapping}", width=1e-6)

    def test_a_ball(self):
        self.check(4 * math.pi / 45, "Dimension=3", "Mesh/Generator=hyper_ball", "Mesh/Arguments=0, 0, 0 : 1 : false",
                   "Problem/Source=1", "Quantity/Weight=1", "Discretization/Degree=2", width=2e-3)


class Curves(Case):
    def test_coaxial_lines_of_any_size_and_place(self):
        for order, options, (x, y, inner, outer) in [(1, "", (0, 0, 1, 3.5)), (2, "", (0, 0, 1, 3.5)),
                                                     (1, "-format msh22", (-40.5, 7.25, 0.47, 1.48)),
                                                     (2, "-setnumber Mesh.RecombineAll 1", (0.1, 0, 4.5e-4, 1.5e-3)),
                                                     (1, "-bin", (math.e, 0, 100 * math.pi, 1000))]:
            with self.subTest(order=order, options=options):
                mesh = self.gmsh(coaxial_line(x, y, inner, outer), f"-order {order} {options}")
                self.check(2 * math.pi / math.log(outer / inner), f"Mesh/File={mesh}", *CAPACITANCE, width=1e-4,
                           found=[f"circle of radius {inner:g}"])

    def test_the_readme_shows_the_interval_of_the_example(self):
        result = run(ROOT / "prm/coaxial_line.prm")
        row = result.rows[-1]
        self.assertTrue(row["quantity_low"] <= 2 * math.pi / math.log(3.5) <= row["quantity_high"], result.text)
        self.assertIn(re.search(r"The quantity is guaranteed.*", result.text)[0], (ROOT / "README.md").read_text())
        self.assertNotIn("samples", result.text)

    def test_a_file_with_few_digits_and_no_entities(self):
        mesh = self.gmsh(OCC + "Disk(1) = {3, -2, 0, 1.7}; Mesh.MeshSizeMax = 0.5;", "-format vtk", "part.vtk")
        text = mesh.read_text()
        for digits in (16, 8, 6):
            with self.subTest(digits):
                mesh.write_text(re.sub(r"-?\d+\.\d{6,}(e-?\d+)?", lambda number: f"{float(number[0]):.{digits}g}", text))
                self.check(math.pi * 1.7**2, f"Mesh/File={mesh}", *MEASURE, found=["circle of radius 1.7 about (3, -2)"],
                           slack=10.**(2 - digits))

    def test_a_fibre_in_a_matrix(self):
        """A square array of fibres with half the area and 10 times the conductivity, by Rayleigh's multipoles."""
        geometry = OCC + """Rectangle(1) = {-0.5, -0.5, 0, 1, 1}; Disk(2) = {0, 0, 0, Sqrt(0.5 / Pi)};
            BooleanFragments{Surface{1, 2}; Delete;}{}
            Physical Surface("fibre") = {2}; Physical Surface("matrix") = {3};
            Physical Curve("right") = Curve In BoundingBox{0.49, -1, -1, 1, 1, 1};
            Physical Curve("left") = Curve In BoundingBox{-1, -1, -1, -0.49, 1, 1}; Mesh.MeshSizeMax = 0.1;"""
        for order in (1, 2):
            with self.subTest(order):
                self.check(2.4154673801872373, f"Mesh/File={self.gmsh(geometry, f'-order {order}')}",
                           "Problem/Coefficient=if(material == fibre, 10, 1)", "Problem/Dirichlet value=x",
                           "Problem/Neumann ids=0", "Quantity/Flux ids=right", "Discretization/Degree=2", width=1e-5,
                           ranks=order)

    def test_a_turned_ellipse(self):
        mesh = self.gmsh(OCC + "Disk(1) = {1, 2, 0, 3, 1.25}; Rotate{{0, 0, 1}, {0, 0, 0}, 0.4}{Surface{1};} Mesh.MeshSizeMax = 0.4;")
        self.check(math.pi * 3.75, f"Mesh/File={mesh}", *MEASURE, width=1e-6, found=["ellipse"])

    def test_a_plate_with_round_corners(self):
        geometry = OCC + "Rectangle(1) = {0, 0, 0, 4, 3, 1}; Mesh.MeshSizeMax = 0.2;"
        for name, options in (("part.msh", ""), ("part.vtk", "-format vtk")):
            with self.subTest(name):
                self.check(8 + math.pi, f"Mesh/File={self.gmsh(geometry, options, name)}", *MEASURE, width=1e-6)

    def test_a_polygon_stays_a_polygon(self):
        for n, size, name in ((6, 2, "part.msh"), (6, 2, "part.vtk"), (40, 2, "part.msh"), (40, 0.05, "part.vtk")):
            with self.subTest(n=n, name=name):
                result = self.check(n / 2 * math.sin(2 * math.pi / n), f"Mesh/File={self.gmsh(polygon(n, size), name=name)}",
                                    *MEASURE, width=1e-9)
                self.assertNotIn("Faces lie on", result.text)

    def test_a_shape_that_is_not_known_has_no_guarantee(self):
        for order in (1, 2):
            with self.subTest(order):
                mesh = f"Mesh/File={self.gmsh(CUBIC, f'-order {order}')}"
                result = self.solve(mesh, *MEASURE)
                self.assertEqual([row["goal_guaranteed"] for row in result.rows], [0] * len(result.rows), result.text)
                self.assertNotIn("is guaranteed", result.text)
                for remedy in ("Mesh/Geometry", "Mesh/Shapes"):
                    self.assertIn(remedy, result.text)
                self.assertEqual(self.solve(mesh, *MEASURE, "Mesh/Shapes=none").rows[-1]["goal_guaranteed"], 1)

    def test_the_stress_of_nafems_le1_from_a_mesh_of_first_order(self):
        mesh = self.gmsh("""Point(1) = {0, 0, 0}; Point(2) = {2000, 0, 0, 80}; Point(3) = {3250, 0, 0, 250};
            Point(4) = {0, 2750, 0, 250}; Point(5) = {0, 1000, 0, 250};
            Line(1) = {2, 3}; Ellipse(2) = {3, 1, 3, 4}; Line(3) = {4, 5}; Ellipse(4) = {5, 1, 2, 2};
            Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface(1) = {1};
            Physical Curve("cuts") = {1, 3}; Physical Curve("outer") = {2}; Physical Curve("inner") = {4};""")
        result = self.solve(f"Mesh/File={mesh}", "Model=elasticity", "Problem/Young modulus=210000", "Problem/Poisson ratio=0.3",
                            "Problem/Plane=stress", "Problem/Roller ids=cuts", "Problem/Neumann ids=outer, inner",
                            "Problem/Pressure=-10 * (boundary == outer)", "Discretization/Degree=2",
                            "Estimation/Estimators=equilibrated", "Adaptivity/Max cycles=30", "Adaptivity/Max dofs=15000")
        self.assertEqual(result.rows[-1]["equilibrated_guaranteed"], 1, result.text)
        (self.folder / "last.vtu").write_bytes(result.fields[-1])
        script = ("import meshio, numpy; m = meshio.read('last.vtu');"
                  "print(*m.point_data['stress'][numpy.hypot(m.points[:, 0] - 2000, m.points[:, 1]) < 1e-6, 4])")
        values = subprocess.run([PYTHON, "-c", script], cwd=self.folder, check=True, capture_output=True).stdout.split()
        self.assertTrue(values)
        for value in values:
            self.assertAlmostEqual(float(value), 92.7, delta=0.927)


class Surfaces(Case):
    def test_the_capacitance_of_two_spheres(self):
        mesh = self.gmsh(OCC + """Sphere(1) = {1, 2, 3, 1}; Sphere(2) = {1, 2, 3, 2};
            BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1}; Delete;};
            Physical Surface("core") = Surface In BoundingBox{-0.5, 0.5, 1.5, 2.5, 3.5, 4.5}; Physical Volume(1) = {3};
            Mesh.MeshSizeMax = 0.55;""", "-order 2")
        self.check(8 * math.pi, f"Mesh/File={mesh}", *CAPACITANCE, width=0.1, found=["sphere of radius 2 about (1, 2, 3)"])

    def test_volumes(self):
        for solid, size, volume, words in [
                ("Sphere(1) = {5, -1, 0.5, 0.75};", 0.4, math.pi * 0.5625, "sphere of radius 0.75"),
                ("Cylinder(1) = {1, 1, 0, 1, 2, 2, 0.8};", 0.45, math.pi * 1.92, "cylinder of radius 0.8"),
                ("Cone(1) = {0, 0, 0, 0, 1.5, 0, 1.2, 0.7};", 0.4, math.pi * 0.5 * (1.44 + 0.84 + 0.49), "cone"),
                ("Torus(1) = {0, 1, 0, 2, 0.9, Pi / 2};", 0.45, math.pi**2 * 0.81, "torus")]:
            for order in (1, 2):
                with self.subTest(words, order=order):
                    mesh = self.gmsh(OCC + solid + f"Mesh.MeshSizeMax = {size};", f"-order {order}")
                    self.check(volume, f"Mesh/File={mesh}", *MEASURE, "Adaptivity/Max cycles=1", found=[words])

    def test_a_pipe_of_hexahedra(self):
        mesh = self.gmsh(coaxial_line(0, 0, 1, 2).split("Physical")[0] + """Mesh.MeshSizeMax = 0.5; Recombine Surface{3};
            Extrude{0, 0, 1}{Surface{3}; Layers{2}; Recombine;}""")
        self.check(3 * math.pi, f"Mesh/File={mesh}", *MEASURE, "Adaptivity/Max cycles=1", found=["cylinder of radius 2"])


class Cad(Case):
    def setUp(self):
        super().setUp()
        if "no OpenCASCADE" in self.solve(f"Mesh/File={self.gmsh(CUBIC)}", *MEASURE, "Mesh/Geometry=empty.prm").text:
            self.skipTest("deal.II has no OpenCASCADE")

    def export(self, geometry, name):
        self.gmsh(geometry + f'Save "{name}";')
        return f"Mesh/Geometry={self.folder / name}"

    def test_a_plate_with_a_spline_edge(self):
        # Gmsh cannot write IGES files, so OpenCASCADE has converted that one.
        for geometry in (self.export(OCC + CUBIC, "part.step"), self.export(OCC + CUBIC, "part.brep"),
                         f"Mesh/Geometry={Path(__file__).resolve().parents[1]}/data/cubic.iges"):
            for order in (1, 2):
                with self.subTest(geometry, order=order):
                    # u = y is the solution, and its integral is (1 + 1 / 2 + 3 / 35) / 2.
                    self.check(111 / 140, f"Mesh/File={self.gmsh(OCC + CUBIC, f'-order {order}')}", geometry,
                               "Problem/Dirichlet value=y",
                               "Quantity/Weight=1", "Discretization/Degree=2", width=1e-6, slack=1e-9)

    def test_a_solid_with_a_spline_face(self):
        solid = OCC + CUBIC + "Extrude{0, 0, 0.5}{Surface{1};} Mesh.MeshSizeMax = 0.3;"
        for name, ranks in (("part.step", 1), ("part.brep", 2)):
            with self.subTest(name):
                geometry = self.export(solid, name)
                self.check(111 / 280, f"Mesh/File={self.folder}/part.msh", geometry, "Problem/Dirichlet value=y",
                           "Quantity/Weight=1", "Discretization/Degree=2", width=0.05, slack=1e-9, ranks=ranks)

    def test_a_file_that_does_not_fit_is_refused(self):
        other = self.export(OCC + CUBIC.replace("2 / 3, 2,", "2 / 3, 2.01,"), "other.step")
        mesh = f"Mesh/File={self.gmsh(OCC + CUBIC)}"
        cut = self.folder / "cut.step"
        cut.write_bytes((self.folder / "other.step").read_bytes()[:900])
        marked = self.folder / "marked.step"
        marked.write_text((self.folder / "other.step").read_text(), encoding="utf-8-sig")
        for geometry, words in ((other, "does not fit the mesh"), (f"Mesh/Geometry={cut}", "finds no shape"),
                                (f"Mesh/Geometry={marked}", "byte order mark"),
                                (f"Mesh/Geometry={self.folder}/part.geo", "STEP, IGES or BREP"),
                                (f"Mesh/Geometry={self.folder}/none.step", "none.step")):
            for ranks in (1, 2) if geometry == other else (1,):
                with self.subTest(words, ranks=ranks):
                    result = self.solve(mesh, geometry, *MEASURE, ranks=ranks)
                    self.assertNotEqual(result.status, 0)
                    self.assertEqual(result.text.count("Mesh/Geometry"), 1, result.text)
                    self.assertIn(words, result.text)


if __name__ == "__main__":
    main_with_gmsh()
