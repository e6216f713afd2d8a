"""pygls's protocol class, with the project's own messages and without pygls's document store."""

import contextvars
import logging
from collections.abc import Generator
from typing import Any, TypeVar

import attrs
from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams
from pygls.protocol import LanguageServerProtocol, lsp_method

from pointsto_server.lsp.markup import without_links
from pointsto_server.lsp.receiving import CONVERTER, Call, Refusal, decode, typed_params

TARGETS = "pointsto/targets"
SUBJECT = "pointsto/subject"
STATUS = "pointsto/status"
IDLE = "pointsto/idle"
SOLVE_FULLY = "pointsto.solveFully"
EXPLAIN = "pointsto.explain"
GRAPH = "pointsto.graph"
SILENCE = "pointsto.silence"
WRITES = "pointsto.writes"
READS = "pointsto.reads"
FREES = "pointsto.frees"
FLOWS = "pointsto.flows"
EFFECTS = "pointsto.effects"
CALLS = "pointsto.calls"
BY_CALLER = "pointsto.byCaller"
NOT_ANALYSED = "pointsto.notAnalysed"
CHOICES = "pointsto.choices"
COMMANDS = [
    SOLVE_FULLY,
    EXPLAIN,
    GRAPH,
    SILENCE,
    WRITES,
    NOT_ANALYSED,
    CHOICES,
    READS,
    FREES,
    FLOWS,
    EFFECTS,
    CALLS,
    BY_CALLER,
]

# For these, the server's handlers replace pygls's instead of running after them. pygls's own
# `executeCommand` hides the progress token and does not pass cancellation on to the command.
_REPLACED = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_CLOSE,
    types.WORKSPACE_EXECUTE_COMMAND,
)
_CODES = types.ErrorCodes

T = TypeVar("T")

_log = logging.getLogger(__name__)


@attrs.frozen
class Subject:
    """The argument of the commands that are about a pointer, or about the warning at a position."""

    uri: str
    position: types.Position
    target: str | None = None
    warning: str | None = None
    write: types.Location | None = None
    unfold: list[str] | None = None
    read: types.Location | None = None
    from_: bool | None = None
    contents: bool | None = None
    whole: bool | None = None

    def json(self) -> dict[str, object]:
        return attrs.asdict(self, filter=lambda _, value: value is not None)


def parse(value: object, expected: type[T]) -> T:
    try:
        return CONVERTER.structure(value, expected)
    except Exception as error:  # lsprotocol's hooks raise whatever the value makes them
        raise JsonRpcInvalidParams(f"Not a valid {expected.__name__}: {value}") from error


class Protocol(LanguageServerProtocol):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._is_initialized = False
        for method in _REPLACED:
            del self.fm.builtin_features[method]

    def receive(self, body: bytes) -> None:
        """Replies to every request. pygls drops those that it cannot read, and all after `shutdown`."""
        try:
            message = decode(body)
            if isinstance(message, Call):
                self._admit(message)
                contextvars.copy_context().run(self._dispatch, message, typed_params(message))
            else:
                self.handle_message(self.structure_message(message))
        except Refusal as refusal:
            if refusal.is_answered:
                self._send_data(refusal.reply)
            else:
                _log.warning("A notification is ignored. %s", refusal)
        except BrokenPipeError:
            raise
        except Exception:
            _log.exception("A message could not be handled")

    def _admit(self, call: Call) -> None:
        if call.method == types.EXIT and call.id is None:
            return
        if self._shutdown:
            raise call.refusal(_CODES.InvalidRequest, "The server has been shut down")
        if call.method == types.INITIALIZE and self._is_initialized:
            raise call.refusal(_CODES.InvalidRequest, "The server is initialized already")
        if call.method != types.INITIALIZE and not self._is_initialized:
            raise call.refusal(_CODES.ServerNotInitialized, "The server has not been initialized")
        is_handled = call.method in self.fm.features or call.method in self.fm.builtin_features
        known = types.METHOD_TO_TYPES.get(call.method)
        if call.id is not None and (not is_handled or (known and known[1] is None)):
            raise call.refusal(_CODES.MethodNotFound, without_links(f"There is no request {call.method}"))

    def _dispatch(self, call: Call, params: Any) -> None:
        if call.id is None:
            self._handle_notification(call.method, params)
        else:
            self._handle_request(call.id, call.method, params)

    def _send_response(
        self, msg_id: int | str, result: Any = None, error: types.ResponseError | None = None
    ) -> None:
        """Editors show a failed request's message as a notification."""
        if error:
            error.message = without_links(error.message)
        super()._send_response(msg_id, result, error)

    def notify(self, method: str, params: Any = None) -> None:
        if isinstance(params, types.ShowMessageParams):
            params.message = without_links(params.message)
        super().notify(method, params)

    @lsp_method(types.INITIALIZE)
    def lsp_initialize(self, params: types.InitializeParams) -> Generator[Any, Any, types.InitializeResult]:
        result = yield from super().lsp_initialize(params)
        result.capabilities.execute_command_provider = types.ExecuteCommandOptions(
            COMMANDS, work_done_progress=True
        )
        self._is_initialized = True
        return result
