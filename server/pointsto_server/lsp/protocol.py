"""pygls's protocol class, with the project's own messages and without pygls's document store."""

from collections.abc import Generator
from typing import Any, TypeVar

import attrs
import cattrs
from lsprotocol import converters, types
from pygls.exceptions import JsonRpcInvalidParams
from pygls.protocol import LanguageServerProtocol, lsp_method

TARGETS = "pointsto/targets"
STATUS = "pointsto/status"
IDLE = "pointsto/idle"
SOLVE_FULLY = "pointsto.solveFully"
EXPLAIN = "pointsto.explain"
GRAPH = "pointsto.graph"
COMMANDS = [SOLVE_FULLY, EXPLAIN, GRAPH]

# For these, the server's handlers replace pygls's instead of running after them. pygls's own
# `executeCommand` hides the progress token and does not pass cancellation on to the command.
_REPLACED = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_CLOSE,
    types.WORKSPACE_EXECUTE_COMMAND,
)

# Unlike pygls's converter, this one leaves the parameters of unknown messages as plain JSON.
CONVERTER: cattrs.Converter = converters.get_converter()

T = TypeVar("T")


@attrs.frozen
class Subject:
    """The argument of the commands that are about a pointer, or about the warning at a position."""

    uri: str
    position: types.Position
    target: str | None = None
    warning: str | None = None

    def json(self) -> dict[str, object]:
        return attrs.asdict(self, filter=lambda _, value: value is not None)


def parse(value: object, expected: type[T]) -> T:
    try:
        return CONVERTER.structure(value, expected)
    except (cattrs.BaseValidationError, TypeError, ValueError) as error:
        raise JsonRpcInvalidParams(f"Not a valid {expected.__name__}: {value}") from error


@attrs.define
class _BareRequest:
    """pygls rejects a request that it does not know unless it has parameters."""

    id: int | str
    method: str
    jsonrpc: str
    params: Any = None


class Protocol(LanguageServerProtocol):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        for method in _REPLACED:
            del self.fm.builtin_features[method]

    def get_message_type(self, method: str) -> type[Any] | None:
        return _BareRequest if method == IDLE else super().get_message_type(method)

    @lsp_method(types.INITIALIZE)
    def lsp_initialize(self, params: types.InitializeParams) -> Generator[Any, Any, types.InitializeResult]:
        result = yield from super().lsp_initialize(params)
        result.capabilities.execute_command_provider = types.ExecuteCommandOptions(
            COMMANDS, work_done_progress=True
        )
        return result
