"""A change to any file that the answers rest on is noticed, by the editor or by the server itself."""

import json

import pytest
from lsp_editor import Editor
from lsprotocol import types

from systems import posix_only

CHOICE = "static int x, y, z, *p = &WHICH;\n"
WATCHING = types.DidChangeWatchedFilesClientCapabilities(dynamic_registration=True)


@pytest.fixture(params=["editor watches", "server watches"])
def disk(request: pytest.FixtureRequest, editor: Editor) -> "Disk":
    return Disk(editor, request.param == "editor watches")


class Disk:
    """An editor that watches reports only what lies in its own folder."""

    def __init__(self, editor: Editor, is_watched: bool) -> None:
        self._editor, self._is_watched = editor, is_watched

    async def start(self, files: dict[str, str | bytes], **options: object) -> None:
        workspace = types.WorkspaceClientCapabilities(
            did_change_watched_files=WATCHING if self._is_watched else None
        )
        await self._editor.start(files, capabilities=types.ClientCapabilities(workspace=workspace), **options)

    def write(self, name: str, text: str) -> None:
        self._editor.write(name, text)
        self._report(name)

    def link(self, name: str, target: str) -> None:
        (self._editor.root / name).unlink(missing_ok=True)
        (self._editor.root / name).symlink_to(target)
        if self._editor.statuses:
            self._report(name)

    def _report(self, name: str) -> None:
        if self._is_watched and not name.startswith(".."):
            self._editor.report(name, types.FileChangeType.Changed)


def database(editor: Editor, flags: str) -> str:
    return json.dumps([{"directory": str(editor.root), "file": "a.c", "command": f"cc {flags} a.c"}])


@pytest.mark.parametrize("name", ["flags.rsp", "../flags"])
async def test_a_response_file_that_arrives_and_changes(editor: Editor, disk: Disk, name: str) -> None:
    await disk.start({"a.c": CHOICE, "compile_commands.json": database(editor, f"-DWHICH=x @{name}")})
    assert await editor.targets("a.c", "*^p") == {"x"}
    for which in "yz":
        disk.write(name, f"-DWHICH={which}")
        assert await editor.targets("a.c", "*^p") == {which}


@posix_only
async def test_a_database_behind_a_link(editor: Editor, disk: Disk) -> None:
    disk.link("compile_commands.json", "../one/db.json")
    files = {"../one/db.json": database(editor, "-DWHICH=x"), "../two/db.json": database(editor, "-DWHICH=z")}
    await disk.start({"a.c": CHOICE, **files})
    disk.write("../one/db.json", database(editor, "-DWHICH=y"))
    assert await editor.targets("a.c", "*^p") == {"y"}
    disk.link("compile_commands.json", "../two/db.json")
    assert await editor.targets("a.c", "*^p") == {"z"}


@posix_only
async def test_a_build_folder_behind_a_link_gets_its_database(editor: Editor, disk: Disk) -> None:
    disk.link("build", "../out")
    await disk.start({"a.c": CHOICE, "../out/Makefile": ""})
    disk.write("../out/compile_commands.json", database(editor, "-DWHICH=y"))
    assert await editor.targets("a.c", "*^p") == {"y"}


async def test_calls_in_a_cpp_file(editor: Editor, disk: Disk) -> None:
    await disk.start(
        {"a.c": "int x, y, *p;\nvoid keep(int *given) { p = given; }\nint main(void) { keep(0); }"}
    )
    for which, other in ("xy", "yx"):
        disk.write("b.cpp", f"void f() {{ keep(&{which}); }}")
        assert await editor.targets("a.c", "*^p") & {which, other} == {which}


@pytest.mark.parametrize("name", ["pointsto.models", "../own.models"])
async def test_models_that_arrive_and_change(editor: Editor, disk: Disk, name: str) -> None:
    main = "int x, y, *pick(int *, int *);\nint main(void) { int *p = pick(&x, &y); return *p; }"
    await disk.start({"a.c": main}, models=[name] if name.startswith("..") else [])
    assert await editor.targets("a.c", "return *^p") == {"memory from pick()"}
    for argument, which in (("a1", "x"), ("a2", "y")):
        disk.write(name, f"broken\npick: r = {argument}")
        assert await editor.targets("a.c", "return *^p") == {which}
    assert any(".models:1: an entry is" in each.message for each in editor.client.messages)
