"""Appends instructions to a function, with the conversions and types that C's operators imply."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, NamedTuple, TypeVar

from ..c_types import (
    ARRAY,
    FUNCTION,
    INTEGER,
    POINTER,
    POINTER_SIZE,
    RECORD,
    UNKNOWN,
    VOID,
    CType,
    arithmetic_result,
)
from ..facts import PRIVATE, Object
from ..ir import (
    NEVER,
    Address,
    Advance,
    Assume,
    Binary,
    Call,
    Convert,
    Copy,
    Element,
    Function,
    Instruction,
    Literal,
    Load,
    Operand,
    Phi,
    Place,
    SizeHint,
    Span,
    Store,
    Unary,
    Value,
)
from ..scope import Scope, Symbol
from ..type_rules import compatible, conditional_type, promoted
from . import constants
from .control_flow import ControlFlow
from .tokens import Source

_Instruction = TypeVar("_Instruction", bound=Instruction)
_SHIFTS: Final = ("<<", ">>")


class Owner(NamedTuple):
    """The item that is being lowered."""

    name: str  # as the linker knows it
    label: str
    path: str
    is_function: bool


class Cleanup(NamedTuple):
    """A variable with that attribute, and the tokens for which it lives."""

    variable: Symbol
    function: Symbol
    first: int
    last: int


def _is_null(value: Value) -> bool:
    """Whether it is a null pointer constant."""
    type_ = value.type
    is_plain = type_.kind == POINTER and type_.inner.kind == VOID and not any(type_.inner.qualifiers)
    return value.constant == 0 and (type_.kind == INTEGER or is_plain)


class Builder:
    __slots__ = (
        "_hints",
        "_name_counts",
        "_variables",
        "basic",
        "cleanups",
        "emit",
        "flow",
        "function",
        "owner",
        "returned",
        "scope",
        "source",
    )

    def __init__(self, owner: Owner, scope: Scope, source: Source) -> None:
        self.owner = owner
        self.scope = scope
        self.basic = scope.basic
        self.source = source
        self.function = Function(source.token_span)
        self.emit = self.function.instructions.append
        self.flow = ControlFlow(self.function)
        self.returned = scope.basic.void
        self.cleanups: list[Cleanup] = []  # that are pending, innermost last
        self._hints: dict[str, SizeHint | None] = {}  # of local integers
        self._variables: dict[Symbol, Place] = {}
        self._name_counts: dict[str, int] = {}

    def add(self, instruction: _Instruction) -> _Instruction:
        self.emit(instruction)
        return instruction

    def unique(self, name: str) -> str:
        count = self._name_counts[name] = self._name_counts.get(name, 0) + 1
        return name if count == 1 else f"{name}'{count}"

    def some(self, type_: CType) -> Value:
        """A value that carries no address."""
        return Value(type_, None)

    def number(self, constant: int | None) -> Value:
        return Value(self.basic.integer, constant)

    @contextmanager
    def timed(self, timing: int) -> Iterator[None]:
        """For code that does not run where it stands."""
        function, flow = self.function, self.flow
        first, before, dereferences = len(function.instructions), flow.block, len(function.dereferences)
        yield
        for instruction in function.instructions[first:]:
            instruction.timing = max(instruction.timing, timing)
        if timing == NEVER:
            del function.dereferences[dereferences:]
        if flow.block != before:
            flow.join(before)

    def assume(self, condition: Value) -> None:
        self.emit(Assume(condition.type, None, self.flow.block, condition, True))

    def leave_out(self, first: int, last: int, cause: str) -> None:
        self.function.gaps.append((first, last, cause))

    def leave_out_statement(self, token: int, cause: str) -> None:
        """The whole statement around a token, since its value may go to any variable there."""
        self.leave_out(*self.source.statement_around(token), cause)

    @staticmethod
    def named(symbol: Symbol) -> Place:
        return Place(symbol.type, symbol.name, None, symbol)

    def literal(self, found: Object, type_: CType) -> Value:
        return self.add(Literal(type_, None, self.flow.block, found))

    def target_of(self, pointer: Value) -> Place:
        """`*pointer`"""
        type_ = pointer.type.inner if pointer.type.kind == POINTER else self.basic.unknown
        return Place(type_, "", pointer, None, pointer, pointer.constant)

    @staticmethod
    def record_at(address: Value, type_: CType) -> Value:
        """A struct that travels as its address."""
        return Value(type_, None, record=Place(type_, "", address))

    def element(self, array: Place, index: Value) -> Place:
        """`array[index]`"""
        part = array.element(index.constant)
        address = self.add(Element(part.type.pointer(), part.constant, self.flow.block, array, index))
        part.origin, part.shift = address, 0
        if array.union and index.constant != 0:
            # Another member may lie over any element, so these arrays are not folded.
            part.pointer, part.object, part.record, part.offset, part.delta = address, "", None, 0, 0
        return part

    def address(self, place: Place) -> Value:
        if place.constant is not None:
            self.function.offsets.append(place)
        return self.add(Address(place.type.pointer(), place.constant, self.flow.block, place, False))

    def read(self, place: Operand) -> Value:
        if type(place) is not Place:
            return place
        type_ = place.type
        kind = type_.kind
        if kind == RECORD:
            return Value(type_, None, record=place)
        if kind in (ARRAY, FUNCTION):
            return self.add(Address(type_.decayed(), place.constant, self.flow.block, place, True))
        if place.field and place.field.bits:
            type_ = promoted(type_, place.field.bits)
        load = Load(type_, None, self.flow.block, place)
        if kind == INTEGER and place.object:
            load.hint = self._hints.get(place.object)
        self.emit(load)
        return load

    def read_variable(self, symbol: Symbol) -> Load:
        """A short cut for the commonest expression: a local that holds one value."""
        place = self._variables.get(symbol)
        if place is None:
            place = self._variables[symbol] = self.named(symbol)
        load = Load(symbol.type, None, self.flow.block, place, hint=self._hints.get(symbol.name))
        self.emit(load)
        return load

    def assign(self, place: Place, value: Value, token: int) -> Value:
        type_, start = place.type, self.source.start(token)
        if type_.kind == RECORD:
            if value.record:
                self.emit(Copy(type_, None, self.flow.block, place, value.record, start))
            else:  # a cast to a union, or a value whose type is not known
                self.emit(Store(type_, None, self.flow.block, place, value, start))
            return Value(type_, None, record=place)
        value = self.convert(value, type_, token)
        self.emit(Store(type_, None, self.flow.block, place, value, start))
        if (
            type_.kind == INTEGER
            and place.object[:1] == PRIVATE
            and place.symbol
            and place.symbol.is_variable
        ):
            self._remember_hint(place.object, value.hint)
        if place.field and place.field.bits:
            return self.retyped(value, promoted(type_, place.field.bits))
        return value

    def _remember_hint(self, variable: str, hint: SizeHint | None) -> None:
        hints = self._hints
        if variable in hints and (known := hints[variable] or hint) and hints[variable] != hint:
            hint = SizeHint(known.type, False)
        hints[variable] = hint

    def convert(self, value: Value, type_: CType, token: int) -> Value:
        if value.type is type_ or type_.kind in (RECORD, VOID):
            return value
        constant = value.constant
        if constant and type_.kind == INTEGER and not type_.carries_address:
            constant = constants.narrowed(constant, type_)
        if type(value) is Value and not value.record and (constant == 0 or type_.kind != POINTER):
            return Value(type_, constant, hint=value.hint)
        start = self.source.start(token)
        return self.add(Convert(type_, constant, self.flow.block, value, start, hint=value.hint))

    def retyped(self, value: Value, type_: CType) -> Value:
        """The same targets, where C's conversions do not apply."""
        return self.add(Phi(type_, None, self.flow.block, value, self.some(type_), record=value.record))

    def unary(self, symbol: str, value: Value) -> Value:
        if symbol == "!":
            return self.binary("==", value, self.number(0))
        type_, number = arithmetic_result(value.type, self.basic.integer), value.constant
        if number is None:
            return self.add(Unary(type_, None, self.flow.block, symbol, value))
        number = {"-": -number, "~": ~number}.get(symbol, number)
        return Value(type_, type_.wrapped(number) if type_.width < POINTER_SIZE else number)

    def binary(self, symbol: str, left: Value, right: Value) -> Value:
        basic, hint = self.basic, None
        if symbol in constants.COMPARISONS:
            type_, constant = basic.integer, constants.compared(symbol, left, right)
        elif right.type.kind == POINTER and symbol == "+":
            return self.advance(right, left)
        elif left.type.kind == POINTER and symbol in "+-":
            if right.type.kind != POINTER:
                return self.advance(left, right, -1 if symbol == "-" else 1)
            type_, constant = basic.ptrdiff, None
            if left.constant is not None and right.constant is not None:
                constant = constants.divide(left.constant - right.constant, left.type.inner.size or 1)
        else:
            if left.type.kind == UNKNOWN or right.type.kind == UNKNOWN:
                type_ = left.type if left.type.kind == UNKNOWN else right.type
            else:
                type_ = arithmetic_result(left.type, basic.integer if symbol in _SHIFTS else right.type)
            constant, hint = None, constants.combined_hint(symbol, left, right)
            if left.constant is not None and right.constant is not None:
                constant = constants.computed(symbol, left.constant, right.constant, type_)
        if constant is not None:
            return Value(type_, constant, hint=hint)
        return self.add(Binary(type_, None, self.flow.block, symbol, left, right, hint=hint))

    def advance(self, pointer: Value, count: Value, sign: int = 1) -> Value:
        if count.constant == 0:
            return pointer
        constant, element = None, pointer.type.inner
        if pointer.constant is not None and count.constant is not None and element.kind != UNKNOWN:
            constant = pointer.constant + constants.signed(sign * count.constant * (element.size or 1))
        return self.add(Advance(pointer.type, constant, self.flow.block, pointer, count, sign))

    def either(self, one: Value, other: Value, name: str = "") -> Value:
        """The value of `?:`, where the two arms have met."""
        block = self.flow.block
        if one.record and other.record:
            one_at, other_at = self.address(one.record), self.address(other.record)
            return self.record_at(self.add(Phi(one_at.type, None, block, one_at, other_at)), one.type)
        type_ = conditional_type(one.type, other.type, _is_null(one), _is_null(other))
        hint, record = constants.chosen_hint(one, other), one.record or other.record
        return self.add(Phi(type_, None, block, one, other, name, hint=hint, record=record))

    def any_of(self, one: Value, other: Value) -> Value:
        """As `either`, where the two need not have one type."""
        if one.record and other.record:
            return self.either(one, other)
        type_ = one.type if compatible(one.type, other.type) else self.basic.unknown
        return self.add(Phi(type_, None, self.flow.block, one, other, record=one.record or other.record))

    def call(
        self,
        callee: str,
        function: CType,
        arguments: list[Value],
        spans: list[Span],
        span: Span,
        type_: CType,
    ) -> Call:
        return self.add(Call(type_, None, self.flow.block, callee, None, function, arguments, spans, span))
