"""What one unit hands to the next never changes that one's facts."""

import msgspec
import pytest

from pointsto_extractor import lowerer
from pointsto_extractor.extraction import Extractor
from pointsto_extractor.preprocessor import Options, Toolchain
from pointsto_extractor.sources import Sources, normalise_path

GETTERS = range(60)
BIG = "struct s { T before; int *p; };\n" + "".join(
    f"static inline int *get{n}(struct s *s) {{ return s->p; }}\n" for n in GETTERS
)
CALLS = "".join(f"get{n}(s);" for n in GETTERS)
USE = f'#include "t.h"\n#include "big.h"\nvoid f(struct s *s) {{ {CALLS} }}'


class Units:
    def __init__(self, root):
        self.root = root
        self.sources = Sources()
        self.extractor = Extractor(self.sources, Toolchain())

    def write(self, name, text):
        path = normalise_path(str(self.root / name))
        (self.root / name).write_text(text)
        self.sources.invalidate(path)
        return path

    def extract(self, name, text):
        return self.extractor.open(self.write(name, text), name, Options()).lower()

    def check(self, name, text):
        found = self.extract(name, text)
        fresh = Extractor(self.sources, Toolchain()).open(found.path, name, Options()).lower()
        assert msgspec.to_builtins(found) == msgspec.to_builtins(fresh)


@pytest.fixture
def units(tmp_path):
    units = Units(tmp_path)
    units.write("t.h", "typedef char T;")
    units.write("big.h", BIG)
    return units


def test_inline_functions_outlast_a_unit_that_lacks_their_header(units, monkeypatch):
    units.extract("a.c", USE)
    units.extract("b.c", "int b;")
    lowered, lower_item = [], lowerer.lower_item
    monkeypatch.setattr(lowerer, "lower_item", lambda *given: lowered.append(given[0]) or lower_item(*given))
    units.extract("c.c", USE)
    assert [item.function.name for item in lowered] == ["f"]


def test_those_that_were_set_aside_follow_a_change_of_their_types(units):
    units.check("a.c", USE)
    units.check("b.c", "int b;")
    units.write("t.h", "typedef char T[64];")
    units.check("c.c", USE)
    units.check("d.c", "int d;")
    units.check("a.c", USE)


def test_units_that_open_alike_keep_their_own_declarations(units):
    units.write("open.h", "extern int *g;\nstatic inline int *get(void) { return h(); }\nint *cut =")
    units.write("shut.h", "0;")
    opening = '#include "t.h"\n#include "open.h"\n#include "shut.h"\n'
    use = "int *f(void) { T t; return get(); }"
    for name, own in [("a.c", ""), ("b.c", ""), ("c.c", "static int *h(void);"), ("d.c", "char h(void);")]:
        units.check(name, opening + own + use)
    units.check("e.c", '#include "t.h"\n#include "open.h"\n&g;' + use)
    units.write("t.h", "typedef int *T;")
    units.check("f.c", opening + use)


@pytest.mark.parametrize("before", ["", "int g{};"], ids=["in a body", "outside one"])
def test_the_types_that_edits_outdate_do_not_pile_up(units, before):
    def text(n):
        return (
            before.format(n)
            + f"\nvoid f(void) {{ int (*hook[2])(int *, char **), v{n}; hook[0](&v{n}, 0); }}"
        )

    live = units.extractor.open(units.write("a.c", text(0)), "a.c", Options())
    live.lower()
    counts = []
    for n in range(1, 600):
        units.write("a.c", text(n))
        found = live.edit()
        counts.append(live._lowerer.shapes.type_count)
    assert max(counts[300:]) <= max(counts[:300])
    assert msgspec.to_builtins(found) == msgspec.to_builtins(units.extract("a.c", text(n)))


def test_an_edit_in_a_body_updates_the_names_for_the_linker(units):
    text = "void *dlsym(void *, const char *);\nvoid f(void) {{ {} }}\n"
    live = units.extractor.open(units.write("a.c", text.format("")), "a.c", Options())
    assert live.lower().looked_up == []
    for body, names in (('dlsym(0, "a");', ["a"]), ('dlsym(0, "a"); f();', ["a"]), ("f();", [])):
        units.write("a.c", text.format(body))
        assert live.edit().looked_up == names


def test_a_name_before_brackets_is_a_type_in_some_units(units):
    units.write("odd.h", "U (v);\n")
    use = '#include "odd.h"\nint x; void f(void) { v = &x; }'
    for name, before in [("a.c", "typedef int *U;\n"), ("b.c", ""), ("c.c", "typedef long U;\n")]:
        units.check(name, before + use)
        defined = [
            each for routine in units.extract(name, before + use).routines for each in routine.linkage.defines
        ]
        assert ("v" in defined) == bool(before)


def test_an_edit_changes_what_a_name_before_brackets_is(units):
    text = "typedef int *{};\nint x;\nU ({});\nvoid f(void) {{ v = &x; }}\n"
    live = units.extractor.open(units.write("a.c", text.format("U", "v")), "a.c", Options())
    live.lower()
    for names in ("Wv", "Ww", "Uw", "Uv", "Wv", "Uv"):
        units.write("a.c", text.format(*names))
        assert msgspec.to_builtins(live.edit()) == msgspec.to_builtins(
            units.extract("a.c", text.format(*names))
        )
