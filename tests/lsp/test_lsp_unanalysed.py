"""The editor is told what could not be analysed, and "complete" is never stale."""

import asyncio
import os

import pytest
from lsp_editor import PATIENCE_SECONDS, Editor
from lsprotocol import types

BROKEN = "".join(f"void f{n}(void) {{ p = = q; }}\n" for n in range(30))
DOUBTFUL = f"int x, *p = &x, *q;\n{BROKEN}int main(void) {{ return *p; }}\n"


def entries(diagnostics):
    assert all(each.severity == types.DiagnosticSeverity.Information for each in diagnostics)
    return [(each.range.start.line + 1, each.code) for each in diagnostics]


async def test_a_missing_header_is_one_entry_with_all_that_it_costs(editor: Editor) -> None:
    await editor.start({"a.c": f'#include "config.h"\n{DOUBTFUL}', "CMakeLists.txt": ""})
    editor.open("a.c")
    (entry,) = await editor.warnings("a.c")
    assert entries([entry]) == [(1, "missing-header")]
    assert entry.message.startswith("config.h not found, and 30 pieces of code")
    assert "CMAKE_EXPORT_COMPILE_COMMANDS" in entry.message
    assert entry.related_information[0].location.range.start.line == 2
    assert (await editor.idle())["notAnalysed"] == 1
    (listed,) = (await editor.execute("pointsto.notAnalysed"))["causes"]
    assert (listed["file"], listed["line"], listed["code"]) == ("a.c", 1, "missing-header")
    headline = (await editor.hover("a.c", "return *^p")).splitlines()[0]
    assert f"may miss targets: [config.h not found]({editor.uri('a.c')}#L1,1)" in headline
    assert "complete" not in headline

    editor.configure(showNotAnalysed=False)
    assert await editor.warnings("a.c") == []


async def test_each_cause_stands_on_its_line(editor: Editor) -> None:
    source = '#include "fine.h"\n#include "sub/outer.h"\n#error no platform\n'
    await editor.start(
        {"a.c": source, "fine.h": "", "sub/outer.h": "\n#include <absent.h>\n", "b.c": DOUBTFUL}
    )
    editor.open("a.c")
    editor.open("b.c")
    found = await editor.warnings("a.c")
    assert entries(found) == [(2, "missing-header"), (3, "not-analysed")]
    assert found[0].message.startswith("In sub/outer.h:2: absent.h not found")
    (unread,) = await editor.warnings("b.c")
    assert entries([unread]) == [(2, "not-analysed")] and "29 more places" in unread.message
    context = types.CodeActionContext([unread])
    assert not await editor.request(
        types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionParams(editor.document("b.c"), unread.range, context)
    )


async def test_a_doubtful_hover_links_to_its_own_cause(editor: Editor) -> None:
    source = "int x, y, *p = &x, *q = &y;\nvoid f(void) { q = = 0; }\nvoid g(void) { p = = 0; }\n"
    await editor.start({"a.c": source + "int main(void) { return *p + *q; }\n"})
    assert "[a.c:3 could not be analysed]" in await editor.hover("a.c", "return *^p")
    assert "[a.c:2 could not be analysed]" in await editor.hover("a.c", "+ *^q")


async def test_half_a_statement_is_reported_only_once_it_is_saved(editor: Editor) -> None:
    await editor.start({"a.c": "void f(int *p) {\n  *p = 1;\n}\n"})
    editor.open("a.c")
    await editor.idle()
    editor.replace("a.c", "= 1", "= = 1")
    assert await editor.warnings("a.c") == []
    editor.client.text_document_did_save(types.DidSaveTextDocumentParams(editor.document("a.c")))
    assert entries(await editor.warnings("a.c")) == [(2, "not-analysed")]


