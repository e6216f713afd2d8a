from lsp_editor import Editor
from lsprotocol import types

FILES = {
    "main.c": """\
void dispatch(void (*handler)(void));
static void on_key(void) {}
static void on_click(void) {}
int main(void) {
    dispatch(on_key);
    dispatch(on_click);
}
""",
    "dispatch.c": "void dispatch(void (*handler)(void)) {\n    handler();\n}\n",
}
LIST = """\
struct node { struct node *next; int *value; };
int x;
struct node last = {0, &x};
struct node first = {&last, 0};
int main(void) {
    struct node *head = &first;
    struct node *second = head->next;
    return *second->value;
}
"""


async def hierarchy_item(editor: Editor, name: str, marked: str) -> types.CallHierarchyItem:
    params = types.CallHierarchyPrepareParams(**editor.at(name, marked))
    (item,) = await editor.ask(types.TEXT_DOCUMENT_PREPARE_CALL_HIERARCHY, params)
    return item


async def hints(editor: Editor, name: str) -> dict[int, str]:
    whole = types.Range(types.Position(0, 0), types.Position(1000, 0))
    found = await editor.ask(
        types.TEXT_DOCUMENT_INLAY_HINT, types.InlayHintParams(editor.document(name), whole)
    )
    return {hint.position.line: hint.label for hint in found or []}


async def test_nothing_is_offered_that_clangd_does_better(editor: Editor) -> None:
    await editor.start()
    editor.open("broken.c", "int main(void) { return 1 +; }")
    assert [each.severity for each in await editor.warnings("broken.c")] == [
        types.DiagnosticSeverity.Information
    ]
    offered = editor.capabilities
    assert not (offered.completion_provider or offered.definition_provider or offered.references_provider)


async def test_implementation_goes_to_the_targets(editor: Editor) -> None:
    await editor.start(FILES)
    params = types.ImplementationParams(**editor.at("dispatch.c", "    ^handler"))
    locations = await editor.ask(types.TEXT_DOCUMENT_IMPLEMENTATION, params)
    assert {location.uri for location in locations} == {editor.uri("main.c")}
    assert sorted(location.range.start for location in locations) == [
        editor.position("main.c", "void ^on_key"),
        editor.position("main.c", "void ^on_click"),
    ]


async def test_incoming_calls_include_calls_through_pointers(editor: Editor) -> None:
    await editor.start(FILES)
    item = await hierarchy_item(editor, "main.c", "void ^on_key")
    (call,) = await editor.ask(
        types.CALL_HIERARCHY_INCOMING_CALLS, types.CallHierarchyIncomingCallsParams(item)
    )
    assert (call.from_.name, call.from_.uri) == ("dispatch", editor.uri("dispatch.c"))
    assert [span.start for span in call.from_ranges] == [editor.position("dispatch.c", "    ^handler")]


async def test_outgoing_calls_include_calls_through_pointers(editor: Editor) -> None:
    await editor.start(FILES)
    item = await hierarchy_item(editor, "main.c", "int ^main")
    (call,) = await editor.ask(
        types.CALL_HIERARCHY_OUTGOING_CALLS, types.CallHierarchyOutgoingCallsParams(item)
    )
    assert (call.to.name, len(call.from_ranges)) == ("dispatch", 2)
    params = types.CallHierarchyOutgoingCallsParams(call.to)
    calls = await editor.ask(types.CALL_HIERARCHY_OUTGOING_CALLS, params)
    assert {call.to.name for call in calls} == {"on_key", "on_click"}


async def test_call_hierarchy_starts_from_a_call_too(editor: Editor) -> None:
    await editor.start(FILES)
    assert (await hierarchy_item(editor, "main.c", "^dispatch(on_key)")).uri == editor.uri("dispatch.c")


async def test_inlay_hints_are_off_until_asked_for(editor: Editor) -> None:
    refresh = types.InlayHintWorkspaceClientCapabilities(refresh_support=True)
    capabilities = types.ClientCapabilities(workspace=types.WorkspaceClientCapabilities(inlay_hint=refresh))
    await editor.start({"a.c": LIST}, capabilities=capabilities)
    assert await hints(editor, "a.c") == {}
    assert editor.hint_refreshes == 0
    editor.configure(inlayHints=True)
    assert await hints(editor, "a.c") == {5: "→ first", 6: "→ last"}
    assert editor.hint_refreshes > 0


async def test_explain_lists_source_lines_in_order(editor: Editor) -> None:
    await editor.start({"a.c": LIST}, commandLinks=True)
    subject = editor.subject("a.c", "return *^second") | {"target": "last"}
    (witness,) = (await editor.execute("pointsto.explain", subject))["witnesses"]
    lines = [step["text"] for step in witness["steps"]]
    assert "struct node first = {&last, 0};" in lines
    assert lines[-2:] == ["struct node *second = head->next;", "return *second->value;"]
    assert [step["holder"] for step in witness["steps"] if step["carries"]] == [
        "&last",
        "first.next",
        "second",
        "second",
    ]
    assert {step["uri"] for step in witness["steps"]} == {editor.uri("a.c")}
    assert editor.client.messages == []


async def test_other_editors_are_shown_the_explanation_as_a_message(editor: Editor) -> None:
    await editor.start({"a.c": LIST})
    await editor.execute("pointsto.explain", editor.subject("a.c", "return *^second"))
    assert "a.c:7: struct node *second = head->next;" in editor.client.messages[0].message


async def test_graph_follows_fields(editor: Editor) -> None:
    await editor.start({"a.c": LIST})
    graph = await editor.execute("pointsto.graph", editor.subject("a.c", "= ^head->next"))
    names = {node["id"]: node["name"] for node in graph["nodes"]}
    edges = {(names[edge["source"]], edge["label"], names[edge["target"]]) for edge in graph["edges"]}
    assert edges == {("head", "", "first"), ("first", "next", "last"), ("last", "value", "x")}
    assert not graph["truncated"]


async def test_graph_is_bounded(editor: Editor) -> None:
    nodes = "".join(f"struct node n{n} = {{&n{n - 1}}};\n" for n in range(1, 200))
    await editor.start({"a.c": f"struct node {{ struct node *next; }} n0;\n{nodes}struct node *p = &n199;\n"})
    graph = await editor.execute("pointsto.graph", editor.subject("a.c", "*^p ="))
    assert graph["truncated"]
    assert 2 < len(graph["nodes"]) <= 40


async def test_graph_starts_small_and_unfolds(editor: Editor) -> None:
    fill = "".join(f"static int v{n}; two.left = two.right = &v{n};\n" for n in range(9))
    await editor.start({"a.c": f"struct {{ int *left, *right; }} two, *p = &two;\nint main() {{\n{fill}}}"})
    subject = editor.subject("a.c", "*^p =")
    _, two = (await editor.execute("pointsto.graph", subject))["nodes"]
    assert [fold["label"] for fold in two["folded"]] == ["left (9)", "right (9)"]
    left = two["folded"][0]["id"]
    nodes = (await editor.execute("pointsto.graph", subject | {"unfold": [left]}))["nodes"]
    assert [node["name"] for node in nodes] == ["p", "two", "v0", "v1", "v2", "v3", "5 more"]
    nodes = (await editor.execute("pointsto.graph", subject | {"unfold": [left, nodes[-1]["id"]]}))["nodes"]
    assert nodes[-1]["name"] == "v8"
