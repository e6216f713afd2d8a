"""The types that the memory behind an access is declared with, or was last stored as."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import CALLBACK, CallSite, Routine
from pointsto_extractor.passes.access_types import ANY_TYPE, POINTER_TYPE, number_type
from pointsto_solver.c_memory import layout
from pointsto_solver.statements import Shape

from ....analysis.questions.summaries.call_graph import Call, paths_in
from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.paths import ANY, Path, is_given
from ....analysis.questions.view import Placed
from ....linking.symbols import Module
from ..addresses.sums import ONE, Kind, Sum, Unknown, Value
from ..calls.context import Calls, once
from ..calls.root_targets import RootTargets
from ..calls.root_values import after_hops, can_be_taken, restated
from ..calls.summaries import Summaries
from ..function.control_flow import Moment
from ..function.trace import Conditions, Touch, Trace, TracedCall

_WIDEST_NUMBER: Final = 8  # bytes


class Mismatch(NamedTuple):
    scalar: str  # what is there
    placed: Placed  # the function that shows it
    variable: str = ""  # that is declared so
    store: Touch | None = None  # or that put it there
    calls: Calls = ()  # innermost first
    parameter: int | None = None  # or that is declared to point to one
    owner: str = ""  # or the solver's name for a variable
    is_sure: bool = True  # unless some test that cannot be followed may be choosing by a tag


class StoredTypes:
    def __init__(self, summaries: Summaries, targets: RootTargets) -> None:
        self.summaries = summaries
        self.targets = targets
        self.context = summaries.context
        self._shapes: dict[Module, dict[str, Shape]] = {}
        self._calls: dict[tuple[Routine, int], list[Call]] = {}
        self._stores: dict[tuple[Routine, Unknown], list[Touch]] = {}

    def mismatch(self, placed: Placed, touch: Touch) -> Mismatch | None:
        search = self._search(placed, touch, touch.extent.address, touch.moment, touch.conditions, set())
        return (
            next(search, None)
            or self._by_parameter(placed, touch)
            or self._by_targets(placed, touch)
            or self._in_bytes(placed, touch)
        )

    def _in_bytes(self, placed: Placed, touch: Touch) -> Mismatch | None:
        """Bytes may stand for any type, but a struct that has only bytes is aligned for none."""
        part, shapes = touch.extent.address.part, self._shapes_of(placed.module)
        if not part or part.scalar:
            return None
        for each in placed.routine.source.mentions:
            is_member = (
                touch.start <= each.start
                and each.end <= touch.end
                and each.address
                and each.size == part.size
            )
            if is_member and _is_bytes(shapes, each.record) and len(shapes[each.record].members) > 1:
                return Mismatch("row of bytes", placed, each.member)
        return None

    def _by_parameter(self, placed: Placed, touch: Touch) -> Mismatch | None:
        """A parameter that is declared to point to one kind of number is read as another."""
        index = self.context.trace(placed).parameters.get(touch.root)
        if index is None or touch.writes or touch.extent.address.part:
            return None
        scalar = placed.routine.parameters[index].scalar
        return None if scalar in (ANY_TYPE, touch.scalar) else Mismatch(scalar, placed, parameter=index)

    def _by_targets(self, placed: Placed, touch: Touch) -> Mismatch | None:
        """Every target is a variable of another type, and no test can be choosing by a tag."""
        address = touch.extent.address
        if touch.root.kind is Kind.OBJECT or any(
            each.value.terms != ((touch.root, 1),) for each in touch.conditions
        ):
            return None
        is_parameter = touch.root in self.context.trace(placed).parameters
        if is_parameter and self.context.graph.calls_by_name(placed):
            return None  # its callers have been searched, with their tests
        targets, found = self.targets, None
        places = targets.places(placed, touch.root)
        is_whole = places and places.keys() == targets.owners(placed, touch.root)
        for owner, offsets in places.items() if is_whole else ():
            if self.context.program.describe(owner).kind == "heap" or min(offsets) < 0:
                return None
            memory = self.context.evaluator.memory
            for offset in offsets:
                scalar = _scalar_at(
                    memory.layouts.shapes, memory.shape(owner).key, _first_element(address) + offset
                )
                if scalar in (ANY_TYPE, touch.scalar):
                    return None
                found = found or Mismatch(scalar, placed, owner=owner)
        return found

    def _search(
        self,
        placed: Placed,
        touch: Touch,
        address: Value,
        moment: Moment,
        known: Conditions,
        seen: set[tuple[Routine, str]],
    ) -> Iterator[Mismatch]:
        trace = self.context.trace(placed)
        for origin in self.summaries.values.origins(placed, address.root) if address.root else ():
            value = restated(origin.hops, address)
            if value.root is None or origin.latch is not None:
                continue
            if found := self._what_is_at(placed, trace, touch, value, moment):
                stored_if = found.store.conditions if found.store else ()
                if found.scalar not in (ANY_TYPE, touch.scalar) and can_be_taken(
                    origin.hops, known + stored_if
                ):
                    yield found
            elif value.root in trace.parameters and (
                calls := self._converting(placed, trace.parameters[value.root])
            ):
                conditions = after_hops(origin.hops, known)
                is_tested = any(
                    each.kind is Kind.LOADED for test in conditions for each, _ in test.value.terms
                )
                is_chosen = is_tested and len(self.context.graph.calls_by_name(placed)) > 1
                for caller, call, bound in self.context.climb(placed, calls, seen):
                    there = bound.conditions(conditions) + call.conditions
                    for each in self._search(caller, touch, bound.value(value), call.moment, there, seen):
                        yield each._replace(
                            calls=((caller, call.site), *each.calls), is_sure=each.is_sure and not is_chosen
                        )

    def _converting(self, placed: Placed, index: int) -> list[Call]:
        """The calls that may give a parameter another type of number. Structs are too many to follow."""
        parameter = placed.routine.parameters[index]
        shape = self._shapes_of(placed.module).get(parameter.points_to)

        def may_convert(caller: Placed, site: CallSite) -> bool:
            # The function that goes with a pointer says what it points to.
            if index >= len(site.arguments) or any(each.passes == CALLBACK for each in site.arguments):
                return False
            paths, term = paths_in(caller), site.arguments[index].term
            if not parameter.scalar or paths.part_type(term):
                return paths.part_type(term) != parameter.scalar or not parameter.scalar
            return any(
                is_other(caller, each) for each in self.context.footprints.resolved(caller, paths.of(term))
            )

        def is_other(caller: Placed, path: Path) -> bool:
            if is_given(path) and len(path) == 2:
                return caller.routine.parameters[path[0]].scalar != parameter.scalar or bool(
                    self._converting(caller, path[0])
                )
            is_variable = len(path) == 2 and path[0][0] == "&" and path[1] < ANY
            return not is_variable or self._declared(caller, path[0][1:], Value(None, Sum(path[1]))) not in (
                ANY_TYPE,
                parameter.scalar,
            )

        calls = self.context.graph.calls_by_name(placed) if shape is None or shape.kind != layout.OPEN else []
        return once(
            self._calls, (placed.routine, index), [], lambda: [each for each in calls if may_convert(*each)]
        )

    def _what_is_at(
        self, placed: Placed, trace: Trace, touch: Touch, address: Value, moment: Moment
    ) -> Mismatch | None:
        root, part = address.root, address.part
        assert root
        if part and part.scalar and (part.position.terms or 0 <= part.position.constant < part.size):
            return Mismatch(part.scalar, placed, root.name if root.kind is Kind.OBJECT else "")
        if root.kind is Kind.OBJECT:
            return Mismatch(self._declared(placed, root.name, address), placed, root.name)
        if touch.writes:
            return None  # a store gives allocated memory a new type
        for store in reversed(self._stores_through(placed, root)):
            if trace.flow.comes_before(store.moment, moment) and _may_start_alike(
                store.extent.address, address
            ):
                return Mismatch(store.scalar, placed, store=store)
        return None

    def _stores_through(self, placed: Placed, root: Unknown) -> list[Touch]:
        """In order. For a block that the function allocates, those of the calls that it makes count too."""
        key = placed.routine, root
        if key not in self._stores:
            trace = self.context.trace(placed)
            found = [each for each in trace.touches if each.root is root and each.writes]
            if self.summaries.values.is_new(placed, root):
                for call in trace.calls.values():
                    found += self._stores_by(placed, call, root)
            self._stores[key] = sorted(found, key=lambda each: each.moment)
        return self._stores[key]

    def _stores_by(self, placed: Placed, call: TracedCall, root: Unknown) -> Iterator[Touch]:
        given = [(at,) for at, each in enumerate(call.arguments) if each.root is root and not call.touches]
        made = (
            self.summaries.of_call(placed, call, Effects.WRITE, lambda fact: fact[0][:-1] in given)
            if given
            else ()
        )
        stores = [(each, each.access[1].scalar) for each in made if each.access]
        for store, _ in stores:
            if touch := call.touch(store.fact[0][0], store.extent.size, store.conditions):
                start, touch.extent = store.extent.address, store.extent
                types = {scalar for each, scalar in stores if _may_start_alike(each.extent.address, start)}
                touch.scalar = types.pop() if len(types) == 1 else ANY_TYPE
                yield touch
        if not stores and given and (touch := call.touch(given[0][0], ONE)):
            yield touch  # what it writes is not known

    def _declared(self, placed: Placed, name: str, address: Value) -> str:
        routine = placed.routine
        key = routine.linkage.uses.get(name) or next(
            (each.shape for each in routine.linkage.objects if each.name == name), ""
        )
        return _scalar_at(self._shapes_of(placed.module), key, _first_element(address))

    def _shapes_of(self, module: Module) -> dict[str, Shape]:
        if module not in self._shapes:
            self._shapes[module] = {each.key: each for each in module.unit.shapes}
        return self._shapes[module]


def _first_element(address: Value) -> int:
    """Its offset. An index that is not known, such as `i - 1`, is taken at 0."""
    within = address.part.position if address.part else address.offset
    if not within.terms or (within.constant >= 0 and not address.part):
        return address.offset.constant
    stride = min(abs(factor) for _, factor in within.terms)
    return address.offset.constant - within.constant + within.constant % stride


def _scalar_at(shapes: dict[str, Shape], key: str, offset: int) -> str:
    shape = shapes.get(key)
    while shape and shape.kind in (layout.ARRAY, layout.RECORD) and shape.members and offset >= 0:
        start, _, member = next(each for each in shape.members[::-1] if each[0] <= offset or not each[0])
        inner = shapes.get(member)
        offset = (
            offset % inner.size if shape.kind == layout.ARRAY and inner and inner.size else offset - start
        )
        shape = inner
    return _scalar(shape) if shape and 0 <= offset < shape.size else ANY_TYPE


def _is_bytes(shapes: dict[str, Shape], key: str) -> bool:
    shape = shapes.get(key)
    if shape and shape.kind in (layout.RECORD, layout.ARRAY):
        return all(_is_bytes(shapes, member) for _, _, member in shape.members)
    return shape is not None and shape.size == 1


def _scalar(shape: Shape) -> str:
    if not 1 < shape.size <= _WIDEST_NUMBER:
        return ANY_TYPE
    if shape.kind in (layout.NUMBER, layout.WORD):
        return number_type(shape.key.startswith("float"), shape.size)
    return POINTER_TYPE if shape.kind == layout.POINTER else ANY_TYPE


def _may_start_alike(one: Value, other: Value) -> bool:
    """They are the same address, or the same in the first iteration of the loops that move them."""
    constant, terms = one.offset.minus(other.offset)
    return not constant and all(each.kind is Kind.COUNTER for each, _ in terms)
