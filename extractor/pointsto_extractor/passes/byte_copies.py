"""Finds the loops that copy memory a unit at a time, as in `while (n--) *to++ = *from++`.

Each is one copy from where its reading starts to where its writing starts, as `memcpy` is.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from typing import Final, NamedTuple

from pointsto_solver.c_memory.conversions import INTO_TEXT
from pointsto_solver.statements import Step

from .. import ir
from ..c_types import ARRAY, FLOAT, INTEGER, POINTER, VOID
from ..ir import NEVER, Function, Operand, Place, Value
from ..machine import MACHINE
from ..shapes import ANY_BYTE, BYTE, copy_step
from .nodes import Nodes

_WHOLE_BYTE: Final = 0xFF
_NEXT: Final = "next"  # a step from one unit to the next, which moves no start
_DEEPEST_COUNT: Final = 4


class ByteCopy(NamedTuple):
    to: list[Operand]  # pointers, or elements of arrays
    source: list[Operand]
    size: int | None
    start: int


class _Step(NamedTuple):
    size: int  # of an element, with the direction
    count_: object
    is_repeated: bool  # as in `p += 8`


_Steps = frozenset[object] | None
_Trace = list[tuple[Operand, object]]


def _walks(step: object, unit: int) -> bool:
    return step == _NEXT or (isinstance(step, _Step) and (step.is_repeated or abs(step.size) == unit))


def find_byte_copies(function: Function, locals_: "Locals") -> list[ByteCopy]:
    """Marks the stores of words that a copy stands for, as it moves their addresses more exactly."""
    stores = [each for each in function.instructions if type(each) is ir.Store and each.timing != NEVER]
    units = [each for each in stores if each.value.constant is None and _is_unit(each.place)]
    if not units:
        return []
    found = []
    for store in units:
        loads, is_only_moved = locals_.loads_behind(store.value)
        copies = [locals_.copy(store, each) for each in loads if not locals_.is_look_up(each)]
        if not store.type.carries_address:
            is_loop = store.type.width == 1 or (copies and function.graph.may_repeat(store.block))
            found += [copy for copy, is_walk in copies if is_walk or is_loop]
        elif is_only_moved and copies and all(is_walk for _, is_walk in copies):
            found += [copy for copy, _ in copies]
            store.is_byte_copy = True
    return found


def add_byte_copy(copy: ByteCopy, nodes: Nodes, locals_: "Locals") -> None:
    """Text is copied far more often than anything else, so a `char *` counts only for what is bytes."""

    def side(operand: Operand, use: int = 0) -> tuple[str, bool]:
        """Its node, and whether that is all numbers."""
        if isinstance(operand, Place):
            is_text = operand.type.is_byte and not operand.union
            node = nodes.address_of(operand)
            return nodes.move(node, Step("bytewise", BYTE.key, use)) if is_text else node, is_text
        others = locals_.other_than_numbers(typed := _searched(operand), copy.size is not None)
        if others is None:
            return operand.node, False
        node = nodes.move(operand.node, Step("bytewise", nodes.shapes.key(typed.type.inner.element), use))
        return reduce(nodes.merge, (nodes.move(each.node, ANY_BYTE) for each in others), node), not others

    if copy.size is not None and 0 < copy.size < MACHINE.get().pointer:
        return
    for to, is_text in map(side, copy.to):
        for source, is_from_text in (
            side(each, INTO_TEXT if is_text else 0) for each in copy.source if not _is_literal(each)
        ):
            size = None if is_text and is_from_text else copy.size  # or each length needs cells of its own
            nodes.store(nodes.move(to, copy_step(size)), source, copy.start)


def _is_unit(place: Place) -> bool:
    """Whether it may be any bytes of any object, as a variable or a named member cannot."""
    type_ = place.type
    if type_.kind != INTEGER and not (type_.kind == POINTER and type_.inner.kind == VOID):
        return False
    if place.field:
        return False
    return (
        not place.object or place.is_member or (place.symbol is not None and place.symbol.type.kind == ARRAY)
    )


def _points_to_numbers(pointer: Value) -> bool:
    unit = pointer.type.inner.element
    return unit.kind in (INTEGER, FLOAT) and not unit.carries_address


def _is_literal(operand: Operand) -> bool:
    return type(operand.place.pointer if type(operand) is ir.Address else operand) is ir.Literal


def _searched(value: Value) -> Value:
    """`text`, for `memchr(text, ...)` or `resize(text, ...)`."""
    for each in value.arguments if type(value) is ir.Call and value.type.inner.kind == VOID else ():
        if type(each) is ir.Convert and each.type.inner.kind == VOID and each.type.kind == POINTER:
            return each.operand if _points_to_numbers(each.operand) else value
    return value


def _pointers_used(instruction: object) -> list[Value]:
    """Those that it reads through, keeps or hands to code of the program's."""
    if type(instruction) is ir.Load or type(instruction) is ir.Address:
        return [instruction.place.pointer] if instruction.place.pointer else []
    if type(instruction) is ir.Copy:
        return [instruction.source.pointer] if instruction.source.pointer else []
    if type(instruction) is ir.Store or type(instruction) is ir.Return:
        return [instruction.value]
    return list(instruction.arguments) if type(instruction) is ir.Call and not instruction.is_library else []


