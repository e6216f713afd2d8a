"""What a type leaves out of a set stays visible."""

import pytest
from projects import opened

from pointsto_server import analysis
from pointsto_server.analysis.upkeep import solutions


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


SENTINEL = """\
struct entry { struct entry *next; } apple, pear, *slots[4];
char tombstone;
int main(int n, char **v) {
    slots[0] = &apple;
    slots[1] = (struct entry *)&tombstone;
    struct entry *found = slots[n], *other = &pear;
    void *mark = &tombstone;
    return /*?a*/found == /*?b*/mark || /*?other*/other;
}
"""


def test_what_is_filtered_out_of_a_short_set_is_a_misfit(analyse):
    answer = analyse(SENTINEL).answer("a")
    assert [each.name for each in answer.targets] == ["apple"]
    assert [(each.name, each.fits) for each in answer.misfits] == [("tombstone", False)]


def test_a_misfit_rules_out_no_alias(analyse):
    analysed = analyse(SENTINEL)
    assert analysed.alias("a", "b") == analysed.alias("b", "a") == "unknown"
    assert analysed.alias("a", "other") == "no"


def test_misfits_follow_edits(analyse):
    analysed = analyse(SENTINEL)
    analysed.edit(SENTINEL.replace("(struct entry *)&tombstone", "0"))
    assert analysed.answer("a").misfits == []
    assert analysed.alias() == "no"


def test_misfits_come_back_from_the_cache(analyse, monkeypatch):
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    analysed = analyse(SENTINEL, use_cache=True)
    analysed.workspace = opened(analysed.folder, use_cache=True)
    assert not any(each.solver.has_edges for each in analysed.workspace.programs.values())
    assert [each.name for each in analysed.answer("a").misfits] == ["tombstone"]
