"""The editor names what was guessed about the build, and offers the other choices."""

import json
from urllib.parse import quote

from lsp_editor import Editor
from lsprotocol import types

STACK = {
    "core/net.c": '#include "opts.h"\nint wire, loop, *out = &wire;\n'
    "int main(void) {\n#if LOOPBACK\n  if (wire) out = &loop;\n#endif\n  return *out;\n}\n",
    "fuzz/opts.h": "#define LOOPBACK 0\n",
    "ports/board/opts.h": "#define LOOPBACK 1\n",
}
USER = "int %s; void use(int *);\nint main(void) { int *p = &%s; use(p); }\n"
PROGRAMS = {"one.c": USER % ("a", "a"), "two.c": USER % ("b", "b"), "use.c": "void use(int *p) {}\n"}


async def test_a_choice_of_header_is_in_the_hover_and_in_quick_fixes(editor: Editor) -> None:
    await editor.start(STACK, commandLinks=True)
    editor.open("core/net.c")
    (entry,) = await editor.warnings("core/net.c")
    assert entry.code == "ambiguous-header" and "fuzz/opts.h is used" in entry.message
    params = types.CodeActionParams(
        editor.document("core/net.c"), entry.range, types.CodeActionContext([entry])
    )
    _, fix = await editor.request(types.TEXT_DOCUMENT_CODE_ACTION, params)
    (option,) = fix.command.arguments
    assert (fix.title, option["add"]) == ("Use ports/board/opts.h", "ports/board")
    hover = await editor.hover("core/net.c", "return *^out")
    assert "may miss targets: [opts.h is one of 2]" in hover
    assert quote(json.dumps([option], separators=(",", ":")), safe="") in hover

    editor.configure(includePaths=[option["add"]])
    assert "2 places here · complete" in await editor.hover("core/net.c", "return *^out")
    assert await editor.warnings("core/net.c") == []
    (folder,) = (await editor.execute("pointsto.choices"))["folders"]
    (header,) = folder["headers"]
    assert [each["file"] for each in header["options"]] == ["ports/board/opts.h", "fuzz/opts.h"]


async def test_other_editors_are_told_the_setting(editor: Editor) -> None:
    await editor.start(STACK)
    assert "folder in the `includePaths` setting" in await editor.hover("core/net.c", "return *^out")
    assert "is a guess, as opts.h is one of several" in await editor.hover("core/net.c", "^out = &loop")


async def test_so_it_is_if_the_configuration_turns_off_a_whole_file(editor: Editor) -> None:
    main = '#include "opts.h"\nint wire, *out = &wire;\nint main(void) { return *out; }\n'
    add_on = '#include "opts.h"\n#if LOOPBACK\nextern int *out;\nvoid start(void) { out = 0; }\n#endif\n'
    await editor.start(STACK | {"core/net.c": main, "core/loop.c": add_on})
    assert "[opts.h is one of 2]" in await editor.hover("core/net.c", "return *^out")


async def test_new_cpp_properties_are_followed(editor: Editor) -> None:
    await editor.start(STACK)
    text = json.dumps({"configurations": [{"includePath": ["${workspaceFolder}/ports/board"]}]})
    editor.change_on_disk(".vscode/c_cpp_properties.json", text)
    assert await editor.targets("core/net.c", "return *^out") == {"wire", "loop"}


async def test_the_program_setting(editor: Editor) -> None:
    await editor.start(PROGRAMS)
    editor.open("one.c")
    (folder,) = (await editor.execute("pointsto.choices"))["folders"]
    assert folder["programs"] == ["one.c", "two.c"]
    editor.configure(program="${workspaceFolder}/two.c")
    assert await editor.targets("use.c", "*^p") == {"b"}
    assert (await editor.idle())["program"] == "two.c"
    assert "not part of the chosen program, two.c" in await editor.hover("one.c", "*^p")
    editor.configure(program="use.c")
    assert await editor.targets("use.c", "*^p") == {"a", "b"}
    assert "the setting program is ignored" in editor.client.messages[-1].message


async def test_a_second_definition_is_marked_and_has_the_callers(editor: Editor) -> None:
    await editor.start({"one.c": PROGRAMS["one.c"], "use.c": PROGRAMS["use.c"], "v.c": PROGRAMS["use.c"]})
    editor.open("v.c")
    (entry,) = await editor.warnings("v.c")
    assert entry.code == "ambiguous-definition" and "(use.c, v.c)" in entry.message
    params = types.CallHierarchyPrepareParams(**editor.at("v.c", "^use"))
    (item,) = await editor.request(types.TEXT_DOCUMENT_PREPARE_CALL_HIERARCHY, params)
    callers = await editor.request(
        types.CALL_HIERARCHY_INCOMING_CALLS, types.CallHierarchyIncomingCallsParams(item)
    )
    assert (item.uri, [each.from_.name for each in callers]) == (editor.uri("v.c"), ["main"])