async def test_an_inactive_branch_names_its_macro(editor: Editor) -> None:
    source = "#define ON\n#ifdef OFF\nint *a;\n#endif\n#if defined(ON)\n#else\nint *b;\n#endif\n"
    await editor.start({"a.c": source + "#if LEVEL > 2\nint *c;\n#endif\n#if 0\nint *d;\n#endif\n"})
    assert "`#ifdef OFF` is false. To analyse it, add `OFF` to the `defines`" in await editor.hover(
        "a.c", "*^a"
    )
    assert "`#if defined(ON)` is true. To analyse it, add `-ON`" in await editor.hover("a.c", "*^b")
    assert "set `LEVEL` in the `defines`" in await editor.hover("a.c", "*^c")
    assert (await editor.hover("a.c", "*^d")).endswith("`#if 0` is false")


async def unasked(editor: Editor, count: int) -> None:
    """Waits, with no request, for the status to count that many causes."""

    async def wait() -> None:
        while (editor.statuses[-1]["state"], editor.statuses[-1].get("notAnalysed", 0)) != (
            "complete",
            count,
        ):
            await asyncio.sleep(0.02)

    await asyncio.wait_for(wait(), PATIENCE_SECONDS)


async def test_changes_on_disk_are_noticed_without_the_editor(editor: Editor) -> None:
    source = '#include "gen/config.h"\nstatic int x, y, *p = &CHOSEN;\n'
    await editor.start({"a.c": source}, capabilities=types.ClientCapabilities())
    await unasked(editor, 1)
    editor.write("gen/config.h", "#define CHOSEN x\n")
    await unasked(editor, 0)
    assert await editor.targets("a.c", "*^p") == {"x"}
    editor.write("gen/config.h", "#define CHOSEN y\n")
    assert await editor.targets("a.c", "*^p") == {"y"}


async def test_headers_outside_the_folder_are_watched(editor: Editor) -> None:
    editor.write("../sdk/sdk.h", "#define CHOSEN x\n")
    await editor.start({"a.c": "#include <sdk.h>\nstatic int x, y, *p = &CHOSEN;\n"}, includePaths=["../sdk"])
    editor.write("../sdk/sdk.h", "#error changed\n#define CHOSEN y\n")
    await unasked(editor, 1)
    assert await editor.targets("a.c", "*^p") == {"y"}


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
async def test_a_compiler_in_the_workspace_is_refused_with_the_reason(editor: Editor, monkeypatch) -> None:
    editor.write("bin/cc", f"#!/bin/sh\n: > {editor.root}/ran\n")
    (editor.root / "bin/cc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{editor.root}/bin{os.pathsep}{os.environ['PATH']}")
    await editor.start({"a.c": "int x;"})
    assert "bin/cc lies in the workspace" in editor.client.messages[0].message
    assert not (editor.root / "ran").exists()


async def test_every_view_has_the_caveat_of_an_unreadable_file(editor: Editor) -> None:
    source = (
        "int x, *shared = &x;\nvoid open(void) {}\nstatic void closed(void) {}\n"
        "int main(void) { int *mine = &x, **up = &shared; closed(); return *shared + *mine + **up; }\n"
    )
    await editor.start({"a.c": source, "b.c": "\x7fELF\2\1\1\0\0\0"})
    headline = (await editor.hover("a.c", "return *^shared")).splitlines()[0]
    assert "[b.c could not be analysed]" in headline and "it is not text" in headline
    assert "complete" in await editor.hover("a.c", "+ *^mine")
    for command in ("graph", "explain", "writes"):
        reached = await editor.execute(f"pointsto.{command}", editor.subject("a.c", "return *^shared"))
        assert reached["caveat"].endswith("(cannot read b.c: it is not text)")
        assert "caveat" not in await editor.execute(f"pointsto.{command}", editor.subject("a.c", "+ *^mine"))
    assert "caveat" in await editor.execute("pointsto.graph", editor.subject("a.c", "**^up; }"))

    async def detail(place: str) -> str:
        params = types.CallHierarchyPrepareParams(editor.document("a.c"), editor.position("a.c", place))
        return (await editor.request(types.TEXT_DOCUMENT_PREPARE_CALL_HIERARCHY, params))[0].detail

    assert "may add callers (cannot read b.c" in await detail("^open")
    assert await detail("^closed") == "a.c"

    editor.change_on_disk("b.c", "")
    assert "complete" in await editor.hover("a.c", "return *^shared")
