import json
from pathlib import Path

import msgspec
from lsp_editor import Editor
from lsprotocol import types

from pointsto_server.lsp.settings import Settings

CHOICE = "#ifndef WHICH\n#define WHICH x\n#endif\nstatic int x, y, z, *p = &WHICH;\n"


async def test_defines_arrive_at_the_start_and_change_later(editor: Editor) -> None:
    await editor.start({"a.c": CHOICE}, defines=["WHICH=y"])
    assert await editor.targets("a.c", "*^p") == {"y"}
    editor.configure(defines=["WHICH=z"])
    assert await editor.targets("a.c", "*^p") == {"z"}


async def test_each_folder_has_its_own_settings(editor: Editor) -> None:
    editor.client.set_configuration({"defines": ["WHICH=y"]}, section="pointsto", scope_uri=editor.uri("r"))
    await editor.start({"l/a.c": CHOICE, "r/a.c": CHOICE}, folders=("l", "r"))
    assert await editor.targets("l/a.c", "*^p") == {"x"}
    assert await editor.targets("r/a.c", "*^p") == {"y"}

    editor.client.set_configuration({"defines": ["WHICH=z"]}, section="pointsto", scope_uri=editor.uri("l"))
    editor.client.workspace_did_change_configuration(types.DidChangeConfigurationParams(None))
    assert await editor.targets("l/a.c", "*^p") == {"z"}


async def test_include_paths(editor: Editor) -> None:
    files = {"a.c": "#include <w.h>\n" + CHOICE, "y/w.h": "#define WHICH y\n", "z/w.h": "#define WHICH z\n"}
    await editor.start(files, includePaths=["z"])
    assert await editor.targets("a.c", "*^p") == {"z"}
    editor.configure(includePaths=["y"])
    assert await editor.targets("a.c", "*^p") == {"y"}


async def test_exclude(editor: Editor) -> None:
    main = "int *get(void);\nint main(void) { int *p = get(); return *p; }"
    await editor.start({"a.c": main, "old/b.c": "static int y; int *get(void) { return &y; }"})
    assert await editor.targets("a.c", "return *^p") == {"y"}
    editor.configure(exclude=["old/**"])
    assert "y" not in await editor.targets("a.c", "return *^p")


async def test_allocators(editor: Editor) -> None:
    await editor.start({"a.c": "void *grab(int);\nint main(void) { int *p = grab(4); return *p; }"})
    editor.configure(allocators=["grab"])
    assert [target["kind"] for target in (await editor.answer("a.c", "return *^p"))["targets"]] == ["heap"]


async def test_compile_commands(editor: Editor) -> None:
    commands = [{"directory": str(editor.root), "file": "a.c", "command": "cc -DWHICH=y a.c"}]
    await editor.start({"a.c": CHOICE, "out/db.json": json.dumps(commands)}, compileCommands="out/db.json")
    assert await editor.targets("a.c", "*^p") == {"y"}
    editor.change_on_disk("out/db.json", json.dumps(commands).replace("=y", "=z"))
    assert await editor.targets("a.c", "*^p") == {"z"}


async def test_broken_compile_commands_get_one_message(editor: Editor) -> None:
    await editor.start({"a.c": CHOICE, "compile_commands.json": "[{"})
    editor.change_on_disk("b.c", "")
    assert await editor.targets("a.c", "*^p") == {"x"}
    (message,) = editor.client.messages
    assert "compile_commands.json" in message.message


async def test_a_bad_setting_is_named_and_the_rest_apply(editor: Editor) -> None:
    await editor.start({"a.c": CHOICE}, maxBound=-1, defines=["WHICH=y"])
    assert await editor.targets("a.c", "*^p") == {"y"}
    (message,) = editor.client.messages
    assert "maxBound" in message.message


def test_the_extension_declares_every_setting_with_its_default() -> None:
    manifest = json.loads((Path(__file__).parents[2] / "vscode-client/package.json").read_text())
    declared = manifest["contributes"]["configuration"]["properties"]
    defaults = json.loads(msgspec.json.encode(Settings()))
    assert {name: declared[f"pointsto.{name}"]["default"] for name in defaults} == defaults
