"""The solver's statements: one method for each instruction that moves an address."""

from collections import Counter
from collections.abc import Callable
from typing import Any, Final

from pointsto_solver.c_memory.conversions import COMPUTED, HANDED_INDEX
from pointsto_solver.c_memory.rooms import ARRAYS, ARRAYS_AND_TEXT, BLOCKS, KEEPS, POINTERS
from pointsto_solver.statements import (
    COPY,
    PIECES,
    VARIADIC_NUMBERS,
    Statement,
    Step,
    extras,
    parameter,
    result,
)

from .. import ir
from ..c_types import ARRAY, FUNCTION, INTEGER, POINTER, RECORD, UNKNOWN, VOID, CType
from ..facts import FROM_INTEGER, NOWHERE, PRIVATE, Object
from ..ir import NEVER, Function, Value
from ..shapes import ANY_BYTE, ANY_POINTER, BYTE, EXTERNAL, LITERAL, copy_step
from .byte_copies import Locals, add_byte_copy, find_byte_copies
from .nodes import Nodes
from .split_addresses import is_read_from_float, puts_together
from .unions import moves_union
from .versions import Versions

# Smaller constants are null, or markers such as SIG_IGN and MAP_FAILED, and not addresses.
_SMALLEST_ADDRESS: Final = 4096
# A caller that has seen no prototype passes extra arguments by position.
_UNPROTOTYPED_EXTRAS: Final = 6
_LARGEST_TAG: Final = 15  # the low bits that alignment leaves free
_FARTHEST: Final = 1 << 40  # no member lies so far from another
_LARGEST_FLAGS: Final = 4095
_LINE: Final = 63  # a wider mask looks for the header of a page, and leaves the array that it is in
_ROUNDED_DOWN: Final = Step("whole", BYTE.key, -1)
_CARRYING: Final = frozenset("+-*/%&|^") | {"<<", ">>"}


def add_constraints(function: Function, nodes: Nodes, versions: Versions, locals_: Locals) -> None:
    """Notes each value's node."""
    constraints, rules, copies = (
        _Constraints(nodes, versions, locals_),
        _RULES,
        find_byte_copies(function, locals_),
    )
    statements = nodes.constraints.statements
    for each in function.instructions:
        if rule := rules.get(type(each)):
            rule(constraints, each)
            each.emitted = len(statements)
    for copy in copies:
        add_byte_copy(copy, nodes, locals_)
    named = len(function.parameters)
    for index in range(named, named + _UNPROTOTYPED_EXTRAS) if nodes.routine.variadic else ():
        start = function.parameters[-1].start if named else 0
        nodes.emit(Statement(COPY, extras(PRIVATE), parameter(PRIVATE, index)), start)
        nodes.emit(Statement(COPY, VARIADIC_NUMBERS, parameter(PRIVATE, index)), start)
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


def is_struct(type_: CType) -> bool:
    return type_.record is not None and not type_.record.is_union and type_.record.is_complete


def _storage_opened(value: Value, after: CType) -> int | None:
    """What a conversion hands on, to a struct or as a `void *` that may yet become one. See `rooms.py`."""
    is_typed = after.record is not None or after.kind == POINTER
    if after.kind != VOID and not is_typed:
        return None
    if value.type.kind != POINTER:
        return ARRAYS if value.type.kind == INTEGER else None
    while type(value) is ir.Convert and value.type.inner.kind == VOID and value.operand.type.kind == POINTER:
        value = value.operand
    before, is_stepped = value.type.inner.element, type(value) in (ir.Advance, ir.Updated)
    is_address = type(value) is ir.Address and not is_struct(before)
    if before.kind == FUNCTION or (before.record and not (is_stepped or is_address)):
        return ARRAYS if _is_slot(before) and after.record is not before.record else None
    if (before.kind == VOID and not is_stepped) or (before.kind == POINTER and before.inner.kind != VOID):
        return 0 if is_typed else None
    is_past_header = type(value) is ir.Advance and value.count.constant is not None
    if before.kind == POINTER:
        return POINTERS if is_typed else None
    if is_stepped and not is_past_header and _stepped_from(value).type.inner.kind == VOID:
        return BLOCKS
    if is_typed or (is_stepped and not is_past_header and not before.const):
        return ARRAYS_AND_TEXT
    return ARRAYS if is_stepped or is_address or not before.const else None


