"""One short function for each message."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams

from pointsto_server.analysis import NULL, Position
from pointsto_server.lsp import (
    choices,
    explanations,
    findings,
    hierarchy,
    navigation,
    protocol,
    questions,
    unanalysed,
)
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.documents import Document, is_c
from pointsto_server.lsp.folders import path_of
from pointsto_server.lsp.graph import graph
from pointsto_server.lsp.hover import hover
from pointsto_server.lsp.log import log_to_editor
from pointsto_server.lsp.protocol import Subject, parse
from pointsto_server.lsp.server import Server
from pointsto_server.lsp.uris import file_path

_Handler = Callable[[Server, Any], object]
_HANDLERS: list[tuple[str, object, _Handler]] = []


def create_server() -> Server:
    server = Server()
    for method, options, handler in _HANDLERS:
        server.feature(method, options)(handler)
    return server


def _on(method: str, options: object = None) -> Callable[[_Handler], None]:
    return lambda handler: _HANDLERS.append((method, options, handler))


# The server's life


@_on(types.INITIALIZE)
def _initialize(server: Server, params: types.InitializeParams) -> None:
    log_to_editor(server)
    server.meet(params)


@_on(types.INITIALIZED)
def _initialized(server: Server, _: types.InitializedParams) -> None:
    uris = [folder.uri for folder in server.workspace.folders.values()]
    server.folders.change(uris or list(filter(None, [server.workspace.root_uri])), [])
    server.send_status()
    if server.is_watched_by_editor:
        # Any name can be included, and a folder that moves is reported without its files.
        everything = types.DidChangeWatchedFilesRegistrationOptions([types.FileSystemWatcher("**/*")])
        watching = types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, everything)
        server.client_register_capability(types.RegistrationParams([watching]))


@_on(types.SHUTDOWN)
def _shutdown(server: Server, _: None) -> None:
    server.close()


# Changes


@_on(types.TEXT_DOCUMENT_DID_OPEN)
def _did_open(server: Server, params: types.DidOpenTextDocumentParams) -> None:
    item = params.text_document
    if is_c(item):
        server.folders.update(Document(item.uri, path_of(item.uri), item.text, item.version))


@_on(types.TEXT_DOCUMENT_DID_CHANGE)
def _did_change(server: Server, params: types.DidChangeTextDocumentParams) -> None:
    if document := server.folders.document(params.text_document.uri):
        for change in params.content_changes:
            document.apply(change, server.columns)
        document.version = params.text_document.version
        server.folders.update(document)


@_on(types.TEXT_DOCUMENT_DID_SAVE)
def _did_save(server: Server, params: types.DidSaveTextDocumentParams) -> None:
    if folder := server.folders.find(params.text_document.uri):
        server.diagnostics.release(folder)


@_on(types.TEXT_DOCUMENT_DID_CLOSE)
def _did_close(server: Server, params: types.DidCloseTextDocumentParams) -> None:
    if document := server.folders.document(params.text_document.uri):
        server.folders.close(document)
        server.diagnostics.clear(document)
        server.send_status()


@_on(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _did_change_files(server: Server, params: types.DidChangeWatchedFilesParams) -> None:
    paths = [path for change in params.changes if (path := file_path(change.uri))]
    for folder in server.folders:
        folder.changed_on_disk(paths)


@_on(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
def _did_change_folders(server: Server, params: types.DidChangeWorkspaceFoldersParams) -> None:
    added, removed = params.event.added, params.event.removed
    server.folders.change([folder.uri for folder in added], [folder.uri for folder in removed])
    server.send_status()


@_on(types.WORKSPACE_DID_CHANGE_CONFIGURATION)
def _did_change_configuration(server: Server, params: types.DidChangeConfigurationParams) -> None:
    server.change_settings(params.settings)


@_on(types.WINDOW_WORK_DONE_PROGRESS_CANCEL)
def _cancel_progress(server: Server, params: types.WorkDoneProgressCancelParams) -> None:
    server.long_work.cancel(params.token)


# Questions


@_on(types.TEXT_DOCUMENT_HOVER)
async def _hover(server: Server, params: types.HoverParams) -> types.Hover | None:
    return await server.ask(params.text_document.uri, params.position, partial(hover, markup=server.markup))


@_on(protocol.TARGETS)
async def _targets(server: Server, raw: object) -> Json | None:
    params = parse(raw, types.TextDocumentPositionParams)
    return await server.ask(params.text_document.uri, params.position, navigation.targets)


@_on(protocol.SUBJECT)
async def _subject(server: Server, raw: object) -> Json | None:
    selected = parse(raw, types.Location)

    def query(convert: Converter, start: Position) -> Json:
        return questions.subject_of(convert, start, convert.from_editor(start.path, selected.range.end))

    return await server.ask(selected.uri, selected.range.start, query)


@_on(protocol.IDLE)
async def _idle(server: Server, _: object) -> Json:
    return await server.idle()


@_on(types.TEXT_DOCUMENT_IMPLEMENTATION)
async def _implementation(server: Server, params: types.ImplementationParams) -> object:
    return await server.ask(params.text_document.uri, params.position, navigation.implementations)


@_on(types.TEXT_DOCUMENT_PREPARE_CALL_HIERARCHY)
async def _prepare_call_hierarchy(server: Server, params: types.CallHierarchyPrepareParams) -> object:
    return await server.ask(params.text_document.uri, params.position, hierarchy.roots)


@_on(types.CALL_HIERARCHY_INCOMING_CALLS)
async def _incoming_calls(server: Server, params: types.CallHierarchyIncomingCallsParams) -> object:
    return await _ask_about_item(server, params.item, hierarchy.incoming)


@_on(types.CALL_HIERARCHY_OUTGOING_CALLS)
async def _outgoing_calls(server: Server, params: types.CallHierarchyOutgoingCallsParams) -> object:
    return await _ask_about_item(server, params.item, hierarchy.outgoing)


async def _ask_about_item(
    server: Server, item: types.CallHierarchyItem, query: Callable[..., object]
) -> object:
    origin = next((folder for folder in server.folders if folder.uri == item.data), None)
    query = partial(query, is_holder=item.kind == types.SymbolKind.Variable)
    return await server.ask(
        item.uri, item.selection_range.start, query, server.folders.find(item.uri) or origin
    )


@_on(types.TEXT_DOCUMENT_INLAY_HINT)
async def _inlay_hints(server: Server, params: types.InlayHintParams) -> object:
    folder = server.folders.find(params.text_document.uri)
    if not (folder and folder.settings.inlay_hints):
        return []
    query = partial(navigation.inlay_hints, last_line=params.range.end.line)
    return await server.ask(params.text_document.uri, params.range.start, query)


@_on(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
def _code_actions(
    server: Server, params: types.CodeActionParams
) -> Sequence[types.CodeAction | types.Command]:
    document, only = server.folders.document(params.text_document.uri), params.context.only
    if document is None or (only and not {types.CodeActionKind.QuickFix, ""}.intersection(only)):
        return []
    fixes = findings.quick_fixes(document, params.context.diagnostics, server.columns)
    fixes += choices.quick_fixes(params.context.diagnostics) if server.has_command_links else []
    if server.supports("text_document.code_action.code_action_literal_support"):
        return fixes
    return findings.as_commands(fixes, bool(server.supports("workspace.apply_edit")))


# Commands


@_on(types.WORKSPACE_EXECUTE_COMMAND)
async def _execute(server: Server, params: types.ExecuteCommandParams) -> object:
    if params.command == protocol.SOLVE_FULLY:
        return await server.solve_fully(params.work_done_token)
    if params.command == protocol.NOT_ANALYSED:
        return {
            "causes": [each for found in await server.ask_every_folder(unanalysed.listing) for each in found]
        }
    if params.command == protocol.CHOICES:
        return {"folders": await server.ask_every_folder(choices.choices)}
    if params.command not in protocol.COMMANDS:
        raise JsonRpcInvalidParams(f"There is no command {params.command}")
    subject = parse(params.arguments[0] if params.arguments else None, Subject)
    if params.command == protocol.SILENCE:
        await _silence(server, subject)
        return None
    if params.command == protocol.GRAPH:
        return await server.ask(subject.uri, subject.position, partial(graph, unfold=subject.unfold or ()))
    if question := questions.QUESTIONS.get(params.command):
        return await server.ask_at_length(
            subject,
            lambda convert, position, check: question(convert, position, subject, check),
            params.work_done_token,
        )
    return await _explain(server, subject, params.work_done_token)


async def _silence(server: Server, subject: Subject) -> None:
    document = server.folders.document(subject.uri)
    if document and subject.position.line < len(document.lines):
        edit = findings.silencing(document, subject.position.line, server.columns)
        await server.workspace_apply_edit_async(types.ApplyWorkspaceEditParams(edit))


def _explain_access(
    convert: Converter, position: Position, access: types.Location, is_write: bool
) -> Json | None:
    start = convert.from_editor(path_of(access.uri), access.range.start)
    return questions.explain_access(convert, position, start, is_write)


async def _explain(server: Server, subject: Subject, token: types.ProgressToken | None) -> Json | None:
    query = partial(explanations.explain_pointer, wanted=subject.target)
    if subject.warning:
        query = partial(findings.explain_warning, code=subject.warning)
    if access := subject.write or subject.read:
        query = partial(_explain_access, access=access, is_write=bool(subject.write))
    if subject.target == NULL:
        explanation = await server.ask_at_length(subject, explanations.explain_null, token)
    else:
        explanation = await server.ask(subject.uri, subject.position, query)
    # Other editors run a quick fix's command and drop its result.
    if explanation and not server.has_command_links:
        server.tell(explanations.as_text(explanation), types.MessageType.Info)
    return explanation
