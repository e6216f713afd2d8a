"""Counting the misfits gives the answer that listing them does."""

import pytest

from pointsto_server import analysis


@pytest.mark.parametrize(("fitting", "others", "left_out"), [(2, 12, 12), (12, 3, 3), (2, 3, 0), (0, 12, 0)])
def test_counting_is_listing(analyse, fitting, others, left_out):
    names = [f"a{n}" for n in range(fitting)] + [f"b{n}" for n in range(others)]
    entries = ", ".join(f"{{.{name[0]} = {name}}}" for name in names)
    analysed = analyse(
        "".join(f"void {name}({'int *p' if name[0] == 'a' else 'double d, int n'}) {{}}\n" for name in names)
        + f"union {{ void (*a)(int *); void (*b)(double, int); }} all[] = {{{entries}}};\n"
        + "int main(int n, char **v) { void (*/*?*/p)(int *) = all[n].a; }"
    )
    view = analysed.view
    selection = analysis.select(view, analysed.markers[""])
    listed, counted = (analysis.answer(view, selection, is_brief) for is_brief in (False, True))
    assert counted.targets == listed.targets[: analysis.SHORT]
    assert counted.count == listed.count == len(listed.targets)
    assert counted.misfit_count == listed.misfit_count == len(listed.misfits) == left_out