def _is_recast(value: Value, after: CType) -> bool:
    """`(struct node *)link`, or `(struct node *)(void *)link`."""
    while type(value) is ir.Convert and value.type.kind == POINTER and value.type.inner.kind == VOID:
        value = value.operand
    before = value.type.inner
    is_stepped_code = type(value) is ir.Advance and after.kind == FUNCTION
    if not (type(value) in (ir.Load, ir.Call) or is_stepped_code) or value.type.kind != POINTER:
        return False
    is_same = before.kind == after.kind and before.record is after.record and before.size == after.size
    return not is_same and {before.kind, after.kind}.isdisjoint((VOID, UNKNOWN))


def _is_slot(type_: CType) -> bool:
    """`union { union slot *next; char bytes[SIZE]; }`: a pointer to a union points to each of its members."""
    fields = type_.record.fields if type_.record and type_.record.is_union else ()
    return any(each.type.kind == ARRAY and each.type.element.kind == INTEGER for each in fields)


def _stepped_from(value: Value) -> Value:
    """`block`, for `(char *)block + 8 + size`."""
    while type(value) is ir.Advance:
        value = value.pointer
    return value.operand if type(value) is ir.Convert else value


def _is_lone_integer(place: ir.Place) -> bool:
    return place.type.kind == INTEGER and not place.object and not place.record


def _news(value: Value, place: ir.Place) -> Value:
    """What `place = value` adds. In `*word |= bits`, any address that is there stays as it is."""
    whole = value.operand if type(value) is ir.Convert else value
    if type(whole) is ir.Binary and (whole.operator in "|^" or (whole.operator == "&" and place.pointer)):
        old = whole.left.operand if type(whole.left) is ir.Convert else whole.left
        return whole.right if type(old) is ir.Load and old.place is place else value
    return value


