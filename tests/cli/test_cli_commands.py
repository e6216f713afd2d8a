"""What each command prints."""

import json
import os
import subprocess
import sys

import pytest
from command_line import at, names, write

COMMAND = [sys.executable, "-c", "from pointsto_server.cli.main import main; main()"]


def test_query_as_text(cli):
    outcome = cli("query", at("main.c", "^either ="))
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.lines == [
        "int *either may point to 2 places",
        "local local in main main.c:6",
        "x global main.c:2",
        "Complete, over every assignment in the program that can reach it",
    ]


def test_query_by_caller(cli):
    source = "int a, b;\nstatic void use(int *p) {}\nint main(void) {\n    use(&a);\n    use(&b);\n}\n"
    write({"calls.c": source})
    (found,) = cli("query", "--json", "--by-caller", at("calls.c", "*^p")).json
    calls = [
        (each["line"], each["text"], [one["name"] for one in each["targets"]]) for each in found["callers"]
    ]
    assert calls == [(4, "use(&a)", ["a"]), (5, "use(&b)", ["b"])]
    assert cli("query", "--by-caller", at("calls.c", "*^p")).lines[-2] == "From use(&b) in main, calls.c:5"


def test_query_as_json_has_an_entry_for_each_position(cli):
    other, heap = cli("query", "--json", at("main.c", "^other ="), at("main.c", "^list->")).json
    assert other == {
        "expression": "other",
        "type": "int *",
        "complete": True,
        "bound": other["bound"],
        "narrowed": True,
        "targets": [{"name": "y", "kind": "global", "file": "main.c", "line": 2, "column": 8}],
    }
    assert heap["targets"] == [
        {"name": "push(0, either)", "kind": "heap", "file": "main.c", "line": 9, "column": 25}
    ]


@pytest.mark.parametrize(
    ("file", "text", "expression"),
    [
        ("main.c", "list->^value", "list->value"),
        ("list.c", "int *^value", "value"),
    ],
)
def test_query_selects_members_and_parameters(cli, file, text, expression):
    (answer,) = cli("query", "--json", at(file, text)).json
    assert (answer["expression"], names(answer)) == (expression, ["local", "x"])


def test_query_in_a_header(cli):
    assert {"local", "x"} <= set(names(cli("query", "--json", at("list.h", "int *^value;")).json[0]))


def test_an_empty_set_says_why(cli):
    position = at("main.c", "^none")
    assert cli("query", position).lines[0] == "int *none has no target: only ever null"
    assert cli("query", "--json", position).json[0]["why_empty"] == "only ever null"


def test_a_target_names_the_member_that_is_pointed_to(cli):
    write({"other.c": "struct { int a, b; } s;\nint main(void) { int *p = &s.b; }\n"})
    position = at("other.c", "^p =")
    assert "s.b global other.c:1" in cli("query", position).lines
    assert cli("query", "--json", position).json[0]["targets"][0]["members"] == ["b"]
    assert cli("why", position, "s.b").lines[0] == "`p` may point to s.b (other.c:1):"


def test_alias(cli):
    either, loaded, other = (at("main.c", f"^{name} =") for name in ("either", "loaded", "other"))
    may, no = cli("alias", "--json", either, loaded, either, other).json
    assert (may["verdict"], sorted(each["name"] for each in may["shared"])) == ("may", ["local", "x"])
    assert no == {"verdict": "no", "shared": []}
    lines = cli("alias", either, loaded, either, other).lines
    assert lines[0] == "may: `either` and `loaded` may both point to"
    assert lines[-1] == "no: `either` and `other` never hold the same address"


def test_a_partial_solve_cannot_rule_an_alias_out(cli):
    pair = at("main.c", "^either ="), at("main.c", "^loaded =")
    (verdict,) = cli("alias", "--json", "--bound", "0", *pair).json
    assert verdict["verdict"] == "unknown"
    assert verdict["reason"] in cli("alias", "--bound", "0", *pair).out


def test_why_lists_the_lines_that_carry_the_address_in_order(cli):
    found = cli("why", "--json", at("main.c", "^loaded ="), "x").json
    assert (found["expression"], found["target"]["name"], found["whole"]) == ("loaded", "x", True)
    assert [(step["file"], step["line"], step["function"]) for step in found["steps"] if step["carries"]] == [
        ("main.c", 2, ""),
        ("main.c", 7, "main"),
        ("main.c", 9, "main"),
        ("list.c", 5, "push"),
        ("main.c", 10, "main"),
    ]


def test_why_as_text(cli):
    lines = cli("why", at("main.c", "^loaded ="), "x").lines
    assert lines[0] == "`loaded` may point to x (main.c:2):"
    assert "> list.c:5 push node->value = value; -> node->value" in lines
    assert "list.c:4 push struct node *node = malloc(sizeof *node);" in lines
    assert lines[-1].startswith("Lines with > carry the address")


@pytest.mark.parametrize("target", ["push", "push(0, either)", "main.c:9"])
def test_why_takes_a_target_in_several_spellings(cli, target):
    assert cli("why", "--json", at("main.c", "^list->"), target).json["target"]["name"] == "push(0, either)"


