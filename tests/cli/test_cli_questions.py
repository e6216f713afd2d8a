import json

import pytest
from command_line import at, write

FILES = {
    "main.c": """\
typedef unsigned long pthread_t; int pthread_create(pthread_t *, void *, void *(*)(void *), void *);
#include <stdlib.h>
long read(int, void *, size_t);
int counter, limit;
void other(void);
static void init(void) {}
static int compare(const void *a, const void *b) { return *(int *)a - *(int *)b; }
static void *work(void *given) { counter += limit; return given; }
static void drop(char *text) { free(text); }
static char *find(char *text) { return *text ? text : NULL; }
int main(void) {
    char *line = malloc(9), *spare = malloc(9);
    if (!line) return 1;
    read(0, line, 9);
    char *found = find(line);
    system(found);
    drop(line);
    drop(spare);
    pthread_t id;
    pthread_create(&id, 0, work, 0);
    qsort(&counter, 1, sizeof counter, compare);
    void (*run)(void) = init;
    run();
    other();
}
""",
    "other.c": "static void init(void) {}\nvoid other(void) { init(); }\n",
}


@pytest.fixture(autouse=True)
def project(cli):
    write(FILES | {"list.c": ""})


def texts(entries):
    return [each["text"] for each in entries]


def test_reads(cli):
    found = cli("reads", at("main.c", "int ^counter"), "--json").json
    assert (found["expression"], found["complete"]) == ("counter", True)
    assert {each["function"] for each in found["reads"]} == {"work", "compare", "main"}
    assert all(each["likely"] for each in found["reads"])
    assert cli("reads", at("main.c", ", ^limit")).lines[:2] == ["`limit` may be read in 1 place", "Directly:"]


def test_frees(cli):
    position = at("main.c", "*^line")
    (found,) = cli("frees", position, "--json").json["frees"]
    assert (found["text"], found["steps"][0]["function"]) == ("drop(line);", "drop")
    assert cli("frees", position).lines[1] == "main.c:17 main drop(line);"


def test_flows(cli):
    position = at("main.c", "*^line")
    found = cli("flows", position, "--json").json["flows"]
    (last,) = (each for each in found if each.get("call") == "system")
    assert found[last["parent"]]["text"] == "char *found = find(line);"
    back = cli("flows", at("main.c", "system(^found"), "--from", "--contents", "--json").json
    assert texts(back["flows"]) == ["read(0, line, 9);"]
    lines = cli("flows", position, "--contents").lines
    assert lines[-2:] == ["Library calls that are given the data:", "system main.c:16"]
    assert len(cli("flows", position, "--to", "system").lines) == 3
    assert "there is no value here" in cli("flows", "main.c:1:1").refusal


def test_effects(cli):
    found = cli("effects", at("main.c", "*^work"), "--json").json
    assert found["function"] == "work"
    assert [[each["name"] for each in found[key]] for key in ("writes", "reads")] == [
        ["counter"],
        ["counter", "limit"],
    ]
    assert "counter global main.c:4" in cli("effects", at("main.c", "*^work")).lines


def test_null(cli):
    open_, guarded = at("main.c", "system(^found"), at("main.c", "drop(^line")
    one, other = cli("query", open_, guarded, "--json").json
    assert [each["function"] for each in one["null"]] == ["find"] and "null" not in other
    assert "It may be NULL, from:" in cli("query", open_).lines
    assert [each["line"] for each in cli("why", open_, "NULL", "--json").json["steps"]] == [10, 15, 16]
    assert "no NULL was found" in cli("why", guarded, "NULL").refusal


def test_the_whole_call_graph(cli):
    calls = {(each["kind"], *each["targets"]) for each in cli("calls", ".", "--all", "--json").json}
    assert calls >= {("direct", "drop"), ("pointer", "init"), ("callback", "compare"), ("thread", "work")}
    lines = cli("calls", ".", "--all", "--format", "dot").lines
    assert lines[0] == "digraph calls {" and lines[-1] == "}"
    assert '"other" -> "init (other.c)";' in lines
    assert '"main" -> "init (main.c)" [style=dashed, tooltip="pointer"];' in lines
    assert "main.c:20: in main (thread): work" in cli("calls", ".", "--all").lines


def test_a_bad_position_leaves_the_others_answered(cli):
    good = at("main.c", "drop(^line")
    write({"binary.c": "\0\0int *p;\n"})
    for bad, reason in [
        ("main.c:1:1", "no pointer"),
        ("absent.c:1:1", "no such"),
        ("main.c:99:1", "ends at"),
    ]:
        outcome = cli("query", good, bad, good, "--json")
        first, middle, last = json.loads(outcome.out)
        assert outcome.status == 2 and reason in outcome.err
        assert first == last and first["targets"]
        assert reason in middle["error"] and middle["position"] == bad and not middle["complete"]
    assert json.loads(cli("query", "binary.c:1:8", good, "--json").out)[1]["targets"]
    verdicts = json.loads(cli("alias", good, "main.c:1:1", good, good, "--json").out)
    assert [each["verdict"] for each in verdicts] == ["unknown", "may"]
    assert "no pointer" in cli("alias", good, "main.c:1:1").refusal