class _Constraints:
    def __init__(self, nodes: Nodes, versions: Versions, locals_: Locals) -> None:
        self.nodes = nodes
        self.locals = locals_
        self.versions = versions
        self._call_counts = Counter[str]()

    def load(self, load: ir.Load) -> None:
        nodes, place, type_ = self.nodes, load.place, load.type
        if load.version:
            load.node = self.versions.used(load.version)
        elif type_.carries_address:
            is_number = _is_lone_integer(place) and not self.locals.becomes_pointer(load)
            load.node = PIECES if is_read_from_float(place) else nodes.content(place, is_number)
            if type_.kind == UNKNOWN and place.is_member:  # it may be an array, whose value is its address
                load.node = nodes.merge(load.node, nodes.address_of(place))

    def store(self, store: ir.Store) -> None:
        nodes, place, value = self.nodes, store.place, store.value
        if store.timing == NEVER or store.is_byte_copy:
            return
        if store.version:
            store.node = self.versions.assigned(store.version, value.node)
            nodes.copy(store.node, value.node, store.start)
        elif store.type.kind == RECORD:
            for slot in nodes.slots_of(place):
                nodes.put(slot, value.node, store.start)
        elif store.type.carries_address:
            node = _news(value, place).node
            is_variable = place.object and place.symbol and place.symbol.type.kind == POINTER
            if not is_variable and store.type.kind == POINTER and store.type.inner.kind == VOID:
                node = nodes.move(node, Step("room", offset=KEEPS))
            nodes.put(
                place, node, store.start, _is_lone_integer(place) and not self.locals.is_from_pointer(value)
            )
            if type(value) is ir.Load and moves_union(place, value.place):
                to = nodes.move(nodes.address_of(place), copy_step(store.type.size))
                nodes.store(to, nodes.address_of(value.place), store.start)
        if value.constant == 0 and place.object and store.type.kind == POINTER:
            nodes.constraints.nulls.append(store.node or nodes.cell(place))

    def copy(self, copy: ir.Copy) -> None:
        if copy.timing != NEVER:
            self.nodes.copy_record(copy.place, copy.source, copy.start)

    def address(self, address: ir.Address) -> None:
        place = address.place
        address.node = node = self.nodes.address_of(place)
        if place.union and place.type.record and place.pointer and node == place.pointer.node:
            address.node = self.nodes.typed(node, address.type)

    def element(self, element: ir.Element) -> None:
        if element.array.union and element.index.constant != 0:
            nodes = self.nodes
            step = Step("stride", nodes.shapes.key(element.type.inner))
            element.node = nodes.move(nodes.address_of(element.array), step)

    def advance(self, advance: ir.Advance) -> None:
        nodes, element, distance = self.nodes, stride_of(advance.type.inner), distance_of(advance)
        key = nodes.shapes.key(element) if element else BYTE.key
        if distance is None:
            advance.node = nodes.move(advance.pointer.node or advance.count.node, Step("stride", key))
            if key == ANY_POINTER.key and self.locals.is_handed(advance.count):
                advance.node = nodes.move(advance.node, Step("named", key, HANDED_INDEX))
        else:
            advance.node = nodes.move(advance.pointer.node, Step("bytes", key, distance))

    def convert(self, convert: ir.Convert) -> None:
        nodes, value, type_ = self.nodes, convert.operand, convert.type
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
        if value.node and type_.kind == POINTER and _is_recast(value, type_.inner):
            node = nodes.recast(node, type_)
        before = value.type.inner
        if (
            value.node
            and type_.kind == POINTER
            and (_is_slot(before) or not (before.record and points_alike(value.type, type_)))
        ):
            if (opened := _storage_opened(value, after := type_.inner.element)) is not None:
                if opened == BLOCKS:  # the conversion to bytes has forgotten which storage was open
                    node = nodes.merge(node, nodes.move(_stepped_from(value).node, ANY_BYTE))
                node = nodes.move(
                    node, Step("room", "", opened, "" if after.kind == VOID else nodes.shapes.key(type_))
                )
            if (after.carries_address or is_struct(after)) and self.locals.is_handed_offset(value):
                while type(value) is ir.Convert:  # not storage, though it may pass through `void *`
                    value = value.operand
                node = nodes.move(value.node, Step("named", nodes.shapes.key(after)))
                if after.kind != INTEGER:
                    node = nodes.move(node, Step("room", "", ARRAYS_AND_TEXT, nodes.shapes.key(type_)))
            elif (
                after.kind == POINTER
                and after.inner.kind != VOID
                and type(value) is ir.Advance
                and value.type.inner.size == 1
            ):
                node = nodes.move(node, Step("named", nodes.shapes.key(after), COMPUTED))
            if not points_alike(convert.operand.type, type_):
                node = nodes.converted(node, type_, is_walked=value.type.kind == INTEGER)
        convert.node = node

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
            if symbol == "*":
                return ""
            for base, index in ((left, right), (right, left)) if symbol == "+" else ():
                if self.locals.is_from_pointer(base) and self.locals.is_scaled(index):
                    return nodes.move(base.node, ANY_BYTE)
            both = left.node if symbol == "-" else nodes.merge(left.node, right.node)
            if symbol == "&":
                return nodes.move(both, _ROUNDED_DOWN)
            return nodes.move(both, ANY_BYTE) if symbol in "+-" else both
        if symbol in "+-" and 0 < constant % (1 << 64) - _FARTHEST < (1 << 64) - 2 * _FARTHEST:
            return left.node  # a tag in the high bits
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

    def literal(self, literal: ir.Literal) -> None:
        literal.node = self.nodes.add_object(literal.object)

    def input(self, given: ir.Input) -> None:
        given.node = extras(PRIVATE) if given.index is None else parameter(PRIVATE, given.index)

    def next_argument(self, argument: ir.NextArgument) -> None:
        """It reads what was passed as its type, unless the integer is made a pointer here."""
        if argument.type.carries_address or argument.type.kind == RECORD:
            argument.node = self.nodes.converted(argument.arguments.node, argument.type)
        if argument.node and argument.type.kind == INTEGER:
            is_address = self.locals.becomes_pointer(argument)
            argument.node = self.nodes.merge(VARIADIC_NUMBERS, argument.node if is_address else "")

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
