"""An invocation is copied from an earlier one of its form only where that gives the same tokens."""

import pytest
from preprocessing import Folder, messages

from pointsto_extractor import limits


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#define F(x, y) y + x\nF(a, 1) F(b, c)", "1 + a c + b"),
        ("#define F(x) G x\nF(a)\n#define G g\nF(b)\n#undef G\nF(c)", "G a g b G c"),
        ("#define F(x) G(x)\n#define G(x) 1 x\nF(a)\n#undef G\n#define G(x) 2 x\nF(a)", "1 a 2 a"),
        ("#define F(x) x\nF(A)\n#define A 1\nF(A)\n#undef A\n#define A 2\nF(A)", "A 1 2"),
        ("#define F(x) x ## 1\nF(a) F(b)", "a1 b1"),
        ("#define F(x) a ## 1 x\nF(x)\n#define a1 one\nF(y)", "a1 x one y"),
        ("#define F(x) #x\nF(a+b) F(a + b) F(c+d)", '"a+b" "a + b" "c+d"'),
        ("#define F(x) x __LINE__ 2\nF(a)\nF(b)", "a 2 2 b 3 2"),
        ('#define F __FILE__\n#line 1 "a"\nF\n#line 1 "b"\nF', '"a" "b"'),
        ("#define S(x) #x\n#define T(x) S(x)\n#define F T(__LINE__)\nF\nF", '"4" "5"'),
        ("#define F __COUNTER__\nF F", "0 1"),
        ("#define G(x) [x]\n#define F(x) G\nF(a); F(b)(c) F(d)", "G ; [ c ] G"),
        ("#define G(x) [x]\n#define F G(\nF a) F b)", "[ a ] [ b ]"),
        (
            '#define P _Pragma("push_macro(\\"A\\")")\n#define A 1\nP P\n#undef A\n'
            '#pragma pop_macro("A")\n#undef A\n#pragma pop_macro("A")\nA',
            "1",
        ),
    ],
)
def test_a_later_invocation_follows_what_has_changed(tmp_path, text, expected):
    folder = Folder(tmp_path)
    assert folder.expand(text) == folder.expand(text) == expected


def test_a_copy_has_the_spans_of_its_own_call(tmp_path):
    text = "#define F(x) [x]\nF(a) F( long )"
    (chunk,) = Folder(tmp_path).run(text).chunks
    spelled = [text[start:end] for start, end in zip(chunk.starts, chunk.ends, strict=True)]
    assert spelled == ["F(a)", "a", "F(a)", "F( long )", "long", "F( long )"]


def test_a_header_depends_on_the_macros_of_a_copied_invocation(tmp_path):
    folder = Folder(tmp_path, {"a.h": "F(b)"})
    assert folder.expand('#define F(x) G x\nF(a)\n#include "a.h"') == "G a G b"
    assert folder.expand('#define F(x) G x\n#define G g\n#include "a.h"') == "g b"


def test_copies_count_towards_the_limit_of_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EXPANSION_TOKENS", 50)
    monkeypatch.setattr(limits, "MAX_UNIT_EXPANSION_TOKENS", 200)
    result = Folder(tmp_path).run("#define F(x) x x x x x x\n" + "F(a) " * 100)
    assert any("no more are expanded" in message for message in messages(result))
