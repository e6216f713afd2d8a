"""Where the system ignores case, every spelling of a path names the same file."""

import json
import os

from lsp_editor import Editor
from lsprotocol import types

from pointsto_extractor.letter_case import as_stored
from systems import ignoring_case, windows_only

FILES = {
    "Src/Main.c": '#include "../INC/choice.h"\nextern int x, y;\nstatic int *p = &WHICH;\n',
    "Src/Data.c": "int x, y;",
    "inc/Choice.h": "#define WHICH x\n",
}


@ignoring_case
def test_the_stored_spelling_is_found(tmp_path) -> None:
    stored = tmp_path.resolve() / "Some Folder" / "Café.c"
    stored.parent.mkdir()
    stored.touch()
    drive, rest = os.path.splitdrive(stored)
    assert as_stored(drive + rest.swapcase()) == str(stored)
    assert as_stored(drive + rest.swapcase().replace("cAF", "New")) == str(stored.with_name("NewÉ.C"))


@ignoring_case
async def test_a_database_an_include_and_a_buffer_in_other_cases(editor: Editor) -> None:
    entries = [
        {"directory": str(editor.root).swapcase(), "file": name, "command": f"cc -c {name}"}
        for name in ("src/main.c", "SRC/DATA.C")
    ]
    await editor.start({**FILES, "compile_commands.json": json.dumps(entries)})
    editor.open("SRC/MAIN.c")
    editor.open("Inc/CHOICE.h", "#define WHICH y\n")
    (target,) = (await editor.answer("SRC/MAIN.c", "*^p"))["targets"]
    assert (target["name"], target["file"], target["uri"]) == ("y", "Src/Data.c", editor.uri("Src/Data.c"))
    assert editor.client.messages == []


@ignoring_case
async def test_a_header_that_arrives_and_is_renamed_in_another_case(editor: Editor) -> None:
    await editor.start({name: FILES[name] for name in ("Src/Main.c", "Src/Data.c")} | {"inc/other.h": ""})
    editor.change_on_disk("inc/Choice.h", FILES["inc/Choice.h"])
    assert await editor.targets("Src/Main.c", "*^p") == {"x"}
    (editor.root / "inc/Choice.h").rename(editor.root / "inc/CHOICE.H")
    editor.report("inc/Choice.h", types.FileChangeType.Deleted)
    editor.report("inc/CHOICE.H", types.FileChangeType.Created)
    await editor.idle()
    editor.open("inc/choice.h", "#define WHICH y\n")
    assert await editor.targets("Src/Main.c", "*^p") == {"y"}


@ignoring_case
async def test_exclusions_ignore_case(editor: Editor) -> None:
    await editor.start(FILES, exclude=["src/DATA.c"])
    (target,) = (await editor.answer("Src/Main.c", "*^p"))["targets"]
    assert (target["name"], target["file"]) == ("x", "Src/Main.c")


@windows_only
async def test_every_spelling_of_a_drive(editor: Editor) -> None:
    await editor.start(FILES)
    editor.open("Src/Main.c", FILES["Src/Main.c"].replace("WHICH", "y"))
    drive, _, rest = editor.uri("Src/Main.c").removeprefix("file:///").partition(":")
    for spelling in (f"{drive.upper()}:", f"{drive.lower()}:", f"{drive.lower()}%3A"):
        document = types.TextDocumentIdentifier(f"file:///{spelling}{rest}")
        params = types.HoverParams(document, editor.position("Src/Main.c", "*^p"))
        assert [each["name"] for each in (await editor.ask("pointsto/targets", params))["targets"]] == ["y"]


async def test_a_project_with_no_build_is_for_this_system(editor: Editor) -> None:
    text = "int windows, other;\n#ifdef _WIN32\n#define other windows\n#endif\nstatic int *p = &other;"
    await editor.start({"a.c": text})
    assert await editor.targets("a.c", "*^p") == {"windows" if os.name == "nt" else "other"}
