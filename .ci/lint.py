"""Runs clang-tidy on every file of a build, except those that passed before with the same content."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from clang_flags import clang_flags

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "hypercircle-lint"


def find_clang_tidy() -> str:
    """Version 22 if it can be had: it skips system headers, which take most of the time of older ones."""
    prefix = CACHE / "clang-tools-22"
    program = prefix / "bin/clang-tidy"
    if not program.exists() and shutil.which("micromamba"):
        subprocess.run(["micromamba", "create", "--quiet", "--yes", "--prefix", prefix,
                        "--channel", "conda-forge", "clang-tools=22", "clang-22"],
                       stdout=subprocess.DEVNULL)
    return str(program) if program.exists() else "clang-tidy"


def own_files(source: Path) -> set[Path]:
    """A source file and the project's files that it includes, directly or not."""
    found, pending = set(), [source]
    while pending:
        file = pending.pop()
        if file not in found:
            found.add(file)
            for name in re.findall(r'#include [<"](.+?)[>"]', file.read_text()):
                paths = (ROOT / folder / name for folder in ("include", "source", "tests"))
                pending += [path for path in paths if path.is_file()]
    return found


def lint(entry: dict[str, str], program: str, tools: bytes) -> bool:
    source = Path(entry["file"])
    flags = clang_flags(entry["command"])
    digest = hashlib.sha256(tools + " ".join(flags).replace(str(ROOT), "").encode())
    for file in sorted(own_files(source)):
        digest.update(file.read_bytes().replace(bytes(ROOT), b""))
    stamp = CACHE / digest.hexdigest()
    if stamp.exists():
        return True
    result = subprocess.run([program, "--quiet", f"--config-file={ROOT}/.clang-tidy", source,
                             "--", *flags, "-w"],
                            cwd=entry["directory"], capture_output=True, text=True)
    if result.returncode == 0:
        stamp.touch()
    else:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def main(build: Path) -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    program = find_clang_tidy()
    tools = subprocess.check_output([program, "--version"]) + (ROOT / ".clang-tidy").read_bytes()
    entries = [entry for entry in json.loads((build / "compile_commands.json").read_text())
               if "cmake_pch" not in entry["file"]]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        passed = list(pool.map(lambda entry: lint(entry, program, tools), entries))
    print(f"clang-tidy: {sum(passed)} of {len(passed)} files pass")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
