"""A solve that outgrows its budget gives up some routes, and no answer then passes for whole."""

import pytest

from pointsto_server import analysis
from pointsto_server.analysis.upkeep import solutions
from pointsto_server.linking.unread import OVER_BUDGET
from pointsto_solver import Solver, solver
from pointsto_solver.c_memory import lean

PROGRAM = """
#include <stdlib.h>
#include <string.h>
struct pair { int *left, *right; };
static int x, y;
static char bytes[64];
static void *handed(void *any) { return any; }
int main(int count, char **words) {
    struct pair one = {&x, 0}, alike, back, *placed = (struct pair *)bytes;
    placed->right = &y;
    memcpy(&alike, &one, sizeof one);
    char *saved = malloc(count);
    memcpy(saved, &one, sizeof one);
    memcpy(&back, saved, sizeof back);
    int *plain = handed(&x), *other = &y;
    return */*?plain*/plain + */*?other*/other + *alike./*?alike*/left + *back./*?back*/left
        + *placed->/*?placed*/right;
}
"""


@pytest.fixture
def tight(monkeypatch):
    monkeypatch.setattr(lean, "BUDGETS", ((0, 0), (1000, 1000)))


def test_within_the_budget_every_route_is_followed(analyse):
    analysed = analyse(PROGRAM)
    assert analysed.targets("back") == {"x"} and not analysed.answer("back").caveat


def test_plain_routes_stay_and_every_answer_has_a_caveat(analyse, tight):
    analysed = analyse(PROGRAM)
    assert [analysed.targets(each) for each in ("plain", "alike", "placed")] == [{"x"}, {"x"}, {"y"}]
    assert all(OVER_BUDGET in analysed.answer(each).caveat for each in analysed.markers)
    view = analysed.view
    assert OVER_BUDGET in analysis.writes(view, analysis.lvalue_at(view, analysed.markers["back"])).caveat


def test_a_route_that_was_given_up_is_no_empty_set_and_no_proof(analyse, tight):
    analysed = analyse(PROGRAM)
    assert analysed.answer("back").is_unanalysed
    assert analysed.alias("back", "plain") == analysed.alias("plain", "other") == "unknown"


def test_a_second_overflow_gives_up_structs_in_text(analyse, monkeypatch):
    monkeypatch.setattr(lean, "BUDGETS", ((0, 0), (0, 0)))
    analysed = analyse(PROGRAM)
    assert [each.solver.leanness for each in analysed.workspace.programs.values()] == [lean.LEANER]
    assert analysed.targets("plain") == {"x"} and analysed.answer("placed").caveat


def test_the_caveat_survives_the_cache_and_an_edit(analyse, tight, monkeypatch):
    monkeypatch.setattr(solutions, "FEWEST_STATEMENTS", 0)
    first = analyse(PROGRAM, use_cache=True)
    again = type(first)(first.folder, PROGRAM, use_cache=True)
    assert not any(each.solver.has_edges for each in again.workspace.programs.values())
    assert again.targets("plain") == {"x"} and again.answer("plain").caveat
    again.edit(PROGRAM.replace("handed(&x)", "handed(&y)"))
    assert again.targets("plain") == {"y"} and again.answer("plain").caveat


def test_the_solver_by_itself_has_no_budget(analyse, tight):
    (program,) = analyse(PROGRAM).workspace.programs.values()
    assert Solver(program.solver.statements).solve().points_to("main:back") == {"main.c:x"}


def test_a_solve_near_its_budget_drops_the_rounds_and_no_route(analyse, monkeypatch):
    (program,) = analyse(PROGRAM).workspace.programs.values()
    statements = program.solver.statements
    in_rounds = Solver(statements, lean.FULL).solve()
    monkeypatch.setattr(solver, "_SHARE_OF_BUDGET_FOR_ROUNDS", 1e-9)
    hurried = Solver(statements, lean.FULL).solve()
    assert hurried.complete and not hurried.leanness and hurried.bound < in_rounds.bound
    assert hurried.solution() == in_rounds.solution()
    assert Solver(statements, lean.FULL).solve(1).solution() == Solver(statements).solve(1).solution()
