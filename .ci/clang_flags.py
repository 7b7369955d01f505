"""Turns a command of a build with GCC into the flags with which Clang reads the same file."""

import re
import shlex


def clang_flags(command: str) -> list[str]:
    """Leaves out the compiler, the files, the precompiled header, and options that Clang does not know."""
    words = shlex.split(re.sub(r" -include \S+/cmake_pch.hxx", "", command))[1:-4]
    return [word for word in words if not re.match(r"-W|-f(no-)?unroll|-fno-semantic", word)]
