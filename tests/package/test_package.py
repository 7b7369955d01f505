"""Builds doc/examples outside the source tree against the installed library, and runs them."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
CMAKE = os.environ["HYPERCIRCLE_CMAKE"]
BUILD_TYPE = os.environ["HYPERCIRCLE_BUILD_TYPE"]

# deal.II's tutorials are built like this, in Debug unless told otherwise.
AUTOPILOT = """
set(TARGET serial)
set(TARGET_SRC serial.cc)
cmake_minimum_required(VERSION 3.13.4)
find_package(deal.II REQUIRED HINTS $ENV{DEAL_II_DIR})
deal_ii_initialize_cached_variables()
project(${TARGET})
deal_ii_invoke_autopilot()
"""


def run(*command, status=0, **options):
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            **options)
    assert result.returncode == status, f"{command} ended with {result.returncode}:\n{result.stdout}"
    return result.stdout


def lines_of_manual():
    """The CMake code of doc/install.md: for the package, and for FetchContent."""
    return re.findall(r"```cmake\n(.*?)```", (SOURCE / "doc/install.md").read_text(), re.S)


class InstalledTree(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.directory = Path(scratch.name)
        cls.prefix = cls.directory / "moved"
        run(CMAKE, "--install", os.environ["HYPERCIRCLE_BUILD"], "--prefix", cls.directory / "first")
        (cls.directory / "first").rename(cls.prefix)
        cls.examples = cls.directory / "examples"
        shutil.copytree(next(cls.prefix.rglob("doc/examples")), cls.examples)

    def configure_tutorial(self, name, lines, *options):
        project = self.directory / name
        project.mkdir()
        shutil.copy(self.examples / "serial.cc", project)
        (project / "CMakeLists.txt").write_text(AUTOPILOT + lines)
        run(CMAKE, ".", *options, cwd=project)
        return project


class Tutorial(InstalledTree):
    """It needs a Debug build."""

    def test_a_tutorial_takes_the_lines_of_the_manual(self):
        by_package = lines_of_manual()[0]
        self.assertLessEqual(by_package.count("\n"), 3)
        sanitizers = "-fsanitize=address,undefined" if os.environ["HYPERCIRCLE_SANITIZE"] == "1" else ""
        project = self.configure_tutorial("installed", by_package, f"-DCMAKE_PREFIX_PATH={self.prefix}",
                                          f"-DCMAKE_EXE_LINKER_FLAGS={sanitizers}")
        output = run("make", "run", cwd=project, env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})
        self.assertLess(float(re.findall(r"error <= (\S+)", output)[-1]), 1e-3)


class Examples(InstalledTree):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.configure("build", BUILD_TYPE)
        run(CMAKE, "--build", cls.examples / "build", "--parallel", "2")
        cls.driver = next((cls.prefix / "bin").iterdir())

    @classmethod
    def configure(cls, name, build_type, status=0):
        return run(CMAKE, "-S", cls.examples, "-B", cls.examples / name,
                   f"-DCMAKE_PROJECT_INCLUDE={Path(__file__).with_name('examples_options.cmake')}",
                   f"-DCMAKE_PREFIX_PATH={cls.prefix}", f"-DCMAKE_BUILD_TYPE={build_type}",
                   status=status)

    def test_the_serial_example_reaches_its_tolerance(self):
        bounds = [float(line.split()[-1]) for line in run(self.examples / "build/serial").splitlines()]
        self.assertGreater(bounds[0], 0.05)
        self.assertLess(bounds[-1], 1e-3)

    def test_the_serial_example_heeds_a_curved_boundary(self):
        bounds = [float(line.split()[-1]) for line in run(self.examples / "build/serial", "disc").splitlines()]
        # The first mesh is an octagon. On the octagon itself, the error is below 0.026.
        self.assertGreater(bounds[0], 0.05)
        self.assertLess(bounds[-1], 1e-3)

    def test_the_elasticity_example_converges_at_the_optimal_rate(self):
        rows = [line.split() for line in run(self.examples / "build/elasticity").splitlines()]
        scaled = [float(row[-1]) * int(row[0]) ** 0.5 for row in rows]
        self.assertGreater(int(rows[-1][0]), 4 * int(rows[-5][0]))
        self.assertLess(scaled[-1], 1.05 * scaled[-5])

    def test_the_quantity_example_encloses_its_mean(self):
        lines = run(self.examples / "build/quantity").splitlines()
        intervals = [[float(word) for word in line.split()[-3::2]] for line in lines]
        for low, high in intervals:
            self.assertTrue(low < 0.042705151613 < 0.042705151787 < high)
        self.assertLess(intervals[-1][1] - intervals[-1][0], 2e-7)

    def test_the_heat_example_refines_and_coarsens(self):
        rows = [line.split() for line in run(self.examples / "build/heat").splitlines()]
        unknowns = [int(row[2]) for row in rows]
        self.assertEqual(len(rows), 10)
        # Each step adds at most 0.02^2 dt to the square through the mesh. The steps and the transfers add more.
        self.assertTrue(0.01 * 0.2**0.5 < float(rows[-1][-1]) < 0.1 * 0.2**0.5)
        self.assertTrue(any(later < earlier for earlier, later in zip(unknowns, unknowns[1:])))

    def test_the_conductivity_example_converges_at_the_optimal_rate(self):
        rows = [line.split() for line in run(self.examples / "build/conductivity").splitlines()]
        scaled = [float(row[-1]) * int(row[0]) for row in rows]
        self.assertLess(float(rows[-1][-1]), 5e-3)
        self.assertLess(scaled[-1], 1.05 * scaled[-5])

    def test_the_interior_penalty_example_is_equilibrated(self):
        last = run(self.examples / "build/interior_penalty").splitlines()[-1].replace(",", "").split()
        self.assertLess(float(last[-1]), 1e-3)
        self.assertLess(float(last[3]), 1e-6)

    def test_dimension_one_fails_to_compile_with_a_message(self):
        project = self.configure_tutorial("line", lines_of_manual()[0], f"-DCMAKE_PREFIX_PATH={self.prefix}",
                                          f"-DCMAKE_BUILD_TYPE={BUILD_TYPE}")
        (project / "serial.cc").write_text("#include <hypercircle/core/diffusion.h>\nhypercircle::Diffusion<1> p;\n")
        self.assertIn("works in the dimensions 2 and 3", run("make", cwd=project, status=2))

    def test_the_parallel_example_is_alike_on_one_and_three_ranks(self):
        program = self.examples / "build/parallel"
        output = run(program)
        self.assertIn("guaranteed", output)
        self.assertAlmostEqual(float(output.split()[-1]), 3.14159, places=3)
        self.assertEqual(run(*shlex.split(os.environ["HYPERCIRCLE_MPIEXEC"]), "3", program), output)

        own = self.directory / "own.prm"
        own.write_text("set Estimator = local-neumann\n")
        self.assertNotIn("guaranteed", run(program, own))

    def test_the_stokes_example_converges_alike_on_one_and_two_ranks(self):
        program = self.examples / "build/stokes"
        alone, shared = ([(int(line.split()[0]), float(line.split()[-1])) for line in run(*launcher, program).splitlines()]
                         for launcher in ([], [*shlex.split(os.environ["HYPERCIRCLE_MPIEXEC"]), "2"]))
        self.assertLess(alone[-1][0] * alone[-1][1], 1.2 * alone[0][0] * alone[0][1])
        self.assertEqual(alone[-1][0], shared[-1][0])
        self.assertAlmostEqual(alone[-1][1] / shared[-1][1], 1, places=4)

    def test_the_plugin_loads_and_reads_its_subsections(self):
        file = self.examples / "plugin.prm"
        self.assertIn("limited-bulk", run(self.driver, file, "--list"))
        self.assertIn("no cell was marked", run(self.driver, file, cwd=self.directory))
        run(self.driver, file, "--set=Estimation/blend/Weight=1", cwd=self.directory)
        with open(self.directory / "output/history.csv", newline="") as history:
            last = list(csv.DictReader(history))[-1]
        self.assertEqual(last["blend"], last["equilibrated"])

    def test_a_plugin_that_registers_a_taken_name_is_refused(self):
        shutil.copy(self.examples / "build/plugin.so", self.examples / "twin.so")
        self.assertIn("registered as 'blend'", run(self.driver, self.examples / "plugin.prm",
                                                   "--set=Plugins=build/plugin.so, twin.so", status=2))

    def test_a_plugin_for_other_headers_is_refused_before_it_is_loaded(self):
        plugin = (self.examples / "build/plugin.so").read_bytes()
        own = re.search(rb"hypercircle_built_for_(\w+)", plugin)[1]
        for other in (own[:-8] + b"01234567", own.replace(b"deal_ii_9", b"deal_ii_8"), b"release_deal_ii_9_4"):
            # The loader would stumble over the missing library first.
            (self.directory / "stale.so").write_bytes(
                plugin.replace(own, other.ljust(len(own), b"\0")).replace(b"libhypercircle.", b"libhypercircus."))
            for name in (self.directory / "stale.so", "stale.so"):
                search_path = f"{self.directory}:{os.environ.get('LD_LIBRARY_PATH', '')}"
                message = run(self.driver, self.examples / "plugin.prm", f"--set=Plugins={name}", status=2,
                              env={**os.environ, "LD_LIBRARY_PATH": search_path})
                for part in ("stale.so", "other headers", f"'{other.decode()}'", f"'{own.decode()}'"):
                    self.assertIn(part, message)

    def test_the_other_build_type_is_refused_when_configuring(self):
        if os.environ["HYPERCIRCLE_DEAL_II_BUILD_TYPE"] != "DebugRelease":
            self.skipTest("deal.II has one flavour only")
        output = self.configure("other", "Debug" if BUILD_TYPE == "Release" else "Release", status=1)
        self.assertIn("installed for the other one only", " ".join(output.split()))

    def test_fetch_content_configures_a_debug_build_that_shares_the_prefix(self):
        repository = self.directory / "repository"
        for folder in ("doc", "include", "prm", "source"):
            shutil.copytree(SOURCE / folder, repository / folder)
        for file in ("CMakeLists.txt", "README.md"):
            shutil.copy(SOURCE / file, repository)
        for command in ("init -b main", "add .", "-c user.name=test -c user.email= commit -m Copy"):
            run("git", *command.split(), cwd=repository)
        project = self.configure_tutorial("fetched", re.sub("<URL.*>", repository.as_uri(), lines_of_manual()[1]),
                                          "-DHYPERCIRCLE_INSTALL=ON", "-DCMAKE_CXX_FLAGS=-ffast-math")
        self.assertIn("hypercircle-src/include", (project / "CMakeFiles/serial.dir/flags.make").read_text())
        self.assertIn("libhypercircle.g.so", (project / "CMakeFiles/serial.dir/link.txt").read_text())
        self.assertRegex(next(project.rglob("hypercircle.dir/flags.make")).read_text(),
                         r"CXX_FLAGS =.* -ffast-math (?!.*-ffast-math).*-fno-fast-math")

        # The library of that build has a name of its own, and the package's file is the same for both.
        fetched, installed = (next(tree.rglob("hypercircle-config.cmake")) for tree in (project, self.prefix))
        self.assertEqual(fetched.read_text(), installed.read_text())

    def test_no_internal_header_is_installed(self):
        for header in (self.prefix / "include").rglob("*.h"):
            self.assertNotIn('#include "', header.read_text(), header)

    def test_the_code_in_the_manual_is_that_of_the_examples(self):
        code = "".join("".join(file.read_text() for file in self.examples.glob("*.cc")).split())
        blocks = [block for page in ("README.md", "doc/tutorial.md", "doc/equations.md", "doc/problems.md",
                                    "doc/quantity.md", "doc/elasticity.md", "doc/time.md", "doc/stokes.md")
                  for block in re.findall(r"```cpp\n(.*?)```", (SOURCE / page).read_text(), re.S)]
        self.assertGreater(len(blocks), 2)
        for paragraph in (part for block in blocks for part in block.split("\n\n")):
            self.assertIn("".join(paragraph.split()), code)


if __name__ == "__main__":
    unittest.main()
