"""The checks' view of a function: what happens in each block, in terms that can be reasoned about."""

from collections.abc import Callable
from typing import Any, Final

from .. import ir
from ..c_types import ARRAY, FLOAT, POINTER, RECORD, VOID
from ..facts import Access, Assignment, Event, Flow, Initialiser, Operation, Term, Use
from ..ir import NEVER, Function, Place, Span, Value
from .access_types import access_type, member_name
from .constraints import stride_of
from .derivations import base_of, record_around
from .nodes import Nodes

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
EITHER: Final = "?"  # a or b
MADE_FROM: Final = "of"  # a, and some number that has no term
EXTRAS: Final = "..."  # all that the function's `...` takes
NEXT_ARGUMENT: Final = "va_arg"  # one of those, from the list a


def flow_of(function: Function, nodes: Nodes) -> Flow:
    """Also notes the terms of the arguments of calls."""
    events, rules, graph = _Events(nodes, function.token_span(0)), _RULES, function.graph
    for each in function.instructions:
        if not each.timing and (rule := rules.get(type(each))):
            each.term = rule(events, each)
        elif type(each) is ir.Load:
            each.order = len(events.events)
    unsigned = [each.name for each in function.locals if each.type.is_unsigned]
    return Flow(events.events, unsigned, graph.successors, graph.dead_ends, function.scope_ends, events.uses)


def initialisers_of(function: Function) -> list[Initialiser]:
    return [
        Initialiser(place.object, _clamped(place.offset), each.start, each.value.constant == 0)
        for each in function.instructions
        if type(each) is ir.Store and each.type.kind == POINTER and each.timing != NEVER
        if not (place := each.place).last and place.symbol and not place.symbol.is_variable
    ]


def _term(value: Value) -> Term:
    number = value.constant
    return value.term if number is None else number and (number + (1 << 63)) % (1 << 64) - (1 << 63)


def _clamped(number: int) -> int:
    """Facts are stored with 64-bit numbers, and a declared array can be of any size."""
    return number if -_LARGEST < number < _LARGEST else _LARGEST if number > 0 else -_LARGEST


def _origin(place: Place) -> Term:
    return place.origin.term if place.origin else "&" + place.symbol.name if place.symbol else None


