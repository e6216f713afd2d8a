"""A function's blocks, and what happens in each. The warnings use them, and so do versions of locals."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Final

from ..c_types import ARRAY, FLOAT, POINTER, VOID
from ..facts import Access, Assignment, Object, Operation, Routine, Term
from .access_types import access_type, member_name
from .values import Place, Span, Value

_LARGEST: Final = 1 << 62
RESULT: Final = "%()"
STRUCT_RESULT: Final = "%(&)"  # the address of a struct that is returned

# Operators beyond C's own.
COPY_OF: Final = "="  # a, before a later assignment changes it
STEP: Final = "[]"  # the pointer a, plus b * size bytes
PART: Final = "."  # the pointer a plus b bytes, where an array or a member of that size starts
DISTANCE: Final = "<->"  # (a - b) / size, for two pointers
HOLDS: Final = "if"  # the block runs only if a is true
FAILS: Final = "else"


def term_of(value: Value) -> Term:
    number = value.constant
    return value.term if number is None else number and (number + (1 << 63)) % (1 << 64) - (1 << 63)


class Flow:
    def __init__(self, routine: Routine) -> None:
        self.successors = routine.successors
        self.predecessors: list[list[int]] = []
        self.reentered: dict[int, int] = {}  # blocks that later code may jump back to, numbered
        self.block = self.new_block()
        self.breaks: list[int] = []
        self.continues: list[int] = []
        self.switches: list[tuple[int, Term]] = []  # where each chooses, and on what
        self._routine = routine
        self._events = routine.events
        self._is_function = routine.is_function
        self._labels: dict[str, int] = {}

    def new_block(self) -> int:
        self.successors.append([])
        self.predecessors.append([])
        return len(self.successors) - 1

    def new_reentered_block(self) -> int:
        block = self.new_block()
        self.reentered[block] = len(self.reentered)
        return block

    def connect(self, block: int, successor: int) -> None:
        self.successors[block].append(successor)
        self.predecessors[successor].append(block)

    def computed_jumps_to(self, block: int) -> list[int]:
        """`goto *target` may reach any label."""
        jump = self._labels.get("*")
        return [jump] if jump is not None and jump != block and block in self._labels.values() else []

    def branch_from(self, block: int, condition: Value | None = None, holds: bool = True) -> None:
        """Starts a block. One that a constant rules out is left with no way in."""
        if condition and condition.constant is not None and bool(condition.constant) != holds:
            self.block = self.new_block()
            return
        self.block = len(self.successors)
        self.successors[block].append(self.block)
        self.successors.append([])
        self.predecessors.append([block])
        if condition and condition.constant is None and condition.term is not None and self._is_function:
            self._events.append(Operation(HOLDS if holds else FAILS, condition.term, 0, 0, self.block))

    def leave_unless(self, condition: Value, after: int) -> None:
        before = self.block
        self.branch_from(before, condition, False)
        self.connect(self.block, after)
        self.branch_from(before, condition, True)

    def go_on_in(self, block: int) -> None:
        self.connect(self.block, block)
        self.block = block

    def join(self, other: int) -> None:
        self.branch_from(self.block)
        self.connect(other, self.block)

    def enter_case(self, value: int | None) -> None:
        above, (head, subject) = self.block, self.switches[-1]
        self.branch_from(head)
        if value is not None:
            self.operation(HOLDS, self.operation("==", subject, _clamped(value)))
        self.join(above)

    def jump(self, block: int | None) -> None:
        if block is not None:
            self.connect(self.block, block)
        self.block = self.new_block()

    def stop(self) -> None:
        """After a call that never returns."""
        self._routine.dead_ends.append(self.block)
        self.jump(None)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For a static's initialiser, which does not run."""
        before, self._is_function = self._is_function, False
        try:
            yield
        finally:
            self._is_function = before

    def end_scope(self, variables: dict[str, Object], earlier: int, end: int) -> None:
        """The variables after the first `earlier` live until `end`, unless an inner block ended them."""
        for name in islice(reversed(variables), len(variables) - earlier):
            self._routine.scope_ends.setdefault(name, end)

    def locate(self, span: tuple[int, int]) -> None:
        """Gives the latest event a place, if it is one that a warning can stand on."""
        event = self._events[-1] if self._events else None
        if isinstance(event, Assignment) or (isinstance(event, Operation) and event.operator == DISTANCE):
            event.span = event.span or span

    def label(self, name: str) -> int:
        if name not in self._labels:
            self._labels[name] = self.new_reentered_block()
        return self._labels[name]

    def latest(self) -> Term:
        return f"#{len(self._events) - 1}"

    def operation(self, operator: str, a: Term, b: Term = 0, size: int = 0, type_: str = "") -> Term:
        if a is None or not self._is_function:
            return None
        self._events.append(Operation(operator, a, b, size and _clamped(size), self.block, None, type_))
        return f"#{len(self._events) - 1}"

    def binary(self, symbol: str, left: Value, right: Value) -> Term:
        if symbol == "-" and left.type.kind == POINTER:
            return self.operation(DISTANCE, left.term, term_of(right), left.type.inner.size or 1)
        if FLOAT in (left.type.kind, right.type.kind) and symbol not in ("&&", "||", "==", "!="):
            symbol += FLOAT  # so that nobody reasons about it as about whole numbers
        return self.operation(symbol, term_of(left), term_of(right))

    def step(self, pointer: Term, count: Value, size: int) -> Term:
        return self.operation(STEP, pointer, term_of(count) if size else None, size)

    def address(self, place: Place) -> Term:
        type_ = place.type
        # An array of one element is the old way to write a flexible one, and a record may end in either.
        is_bounded = (
            (type_.length or 0) > 1 and not type_.is_guess if type_.kind == ARRAY else place.field is not None
        )
        if is_bounded and type_.size:
            return self.operation(PART, place.term, _clamped(place.shift), type_.size, access_type(place))
        return self.operation(STEP, place.term, _clamped(place.shift), 1) if place.shift else place.term

    def assign(self, variable: str, value: Term) -> Term:
        if self._is_function:
            self._events.append(Assignment(variable, value, self.block))
        return variable

    def access(self, place: Place, address: str, span: Span, writes: bool, value: Term, content: str) -> Term:
        type_, events = place.type, self._events
        if not self._is_function or not (address or place.object) or type_.kind == VOID:
            return None
        bit_field = place.field.name if place.field and place.field.is_bits else ""
        events.append(
            Access(
                address,
                place.base,
                place.term,
                place.shift and _clamped(place.shift),
                1 if bit_field else type_.width or _clamped(type_.size),
                writes,
                span[0],
                span[1],
                self.block,
                value,
                content,
                type_.is_unsigned,
                bit_field,
                access_type(place),
                member_name(place) if type_.kind == POINTER else "",
            )
        )
        return f"#{len(events) - 1}"


def _clamped(number: int) -> int:
    """Facts are stored with 64-bit numbers, and a declared array can be of any size."""
    return number if -_LARGEST < number < _LARGEST else _LARGEST if number > 0 else -_LARGEST
