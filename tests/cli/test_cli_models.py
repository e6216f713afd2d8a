"""A made-up library, described in the user's own files of models."""

import json

import pytest
from command_line import at, names, pointsto, write

from pointsto_extractor.library import read_models

MAIN = """\
struct box;
struct vector { int *items; int count; };
struct box *box_new(void);
void box_put(struct box *, void *);
void *box_get(struct box *);
void vector_grow(struct vector *);
void blit(char *to, char *from, int size);
void tally(int *total, int *limit);
void mystery(int *);
char *name; int apple, pear, total, limit;
int main(void) {
    struct box *left = box_new(), *right = box_new();
    box_put(left, &apple);
    box_put(right, &pear);
    int *fruit = box_get(left);
    tally(&total, &limit);
    mystery(fruit), mystery(0), mystery(&pear);
    return *fruit;
}
int first_after_growth(struct vector *vector) {
    int *first = vector->items;
    vector_grow(vector);
    return *first;
}
void shift(void) {
    static char line[16];
    blit(line, line + 1, 8);
}
"""
MODELS = """\
# The box keeps what it is given.
box_new: r = handle
box_put: a1[contents] = a2
box_get: r = a1[contents]
vector_grow: write(a1, one);
  move(a1->items)
blit: copy(a1, a2, a3); restrict
tally: read(a2, one); write(a1, one)
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fruit(capsys, *flags):
    return pointsto(capsys, "query", at("main.c", "return *^fruit"), "--json", *flags)


def targets(outcome):
    (answer,) = outcome.json
    return names(answer)


def writers(capsys, variable):
    found = pointsto(capsys, "writes", at("main.c", f", ^{variable}"), "--json").json
    return [each["text"] for each in found["writes"]]


def warnings(capsys):
    found = json.loads(pointsto(capsys, "check", ".", "--json").out)
    return [(each["code"], each["line"]) for each in found]


def test_hover_writes_and_warnings_follow_the_models(capsys):
    write({"main.c": MAIN})
    assert {"apple", "pear"} < set(targets(fruit(capsys)))
    assert "tally(&total, &limit);" in writers(capsys, "limit")
    assert warnings(capsys) == []

    write({"pointsto.models": MODELS})  # with the units in the cache by now
    assert targets(fruit(capsys)) == ["apple"]
    assert writers(capsys, "limit") == []
    assert writers(capsys, "total") == ["tally(&total, &limit);"]
    assert warnings(capsys) == [("stale-pointer", 23), ("restrict-overlap", 27)]


def test_why_names_the_container(capsys):
    write({"main.c": MAIN, "pointsto.models": MODELS})
    found = pointsto(capsys, "why", at("main.c", "return *^fruit"), "apple")
    assert "box_put(left, &apple);" in found.out
    assert "what a library keeps in box_new()" in found.out


def test_the_statements_can_be_solved_apart(capsys):
    write({"main.c": MAIN, "pointsto.models": MODELS})
    write({"statements": pointsto(capsys, "extract").out})
    assert pointsto(capsys, "solve", "statements", "--json").json["points_to"]["main:fruit"] == ["apple"]


def test_a_bad_line_gets_a_notice_and_the_rest_applies(capsys):
    write({"main.c": MAIN, "pointsto.models": MODELS.replace("move(a1->items)", "move(a1->items")})
    found = fruit(capsys)
    assert found.err == "pointsto: pointsto.models:6: expected `)`, not the end; this entry is left out\n"
    assert targets(found) == ["apple"]
    assert warnings(capsys) == [("restrict-overlap", 27)]


def test_a_named_file_wins_over_the_one_in_the_root(capsys):
    write({"main.c": MAIN, "pointsto.models": MODELS, "more/extra.txt": "box_get: r = own"})
    assert targets(fruit(capsys, "--models", "more/extra.txt")) == ["memory from box_get()"]
    assert fruit(capsys, "--models", "absent").refusal == "absent: no such file or folder"
    assert "not a regular file, so its models are left out" in fruit(capsys, "--models", "more").err


def test_what_an_entry_leaves_out_is_unknown_code(capsys):
    write({"main.c": MAIN, "pointsto.models": "box_get: read(a1)"})
    assert "memory from box_get()" in targets(fruit(capsys))


def test_the_programs_own_definition_wins(capsys):
    own = "int plum;\nvoid *box_get(void *box) { return &plum; }\n"
    write({"main.c": MAIN, "box.c": own, "pointsto.models": MODELS})
    assert targets(fruit(capsys)) == ["plum"]


def test_stats_lists_the_functions_with_no_entry(capsys):
    write({"main.c": MAIN, "pointsto.models": MODELS.replace("tally", "other")})
    found = pointsto(capsys, "stats", "--json").json["functions_without_entry"]
    assert found == [{"name": "mystery", "calls": 2}, {"name": "tally", "calls": 1}]
    assert "mystery 2 calls" in pointsto(capsys, "stats").lines


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("f r = new", "1: an entry is `names: effects`"),
        ("f(): r = new", "1: `f()` is not the name of a function"),
        ("f: r = nwe", "1: `nwe` is not a word of the notation"),
        ("f: r = a0", "1: expected an argument, from `a1` up, not `a0`"),
        ("f:\n  r = a1\n  free(a2)", "3: expected `;`, not `free`"),
        ("f: a1 = r", "1: only `r`, `outside`, a variable or what is stored can be assigned to"),
        ("f: a1", "1: expected `=`, not the end"),
        ("f: r = %node", "1: `%node` has not been assigned to"),
        ("f: write(a1, many)", "1: expected a size, not `many`"),
        ("f: send(*a1)", "1: `send` takes an argument or `rest`"),
        ("f: r = &a1[slot]", "1: `&` takes a member"),
        ("f: a1(own..., own...)", "1: a call has at most one `...`"),
        ("f: r = a1 if a2 > 0", "1: expected `&` or `==`, not `>`"),
        ("f: r = " + "*" * 5000 + "a1", "1: an effect has more than 200 words and signs"),
        ("f: lookup", "1: `lookup` is only for the C library"),
        ("\ngood: r = a1", "3: `good` already has an entry, on line 2"),
    ],
)
def test_a_notice_names_the_cause(text, notice):
    models, notices = read_models([("m", f"{text}\ngood: r = new\n")])
    assert notices == [f"m:{notice}; this entry is left out"]
    assert list(models) == ["good"]
