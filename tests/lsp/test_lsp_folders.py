import shutil

from lsp_editor import Editor
from lsprotocol import types

USER = "extern int *shared;\nint main(void) { return *shared; }\n"
USE = "return *^shared"


def provider(name: str) -> str:
    return f"int {name};\nint *shared = &{name};\n"


def change_folders(editor: Editor, added: list[str], removed: list[str]) -> None:
    event = types.WorkspaceFoldersChangeEvent([*map(editor.folder, added)], [*map(editor.folder, removed)])
    editor.client.workspace_did_change_workspace_folders(types.DidChangeWorkspaceFoldersParams(event))


async def test_folders_stay_apart(editor: Editor) -> None:
    files = {"l/a.c": USER, "l/b.c": provider("left"), "r/a.c": USER, "r/b.c": provider("right")}
    await editor.start(files, folders=("l", "r"))
    assert await editor.targets("l/a.c", USE) == {"left"}
    assert await editor.targets("r/a.c", USE) == {"right"}


async def test_open_files_move_with_their_folder(editor: Editor) -> None:
    await editor.start({"l/a.c": "", "l/b.c": provider("left")}, folders=())
    editor.open("l/a.c", USER)
    change_folders(editor, ["l"], [])
    assert await editor.targets("l/a.c", USE) == {"left"}
    change_folders(editor, [], ["l"])
    assert "left" not in await editor.targets("l/a.c", USE)


async def test_a_file_with_no_folder_finds_its_headers(editor: Editor) -> None:
    await editor.start({"a.c": '#include "b.h"\n' + USER, "b.h": provider("x")}, folders=())
    editor.open("a.c")
    assert await editor.targets("a.c", USE) == {"x"}
    assert editor.client.messages == []


async def test_untitled_buffers_stay_apart(editor: Editor) -> None:
    await editor.start({"b.c": provider("saved")})
    for name in ["one", "two"]:
        editor.open(f"untitled:{name}", provider(name) + USER)
    for name in ["one", "two"]:
        (target,) = (await editor.answer(f"untitled:{name}", USE))["targets"]
        assert (target["name"], target["uri"]) == (name, f"untitled:{name}")


async def test_headers_are_c_unless_they_hold_cpp(editor: Editor) -> None:
    guarded = '#ifdef __cplusplus\nextern "C" {\n#endif\n/* a class of pointer */\n'
    files = {
        "a.c": '#include "c.h"\n' + USER,
        "c.h": guarded + provider("x"),
        "cpp.h": "class A {};\n" + provider("y"),
    }
    await editor.start(files)
    editor.open("c.h", language="cpp")
    editor.open("cpp.h", language="cpp")
    editor.open("b.cpp", provider("z"), language="cpp")
    assert await editor.targets("c.h", "*^shared") == {"x"}
    assert await editor.hover("cpp.h", "*^shared") is None
    assert await editor.hover("b.cpp", "*^shared") is None


async def test_the_server_asks_to_watch_files(editor: Editor) -> None:
    watching = types.DidChangeWatchedFilesClientCapabilities(dynamic_registration=True)
    workspace = types.WorkspaceClientCapabilities(did_change_watched_files=watching)
    await editor.start(capabilities=types.ClientCapabilities(workspace=workspace))
    assert [entry.method for entry in editor.registrations] == [types.WORKSPACE_DID_CHANGE_WATCHED_FILES]


async def test_files_created_changed_and_deleted_on_disk(editor: Editor) -> None:
    await editor.start({"a.c": USER})
    editor.change_on_disk("b.c", provider("created"))
    assert await editor.targets("a.c", USE) == {"created"}
    editor.change_on_disk("b.c", provider("changed"))
    assert await editor.targets("a.c", USE) == {"changed"}
    editor.change_on_disk("b.c", None)
    assert {target["kind"] for target in (await editor.answer("a.c", USE))["targets"]} == {"external"}


async def test_a_folder_that_is_moved_in_or_deleted_whole(editor: Editor) -> None:
    await editor.start({"a.c": USER})
    editor.write("lib/b.c", provider("x"))
    editor.report("lib", types.FileChangeType.Created)
    assert await editor.targets("a.c", USE) == {"x"}
    shutil.rmtree(editor.root / "lib")
    editor.report("lib", types.FileChangeType.Deleted)
    assert "x" not in await editor.targets("a.c", USE)


async def test_a_changed_header_updates_its_dependants(editor: Editor) -> None:
    await editor.start({"a.c": '#include "b.h"\nstatic int x, y, *p = &WHICH;\n', "b.h": "#define WHICH x\n"})
    editor.change_on_disk("b.h", "#define WHICH y\n")
    assert await editor.targets("a.c", "*^p") == {"y"}
