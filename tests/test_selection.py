"""CTest runs GoogleTest's tests by filters. This checks that the filters miss none, and are not stale."""

import json
import os
import subprocess
import unittest
from collections import defaultdict
from fnmatch import fnmatchcase

OPTION = "--gtest_filter="


def names_in(program):
    names, suite = [], ""
    for line in subprocess.check_output([program, "--gtest_list_tests"], text=True).splitlines():
        if line.startswith(" "):
            names.append(suite + line.split()[0])
        elif line:
            suite = line.split()[0]
    return names


def patterns_of(text):
    """The patterns that a test must match, and those that it must not."""
    wanted, _, unwanted = text.partition("-")
    return (wanted or "*").split(":"), unwanted.split(":") if unwanted else []


def selects(text, name):
    wanted, unwanted = (any(fnmatchcase(name, pattern) for pattern in part) for part in patterns_of(text))
    return wanted and not unwanted


class Selection(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        listing = subprocess.check_output([os.environ["HYPERCIRCLE_CTEST"], "--show-only=json-v1"],
                                          cwd=os.environ["HYPERCIRCLE_BUILD"] + "/tests")
        cls.filters = defaultdict(list)
        for test in json.loads(listing)["tests"]:
            command = test.get("command", [""])
            if command[-1].startswith(OPTION):
                cls.filters[command[-2]].append(command[-1][len(OPTION):])
        cls.names = {program: names_in(program) for program in cls.filters}

    def test_every_test_is_selected(self):
        self.assertEqual(len(self.names), 2)
        for program, names in self.names.items():
            self.assertEqual([name for name in names
                              if not any(selects(text, name) for text in self.filters[program])], [])

    def test_every_pattern_matches_a_test(self):
        for program, names in self.names.items():
            patterns = {pattern for text in self.filters[program] for part in patterns_of(text) for pattern in part}
            self.assertEqual([pattern for pattern in patterns
                              if not any(fnmatchcase(name, pattern) for name in names)], [])


if __name__ == "__main__":
    unittest.main()
