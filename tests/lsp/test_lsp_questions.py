import asyncio

import pytest
from lsp_editor import Editor
from lsprotocol import types
from pygls.exceptions import JsonRpcRequestCancelled

SOURCE = """\
#include <pthread.h>
#include <stdlib.h>
struct ops { void (*run)(void); int status; };
int counter;
static void start(void) { counter++; }
static void stop(void) {}
static void (*table[])(void) = {
    start,
    stop,
};
static int compare(const void *a, const void *b) { return a < b; }
static void *work(void *given) { return given; }
static int peek(int *p) { return *p; }
static void drop(char *text) { free(text); }
static void invoke(void (*f)(void)) { f(); }
static void go(struct ops *ops) { invoke(ops->run); }
int main(int n, char **words) {
    char *line = malloc(9);
    system(line);
    drop(line);
    peek(&counter);
    (*table[n])();
    struct ops own = {stop}, *ops = &own;
    go(ops);
    pthread_t id;
    pthread_create(&id, 0, work, 0);
    qsort(words, n, sizeof *words, compare);
#if 0
    int *off = &counter;
#endif
    return ops->status;
}
"""


@pytest.fixture
async def ready(editor: Editor) -> Editor:
    await editor.start({"a.c": SOURCE}, commandLinks=True)
    return editor


async def test_each_question_is_a_command(ready: Editor) -> None:
    async def ask(name, marked, **options):
        return await ready.execute(f"pointsto.{name}", ready.subject("a.c", marked) | options)

    reads = (await ask("reads", "int ^counter"))["reads"]
    assert [(each["line"], each.get("parent")) for each in reads] == [(5, None), (21, None), (13, 1)]
    read = {name: reads[2][name] for name in ("uri", "range")}
    assert (await ask("explain", "int ^counter", read=read))["title"] == "Why this line may read counter"
    (free,) = (await ask("frees", "*^line"))["frees"]
    assert (free["uri"], free["text"]) == (ready.uri("a.c"), "drop(line);")
    assert [each["line"] for each in (await ask("flows", "*^line"))["flows"]] == [19, 20, 14]
    assert [each["line"] for each in (await ask("flows", "free(^text", **{"from": True}))["flows"]] == [
        20,
        18,
    ]
    assert [each["call"] for each in (await ask("flows", "*^line", contents=True))["flows"]] == ["system"]
    assert [each["name"] for each in (await ask("effects", "void ^start"))["writes"]] == ["counter"]
    assert {each["kind"] for each in await ask("calls", "^int main")} == {
        "direct",
        "pointer",
        "callback",
        "thread",
    }
    for name in ("reads", "frees", "flows", "effects"):
        assert await ask(name, "^#include <stdlib") is None


async def test_the_hover_shows_null_and_offers_the_questions(ready: Editor) -> None:
    hover = await ready.hover("a.c", "system(^line")
    assert "may point to 1 place here, or be NULL · complete" in hover and "|`NULL`" in hover
    links = [each.partition("]")[0] for each in hover.splitlines()[-1].split(" · ")]
    assert links == ["[writes", "[reads", "[frees", "[flows", "[graph"]
    assert [each["line"] for each in (await ready.answer("a.c", "system(^line"))["null"]] == [18]
    why = await ready.execute("pointsto.explain", ready.subject("a.c", "free(^text") | {"target": "NULL"})
    assert [step["line"] for step in why["witnesses"][0]["steps"]] == [18, 20, 14]
    assert "NULL" not in await ready.hover("a.c", "go(^ops")


async def test_string_literals_make_one_row(editor: Editor) -> None:
    words = ", ".join(f'"w{each}"' for each in range(30))
    source = f"char own[2], *all[] = {{own, {words}}};\nint main(int n, char **v) {{ char *p = all[n]; }}\n"
    await editor.start({"a.c": source}, commandLinks=True)
    hover = await editor.hover("a.c", "*^p")
    assert "31 places" in hover and "30 strings" in hover and "more" not in hover
    assert (hover.count("[why?]"), hover.count("[show]")) == (1, 1)


