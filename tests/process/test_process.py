"""What only whole processes can show: rank counts that differ, kills, and a failure on one rank."""

import csv
import math
import os
import random
import resource
import shlex
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
WAVE = SOURCE / "tests/data/wave.prm"


def command(ranks, file, output, *settings):
    launcher = shlex.split(os.environ["HYPERCIRCLE_MPIEXEC"]) + [str(ranks)] if ranks > 1 else []
    options = [s if s.startswith("--") else f"--set={s}" for s in settings]
    return launcher + [os.environ["HYPERCIRCLE"], file, f"--set=Output/Directory={output}"] + options


def history(output):
    with open(output / "history.csv", newline="") as file:
        return list(csv.DictReader(file))


class Processes(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def run_driver(self, ranks, file, name, *settings, status=0, **options):
        result = subprocess.run(command(ranks, file, self.directory / name, *settings),
                                capture_output=True, text=True, timeout=300, **options)
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        return result

    def assert_same(self, first, second, ignored=(), tolerance=1e-7):
        a, b = history(self.directory / first), history(self.directory / second)
        self.assertEqual(len(a), len(b))
        for row_a, row_b in zip(a, b):
            for column, value in row_a.items():
                if value + row_b[column] and not column.endswith("seconds") and column not in ignored:
                    self.assertTrue(math.isclose(float(value), float(row_b[column]), rel_tol=tolerance),
                                    f"{column} in cycle {row_a['cycle']}: {value}, {row_b[column]}")

    def test_every_generator_is_refused_at_once_past_the_limit(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
            resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

        (empty := self.directory / "empty.prm").touch()
        for dimension, name, arguments in (
            (2, "cheese", "2000,2000"), (3, "cheese", "100,100,100"), (2, "hyper_cross", "1,1,1,6000000 : false"),
            (2, "hyper_shell", "0,0 : 1 : 1.0000001 : 0 : false"), (2, "half_hyper_shell", "0,0 : 1 : 1.0000001 : 0 : false"),
            (2, "eccentric_hyper_shell", "0,0 : 0,0 : 1 : 1.0000001 : 0"), (3, "cylinder_shell", "1e7 : 1 : 2 : 0 : 0"),
            (2, "concentric_hyper_shells", "0,0 : 1 : 2 : 1000000 : 0 : 0 : false"), (3, "truncated_cone", "1 : 1 : 1e7"),
            (2, "plate_with_a_hole", "0.4 : 1 : 3000 : 1 : 3000 : 1 : 0,0 : 0 : 1 : 1 : 2 : false"),
            (2, "channel_with_cylinder", "0.03 : 1000000 : 2 : false"), (3, "subdivided_cylinder", "2000000 : 1 : 1"),
            (3, "hyper_cube_with_cylindrical_hole", "0.25 : 0.5 : 0.5 : 1000000 : false"), (3, "torus", "2 : 1 : 2000000 : 6"),
            (3, "subdivided_hyper_cube_with_simplices", "110 : 0 : 1 : false"),
        ):
            with self.subTest(name):
                result = self.run_driver(1, empty, "out", f"Dimension={dimension}", f"Mesh/Generator={name}",
                                         f"Mesh/Arguments={arguments}", status=2, preexec_fn=cap)
                self.assertIn("at most 5000000 cells", result.stderr)

    def test_a_run_that_is_killed_in_its_estimate_keeps_the_solution(self):
        settings = ("Mesh/Global refinements=3", "Adaptivity/Max cycles=1", "Estimation/equilibrated/Steps=20")
        file = self.directory / "out/solution-unfinished.vtu"
        with subprocess.Popen(command(1, SOURCE / "prm/fichera.prm", file.parent, *settings), stdout=subprocess.DEVNULL) as run:
            while run.poll() is None and not file.exists():
                time.sleep(0.01)
            run.kill()
        kept = file.read_bytes()
        self.assertIn(b'Name="solution"', kept)
        self.run_driver(1, WAVE, "out", "Adaptivity/Max cycles=1")
        self.assertFalse(file.exists())
        self.assertEqual((file.parent / "earlier-1" / file.name).read_bytes(), kept)

    def test_one_and_four_ranks_make_the_same_meshes(self):
        for degree in (1, 2):
            settings = (f"Discretization/Degree={degree}", "Adaptivity/Max dofs=8000",
                        "Adaptivity/Tolerance=0", "Problem/Exact energy=1",
                        "Solver/Tolerance=1e-15")  # The bound includes what the solver leaves.
            for ranks in (1, 4):
                self.run_driver(ranks, SOURCE / "prm/l_shape.prm", str(ranks), *settings)
            self.assert_same("1", "4", ignored=["solver_iterations"])

    def test_a_run_resumes_on_any_number_of_ranks(self):
        self.run_driver(1, WAVE, "unbroken", "Adaptivity/Max cycles=6")
        for ranks in (1, 3):
            self.run_driver(2, WAVE, "broken", "Adaptivity/Max cycles=3")
            result = self.run_driver(ranks, WAVE, "broken", "Adaptivity/Max cycles=6", "--resume")
            self.assertIn("Resuming after cycle 2", result.stdout)
            self.assert_same("unbroken", "broken", ignored=["solver_iterations"])

    def test_hp_runs_and_coarsening_are_alike_on_any_number_of_ranks(self):
        for name, first, settings in (
            ("hp_l_shape", 12, ["Problem/Exact solution=0", "Estimation/Estimators=equilibrated"]),
            ("hp_fichera", 2, ["Problem/Exact energy=1", "Adaptivity/Coarsening fraction=0.003",
                               "Discretization/Max degree=3", "Adaptivity/Tolerance=0.06"]),
            ("l_shape", 3, ["Mesh/Local refinements=6", "Mesh/Refinement point=-0.5, -0.5",
                            "Adaptivity/Coarsening fraction=0.01", "Adaptivity/Tolerance=0.02"]),
        ):
            file = SOURCE / f"prm/{name}.prm"
            settings += ["Solver/Tolerance=1e-15"]
            self.run_driver(1, file, "unbroken", *settings)
            self.run_driver(2, file, "broken", *settings, f"Adaptivity/Max cycles={first}", status=3)
            self.run_driver(3, file, "broken", *settings, "--resume")
            self.assert_same("unbroken", "broken", ignored=["solver_iterations"], tolerance=1e-5)

    def test_every_model_is_alike_on_any_number_of_ranks(self):
        for name in ("elasticity_l_shape", "stokes_l_shape", "plasticity", "obstacle", "p_laplace", "two_well"):
            file = SOURCE / f"prm/{name}.prm"
            self.run_driver(1, file, "unbroken", "Adaptivity/Max dofs=1000")
            self.run_driver(1, file, "broken", "Adaptivity/Max cycles=1")
            self.run_driver(3, file, "broken", "Adaptivity/Max dofs=1000", "--resume")
            self.assert_same("unbroken", "broken", ignored=["solver_iterations"])

    def test_a_body_on_rollers_is_alike_on_any_number_of_ranks(self):
        # Some conditions on its patches follow from the others, which must not magnify rounding.
        for ranks in (1, 3):
            self.run_driver(ranks, SOURCE / "prm/jobs/nafems_le1.prm", str(ranks),
                            "Adaptivity/Max cycles=4", status=3)
        self.assert_same("1", "3", ignored=["solver_iterations"], tolerance=1e-4)

    def test_simplices_are_alike_on_any_number_of_ranks(self):
        for name, settings in (("carstensen_bartels_7_1_rt", ["Adaptivity/Perturbation=0.0667"]),
                               ("carstensen_praetorius_9_4", ["Estimation/two-grid/Levels=2"])):
            file = SOURCE / f"prm/papers/{name}.prm"
            settings += ["Adaptivity/Marking=maximum"]
            self.run_driver(1, file, "unbroken", *settings, "Adaptivity/Max cycles=7")
            self.run_driver(3, file, "broken", *settings, "Adaptivity/Max cycles=4")
            self.run_driver(2, file, "broken", *settings, "Adaptivity/Max cycles=7", "--resume")
            self.assert_same("unbroken", "broken", ignored=["solver_iterations"])

    def test_tetrahedra_are_alike_and_resume_on_any_number_of_ranks(self):
        def stored_mesh(name):
            content = (self.directory / name / "checkpoint").read_bytes()
            head = content.split(b"\n", 2)
            text = head[2][:int(head[1].split()[0])]
            return text[text.index(b"\nedges\n"):]

        (empty := self.directory / "empty.prm").touch()
        source = ["Dimension=3", "Problem/Source=exp(x + 2 * y + 3 * z)", "Mesh/Global refinements=0"]
        for file, settings in (
            (SOURCE / "tests/data/inputs/15-other-meshes/curved-tetrahedron.prm",
             ["Mesh/Global refinements=0", "Adaptivity/Marking=maximum", "Problem/Exact solution="]),
            (empty, source + ["Mesh/Simplices=diagonal", "Mesh/Generator=subdivided_hyper_cube",
                              "Mesh/Arguments=2 : 0 : 1 : true", "Mesh/Periodic ids=0, 1; 2, 3"]),
            (empty, source + ["Mesh/Simplices=diagonal", "Estimation/Estimators=two-grid"]),
        ):
            self.run_driver(1, file, "unbroken", *settings, "Adaptivity/Max cycles=4")
            self.run_driver(4, file, "broken", *settings, "Adaptivity/Max cycles=2")
            self.run_driver(3, file, "broken", *settings, "Adaptivity/Max cycles=4", "--resume")
            self.assert_same("unbroken", "broken", ignored=["solver_iterations"])
            self.assertEqual(stored_mesh("unbroken"), stored_mesh("broken"))

    def test_a_run_survives_twenty_kills(self):
        settings = ("Adaptivity/Max cycles=90", "Adaptivity/Fraction=0.08", "Output/Fields=every")
        rows = self.run_driver(1, WAVE, "unbroken", *settings).stdout.splitlines()
        output = self.directory / "killed"
        chance = random.Random(1)
        for kill in range(20):
            with subprocess.Popen(command(1, WAVE, output, *settings, "--resume"),
                                  stdout=subprocess.PIPE, text=True) as process:
                # Somewhere in the cycles that follow a row, or in the writing of their files.
                cycle = str(3 * kill + chance.randrange(3))
                next(line for line in process.stdout if line.split()[0] == cycle)
                time.sleep(chance.uniform(0, 0.02))
                process.kill()
            self.assertIn(process.returncode, (-signal.SIGKILL, 0))
            self.assertGreater(len(history(output)), int(cycle))
        result = self.run_driver(1, WAVE, "killed", *settings, "--resume")
        self.assertEqual(result.stdout.splitlines()[-1], rows[-1])
        self.assert_same("unbroken", "killed")

    def test_a_quota_leaves_the_last_checkpoint(self):
        settings = ("Adaptivity/Max cycles=12", "--resume")
        self.run_driver(1, WAVE, "unbroken", *settings)
        limit = (self.directory / "unbroken/checkpoint").stat().st_size // 2
        with subprocess.Popen(command(1, WAVE, self.directory / "full", "Adaptivity/Max cycles=99"),
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            # MPI's start-up writes large files of its own.
            process.stdout.readline()
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (limit, limit))
            errors = process.communicate(timeout=300)[1]
        self.assertEqual(process.returncode, 1)
        self.assertIn("Cannot write", errors)
        self.assertIn("Resuming", self.run_driver(1, WAVE, "full", *settings).stdout)
        self.assertGreaterEqual(len(history(self.directory / "full")), 12)

    def test_an_error_on_one_rank_ends_all_with_one_message(self):
        plugin = os.environ["HYPERCIRCLE_FAILING_PLUGIN"]
        for status, cause, settings in (
            (2, "Problem/Source", ["Mesh/Global refinements=2", "Problem/Source=sqrt(1.9 - x - y)"]),
            (1, "Only the last rank", [f"Plugins={plugin}", "Estimation/Estimators=fails-alone"]),
        ):
            result = self.run_driver(3, WAVE, "failed", *settings, status=status)
            self.assertEqual(result.stderr.count("hypercircle: error"), 1, result.stderr)
            self.assertIn(cause, result.stderr)

    def test_bounds_that_cross_are_both_printed_and_claim_nothing(self):
        for ranks in (1, 2):
            result = self.run_driver(ranks, WAVE, f"crossed-{ranks}", "Plugins=" + os.environ["HYPERCIRCLE_FAILING_PLUGIN"],
                                     "Estimation/Estimators=false-bound, lower-bound", "Adaptivity/Tolerance=1",
                                     status=1)
            (row,) = history(self.directory / f"crossed-{ranks}")
            for name in ("false-bound", "lower-bound"):
                self.assertIn(f"{float(row[name]):.6e} of '{name}'", result.stderr)
                self.assertEqual(row[name + "_guaranteed"], "0")
            self.assertNotIn("guaranteed", result.stdout)

    def test_two_runs_do_not_share_a_directory(self):
        with subprocess.Popen(command(1, WAVE, self.directory / "busy", "Adaptivity/Max cycles=99"),
                              stdout=subprocess.PIPE) as first:
            try:
                next(line for line in first.stdout if line.startswith(b"cycle"))
                first.send_signal(signal.SIGSTOP)
                self.assertIn("another run", self.run_driver(1, WAVE, "busy", status=2).stderr)
            finally:
                first.kill()


if __name__ == "__main__":
    unittest.main()
