"""The solver's statements: one method for each instruction that moves an address."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Final

from pointsto_solver.statements import COPY, Statement, Step, extras, parameter, result

from .. import ir
from ..c_types import ARRAY, FUNCTION, INTEGER, POINTER, RECORD, UNKNOWN, VOID, CType
from ..facts import FROM_INTEGER, NOWHERE, PIECES, PRIVATE, Object
from ..ir import NEVER, Function, Place, Value
from ..shapes import ANY_BYTE, BYTE, BYTE_RUN, EXTERNAL, LITERAL
from .nodes import Nodes
from .pieces import is_read_from_float, puts_together
from .versions import Versions

# Smaller constants are null, or markers such as SIG_IGN and MAP_FAILED, and not addresses.
_SMALLEST_ADDRESS: Final = 4096
# A caller that has seen no prototype passes extra arguments by position.
_UNPROTOTYPED_EXTRAS: Final = 6
_LARGEST_TAG: Final = 15  # the low bits that alignment leaves free
_LARGEST_FLAGS: Final = 4095
_WHOLE_BYTE: Final = 0xFF
_LINE: Final = 63  # a wider mask looks for the header of a page, and leaves the array that it is in
_ROUNDED_DOWN: Final = Step("whole", BYTE.key, -1)
_CARRYING: Final = frozenset("+-*/%&|^") | {"<<", ">>"}


def add_constraints(function: Function, nodes: Nodes, versions: Versions) -> None:
    """Notes each value's node."""
    constraints, rules = _Constraints(nodes, versions), _RULES
    for each in function.instructions:
        if rule := rules.get(type(each)):
            rule(constraints, each)
    named = len(function.parameters)
    for index in range(named, named + _UNPROTOTYPED_EXTRAS) if nodes.routine.variadic else ():
        start = function.parameters[-1].start if named else 0
        nodes.emit(Statement(COPY, extras(PRIVATE), parameter(PRIVATE, index)), start)
    for to, source in versions.copies():
        nodes.emit(Statement(COPY, to, source), NOWHERE)


def stride_of(element: CType) -> CType | None:
    """What arithmetic on a pointer to it steps over. None for bytes."""
    while element.kind == ARRAY and not element.size:  # a row of variable length
        element = element.inner
    return None if element.kind in (VOID, FUNCTION, UNKNOWN) or not element.size else element


def distance_of(advance: ir.Advance) -> int | None:
    """In bytes, if it is a constant."""
    element, count = advance.type.inner, advance.count.constant
    if count is None or element.kind == UNKNOWN or (element.kind == ARRAY and not element.size):
        return None
    return (advance.sign * count * (element.size or 1) + (1 << 63)) % (1 << 64) - (1 << 63)


def points_alike(source: CType, type_: CType) -> bool:
    if source.kind != POINTER:
        return False
    before, after = source.inner, type_.inner
    if FUNCTION in (before.kind, after.kind):
        return before.kind == after.kind
    if not after.record and before.kind != VOID:
        return True  # `(int *)&pair` says that an int is read there
    return before.record is not None and before.record is after.record


def _can_be_fragment(place: Place) -> bool:
    """Hand-written copies move an address through bytes or unsigned words, but not through a named member."""
    type_ = place.type
    if type_.kind != INTEGER or not (type_.width == 1 or type_.name == "unsigned int"):
        return False
    if place.is_member:
        return place.in_union or (type_.is_byte and place.delta is None)
    return not place.object or (place.symbol is not None and place.symbol.type.kind == ARRAY)


