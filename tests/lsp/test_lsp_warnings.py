from lsp_editor import Editor
from lsprotocol import types

ALIASED = """\
static int run(int *a, int *b) {
    int c;
    *a = 42;
    *b = 84;
    c = *a;
    return c;
}
int main(void) {
    int i, j;
    return run(&i, &i);
}
"""


async def quick_fixes(editor: Editor, name: str) -> list[types.CodeAction]:
    (warning,) = await editor.warnings(name)
    params = types.CodeActionParams(editor.document(name), warning.range, types.CodeActionContext([warning]))
    return await editor.ask(types.TEXT_DOCUMENT_CODE_ACTION, params)


async def test_a_warning_clears_and_appears_with_edits(editor: Editor) -> None:
    await editor.start({"a.c": ALIASED})
    editor.open("a.c")
    (warning,) = await editor.warnings("a.c")
    assert (warning.source, warning.code) == ("pointsto", "may-alias")
    assert warning.severity == types.DiagnosticSeverity.Warning
    assert warning.range.start == editor.position("a.c", "c = ^*a")
    assert {3, 8} <= {related.location.range.start.line for related in warning.related_information}

    editor.replace("a.c", "&i, &i", "&i, &j")
    assert await editor.warnings("a.c") == []
    editor.replace("a.c", "&i, &j", "&j, &j")
    assert len(await editor.warnings("a.c")) == 1


async def test_a_warning_does_not_flicker_while_the_user_types(editor: Editor) -> None:
    await editor.start({"a.c": ALIASED})
    editor.open("a.c")
    assert len(await editor.warnings("a.c")) == 1
    editor.publications.clear()
    offset = ALIASED.index("    *a = 42")
    for step, key in enumerate("c = (1 + 2);\n"):
        editor.splice("a.c", offset + step, offset + step, key)
        await editor.idle()
    assert all(len(published.diagnostics) == 1 for published in editor.publications)
    assert (await editor.warnings("a.c"))[0].range.start == editor.position("a.c", "c = ^*a")


async def test_restrict_overlap(editor: Editor) -> None:
    source = "#include <string.h>\nint main(void) { char s[9] = {0}, *t = s; strcpy(s, t + 1); }\n"
    await editor.start({"a.c": source})
    editor.open("a.c")
    assert [warning.code for warning in await editor.warnings("a.c")] == ["restrict-overlap"]


async def test_a_quick_fix_silences_the_warning(editor: Editor) -> None:
    await editor.start({"a.c": ALIASED})
    editor.open("a.c")
    _, ignore = await quick_fixes(editor, "a.c")
    (edit,) = ignore.edit.changes[editor.uri("a.c")]
    assert edit.range.start == edit.range.end == editor.position("a.c", "c = *a;^")
    editor.replace("a.c", "c = *a;", "c = *a;" + edit.new_text)
    assert await editor.warnings("a.c") == []


async def test_a_quick_fix_explains_the_warning(editor: Editor) -> None:
    await editor.start({"a.c": ALIASED}, commandLinks=True)
    editor.open("a.c")
    explain, _ = await quick_fixes(editor, "a.c")
    explanation = await editor.execute(explain.command.command, *explain.command.arguments)
    lines = {each["title"]: [step["text"] for step in each["steps"]] for each in explanation["witnesses"]}
    assert lines["What happens"][-3:] == ["return run(&i, &i);", "*b = 84;", "c = *a;"]
    assert all("return run(&i, &i);" in lines[f"{pointer} may point to i"] for pointer in "ab")


async def test_warnings_can_be_turned_off_and_on(editor: Editor) -> None:
    await editor.start({"a.c": ALIASED})
    editor.open("a.c")
    editor.configure(warnings="off")
    assert await editor.warnings("a.c") == []
    editor.configure(warnings="likely")
    assert len(await editor.warnings("a.c")) == 1


async def test_one_code_can_be_turned_off(editor: Editor) -> None:
    await editor.start({"a.c": ALIASED})
    editor.open("a.c")
    editor.configure(disabledWarnings=["may-alias"])
    assert await editor.warnings("a.c") == []
    editor.configure(disabledWarnings=["restrict-overlap"])
    assert len(await editor.warnings("a.c")) == 1


async def test_closing_a_file_clears_its_warnings(editor: Editor) -> None:
    await editor.start()
    editor.open("untitled:Untitled-1", ALIASED)
    assert len(await editor.warnings("untitled:Untitled-1")) == 1
    editor.close("untitled:Untitled-1")
    assert await editor.warnings("untitled:Untitled-1") == []
