"""Which definitions and files end up in a program."""

import pytest

from fixture import Analysed

MAIN = "int *hook(void); int main(void) { int */*?*/p = hook(); }"
STRONG = "static int y; int *hook(void) { return &y; }"
DEFAULTS = [
    "static int x; __attribute__((weak)) int *hook(void) { return &x; }",
    "static int x; int *hook(void) __attribute__((weak)); int *hook(void) { return &x; }",
]


@pytest.mark.parametrize("default", DEFAULTS)
@pytest.mark.parametrize("beside_main", [True, False])
def test_the_replacement_is_called(tmp_path, default, beside_main):
    files = {"main.c": default + MAIN} if beside_main else {"a.c": default, "main.c": MAIN}
    assert "y" in Analysed(tmp_path, {**files, "z.c": STRONG}).targets()


@pytest.mark.parametrize("default", DEFAULTS)
def test_the_default_is_called_if_nothing_replaces_it(tmp_path, default):
    assert Analysed(tmp_path, {"a.c": default, "main.c": MAIN}).targets() == {"x"}


def test_a_weak_alias_can_be_replaced(tmp_path):
    alias = 'int *nothing(void) { return 0; } int *hook(void) __attribute__((weak, alias("nothing")));'
    main = alias + "int main(void) { int */*?*/p = hook(); }"
    assert Analysed(tmp_path, {"main.c": main, "z.c": STRONG}).targets() == {"y"}


def test_a_file_that_only_registers_itself_joins_the_program(tmp_path):
    plug_in = "extern int *slot; static int mine; [[gnu::constructor]] static void f(void) { slot = &mine; }"
    main = "int *slot; int main(void) { int */*?*/p = slot; }"
    assert "mine" in Analysed(tmp_path, {"main.c": main, "plug.c": plug_in}).targets()


def test_assembly_can_pass_what_c_never_sees(tmp_path):
    main = "int own; int on_trap(int */*?*/frame) { return *frame; } int main(void) { return on_trap(&own); }"
    found = Analysed(tmp_path, {"main.c": main, "start.S": "entry:\n    call on_trap\n"}).targets()
    assert "own" in found and len(found) == 2


def test_a_literal_in_a_header_reaches_every_unit_that_uses_it(tmp_path):
    files = {
        "name.h": 'static inline const char *name(void) { return "one"; }',
        "other.c": '#include "name.h"\nconst char *other(void) { return name(); }',
        "main.c": '#include "name.h"\nconst char *other(void);\n'
        "int main(void) { const char */*?a*/p = name(), */*?b*/q = other(); }",
    }
    analysed = Analysed(tmp_path, files)
    assert analysed.targets("a") == analysed.targets("b") == {'"one"'}
    assert analysed.alias("a", "b") == "may"
