"""Each command says when code that was not analysed can change its answer."""

import pytest
from command_line import at, pointsto, write

CAUSE = "(set.c:1: unterminated comment)"
MAIN = """\
int x, y, *shared = &x, *empty;
void (*hook)(void);
static void own(void) {}
int main(int argc, char **argv) {
    void (*mine)(void) = own;
    int *other = &y, *same = &x, *made = (int *)(long)argc;
    hook();
    mine();
    return *shared + *other + *same + *empty + *made;
}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write({"main.c": MAIN, "set.c": "/* void set(void) { shared = empty = &y; hook = set; }\n"})

    def command(name, *arguments):
        places = [at("main.c", each) if "^" in each else each for each in arguments]
        return pointsto(capsys, name, *places)

    return command


@pytest.mark.parametrize(
    "command",
    [
        ("query", "return *^shared"),
        ("alias", "return *^shared", "+ *^other"),
        ("alias", "return *^shared", "+ *^same"),
        ("why", "return *^shared", "x"),
        ("writes", "return *^shared"),
        ("calls",),
        ("stats",),
    ],
)
def test_the_caveat_names_the_file_and_the_cause(run, command):
    found = run(*command, "--json").json
    assert (found[0] if isinstance(found, list) else found)["caveat"].endswith(CAUSE)
    text = run(*command).out
    assert text.count(CAUSE) == 1 and "Complete" not in text


@pytest.mark.parametrize(
    "command",
    [
        ("query", "+ *^other"),
        ("alias", "+ *^same", "+ *^other"),
        ("why", "+ *^other", "y"),
        ("writes", "+ *^other"),
    ],
)
def test_other_answers_have_none(run, command):
    assert '"caveat"' not in run(*command, "--json").out
    assert "could not be analysed" not in run(*command).out


def test_an_empty_set_that_is_not_analysed_is_not_complete(run):
    (answer,) = run("query", "+ *^empty", "--json").json
    assert (answer["why_empty"], answer["complete"]) == ("not analysed", False)
    hook, mine = run("calls", "--json").json
    assert (hook["targets"], hook["complete"]) == ([], False)
    assert mine["complete"] and "caveat" not in mine
    assert run("calls").lines[0].endswith("in main: not analysed")


def test_nor_is_one_that_is_read_from_memory_of_another_type(run):
    source = "struct a { char c; } a; struct b { long n; int *p; };\nvoid *v = &a;\n"
    write({"main.c": source + "int main(void) { struct b *got = v; return *got->p; }\n"})
    text = run("query", "got->^p").out
    assert "not analysed" in text and "Complete" not in text
    assert not run("query", "got->^p", "--json").json[0]["complete"]


def test_a_missing_target_and_missing_warnings_are_not_taken_as_certain(run):
    assert run("why", "return *^shared", "y").refusal.endswith(CAUSE)
    assert f"may hide warnings {CAUSE}" in run("check").err
