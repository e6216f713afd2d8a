"""Decodes a unit, but leaves some of each routine's facts encoded until they are first read.

Half of a unit is what only a question about one place needs, such as its events and the spans of its
expressions. Most routines are never asked about.
"""

from collections.abc import Callable, Iterable
from typing import Any, Final

import msgspec
from msgspec import Raw, Struct, defstruct

from pointsto_extractor.facts import Routine, Unit

from .interning import intern_facts

_NOT_FOR_LINKING: Final = ("flow", "source", "timeline")
_NOT_FOR_SYMBOLS: Final = ("constraints", "evidence", "parameters", "shapes")
_TYPES: Final = {each.name: each.type for each in msgspec.structs.fields(Routine)}


class _Callee(Struct, array_like=True, gc=False):
    """The start of a CallSite."""

    id: str
    callee: str


def _decoded_when_read(name: str) -> property:
    slot, decode = vars(Routine)[name], msgspec.msgpack.Decoder(_TYPES[name]).decode

    def read(routine: Routine) -> object:
        value = slot.__get__(routine)
        if isinstance(value, Raw):
            slot.__set__(routine, value := decode(value))
        return value

    return property(read, slot.__set__)


def _decoder(put_off: Iterable[str], **narrowed: object) -> Callable[[bytes | memoryview], Unit]:
    types: dict[str, Any] = dict.fromkeys(put_off, Raw) | narrowed
    fields: list[Any] = [(name, each, msgspec.field(default_factory=list)) for name, each in types.items()]
    routine: Any = defstruct("Routine", fields, bases=(Routine,))
    unit = defstruct("Unit", [("routines", list[routine])], bases=(Unit,))
    for name in types.keys() - narrowed.keys():
        setattr(routine, name, _decoded_when_read(name))
    decoder: msgspec.msgpack.Decoder[Any] = msgspec.msgpack.Decoder(unit)
    return decoder.decode


_decode_for_linking = _decoder(_NOT_FOR_LINKING)
_SLOTS: Final = [vars(Routine)[name] for name in _NOT_FOR_LINKING]

# Enough for a Module to say what the unit defines and needs. Of a call, it has only the callee.
decode_symbols = _decoder(_NOT_FOR_LINKING + _NOT_FOR_SYMBOLS, calls=list[_Callee])


def decode_unit(encoded: bytes | memoryview) -> Unit:
    unit = _decode_for_linking(encoded)
    for slot in _SLOTS:
        for routine in unit.routines:
            # A view would keep the whole of the encoded unit alive.
            slot.__set__(routine, slot.__get__(routine).copy())
    intern_facts(unit)
    return unit