class _Events:
    """Each rule returns the term for its instruction's value."""

    def __init__(self, nodes: Nodes, nowhere: Span) -> None:
        self.events: list[Event] = []
        self.uses: list[Use] = []
        self._nodes = nodes
        self._nowhere = nowhere
        self._calls = {each.id: index for index, each in enumerate(nodes.routine.calls)}

    def _add(self, event: Event) -> str:
        self.events.append(event)
        return f"#{len(self.events) - 1}"

    def _operation(self, operator: str, a: Term, b: Term, block: int, size: int = 0) -> Term:
        if a is None:
            return self._add(Operation(MADE_FROM, b, None, 0, block)) if type(b) is str and not size else None
        return self._add(Operation(operator, a, b, size and _clamped(size), block))

    def _address_of(self, place: Place, block: int) -> Term:
        type_, origin = place.type, _origin(place)
        # An array of one element is the old way to write a flexible one, and a record may end in either.
        is_bounded = (type_.length or 0) > 1 and not type_.is_guess if type_.kind == ARRAY else place.field
        if is_bounded and type_.size and origin is not None:
            shift, size = _clamped(place.shift), _clamped(type_.size)
            return self._add(Operation(PART, origin, shift, size, block, None, access_type(place)))
        return self._operation(STEP, origin, _clamped(place.shift), block, 1) if place.shift else origin

    def _access(
        self, place: Place, block: int, writes: bool, value: Term = None, content: str = "", start: int = 0
    ) -> Term:
        """`start` is for a place that is not spelled out, as in an initialiser."""
        type_ = place.type
        address = "" if place.object else place.address or self._nodes.address_of(place)
        if not (address or place.object) or type_.kind == VOID:
            return None
        bit_field = place.field.name if place.field and place.field.is_bits else ""
        start, end = place.span or ((start, start) if start else self._nowhere)
        record = record_around(place)
        place.term = self._add(
            Access(
                address,
                base_of(place),
                _origin(place),
                place.shift and _clamped(place.shift),
                1 if bit_field else type_.width or _clamped(type_.size),
                writes,
                start,
                end,
                block,
                value,
                content,
                type_.is_unsigned,
                bit_field,
                access_type(place),
                member_name(place) if type_.kind == POINTER else "",
                self._nodes.shapes.key(record) if record else "",
                place.offset and _clamped(place.offset),
                place.field.name if place.field else "",
            )
        )
        return place.term

    def load(self, load: ir.Load) -> Term:
        place = load.place
        if place.symbol and place.symbol.is_variable:
            load.order = order = len(self.events)
            start, end = load.span or place.span or self._nowhere
            self.uses.append(Use(place.object, start, end, load.block, order))
            return place.object
        return self._access(place, load.block, False, None, load.node)

    def store(self, store: ir.Store) -> None:
        place = store.place
        if place.symbol and place.symbol.is_variable:
            self.events.append(Assignment(place.object, _term(store.value), store.block, None, store.start))
            store.order = len(self.events)
        elif store.type.kind != RECORD:
            self._access(place, store.block, True, _term(store.value), "", store.start)

    def copy(self, copy: ir.Copy) -> None:
        read = self._access(copy.source, copy.block, False) if copy.source.last else None
        if self._access(copy.place, copy.block, True, read, "", copy.start) and read is None:
            written = self.events[-1]
            assert type(written) is Access
            written.copied = self._nodes.address_of(copy.source)

    def address(self, address: ir.Address) -> Term:
        return self._address_of(address.place, address.block)

    def element(self, element: ir.Element) -> Term:
        array, size = self._address_of(element.array, element.block), element.type.inner.size
        return self._operation(STEP, array, _term(element.index) if size else None, element.block, size)

    def advance(self, advance: ir.Advance) -> Term:
        element = advance.type.inner
        size = advance.sign * (element.size if element.kind == ARRAY or stride_of(element) else 1)
        count = _term(advance.count) if size else None
        return self._operation(STEP, advance.pointer.term, count, advance.block, size)

    def convert(self, convert: ir.Convert) -> Term:
        return convert.operand.term

    def unary(self, unary: ir.Unary) -> Term:
        return self._operation(unary.operator, 0, unary.operand.term, unary.block)

    def binary(self, binary: ir.Binary) -> Term:
        symbol, left, right = binary.operator, binary.left, binary.right
        if symbol == "-" and left.type.kind == POINTER:
            if left.term is None:
                return None
            size = _clamped(left.type.inner.size or 1)
            return self._add(Operation(DISTANCE, left.term, _term(right), size, binary.block, binary.span))
        if FLOAT in (left.type.kind, right.type.kind) and symbol not in ("&&", "||", "==", "!="):
            symbol += FLOAT  # so that nobody reasons about it as about whole numbers
        return self._operation(symbol, _term(left), _term(right), binary.block)

    def updated(self, updated: ir.Updated) -> Term:
        term = updated.value.term
        return self._operation(COPY_OF, term, 0, updated.block) if updated.is_postfix else term

    def choose(self, choose: ir.Choose) -> None:
        self.events.append(Assignment(choose.name, _term(choose.value), choose.block))

    def phi(self, phi: ir.Phi) -> Term:
        return phi.name or self._operation(EITHER, _term(phi.one), _term(phi.other), phi.block)

    def input(self, given: ir.Input) -> Term:
        return self._operation(EXTRAS, 0, None, given.block) if given.index is None else None

    def next_argument(self, argument: ir.NextArgument) -> Term:
        return self._operation(NEXT_ARGUMENT, argument.arguments.term, None, argument.block)

    def call(self, call: ir.Call) -> Term:
        assert call.site
        for argument, value in zip(call.site.arguments, call.arguments, strict=True):
            argument.term = self._address_of(value.record, call.block) if value.record else _term(value)
        return self._add(self._calls[call.id])

    def returned(self, returned: ir.Return) -> None:
        value, block = returned.value, returned.block
        if value.record:
            address = self._address_of(value.record, block)
            self.events.append(Assignment(STRUCT_RESULT, address, block, returned.span, returned.start))
        else:
            span = returned.span if returned.type.kind == POINTER else None
            self.events.append(Assignment(RESULT, _term(value), block, span, returned.start))

    def switch(self, switch: ir.Switch) -> Term:
        return self._operation(COPY_OF, switch.subject.term, 0, switch.block)

    def assume(self, assume: ir.Assume) -> None:
        self._operation(HOLDS if assume.holds else FAILS, assume.condition.term, 0, assume.block)


_RULES: Final[dict[type, Callable[[_Events, Any], Term]]] = {
    ir.Load: _Events.load,
    ir.Store: _Events.store,
    ir.Copy: _Events.copy,
    ir.Address: _Events.address,
    ir.Element: _Events.element,
    ir.Advance: _Events.advance,
    ir.Convert: _Events.convert,
    ir.Unary: _Events.unary,
    ir.Binary: _Events.binary,
    ir.Updated: _Events.updated,
    ir.Choose: _Events.choose,
    ir.Phi: _Events.phi,
    ir.Input: _Events.input,
    ir.NextArgument: _Events.next_argument,
    ir.Call: _Events.call,
    ir.Return: _Events.returned,
    ir.Switch: _Events.switch,
    ir.Assume: _Events.assume,
}
