"""Checks that each folder includes only those in earlier rows of the table in doc/architecture.md."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def read_layers() -> dict[str, int]:
    rows = re.findall(r"^\| (`\w+/`.*?) \|", (ROOT / "doc/architecture.md").read_text(), re.M)
    return {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)/`", row)}


def main() -> int:
    layers = read_layers()
    faults = []
    for top in (ROOT / "source", ROOT / "include/hypercircle"):
        for file in sorted(path for path in top.glob("*/**/*") if path.suffix in (".h", ".cc")):
            own = file.relative_to(top).parts[0]
            for quoted, public in re.findall(r'#include (?:"(\w+)/|<hypercircle/(\w+)/)', file.read_text()):
                used = quoted or public
                if used != own and layers[used] >= layers[own]:
                    faults.append(f"{file.relative_to(ROOT)} must not use {used}/")
    print("\n".join(faults) or "Each folder uses only earlier ones")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
