from lsp_editor import Editor

FILES = {
    "a.c": "int count;\nvoid set(int *to);\nint main(void) {\n  set(&count);\n  count++;\n}\n",
    "b.c": "void set(int *to) {\n  *to = 1;\n}\n",
}


async def test_writes_are_locations_and_an_indirect_one_can_be_explained(editor: Editor) -> None:
    await editor.start(FILES, commandLinks=True)
    subject = editor.subject("a.c", "count^++")
    found = await editor.execute("pointsto.writes", subject)
    assert (found["expression"], found["complete"]) == ("count", True)
    assert [
        (each["uri"], each["line"], each["function"], each["text"], each["direct"])
        for each in found["writes"]
    ] == [
        (editor.uri("a.c"), 5, "main", "count++;", True),
        (editor.uri("b.c"), 2, "set", "*to = 1;", False),
    ]
    write = {name: found["writes"][1][name] for name in ("uri", "range")}
    (witness,) = (await editor.execute("pointsto.explain", subject | {"write": write}))["witnesses"]
    assert [(step["file"], step["line"]) for step in witness["steps"]] == [("a.c", 1), ("a.c", 4), ("b.c", 2)]
    assert await editor.execute("pointsto.writes", editor.subject("a.c", "^void set")) is None


async def test_a_hover_links_to_the_writes_of_what_can_be_written(editor: Editor) -> None:
    await editor.start(
        {"a.c": "int x;\nint *get(void) { return &x; }\nvoid f(void) { int *p = get(); }"}, commandLinks=True
    )
    assert "[writes](command:pointsto.writes?" in await editor.hover("a.c", "*^p =")
    assert "[writes]" not in await editor.hover("a.c", "= ^get")
