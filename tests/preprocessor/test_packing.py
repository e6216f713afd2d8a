"""`#pragma pack` gives each record the limit that gcc and clang give it, also after reuse and edits."""

import random
import re
import shutil
import subprocess

import msgspec
import pytest
from preprocessing import Folder

from pointsto_extractor.extraction import Extractor
from pointsto_extractor.preprocessor import Options, Toolchain

MACROS = {"gcc": ("__GNUC__",), "clang": ("__GNUC__", "__clang__")}
HEADERS = {
    "push1.h": "#pragma pack(push, 1)\n",
    "push2.h": '_Pragma("pack(push, 2)")\n',
    "pop.h": "#pragma pack(pop)\n",
    "record.h": "struct { char c; long double x; int *p; }\n",
}
PRELUDE = """#define TWO 2
#define PRAGMA(x) _Pragma(#x)
#define PACKED(x) _Pragma("pack(push, 1)") x _Pragma("pack(pop)")
"""
OPERANDS = "|1|2|4|8|16|0|3|TWO|show|push|push,4|push,a|push,a,2|push,b,1|push,TWO|pop|pop|pop,a|pop,b|pop,4"


def pragma(rng):
    operand = rng.choice(OPERANDS.split("|"))
    include = f'#include "{rng.choice(["push1.h", "push2.h", "pop.h"])}"'
    return rng.choice([f"#pragma pack({operand})", f"PRAGMA(pack({operand}))", include, ""])


def program(rng):
    """Each record is followed by a variable whose name counts them."""
    pieces = []
    for n in range(12):
        body = f"struct {{ char c;\n{pragma(rng)}\nlong double x; int *p; }} v{n};"
        check = f"/*check {n}*/"
        pieces += [
            pragma(rng),
            rng.choice(
                [
                    f"{body} {check}",
                    f"void f{n}(void) {{\n{pragma(rng)}\n{body} v{n}.p = 0; {check} }}",
                    f"PACKED(struct {{ char c; long double x; int *p; }} v{n};) {check}",
                    f'#include "record.h"\nv{n}; {check}',
                ]
            ),
        ]
    return PRELUDE + "\n".join(pieces) + "\n"


@pytest.mark.parametrize("compiler", MACROS)
def test_limits_are_the_compilers(tmp_path, compiler):
    if not shutil.which(compiler):
        pytest.skip("this compiler is not installed")
    folder = Folder(tmp_path, HEADERS)
    for seed in range(30):
        text = program(random.Random(seed))
        limits = re.findall(r"struct#?(\d*)", folder.expand(text, Options(defines=MACROS[compiler])))
        assert len(limits) == 12
        for n, limit in enumerate(limits):
            wanted = f"{limit or 16} < _Alignof(long double) ? {limit or 16} : _Alignof(long double)"
            text = text.replace(f"/*check {n}*/", f'_Static_assert(__alignof__(v{n}) == ({wanted}), "");')
        folder.write("checked.c", text)
        done = subprocess.run(
            [compiler, "-w", "-fsyntax-only", "checked.c"], cwd=tmp_path, capture_output=True
        )
        assert done.returncode == 0, (seed, done.stderr.decode())


def test_microsofts_operator(tmp_path):
    text = "#define N 2\n#define P(d) __pragma(pack(push, N)) d __pragma(pack(pop))\nP(union a {};) struct b;"
    assert Folder(tmp_path).expand(text) == "union#2 a { } ; struct b ;"


@pytest.mark.parametrize("operand", ["", "(", "(1", "(1 2)", "(1,2)", "(push,a,b)", "(pop)", "(-1)", "(,)"])
def test_a_malformed_pragma_changes_nothing(tmp_path, operand):
    assert Folder(tmp_path).expand(f"#pragma pack(4)\n#pragma pack{operand}\nstruct") == "struct#4"


@pytest.mark.parametrize("compiler", MACROS)
def test_edits_and_later_units_equal_a_fresh_start(tmp_path, compiler):
    folder, options, rng = Folder(tmp_path, HEADERS), Options(defines=MACROS[compiler]), random.Random(1)
    extractor, path = Extractor(folder.sources, Toolchain()), folder.path("a.c")
    for _ in range(4):
        lines = program(rng).split("\n")
        folder.write("a.c", "\n".join(lines))
        live = extractor.open(path, "a.c", options)
        found = live.lower()
        for _ in range(25):
            fresh = Extractor(folder.sources, Toolchain()).open(path, "a.c", options).lower()
            assert msgspec.to_builtins(found) == msgspec.to_builtins(fresh)
            at = rng.randrange(3, len(lines))
            is_pragma = not lines[at] or re.match(r'#pragma|PRAGMA|#include "p', lines[at])
            lines[at] = pragma(rng) if is_pragma else lines[at].replace("char c", "char  c")
            folder.write("a.c", "\n".join(lines))
            found = live.edit()
