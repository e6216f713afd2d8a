"""Turns bytes into a message, or into the error that JSON-RPC and LSP prescribe for them."""

import enum
import json
from typing import Any, NamedTuple

import attrs
import cattrs
from lsprotocol import converters, types

_CODES = types.ErrorCodes


class Refusal(Exception):
    """`id` is that of the request. A notification has none, and gets no reply."""

    def __init__(self, code: int, message: str, id: object = None, is_answered: bool = True) -> None:
        super().__init__(message)
        self.is_answered = is_answered
        self.reply = {"jsonrpc": "2.0", "id": id, "error": {"code": int(code), "message": message}}


class Call(NamedTuple):
    """A request, or with no id a notification."""

    id: int | str | None
    method: str
    params: Any

    def refusal(self, code: int, message: str) -> Refusal:
        return Refusal(code, message, self.id, self.id is not None)


def _new_converter() -> cattrs.Converter:
    """Unlike pygls's, it leaves unknown messages as plain JSON, and keeps values from newer LSP versions."""

    def lenient(value: object, kind: type[enum.Enum]) -> object:
        return next((each for each in kind if each.value == value), value)

    def text(value: object, _: object) -> str:
        if not isinstance(value, str):
            raise TypeError("not a string")
        return value

    converter = cattrs.Converter()
    converter.register_structure_hook(str, text)
    for kind in vars(types).values():
        if isinstance(kind, enum.EnumType):
            converter.register_structure_hook(kind, lenient)
            converter.register_unstructure_hook(kind, lambda value: getattr(value, "value", value))
    return converters.get_converter(converter)


CONVERTER = _new_converter()


def decode(body: bytes) -> Call | dict[str, Any]:
    """A response is left as it is."""
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        raise Refusal(_CODES.ParseError, "The message is not JSON") from None
    if not isinstance(data, dict):
        raise Refusal(_CODES.InvalidRequest, "The message is not an object")
    if "method" not in data and ("result" in data or "error" in data):
        return data
    id = data.get("id") if type(data.get("id")) in (int, str) else None
    if (
        data.get("jsonrpc") != "2.0"
        or not isinstance(data.get("method"), str)
        or ("id" in data and id is None)
    ):
        raise Refusal(_CODES.InvalidRequest, "The message is not a JSON-RPC 2.0 request", id)
    return Call(id, data["method"], data.get("params"))


def typed_params(call: Call) -> Any:
    known = types.METHOD_TO_TYPES.get(call.method)
    if known is None:
        return call.params
    if not (isinstance(kind := known[2], type) and attrs.has(kind)):
        return None
    try:
        return CONVERTER.structure(call.params, kind)
    except Exception:  # lsprotocol's hooks raise whatever the value makes them
        raise call.refusal(_CODES.InvalidParams, f"The parameters are not a valid {kind.__name__}") from None
