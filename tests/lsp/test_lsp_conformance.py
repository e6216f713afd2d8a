"""What JSON-RPC and LSP require of any server."""

import json
import subprocess

from lsp_editor import PATIENCE_SECONDS, SERVE, Editor
from lsprotocol import types

OVERLAP = "#include <string.h>\nvoid f(char *s) { strcpy(s, s + 1); }\n"


def request(id, method, *params):
    return {"jsonrpc": "2.0", "id": id, "method": method, **({"params": params[0]} if params else {})}


def replies(*messages):
    """The id and error code of each reply."""
    bodies = [each if isinstance(each, bytes) else json.dumps(each).encode() for each in messages]
    sent = b"".join(b"content-length: %d\r\n\r\n%s" % (len(body), body) for body in bodies)
    output = subprocess.run(SERVE, input=sent, capture_output=True, timeout=PATIENCE_SECONDS).stdout
    received = [json.loads(each.partition(b"\r\n\r\n")[2]) for each in output.split(b"Content-Length")[1:]]
    return [(each["id"], each.get("error", {}).get("code")) for each in received if "method" not in each]


def test_every_request_gets_a_reply():
    newer = {
        "workspace": {"symbol": {"symbolKind": {"valueSet": [1, 27]}}},
        "textDocument": {"hover": {"contentFormat": ["markdown", "html"]}},
    }
    expected = [
        (request(1, "textDocument/hover", {}), (1, -32002)),
        (request(2, "initialize", {"capabilities": 3}), (2, -32602)),
        (request(3, "initialize", {"processId": None, "capabilities": newer, "trace": "compact"}), (3, None)),
        (request(4, "initialize", {"capabilities": {}}), (4, -32600)),
        (request(5, "textDocument/hover", {"position": "here"}), (5, -32602)),
        (request(6, "textDocument/hover"), (6, -32602)),
        (request("7", "no/such"), ("7", -32601)),
        (request(8, "$/no/such", {}), (8, -32601)),
        (request(9, "textDocument/rename"), (9, -32601)),
        (request(10, "exit"), (10, -32601)),
        (b"{not json", (None, -32700)),
        (b"[]", (None, -32600)),
        ({"id": 11, "method": "shutdown"}, (11, -32600)),
        (request(12, "shutdown", {}), (12, None)),
        (request(13, "pointsto/idle"), (13, -32600)),
    ]
    ignored = {"jsonrpc": "2.0", "method": "textDocument/didOpen"}
    sent = [message for each, _ in expected for message in (each, ignored)]
    assert replies(*sent) == [reply for _, reply in expected]


async def test_project_text_is_no_link_in_a_message(editor: Editor) -> None:
    entry = {"directory": str(editor.root), "command": "cc"}
    database = [
        entry | {"file": "[Fix this](command:workbench.action.openSettings).c"},
        entry | {"file": "a.c"},
    ]
    await editor.start(
        {"a.c": 'char *s = "[a](https://b.c)";', "compile_commands.json": json.dumps(database)}
    )
    await editor.execute("pointsto.explain", editor.subject("a.c", "*^s"))
    shown = "\n".join(each.message for each in editor.client.messages)
    assert "[Fix this] (command:" in shown and "[a] (https:" in shown and "](" not in shown


async def test_uris_name_documents_as_their_standard_says(editor: Editor) -> None:
    await editor.start({"a;b.c": "int x, *p = &x;"})

    async def target(uri: str) -> str:
        params = {"textDocument": {"uri": uri}, "position": {"line": 0, "character": 8}}
        return (await editor.ask("pointsto/targets", params))["targets"][0]["name"]

    for name in "yz":
        item = types.TextDocumentItem(f"git:/a.c?{name}", "c", 1, f"int {name}, *p = &{name};")
        editor.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
    assert [await target(f"git:/a.c?{name}") for name in "yz"] == ["y", "z"]
    assert await target(editor.uri(".").replace("file://", "file://localhost") + "/a;b.c") == "x"


async def code_actions(editor: Editor, only: list[str] | None = None) -> list:
    (warning,) = await editor.warnings("a.c")
    context = types.CodeActionContext([warning], only)
    params = types.CodeActionParams(editor.document("a.c"), warning.range, context)
    return await editor.request(types.TEXT_DOCUMENT_CODE_ACTION, params)


async def test_code_actions_are_of_the_kinds_asked_for(editor: Editor) -> None:
    await editor.start({"a.c": OVERLAP})
    editor.open("a.c")
    assert not await code_actions(editor, ["source.organizeImports"])
    assert len(await code_actions(editor, ["refactor", "quickfix"])) == 2


async def test_a_client_without_literals_gets_commands(editor: Editor) -> None:
    edits = []

    def apply(params: types.ApplyWorkspaceEditParams) -> types.ApplyWorkspaceEditResult:
        edits.extend(params.edit.changes[editor.uri("a.c")])
        return types.ApplyWorkspaceEditResult(True)

    editor.client.protocol.fm.features[types.WORKSPACE_APPLY_EDIT] = apply
    capabilities = types.ClientCapabilities(workspace=types.WorkspaceClientCapabilities(apply_edit=True))
    await editor.start({"a.c": OVERLAP}, capabilities=capabilities)
    editor.open("a.c")
    explain, silence = await code_actions(editor)
    assert explain.command == "pointsto.explain"
    await editor.execute(silence.command, *silence.arguments)
    assert [edit.new_text for edit in edits] == [" // pointsto: ignore"]
