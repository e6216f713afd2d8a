import random

import pytest
from preprocessing import Folder

SOURCE = """\
#include "a.h"
#define N 1
int before = N;
«int f(void) { return id(N); }»
#undef N
#define N 2
#if 0
skipped
#endif
#error later
int after = N;
"""


def placed(chunks):
    return [token for chunk in chunks for token in zip(chunk.starts, chunk.ends, chunk.texts, strict=True)]


class Editor:
    """Holds every accepted edit against a full run, inside the region and outside it."""

    def __init__(self, tmp_path, marked):
        self.folder = Folder(tmp_path, {"a.h": "#define id(x) x\n"})
        self.start, self.end = marked.index("«"), marked.index("»") - 1
        self.text = marked.replace("«", "").replace("»", "")
        self.result = self.folder.run(self.text)
        self.tokens = placed(self.result.chunks)

    def replace(self, new):
        start, end = self.start, self.end
        chunk = self.result.reexpand(start, end, new)
        if chunk is not None:
            shift = len(new) - (end - start)
            self.text, self.end = self.text[:start] + new + self.text[end:], end + shift
            later = [(low + shift, high + shift, text) for low, high, text in self.tokens if low >= end]
            self.tokens = [token for token in self.tokens if token[0] < start] + placed([chunk]) + later
        full = self.folder.run(self.text)
        assert self.tokens == placed(full.chunks), self.text
        assert self.result.inactive == full.inactive, self.text
        assert set(self.result.problems) == set(full.problems), self.text
        return chunk and " ".join(chunk.texts)


def test_repeated_edits_use_the_macros_at_their_place(tmp_path):
    editor = Editor(tmp_path, SOURCE)
    assert editor.replace("int g = id(N);\n\n\nint h = __LINE__;") == "int g = 1 ; int h = 7 ;"
    assert editor.replace("#if N == 2\na;\n#else\nb;\n#endif\n#error new\n// c") == "b ;"
    assert editor.replace("") == ""
    editor.start, editor.end = editor.text.index("int after"), len(editor.text)
    assert editor.replace("N;") == "2 ;"


@pytest.mark.parametrize(
    "new",
    [
        '#include "a.h"',
        "#define M 1",
        "#undef N",
        "/* open",
        "id(1",
        "id",
        "#if 1",
        "#endif",
        "__COUNTER__",
        "// \\",
    ],
)
def test_an_edit_that_reaches_further_is_refused(tmp_path, new):
    editor = Editor(tmp_path, SOURCE)
    assert editor.replace(new) is None
    assert editor.replace("N;") == "1 ;"


def test_unchanged_definitions_may_move(tmp_path):
    editor = Editor(tmp_path, "«a;\n#define L 1\nL;\n#undef L\nb;»\nL;")
    assert editor.replace("#define L 1\nL + L;\n#undef L\n") == "1 + 1 ;"
    assert editor.replace("#define L 2\nL;\n#undef L\n") is None


def test_conditionals_may_cross_the_boundaries(tmp_path):
    editor = Editor(tmp_path, "#if 1\n«f() {\n#else\ng() {\n#endif\n#ifndef X\n}»\n#else\n} x;\n#endif\ny;")
    assert editor.replace("f(a) {\n#else\ng(b) {\n#endif\nc;\n#ifndef X\n}") == "f ( a ) { c ; }"
    assert editor.replace("f() {\n#else\ng() {\n#endif\n#ifdef X\n}") is None


def test_a_region_in_skipped_text_is_refused(tmp_path):
    assert Editor(tmp_path, "#if 0\n«a;»\n#endif\n").replace("b;") is None


def test_closing_a_comment_is_refused(tmp_path):
    assert Editor(tmp_path, "«a; /* b;»\nc;").replace("a; /* b; */") is None


PIECES = ["a", ";", " ", "\n", "\n", "N", "id(", "id(N)", ")", "}", "/*", "*/", "//", '"', "\\", "#", "/"]
PIECES += [f"\n#{line}\n" for line in ("if 0", "if N", "else", "elif 1", "endif", "define N 1", "error")]
SURROUNDINGS = [
    "x;«a;»y;\nN",
    "x;\n«a;\n»#if 0\nz\n#endif\nN",
    "#if 1\n«a;\n#else\nb;\n#endif\nc;» N /* d */\n",
    "«a;\n#if N\nb;»\n#else\nc;\n#endif\n",
    "x; /* c */ «a;\n#define N 1\n»",
    "#undef Q\n«»\nN (1);",
]


@pytest.mark.parametrize("surroundings", SURROUNDINGS)
def test_random_edits_equal_a_full_run(tmp_path, surroundings):
    rng = random.Random(surroundings)
    accepted = 0
    for _ in range(40):
        editor = Editor(tmp_path, '#include "a.h"\n#define N 1\n' + surroundings)
        for _ in range(15):
            old = editor.text[editor.start : editor.end]
            cut = rng.randint(0, len(old))
            new = old[:cut] + "".join(rng.choices(PIECES, k=rng.randrange(4))) + old[cut + rng.randrange(3) :]
            accepted += editor.replace(new) is not None
    assert accepted > 50
