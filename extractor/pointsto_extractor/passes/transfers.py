"""Pointers that are written to a pipe, a socket or a file, and read back.

A library model would apply to every buffer. Here the argument's type shows the few calls that move pointers.
"""

from typing import Final

from ..c_types import POINTER
from ..facts import Object
from ..ir import NEVER, Call, Place, Store, Value
from ..library import RECEIVERS, SENDERS
from ..shapes import EXTERNAL
from .nodes import Nodes, place_at

_IN_TRANSIT: Final = "$in_transit"
_INPUT: Final = "(input)"


def through_call(call: Call, nodes: Nodes) -> None:
    if call.callee in SENDERS:
        _send(call.arguments[SENDERS[call.callee]], nodes, call.span[0])
    elif call.callee in RECEIVERS:
        _receive(call.arguments[RECEIVERS[call.callee]], nodes, call.span[0])


def through_member(store: Store, nodes: Nodes) -> None:
    """The call that takes this description of a buffer may be far away, and go in either direction."""
    if store.timing != NEVER:
        _send([store.value], nodes, store.start)
        _receive([store.value], nodes, store.start)


def _send(buffers: list[Value], nodes: Nodes, start: int) -> None:
    for slot in _pointers_in(buffers, nodes):
        nodes.copy(_IN_TRANSIT, nodes.content(slot), start)


def _receive(buffers: list[Value], nodes: Nodes, start: int) -> None:
    for slot in _pointers_in(buffers, nodes):
        unknown = nodes.add_object(Object(_INPUT, "a pointer read as input", "external", EXTERNAL.key, start))
        nodes.store(nodes.address_of(slot), nodes.merge(_IN_TRANSIT, unknown), start)


def _pointers_in(buffers: list[Value], nodes: Nodes) -> list[Place]:
    places = [
        place_at(each.node, each.derivation.original or each.type.inner) for each in buffers if each.node
    ]
    return [slot for place in places for slot in nodes.slots_of(place) if slot.type.kind == POINTER]
