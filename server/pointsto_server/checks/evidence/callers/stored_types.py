"""The types that the memory behind an access is declared with, or was last stored as."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.lowering.access_types import ANY_TYPE, POINTER_TYPE, number_type
from pointsto_solver.c_memory import layout
from pointsto_solver.statements import Shape

from ....analysis.questions.view import Placed
from ....linking.symbols import Module
from ..addresses.sums import Kind, Unknown, Value
from ..function.control_flow import Moment
from ..function.trace import Conditions, Touch, Trace
from .kept_values import POINTER_SIZE
from .pointer_uses import PointerUses
from .shared_objects import can_be_taken

_MOST_CALLS: Final = 3


class Mismatch(NamedTuple):
    scalar: str  # what is there
    placed: Placed  # the function that shows it
    variable: str = ""  # that is declared so
    store: Touch | None = None  # or that put it there
    calls: tuple[tuple[Placed, CallSite], ...] = ()  # innermost first


class StoredTypes:
    def __init__(self, pointers: PointerUses) -> None:
        self.pointers = pointers
        self.context = pointers.context
        self._shapes: dict[Module, dict[str, Shape]] = {}
        self._stores: dict[Routine, dict[Unknown, list[Touch]]] = {}

    def mismatch(self, placed: Placed, touch: Touch) -> Mismatch | None:
        search = self._search(
            placed, touch, touch.extent.address, touch.moment, touch.conditions, _MOST_CALLS
        )
        return next(search, None)

    def _search(
        self, placed: Placed, touch: Touch, address: Value, moment: Moment, known: Conditions, calls: int
    ) -> Iterator[Mismatch]:
        trace = self.context.trace(placed)
        for origin in self.pointers.origins(placed, address.root) if address.root else ():
            value = address
            for hop in origin.hops:
                value = hop.substitution.value(value)
            if value.root is None or origin.latch is not None:
                continue
            if found := self._what_is_at(placed, trace, touch, value, moment):
                if found.scalar not in (ANY_TYPE, touch.scalar) and can_be_taken(origin.hops, known):
                    yield found
            elif (
                calls and value.root in trace.parameters and self._may_be_converted(placed, touch, value.root)
            ):
                conditions = known
                for hop in origin.hops:
                    conditions = hop.substitution.conditions(conditions) + hop.conditions
                for caller, call in self.context.callers(placed):
                    self.context.checkpoint()
                    bound = self.context.as_called(placed, caller, call)
                    there = bound.conditions(conditions) + call.conditions
                    for each in (
                        self._search(caller, touch, bound.value(value), call.moment, there, calls - 1)
                        if call.site.callee
                        else ()
                    ):
                        yield each._replace(calls=((caller, call.site), *each.calls))

    def _may_be_converted(self, placed: Placed, touch: Touch, root: Unknown) -> bool:
        """Pointers to structs are too many to follow, and a struct's members are seldom the surprise."""
        parameter = placed.routine.parameters[self.context.trace(placed).parameters[root]]
        shape = self._shapes_of(placed.module).get(parameter.points_to)
        return shape is None or shape.kind != layout.OPEN

    def _what_is_at(
        self, placed: Placed, trace: Trace, touch: Touch, address: Value, moment: Moment
    ) -> Mismatch | None:
        root, part = address.root, address.part
        assert root
        if part and part.scalar and 0 <= part.position.constant < part.size:
            return Mismatch(part.scalar, placed, root.name if root.kind is Kind.OBJECT else "")
        if root.kind is Kind.OBJECT:
            return Mismatch(self._declared(placed, root.name, address), placed, root.name)
        if touch.writes:
            return None  # a store gives allocated memory a new type
        for store in reversed(self._stores_through(placed, trace).get(root, ())):
            if trace.flow.comes_before(store.moment, moment) and _may_start_alike(
                store.extent.address, address
            ):
                return Mismatch(store.scalar, placed, store=store)
        return None

    def _stores_through(self, placed: Placed, trace: Trace) -> dict[Unknown, list[Touch]]:
        if placed.routine not in self._stores:
            found = self._stores[placed.routine] = {}
            for each in trace.touches:
                if each.writes:
                    found.setdefault(each.root, []).append(each)
        return self._stores[placed.routine]

    def _declared(self, placed: Placed, name: str, address: Value) -> str:
        """An index that is not known is taken at 0."""
        routine, shapes = placed.routine, self._shapes_of(placed.module)
        key = routine.uses.get(name) or next(
            (each.shape for each in routine.objects if each.name == name), ""
        )
        shape, offset = shapes.get(key), address.offset.constant
        if address.offset.terms and offset < 0:
            offset = 0
        while shape and shape.kind in (layout.ARRAY, layout.RECORD) and shape.members and offset >= 0:
            start, _, member = next(each for each in shape.members[::-1] if each[0] <= offset or not each[0])
            inner = shapes.get(member)
            offset = (
                offset % inner.size if shape.kind == layout.ARRAY and inner and inner.size else offset - start
            )
            shape = inner
        if shape is None or not 0 <= offset < shape.size or not 1 < shape.size <= POINTER_SIZE:
            return ANY_TYPE
        if shape.kind in (layout.NUMBER, layout.WORD):
            return number_type(shape.key.startswith("float"), shape.size)
        return POINTER_TYPE if shape.kind == layout.POINTER else ANY_TYPE

    def _shapes_of(self, module: Module) -> dict[str, Shape]:
        if module not in self._shapes:
            self._shapes[module] = {each.key: each for each in module.unit.shapes}
        return self._shapes[module]


def _may_start_alike(one: Value, other: Value) -> bool:
    """They are the same address, or the same in the first iteration of the loops that move them."""
    constant, terms = one.offset.minus(other.offset)
    return not constant and all(each.kind is Kind.COUNTER for each, _ in terms)