class _Constraints:
    def __init__(self, nodes: Nodes, versions: Versions) -> None:
        self.nodes = nodes
        self.versions = versions
        self._temporaries = nodes.constraints.temporaries
        self._call_counts = Counter[str]()

    def load(self, load: ir.Load) -> None:
        nodes, place, type_ = self.nodes, load.place, load.type
        if load.version:
            load.node = self.versions.used(load.version)
        elif type_.carries_address:
            load.node = PIECES if is_read_from_float(place) else nodes.content(place)
            if type_.kind == UNKNOWN and place.is_member:  # it may be an array, whose value is its address
                load.node = nodes.merge(load.node, nodes.address_of(place))
        elif place.symbol and place.symbol.is_variable:
            if (fragments := f"{place.object}~") in self._temporaries:
                load.fragment = fragments
        elif _can_be_fragment(place):
            load.fragment = nodes.load(nodes.move(nodes.address_of(place), BYTE_RUN))

    def store(self, store: ir.Store) -> None:
        nodes, place, value = self.nodes, store.place, store.value
        if store.timing == NEVER:
            return
        if store.version:
            store.node = self.versions.assigned(store.version, value.node)
            nodes.copy(store.node, value.node, store.start)
        elif store.type.kind == RECORD:
            for slot in nodes.slots_of(place):
                nodes.put(slot, value.node, store.start)
        elif store.type.carries_address:
            nodes.put(place, value.node, store.start)
        elif value.fragment and place.symbol and place.symbol.is_variable:
            name = f"{place.object}~"
            self._temporaries.setdefault(name, []).append(Statement(COPY, name, value.fragment))
        elif value.fragment and _can_be_fragment(place):
            nodes.store(nodes.move(nodes.address_of(place), BYTE_RUN), value.fragment, store.start)
        if value.constant == 0 and place.object and store.type.kind == POINTER:
            nodes.constraints.nulls.append(store.node or nodes.cell(place))

    def copy(self, copy: ir.Copy) -> None:
        if copy.timing != NEVER:
            self.nodes.copy_record(copy.place, copy.source, copy.start)

    def address(self, address: ir.Address) -> None:
        place = address.place
        address.node = node = self.nodes.address_of(place)
        if place.in_union and place.type.record and place.pointer and node == place.pointer.node:
            address.node = self.nodes.typed(node, address.type)

    def element(self, element: ir.Element) -> None:
        if element.array.in_union and element.index.constant != 0:
            nodes = self.nodes
            step = Step("stride", nodes.shapes.key(element.type.inner))
            element.node = nodes.move(nodes.address_of(element.array), step)

    def advance(self, advance: ir.Advance) -> None:
        nodes, element, distance = self.nodes, stride_of(advance.type.inner), distance_of(advance)
        key = nodes.shapes.key(element) if element else BYTE.key
        if distance is None:
            advance.node = nodes.move(advance.pointer.node or advance.count.node, Step("stride", key))
        else:
            advance.node = nodes.move(advance.pointer.node, Step("bytes", key, distance))

    def convert(self, convert: ir.Convert) -> None:
        nodes, value, type_ = self.nodes, convert.operand, convert.type
        convert.fragment = value.fragment
        if not type_.carries_address:
            return
        node = value.node
        if value.record:
            for slot in nodes.slots_of(value.record):
                node = nodes.merge(node, nodes.content(slot))
        elif type_.kind == POINTER and value.type.kind == INTEGER:
            if node:
                nodes.constraints.from_integers.append(node)
            else:
                node = self._address_from_nowhere(value.constant, convert.start)
        is_filtered = value.node and type_.kind == POINTER and not points_alike(value.type, type_)
        convert.node = nodes.typed(node, type_) if is_filtered else node

    def _address_from_nowhere(self, constant: int | None, start: int) -> str:
        if constant is None:
            found = Object(FROM_INTEGER, "a number used as a pointer", "external", LITERAL.key, start)
        elif min(abs(constant), abs((1 << 64) - constant)) < _SMALLEST_ADDRESS:
            return ""
        else:
            found = Object(
                f"({constant:#x})", f"fixed address {constant:#x}", "external", EXTERNAL.key, start
            )
        return self.nodes.add_object(found)

    def unary(self, unary: ir.Unary) -> None:
        unary.node = unary.operand.node

    def binary(self, binary: ir.Binary) -> None:
        symbol, left, right = binary.operator, binary.left, binary.right
        if symbol not in _CARRYING:
            return
        if symbol == "-" and left.type.kind == POINTER:
            binary.node = "" if right.node else left.node  # an old way to make an integer of a pointer
            return
        if puts_together(binary):
            binary.node = self.nodes.merge(PIECES, left.node)
        elif binary.type.carries_address and (left.node or right.node):
            binary.node = self._carried(symbol, left, right)
        if symbol == "^" and left.fragment and right.fragment:  # as in swapping without a temporary
            binary.fragment = self.nodes.merge(left.fragment, right.fragment)
        elif symbol == "&" and right.constant == _WHOLE_BYTE:
            binary.fragment = left.fragment

    def _carried(self, symbol: str, left: Value, right: Value) -> str:
        """Where an integer made from addresses may point, once it is a pointer again."""
        nodes = self.nodes
        if symbol == "%":
            return ""
        if symbol in ("<<", ">>", "/"):
            return left.node
        if left.constant is not None and symbol != "-":
            left, right = right, left
        constant = right.constant
        if constant is None:
            both = left.node if symbol == "-" else nodes.merge(left.node, right.node)
            if symbol == "&":
                return nodes.move(both, _ROUNDED_DOWN)
            return nodes.move(both, ANY_BYTE) if symbol in "+-" else both
        if symbol in "+-" and constant:
            if constant % 4:  # an odd distance is a tag, which a mask may take off again
                return nodes.move(left.node, ANY_BYTE)
            return nodes.move(left.node, Step("bytes", BYTE.key, -constant if symbol == "-" else constant))
        if symbol == "&" and 0 <= constant <= _LARGEST_FLAGS:
            return ""
        if symbol == "&" and ~constant & _LARGEST_FLAGS > _LARGEST_TAG // 2:
            return nodes.move(left.node, _ROUNDED_DOWN if ~constant & _LARGEST_FLAGS > _LINE else ANY_BYTE)
        return left.node

    def updated(self, updated: ir.Updated) -> None:
        updated.node = updated.value.node

    def phi(self, phi: ir.Phi) -> None:
        phi.node = self.nodes.merge(phi.one.node, phi.other.node)
        phi.fragment = self.nodes.merge(phi.one.fragment, phi.other.fragment)

    def literal(self, literal: ir.Literal) -> None:
        literal.node = self.nodes.add_object(literal.object)

    def input(self, given: ir.Input) -> None:
        given.node = extras(PRIVATE) if given.index is None else parameter(PRIVATE, given.index)

    def next_argument(self, argument: ir.NextArgument) -> None:
        if argument.type.carries_address or argument.type.kind == RECORD:
            argument.node = self.nodes.typed(argument.arguments.node, argument.type)

    def call(self, call: ir.Call) -> None:
        """Only its result. The linker adds the rest, from the call's site."""
        pointer = call.pointer.node if call.pointer else ""
        name = f"@{call.callee.rpartition(':')[2] or pointer.lstrip(PRIVATE)}".replace("+", ".")
        self._call_counts[name] = count = self._call_counts.get(name, 0) + 1
        call.id = name if count == 1 else f"{name}'{count}"
        if call.type.carries_address or call.type.kind == RECORD:
            call.base = f"{PRIVATE}{call.id}="
            call.node = self.nodes.typed(call.base, call.type) if call.pointer else call.base

    def returned(self, returned: ir.Return) -> None:
        nodes, value = self.nodes, returned.value
        if returned.timing != NEVER:
            node = nodes.address_of(value.record) if value.record else value.node
            nodes.copy(result(PRIVATE), node, returned.start)
            if value.constant == 0 and returned.type.kind == POINTER:
                nodes.constraints.nulls.append(result(PRIVATE))


_RULES: Final[dict[type, Callable[[_Constraints, Any], None]]] = {
    ir.Load: _Constraints.load,
    ir.Store: _Constraints.store,
    ir.Copy: _Constraints.copy,
    ir.Address: _Constraints.address,
    ir.Element: _Constraints.element,
    ir.Advance: _Constraints.advance,
    ir.Convert: _Constraints.convert,
    ir.Unary: _Constraints.unary,
    ir.Binary: _Constraints.binary,
    ir.Updated: _Constraints.updated,
    ir.Phi: _Constraints.phi,
    ir.Literal: _Constraints.literal,
    ir.Input: _Constraints.input,
    ir.NextArgument: _Constraints.next_argument,
    ir.Call: _Constraints.call,
    ir.Return: _Constraints.returned,
}
