"""run.py BUILD PARSER [SECONDS]: fuzzes the parser of a mesh, a formula or a checkpoint.

BUILD is a finished build with Ninja and the tests. A finding is written to the working directory.
Once it is mended, move it to tests/data/fuzzed/.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests/data"

sys.path.insert(0, str(ROOT / ".ci"))
from clang_flags import clang_flags

SANITIZERS = ["-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
LIBRARY_FILES = ["core/formula/formula_parser.cc", "core/formula/expression.cc"]


def build_fuzzer(build: Path) -> Path:
    """Clang compiles the driver and the library's parsers again. The models and solvers stay as they are,
    since Clang and GCC give some of deal.II's functions different symbols."""
    entries = json.loads((build / "compile_commands.json").read_text())
    commands = {entry["file"]: entry["command"] for entry in entries
                if re.search(r"hypercircle_driver\.dir|/fuzz/\w+\.cc$", entry["command"])
                and not re.search(r"cmake_pch|driver/main|/(unity_)?(models|solvers)[_/]", entry["file"])}
    commands |= {str(ROOT / "source" / name): next(iter(commands.values())) for name in LIBRARY_FILES}
    folder = build / "fuzz"
    folder.mkdir(exist_ok=True)

    def compile_file(file: str) -> Path:
        flags = clang_flags(commands[file])
        target = folder / (Path(file).stem + ".o")
        subprocess.run([*filter(shutil.which, ["ccache"]), "clang++", *flags, *SANITIZERS, "-O1", "-g1", "-w",
                        "-c", file, "-o", target], check=True)
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_file, commands))
    link = subprocess.check_output(["ninja", "-t", "commands", "hypercircle_program"], cwd=build, text=True)
    libraries = [word for word in shlex.split(link.splitlines()[-1])
                 if re.search(r"^-l|^-Wl,-rpath|driver\.a$|\.so[.\d]*$", word)]
    subprocess.run(["clang++", *SANITIZERS, *objects, *libraries, "-o", folder / "fuzzer"], cwd=build, check=True)
    return folder / "fuzzer"


def checkpoint_seed(build: Path, number: int) -> bytes:
    """Without the entries that have their defaults, which would take up most mutations."""
    file = ROOT / f"tests/fuzz/resume-{number}.prm"
    with tempfile.TemporaryDirectory() as output:
        subprocess.run([build / "hypercircle", file, f"--set=Output/Directory={output}",
                        "--set=Output/Checkpoint=every", "--set=Adaptivity/Max cycles=2"],
                       stdout=subprocess.DEVNULL, check=True)
        title, head, rest = Path(output, "checkpoint").read_bytes().split(b"\n", 2)
    size, numbers = head.split(b" ", 1)
    text = re.sub(rb"entry (?:.*/)?(.*)\n\d+\n.*\n",
                  lambda entry: entry[0] if b"set " + entry[1] + b" " in file.read_bytes() else b"", rest[:int(size)])
    return b"%c%s\n%d %s\n%s%s" % (number, title, len(text), numbers, text, rest[int(size):])


def seeds(build: Path, parser: str) -> list[bytes]:
    if parser == "checkpoint":
        return [checkpoint_seed(build, number) for number in range(4)]
    if parser == "mesh":
        return [file.read_bytes() for file in DATA.rglob("*")
                if file.suffix in (".msh", ".inp", ".vtk", ".vtu", ".mesh", ".meshb")]
    files = [file.read_bytes() for file in (ROOT / "prm").rglob("*.prm")]
    formulas = [value for file in files for value in re.findall(rb"= (.*[(*].*)", file)]
    return [*files[:3], *formulas, b'if(material == "Stahl 2", 0 < x <= 1, boundary != inlet ? nodes : both)']


def main(build: Path, parser: str, seconds: str) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        found = [file.read_bytes() for file in DATA.glob(f"fuzzed/{parser}-*")]
        for number, seed in enumerate(seeds(build, parser) + found):
            (corpus / str(number)).write_bytes(seed)
        return subprocess.run([build_fuzzer(build), corpus, f"-max_total_time={seconds}", "-max_len=12000",
                               "-timeout=10", "-rss_limit_mb=2048", "-detect_leaks=0", "-print_final_stats=1",
                               f"-artifact_prefix={Path.cwd()}/{parser}-"], cwd=scratch,
                              env={**os.environ, "HYPERCIRCLE_PARSER": parser,
                                   "ASAN_OPTIONS": "detect_leaks=0"}).returncode


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2], sys.argv[3] if len(sys.argv) == 4 else "600"))