def test_a_long_witness_is_cut_to_what_carries_the_address(cli):
    copies = "".join(f"int **p{i + 1} = p{i};\n" for i in range(20))
    write({"long.c": f"int x, *cell;\nint main(void) {{\nint **p0 = &cell;\n{copies}*p20 = &x;\ncell; }}\n"})
    arguments = "why", "--json", at("long.c", "\n^cell;"), "x"
    short, full = cli(*arguments).json, cli(*arguments, "--full").json
    assert ([step["text"] for step in short["steps"]], short["whole"]) == (
        ["int x, *cell;", "*p20 = &x;", "cell; }"],
        False,
    )
    assert (len(full["steps"]), full["whole"]) == (24, True)


def test_calls(cli):
    (call,) = cli("calls", "--json").json
    assert call.items() >= {"file": "main.c", "line": 12, "caller": "main", "complete": True}.items()
    assert call["targets"] == ["first", "second"]
    assert cli("calls").lines == ["main.c:12: in main: first, second", "1 call through pointers"]
    assert cli("calls", "--json", "list.c").json == []


def test_a_partial_solve_does_not_claim_that_a_call_has_no_target(cli):
    write({"late.c": "void (*f)(void), (**p)(void) = &f;\nvoid g(void) {}\nint main(void) { *p = g; f(); }"})
    assert cli("calls", "late.c", "--bound", "0").lines[0] == "late.c:3: in main: none found yet"


def test_stats(cli):
    expected = {
        "files": 2,
        "functions": 4,
        "functions_not_analysed": 0,
        "dereferences": 5,
        "dereferences_without_target": 0,
        "dereferences_with_1_to_10_targets": 5,
        "problems": [],
    }
    assert cli("stats", "--json").json.items() >= expected.items()
    assert {"files 2", "functions 4", "complete true"} <= set(cli("stats").lines)


def test_stats_lists_what_was_not_analysed(cli):
    write({"broken.c": '#include "nowhere.h"\nvoid f(int *p) {\n  p = ;\n}\n'})
    found = cli("stats", "--json").json
    assert found["functions_not_analysed"] == 1
    assert [(each["file"], each["line"]) for each in found["problems"]] == [("broken.c", 1), ("broken.c", 3)]
    assert 'broken.c:1 cannot find header "nowhere.h"' in cli("stats").lines


def test_a_query_mentions_only_the_problems_of_its_own_program(cli):
    write({"broken.c": '#include "nowhere.h"\nint main(void) { int *p = 0; }\n'})
    assert cli("query", at("main.c", "^either")).err == ""
    assert (
        cli("query", at("broken.c", "^p =")).err == 'pointsto: broken.c:1: cannot find header "nowhere.h"\n'
    )


def test_check_sets_the_exit_status(cli):
    assert cli("check").status == 0
    body = "int main(void) { int *a = &x, *b = &x; *a = 42; *b = 84; return *a; }"
    write({"warned.c": f"static int x;\n{body}\n"})
    outcome = cli("check", "--json", "warned.c")
    assert (outcome.status, [each["code"] for each in json.loads(outcome.out)]) == (1, ["may-alias"])


def test_source_text_cannot_control_the_terminal(cli):
    write({"escape.c": '#include "\x1b[2J.h"\nint main(void) { char *p = "\x1b[2J"; }\n'})
    outcome = cli("query", at("escape.c", "^p ="))
    assert "[2J" in outcome.out and "[2J" in outcome.err
    assert "\x1b" not in outcome.out + outcome.err


def test_version(cli):
    assert cli("--version").out.startswith("pointsto 0.")


def test_the_process_flushes_its_answer_before_it_ends(cli):
    done = subprocess.run([*COMMAND, "calls", "--json"], capture_output=True, check=True)
    assert json.loads(done.stdout)[0]["caller"] == "main"


def test_a_closed_pipe_is_no_error(cli):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "extract"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_writes(cli):
    position = at("main.c", "list->^value")
    write_ = {"file": "list.c", "line": 5, "column": 5, "function": "push", "text": "node->value = value;"}
    expected = {
        "expression": "list->value",
        "complete": True,
        "writes": [write_ | {"direct": False, "likely": True}],
    }
    assert cli("writes", position, "--json").json == expected
    lines = cli("writes", position, "--why").lines
    assert lines[:3] == [
        "`list->value` may be written in 1 place",
        "Through another pointer or a library call:",
        "list.c:5 push node->value = value;",
    ]
    assert "malloc" in lines[4] and lines[-1].endswith("-> node")
    assert cli("writes", at("main.c", "^return")).refusal.endswith("there is no variable or member here")


def test_stats_counts_what_a_hover_lists(cli):
    """The access reaches one object, as the others are no structs. The pointer holds all twelve."""
    numbers = [f"n{each}" for each in range(11)]
    source = f"""struct s {{ int *m; }} one; short {", ".join(numbers)};
        void *all[] = {{&one, &{", &".join(numbers)}}}, *any;
        int main(int n) {{ any = all[n]; return !((struct s *)any)->m; }}"""
    write({"wide/wide.c": source})
    found = cli("stats", "--root", "wide", "wide", "--json").json
    assert found["dereferences_with_1_to_10_targets"] == found["dereferences"]
    assert (found["median_hover_targets"], found["hovers_with_1_to_10_targets"]) == (12, 0)