def _bases(value: Value) -> list[Value]:
    if type(value) is ir.Phi:
        return _bases(value.one) + _bases(value.other)
    if type(value) is ir.Convert:
        return _bases(value.operand)
    return _bases(value.pointer) if type(value) is ir.Advance else [value]


def _size_of_array(place: Place) -> int:
    """0 if it is not known, as for the `char data[1]` that runs on to the end of a block."""
    if type(place.origin) is not ir.Element:
        return 0
    array = place.origin.array
    fields = array.record.record.fields if array.record and array.record.record else None
    return 0 if fields and fields[-1].offset <= array.offset else array.type.size


class Locals:
    """Follows values back through local variables, whatever the order of their assignments."""

    def __init__(self, function: Function) -> None:
        self._instructions = function.instructions
        self._traces: dict[tuple[str, _Steps], _Trace] = {}  # by variable, or a chain of them is quadratic

    @cached_property
    def _assigned(self) -> dict[str, list[Value]]:
        found: dict[str, list[Value]] = {}
        for each in self._instructions:
            if type(each) is ir.Store and (symbol := each.place.symbol) and symbol.is_variable:
                found.setdefault(symbol.name, []).append(each.value)
        return found

    @cached_property
    def _lent(self) -> set[str]:
        return {each.place.object for each in self._instructions if type(each) is ir.Address}

    def other_than_numbers(self, pointer: Value, has_size: bool) -> list[Value] | None:
        """Its sources in this function that do not point to characters or numbers. None if none does."""
        if not _points_to_numbers(pointer):
            return None
        trace = self._trace(Place(pointer.type, "", pointer), None)
        ends = [end for end, step in trace if step is None and isinstance(end, Value)]
        is_stepped = any(step for _, step in trace)
        others = [
            end
            for end in ends
            if not _points_to_numbers(_searched(end)) or (type(end) is ir.Address and end.place.is_member)
            # `(char *)&header->last`, where text begins
            if has_size or is_stepped or not (type(end) is ir.Address and end.place.field)
        ]
        return others if len(others) < len(ends) else None

    def replaces(self, new: Value, old: Value) -> bool:
        """`memcpy(new, v->items, size); v->items = new;`. What gets the new block has the old one too."""
        name = self._variable(new)
        if not name or name in self._lent or type(old) is not ir.Load or not old.place.field:
            return False
        uses = [
            each
            for each in self._instructions
            for pointer in _pointers_used(each)
            if any(self._variable(source) == name for source in _bases(pointer))
        ]
        return bool(uses) and all(
            type(each) is ir.Store
            and each.place.field is old.place.field
            and each.place.pointer
            and old.place.pointer
            and self._variable(each.place.pointer) == self._variable(old.place.pointer) != ""
            for each in uses
        )

    def is_handed_offset(self, pointer: Value) -> bool:
        """Whether it is `(char *)object + offset`, with an offset that the function does not compute."""
        while type(pointer) is ir.Convert:
            pointer = pointer.operand
        if type(pointer) is not ir.Advance or pointer.sign < 0:
            return False
        return pointer.type.inner.size == 1 and self.is_handed(pointer.count)

    def is_handed(self, number: Value) -> bool:
        count = number.operand if type(number) is ir.Convert else number
        sources = self._assigned[name] if (name := self._variable(count)) else [count]
        return all(type(each) in (ir.Load, ir.Input) for each in sources)

    def is_look_up(self, load: ir.Load) -> bool:
        """`table[*in]` translates a byte, and copies none."""
        index = load.place.pointer.count if type(load.place.pointer) is ir.Advance else None
        parts = self._behind([index] if index else [])
        return any(type(each) is ir.Load and each.type.width == 1 and _is_unit(each.place) for each in parts)

    def becomes_pointer(self, number: Value) -> bool:
        return id(number) in self._behind_pointers

    def is_from_pointer(self, number: Value) -> bool:
        return any(
            type(each) is ir.Convert and each.operand.type.kind == POINTER for each in self._behind([number])
        )

    def is_scaled(self, number: Value) -> bool:
        """Whether it is a sum of products and constants, as an offset is."""
        terms = self._behind([number], lambda each: each.operator in "+-")
        return all(
            type(each) in (ir.Phi, ir.Updated)
            or each.constant is not None
            or self._variable(each)
            or (type(each) is ir.Convert and each.operand.type.kind == INTEGER)
            or (type(each) is ir.Binary and each.operator in ("+", "-", "*", "<<"))
            for each in terms
        )

    @cached_property
    def _behind_pointers(self) -> set[int]:
        conversions = (
            each for each in self._instructions if type(each) is ir.Convert and each.type.kind == POINTER
        )
        return set(map(id, self._behind([each.operand for each in conversions])))

    def _behind(self, waiting: list[Value], opens: Callable[[ir.Binary], bool] = bool) -> Iterator[Value]:
        """Those integers, and the ones that they are computed from."""
        seen = set[str]()
        while waiting:
            if (value := waiting.pop()).type.kind != INTEGER:
                continue
            yield value
            if (name := self._variable(value)) and name not in seen:
                waiting += self._assigned[name]
                seen.add(name)
            elif type(value) is ir.Convert:
                waiting.append(value.operand)
            elif type(value) is ir.Binary and opens(value):
                waiting += value.left, value.right
            elif type(value) is ir.Phi:
                waiting += value.one, value.other

    def _variable(self, value: Value) -> str:
        is_variable = type(value) is ir.Load and value.place.object in self._assigned
        return value.place.object if isinstance(value, ir.Load) and is_variable else ""

    def loads_behind(self, value: Value) -> tuple[list[ir.Load], bool]:
        """The units that the value may be, and whether it can be nothing else."""
        found, is_only_moved, waiting, seen = list[ir.Load](), True, [value], set[str]()
        while waiting:
            value = waiting.pop()
            if name := self._variable(value):
                waiting += self._assigned[name] if name not in seen else ()
                is_only_moved &= name not in self._lent
                seen.add(name)
            elif type(value) is ir.Load and _is_unit(value.place):
                found.append(value)
            elif type(value) is ir.Convert:
                waiting.append(value.operand)
            elif type(value) is ir.Phi:
                waiting += value.one, value.other
            else:
                is_only_moved &= value.constant is not None
                if type(value) is ir.Binary and value.operator == "&" and value.right.constant == _WHOLE_BYTE:
                    waiting.append(value.left)
                elif type(value) is ir.Binary and value.operator == "^" and value.right.constant is None:
                    waiting += value.left, value.right  # as in swapping without a temporary
        return found, is_only_moved

    def copy(self, store: ir.Store, load: ir.Load) -> tuple[ByteCopy, bool]:
        """Also whether both sides walk over something that has been converted for it."""
        traces = [self._trace(each.place, None) for each in (store, load)]
        steps = [{step for _, step in trace if step} for trace in traces]
        # A step that both sides make leaves the distance between them as it is.
        shared = frozenset((steps[0] & steps[1]) | {_NEXT})
        to, source = (
            [end for end, step in self._trace(each.place, shared) if step is None] for each in (store, load)
        )
        size = _size_of_array(store.place) or _size_of_array(load.place) or None
        is_converted = any(type(each) is ir.Convert for trace in traces for each, _ in trace)
        return ByteCopy(to, source, size, store.start), is_converted and all(
            any(_walks(each, store.type.width) for each in side) for side in steps
        )

    def _trace(self, place: Place, passed: _Steps) -> _Trace:
        """What the address is computed from, one for each step: "" for none, and None at each end."""
        if place.pointer is None or place.is_member or place.record:
            return [(place, None)]
        trace = self._follow(place.pointer, passed)
        found = list({each if step is None else step: (each, step) for each, step in trace}.values())
        self._traces[self._variable(place.pointer), passed] = found
        return found

    def _follow(self, pointer: Value, passed: _Steps) -> Iterator[tuple[Operand, object]]:
        waiting, seen = [(pointer, "")], set[str]()
        while waiting:
            value, holder = waiting.pop()
            if (name := self._variable(value)) and name not in self._lent:
                if (name, passed) in self._traces:
                    yield from self._traces[name, passed]
                elif name not in seen:
                    waiting += [(each, name) for each in self._assigned[name]]
                seen.add(name)
            elif type(value) is ir.Advance:
                step = self._step(value, holder)
                if passed is None or step in passed:
                    waiting.append((value.pointer, ""))
                yield value, step if passed is None or step in passed else None
            elif type(value) is ir.Convert and value.operand.type.kind == POINTER:
                waiting.append((value.operand, ""))
                yield value, ""
            elif (
                type(value) is ir.Address
                and (inner := value.place).pointer
                and not (inner.is_member or inner.record)
            ):
                waiting.append((inner.pointer, ""))  # `&p[i]`
            elif type(value) is ir.Updated:
                # The value of `++p` is that of `p`, once it has moved.
                before = value.value.pointer if type(value.value) is ir.Advance else value.value
                waiting.append((before, ""))
            elif value.constant is None:
                yield value, None

    def _step(self, advance: ir.Advance, holder: str) -> object:
        if advance.count.constant == 1 and holder and self._variable(advance.pointer) == holder:
            return _NEXT
        is_repeated = bool(holder) and self._variable(advance.pointer) == holder
        return _Step(
            advance.sign * advance.type.inner.size, _spelling(advance.count, _DEEPEST_COUNT), is_repeated
        )


def _spelling(count: Value, depth: int) -> object:
    """Equal for counts that are written alike."""
    if count.constant is not None:
        return count.constant
    if type(count) is ir.Load and count.place.symbol and count.place.symbol.is_variable:
        return count.place.object
    if type(count) is ir.Convert and depth:
        return _spelling(count.operand, depth - 1)
    if type(count) is ir.Binary and depth:
        return count.operator, _spelling(count.left, depth - 1), _spelling(count.right, depth - 1)
    return count