async def test_a_table_offers_its_functions(ready: Editor) -> None:
    hover = await ready.hover("a.c", "(*^table[n]")
    assert "It holds the functions [start](" in hover and "[stop](" in hover


async def neighbours(editor, marked, method="callHierarchy/incomingCalls"):
    params = types.CallHierarchyPrepareParams(**editor.at("a.c", marked))
    (item,) = await editor.ask(types.TEXT_DOCUMENT_PREPARE_CALL_HIERARCHY, params)
    is_incoming = method.endswith("incomingCalls")
    kind = types.CallHierarchyIncomingCallsParams if is_incoming else types.CallHierarchyOutgoingCallsParams
    calls = await editor.request(method, kind(item))
    ends = [(each.from_ if is_incoming else each.to, each.from_ranges) for each in calls]
    return {(end.name, end.detail.removeprefix("a.c, "), ranges[0].start.line + 1) for end, ranges in ends}


async def test_the_hierarchy_has_threads_callbacks_and_tables(ready: Editor) -> None:
    assert await neighbours(ready, "*^work") == {("main", "as a thread", 26)}
    assert await neighbours(ready, "int ^compare") == {("main", "as a callback", 27)}
    assert await neighbours(ready, "void ^start") == {
        ("main", "through a pointer", 22),
        ("table", "holds it", 8),
    }
    assert ("main", "registers it", 23) in await neighbours(ready, "void ^stop")
    assert ("work", "as a thread", 26) in await neighbours(ready, "int ^main", "callHierarchy/outgoingCalls")


async def test_the_hierarchy_of_a_member_and_of_a_table(ready: Editor) -> None:
    for marked in ("(*^run)", "ops->^run"):
        assert await neighbours(ready, marked) == {("invoke", "through a pointer", 15)}
        assert {each[0] for each in await neighbours(ready, marked, "callHierarchy/outgoingCalls")} == {
            "stop"
        }
    assert await neighbours(ready, "(*^table[])") == {("main", "through a pointer", 22)}


async def test_two_statics_with_one_name_are_told_apart(editor: Editor) -> None:
    other = "static void init(void) {}\nvoid other(void) { static int step; init(); }\n"
    own = "void other(void);\nvoid f(void) { static int init; }\n"
    own = "static void init(void) {}\n" + own + "int main(void) { init(); other(); }\n"
    await editor.start({"a.c": own, "sub/a.c": other})
    assert {each[0] for each in await neighbours(editor, "void ^init")} == {"main"}
    assert {each[0] for each in await neighbours(editor, "{ ^init()")} == {"main"}


async def test_a_selection_means_its_whole_expression(ready: Editor) -> None:
    async def subject(first, last):
        ends = {
            key: ready.subject("a.c", each)["position"] for key, each in (("start", first), ("end", last))
        }
        return await ready.request("pointsto/subject", {"uri": ready.uri("a.c"), "range": ends})

    found = await subject("return ^ops->status", "ops->status^")
    assert found == {"position": ready.subject("a.c", "ops->^status")["position"]}
    assert "inactive" in (await subject("*^off", "*^off"))["reason"]


async def test_a_question_can_be_cancelled(ready: Editor) -> None:
    params = types.ExecuteCommandParams("pointsto.flows", [ready.subject("a.c", "*^line")])
    with ready.batch():
        asked = ready.client.protocol.send_request(types.WORKSPACE_EXECUTE_COMMAND, params, msg_id="long")
        ready.client.protocol.notify(types.CANCEL_REQUEST, types.CancelParams("long"))
    with pytest.raises(JsonRpcRequestCancelled):
        await asyncio.wrap_future(asked)
    assert await ready.targets("a.c", "go(^ops") == {"own"}


async def test_a_function_pointer_lists_functions_and_one_row_for_the_outside(editor: Editor) -> None:
    source = """\
struct ops { void (*run)(void); } own, *one(void), *two(void), *three(void);
static void known(void) {}
int main(int n, char **v) {
    own.run = known;
    struct ops *ops = n ? &own : n > 1 ? one() : n > 2 ? two() : three();
    ops->run();
}
"""
    await editor.start({"a.c": source})
    assert await editor.targets("a.c", "ops->^run") == {"known", "memory outside the program"}
