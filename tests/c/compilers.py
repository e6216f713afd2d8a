"""Our reading of declarations, and a real compiler's verdict on it."""

import re
import shutil
import subprocess
from functools import cache

import pytest

from pointsto_extractor.extraction import Extractor
from pointsto_extractor.preprocessor import detect_toolchain
from pointsto_extractor.sources import Sources, normalise_path
from pointsto_server.project.flags import parse_flags


@cache
def _version(compiler):
    return re.split(r"\D", subprocess.check_output([compiler, "-dumpversion"], text=True))[0]


def versioned(command):
    """As in `clang-14 -m32`, since some rules have changed over the years."""
    compiler, *flags = command.split()
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    return [f"{compiler}-{_version(compiler)}", *flags]


def scope_of(text, arguments=("cc",)):
    sources, path = Sources(), normalise_path("/declared.c")
    sources.set_overlay(path, text)
    live = Extractor(sources, detect_toolchain()).open(
        path, "declared.c", parse_flags(list(arguments), "/", sources, []), ()
    )
    assert [item.error for item in live._index.broken] == []
    live._lowerer.turn_to(live._index, "declared.c")
    return live._lowerer._families[-1].scope


def refuted(command, text, claims):
    """Those of the constant expressions that the compiler finds false."""
    checks = "".join(f'_Static_assert({claim}, "claim {n}");\n' for n, claim in enumerate(claims))
    arguments = [*command.split(), "-w", "-Wno-incompatible-ms-struct", "-fsyntax-only", "-x", "c", "-"]
    errors = subprocess.run(arguments, input=f"{text}\n{checks}", text=True, capture_output=True).stderr
    lines = [line for line in errors.split("\n") if "error: " in line and "too many" not in line]
    return [claims[int(match[1])] if (match := re.search(r"claim (\d+)", line)) else line for line in lines]
