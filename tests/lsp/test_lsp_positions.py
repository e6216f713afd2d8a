import pytest
from lsp_editor import Editor
from lsprotocol import types

from systems import posix_only

EMOJI = "/* 😀é */ int x, y; /* 😀😀 */ static int *p = &x, *q = &y;"


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8", "utf-32"])
async def test_positions_count_in_the_agreed_encoding(editor: Editor, encoding: str) -> None:
    general = types.GeneralClientCapabilities(position_encodings=[encoding])
    await editor.start({"a.c": EMOJI}, capabilities=types.ClientCapabilities(general=general))
    assert editor.encoding == encoding
    editor.open("a.c")
    editor.replace("a.c", "&x", "&y")
    (target,) = (await editor.answer("a.c", "*^p"))["targets"]
    assert (target["name"], target["column"]) == ("y", EMOJI.index("y") + 1)
    assert target["range"]["start"]["character"] == editor.position("a.c", "x, ^y").character
    hover = await editor.ask(types.TEXT_DOCUMENT_HOVER, types.HoverParams(**editor.at("a.c", "*^q")))
    assert hover.range == types.Range(editor.position("a.c", "*^q"), editor.position("a.c", "*q^"))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
async def test_only_real_line_ends_split_lines(editor: Editor, newline: str) -> None:
    text = newline.join(["int x, y;", "\f", "/* \u2028 \x85 \v */", "static int *p = &x;"])
    await editor.start({"a.c": text})
    editor.open("a.c")
    editor.replace("a.c", "&x;", f"&y;{newline}static int *q = p;")
    assert await editor.targets("a.c", "*^q") == {"y"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
async def test_targets_in_closed_files_of_any_encoding(editor: Editor, encoding: str) -> None:
    await editor.start(
        {"a.c": "extern int x; static int *p = &x;", "é b.c": "/* é */ int x;".encode(encoding)}
    )
    (target,) = (await editor.answer("a.c", "*^p"))["targets"]
    assert (target["uri"], target["range"]["start"]) == (editor.uri("é b.c"), {"line": 0, "character": 12})


async def test_a_byte_order_mark_in_a_buffer(editor: Editor) -> None:
    await editor.start({"a.c": ""})
    editor.open("a.c", "\ufeffstatic int x, *p = &x;")
    assert await editor.targets("a.c", "*^p") == {"x"}


async def test_a_whole_text_change(editor: Editor) -> None:
    await editor.start({"a.c": ""})
    editor.open("a.c")
    editor.texts["a.c"] = "static int x, *p = &x;"
    change = types.TextDocumentContentChangeWholeDocument(editor.texts["a.c"])
    document = types.VersionedTextDocumentIdentifier(1, editor.uri("a.c"))
    editor.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
    assert await editor.targets("a.c", "*^p") == {"x"}


async def test_positions_and_files_that_do_not_exist_get_no_answer(editor: Editor) -> None:
    await editor.start({"a.c": "static int x, *p = &x;\n"})
    for uri in [editor.uri("a.c"), editor.uri("missing.c"), "git:/a.c"]:
        params = types.HoverParams(types.TextDocumentIdentifier(uri), types.Position(99, 99))
        assert await editor.ask(types.TEXT_DOCUMENT_HOVER, params) is None


@posix_only
async def test_a_folder_behind_a_link_keeps_the_editors_spelling(editor: Editor) -> None:
    editor.write("real/a.c", "extern int x; static int *p = &x;")
    editor.write("real/b.c", "int x;")
    (editor.root / "link").symlink_to("real")
    await editor.start(folders=("link",))
    editor.open("link/a.c")
    (target,) = (await editor.answer("link/a.c", "*^p"))["targets"]
    assert (target["uri"], target["file"]) == (editor.uri("link/b.c"), "b.c")
