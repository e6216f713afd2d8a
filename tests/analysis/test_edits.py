"""An edit costs only what it touches, and leaves what a fresh start would find."""

import random

import pytest
from projects import FILES, answers, facts, mutated, opened, targets, write

from pointsto_extractor import lowerer
from pointsto_extractor.preprocessor import Preprocessor
from pointsto_server import analysis
from pointsto_server.analysis import Settings, View, Workspace
from pointsto_solver import ADDRESS, Solver


class Typist:
    """Edits open files, and notes what each edit had to redo."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.texts = write(folder, FILES), dict(FILES)
        self.workspace = Workspace(str(folder), Settings(use_cache=False))
        for name in ("main.c", "list.c"):
            self.workspace.set_buffer(str(folder / name), FILES[name])
        self.workspace.run()
        self.lowered, self.preprocessed, self.came, self.went = [], [], set(), set()
        lower, preprocess, update = lowerer.lower_item, Preprocessor.run, Solver.update

        def lowering(*arguments):
            self.lowered.append((routine := lower(*arguments)).label)
            return routine

        def preprocessing(preprocessor, path, options, *rest):
            self.preprocessed.append(path)
            return preprocess(preprocessor, path, options, *rest)

        def updating(solver, added=(), removed=()):
            before = set(solver.statements)
            update(solver, added, removed)
            self.came |= solver.statements - before
            self.went |= before - solver.statements

        monkeypatch.setattr(lowerer, "lower_item", lowering)
        monkeypatch.setattr(Preprocessor, "run", preprocessing)
        monkeypatch.setattr(Solver, "update", updating)

    def replace(self, name, old, new):
        assert old in self.texts[name]
        self.texts[name] = self.texts[name].replace(old, new, 1)
        self.workspace.set_buffer(str(self.folder / name), self.texts[name])
        self.workspace.run()


@pytest.fixture
def typist(tmp_path, monkeypatch):
    return Typist(tmp_path.resolve(), monkeypatch)


def test_an_assignment_costs_its_function_alone(typist):
    graph = typist.workspace.programs[str(typist.folder / "main.c")].solver.graph
    typist.replace("main.c", "    return chosen;", "    chosen = &z;\n    return chosen;")
    assert (typist.lowered, typist.preprocessed) == (["choose"], [])
    assert [each.b for each in typist.came if each.kind == ADDRESS] == ["z"]
    assert all("choose" in each.a for each in typist.came | typist.went)
    assert targets(typist.workspace, "chosen") == {"x", "y", "z"}
    assert typist.workspace.programs[str(typist.folder / "main.c")].solver.graph is graph


def test_deleting_an_assignment_takes_its_target_away(typist):
    typist.replace("main.c", "        chosen = both.other;\n", "")
    assert typist.lowered == ["choose"]
    assert all("choose" in each.a for each in typist.came | typist.went)
    assert targets(typist.workspace, "chosen") == {"x"}


def test_a_comment_moves_answers_and_changes_no_statement(typist):
    typist.replace("main.c", "/* Chooses a side. */", "/* Chooses\n   a side. */")
    assert (typist.lowered, typist.preprocessed, typist.came, typist.went) == ([], [], set(), set())
    write(typist.folder, typist.texts)
    assert answers(typist.workspace) == answers(opened(typist.folder))


def test_a_new_function_is_the_only_one_lowered(typist):
    typist.replace("main.c", "/* Chooses", "void added(void) { int *fresh_one = &y; }\n/* Chooses")
    assert (typist.lowered, typist.preprocessed) == (["added"], [])
    assert targets(typist.workspace, "fresh_one") == {"y"}


def test_an_open_brace_costs_only_its_function(typist):
    typist.replace("main.c", "    *a = *b;", "    if (a) {\n    *a = *b;")
    assert typist.lowered == ["swap"]
    assert targets(typist.workspace, "chosen") == {"x", "y"}


def test_a_struct_change_reaches_only_the_code_that_uses_it(typist):
    typist.replace("main.c", "{ int *first, *other; }", "{ int *other, *unused, *first; }")
    assert sorted(typist.lowered) == ["", "both", "choose"]
    assert targets(typist.workspace, "chosen") == {"x"}


def test_a_macro_change_in_a_header_reaches_the_functions_that_expand_it(typist):
    assert "z" not in targets(typist.workspace, "kept")
    typist.replace("types.h", "#define PICK(a, b) (a)", "#define PICK(a, b) (b)")
    typist.replace("main.c", "*p = &x", "*p = PICK(&x, &z)")
    assert targets(typist.workspace, "kept") == {"z", "local"}
    typist.lowered.clear()
    typist.replace("types.h", "#define PICK(a, b) (b)", "#define PICK(a, b) (a)")
    assert sorted(typist.lowered) == ["main", "push"]
    assert targets(typist.workspace, "kept") == {"x", "local"}


def test_a_file_that_came_from_the_cache_is_edited_in_place_too(tmp_path, monkeypatch):
    folder = write(tmp_path.resolve(), FILES)
    opened(folder, use_cache=True)
    lowered, lower = [], lowerer.lower_item
    monkeypatch.setattr(lowerer, "lower_item", lambda item, *rest: lowered.append(item) or lower(item, *rest))
    workspace = opened(folder, use_cache=True)
    workspace.set_buffer(str(folder / "main.c"), FILES["main.c"].replace("= both.first", "= &z"))
    assert targets(workspace.run(), "chosen") == {"y", "z"}
    assert len(lowered) == 1


def check_random_edits(folder, seed, count=12):
    rng, texts = random.Random(seed), dict(FILES)
    workspace = opened(write(folder, FILES))
    buffers = set()
    for _ in range(count):
        name = rng.choice(["main.c", "main.c", "main.c", "list.c", "types.h", "later.h"])
        path, choice = str(folder / name), rng.random()
        texts[name] = FILES.get(name, "") if choice < 0.15 else mutated(texts.get(name, ""), rng)
        if choice > 0.95:
            (folder / name).unlink(missing_ok=True)
            del texts[name]
        elif choice > 0.8:
            write(folder, {name: texts[name]})
        if choice > 0.8:
            buffers.discard(name)
            workspace.set_buffer(path, None)
        else:
            buffers.add(name)
            workspace.set_buffer(path, texts[name])
        if rng.random() < 0.3:  # the next edit interrupts this one's work
            for _ in range(rng.randrange(5)):
                workspace.work()
            continue
        fresh = Workspace(str(folder), Settings(use_cache=False))
        for each in buffers:
            fresh.set_buffer(str(folder / each), texts[each])
        assert facts(workspace.run()) == facts(fresh.run())
        assert answers(workspace) == answers(fresh)
        assert analysis.problems(View(workspace)) == analysis.problems(View(fresh))


@pytest.mark.parametrize("seed", range(25))
def test_random_edits_give_the_facts_and_answers_of_a_fresh_start(tmp_path, seed):
    check_random_edits(tmp_path.resolve(), seed)


GUESSED = """\
#include "config.h"
int x, y, *p = &x;
#ifndef PICK
#define PICK x
#endif
#ifdef WIDE
void set(long n) {
#else
void set(int n) {
#endif
    p = &PICK;
}
int main(void) {
    set(0);
#if FAST
    p = &y;
#elif SLOW
#define LATE y
#endif
    return *p;
}
"""


@pytest.mark.parametrize("seed", range(5))
def test_so_do_edits_among_branches_that_rest_on_a_missing_header(tmp_path, seed):
    rng, folder = random.Random(seed), tmp_path.resolve()
    workspace, path = opened(write(folder, {"main.c": GUESSED})), str(folder / "main.c")
    for _ in range(10):
        at = rng.randrange(len(GUESSED))
        for text in (GUESSED[:at] + rng.choice([" ", "\n", "p = &y;"]) + GUESSED[at:], GUESSED):
            fresh = Workspace(str(folder), Settings(use_cache=False))
            for each in (workspace, fresh):
                each.set_buffer(path, text)
            assert facts(workspace.run()) == facts(fresh.run())
            assert answers(workspace) == answers(fresh)


def test_members_come_in_the_order_of_their_struct(analyse):
    source = "struct { int a, b, c; } s; int */*?*/p;\nint main(void) { %s p = &s.c; }\n"
    analysed = analyse(source % "")
    analysed.edit(source % "p = &s.b;")
    assert [each.members for each in analysed.answer().targets] == [["b", "c"]]
