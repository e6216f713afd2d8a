"""Finds the functions to copy at each call: allocation wrappers, constructors and small helpers.

A copy has its own variables and makes its own objects, so copying never loses a target. It does add
objects, and so lengthens sets. A wrapper, whose callers choose the type, is always copied. A
constructor is copied only while the objects from each of its allocations stay few enough to read.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final, NamedTuple, Protocol

from pointsto_extractor.facts import OUT_POINTER, PRIVATE, CallSite, Routine
from pointsto_extractor.library import Library
from pointsto_extractor.library.model import ARGUMENT, FRESH, RESULT, Model
from pointsto_solver.c_memory.accesses import STRING, UNTYPED
from pointsto_solver.c_memory.layout import Layouts
from pointsto_solver.statements import ADDRESS, COPY, LOAD, Statement, Step, parameter, result

from .flows import feeding, feeds_of, reach, reads_string, size_of, slots_stored, stored_through_parameters
from .pools import Pools
from .symbols import Module

_MOST_CONSTRUCTED: Final = 10
# A large program has several constructors for each type, and its containers mix all their objects.
_MOST_CONSTRUCTED_IF_LARGE: Final = 3
_LARGE_PROGRAM: Final = 1000  # definitions
_LARGEST_COPY: Final = 400  # statements, with those of the copies inside it
_LARGEST_CONSTRUCTOR: Final = 200
_LARGEST_THIN: Final = 12
_LARGEST_HELPER: Final = 80
_LARGEST_HELPER_IF_LARGE: Final = 40
_HELPER_BUDGET: Final = 10_000  # statements, in all copies of one function
_HELPER_BUDGET_IF_LARGE: Final = 300  # unless it is generic


class Route(NamedTuple):
    """How new memory gets from a call to the caller's caller."""

    stepped: bool  # past a header
    interior: bool  # as the address of a member
    outlet: int | None = None  # the parameter that it leaves through, unless it is returned
    is_filled: bool = False  # the call hands it back through an argument


@dataclass(slots=True)
class Summary:
    fresh: dict[str, Route] = field(default_factory=dict)  # by call id
    passes: frozenset[int] = frozenset()  # parameters that may be returned
    fills: frozenset[int] = frozenset()  # parameters through which new memory is handed back
    steps: frozenset[Statement] = frozenset()  # the arithmetic on those routes
    recycled: tuple[str, ...] = ()  # nodes for the used blocks that it may return in place of new ones
    typed: bool = False
    is_pool: bool = False  # each call gets an object, and no copy
    is_generic: bool = False  # it keeps or finds things through `void *`
    size: int = 0
    families: Counter[tuple[str, str]] = field(
        default_factory=Counter, compare=False
    )  # objects per copy, by allocating call

    @property
    def is_helper(self) -> bool:
        return not self.fresh and not self.passes

    def shares(self, call: CallSite, callee: "Summary") -> bool:
        """Whether a copy of an allocator makes a plain call, as it does for its own book-keeping."""
        is_allocator = bool(self.fresh) and not self.typed
        return (
            is_allocator
            and call.id not in self.fresh
            and (callee.is_helper or ("" in callee.fresh and callee.is_pool))
        )


class Callees(Protocol):
    layouts: Layouts
    library: Library
    call_counts: Counter[str]
    openly_used: set[str]

    def function(self, module: Module, name: str) -> tuple[str, Module, Routine] | None: ...
    def values_callable_as(self, signature: str) -> list[tuple[str, Module]]: ...


_Decide = Callable[[str, Module, Routine], Summary | None]


class _Decisions:
    """Each is made once. One that turns out to depend on itself is None."""

    def __init__(self) -> None:
        self.made: dict[Routine, Summary | None] = {}
        self._unfinished: set[Routine] = set()
        self._recursive: set[Routine] = set()

    def get(self, decide: _Decide, name: str, module: Module, routine: Routine) -> Summary | None:
        if routine not in self.made:
            self.made[routine] = None
            self._unfinished.add(routine)
            found = decide(name, module, routine)
            self._unfinished.remove(routine)
            self.made[routine] = None if routine in self._recursive else found
        elif routine in self._unfinished:
            self._recursive.add(routine)
        return self.made[routine]


class Wrappers:
    def __init__(self, callees: Callees, pools: Pools, definitions: int) -> None:
        self._pools = pools
        self.is_large = definitions >= _LARGE_PROGRAM
        self._most_constructed = (
            _MOST_CONSTRUCTED if definitions < _LARGE_PROGRAM else _MOST_CONSTRUCTED_IF_LARGE
        )
        self.callees = callees
        self._allocators, self._helpers = _Decisions(), _Decisions()
        self._objects: Counter[tuple[str, str]] = Counter()
        self._modelled: dict[str, Summary | None] = {}
        self._clones: dict[str, list[tuple[str, Module]]] = {}

    def summary(self, name: str, module: Module, routine: Routine) -> Summary | None:
        """None for a function that is not copied."""
        found = self._allocator(name, module, routine)
        return found or self._helpers.get(self._as_helper, name, module, routine)

    def _allocator(self, name: str, module: Module, routine: Routine) -> Summary | None:
        """This never asks about helpers, through which most allocators would seem to call themselves."""
        return self._allocators.get(self._as_allocator, name, module, routine)

    def _as_allocator(self, name: str, module: Module, routine: Routine) -> Summary | None:
        found = self.summarise(module, routine)
        if routine.returns and self._pools.is_pool(routine):
            return Summary(
                {"": Route(False, False)}, self._untyped_passes(routine, found), is_pool=True, size=2
            )
        if found and self._only_wraps_pools(module, routine, found):
            found.is_pool, found.size = True, 2
            return found
        return found if found and self._is_worth_copying(name, routine, found) else None

    def _untyped_passes(self, routine: Routine, found: Summary | None) -> frozenset[int]:
        """A pool may hand back the block that it is asked to resize, but not itself."""
        passes = found.passes if found else ()
        taken = self.callees.layouts.shapes[routine.linkage.objects[0].shape].members[1:]
        return frozenset(each for each in passes if each < len(taken) and taken[each][2] == UNTYPED)

    def _only_wraps_pools(self, module: Module, routine: Routine, found: Summary) -> bool:
        """Whether it only chooses between a pool and other allocators, which is not worth a copy."""
        if found.typed or found.steps or found.fills or found.passes or not self._returns_any_type(routine):
            return False
        producers = [call for call in routine.calls if call.is_returned]
        return (
            len(producers) > 1
            and all(call.id in found.fresh for call in producers)
            and any(each.is_pool for call in producers for each in self._of_call(module, call))
            and sum(bool(each.points_to) for each in routine.parameters) <= 1
            and not any(each.kind in (LOAD, ADDRESS) for each in feeding(routine, result(PRIVATE)))
        )

    def _as_helper(self, _name: str, module: Module, routine: Routine) -> Summary | None:
        """A small function that moves its caller's pointers. Its copies make no new names for objects."""
        size, calls = size_of(routine), self.callees.call_counts[routine.name]
        most = _LARGEST_HELPER_IF_LARGE if self.is_large else _LARGEST_HELPER
        if (
            size > most
            or not calls
            or not (routine.variadic or any(each.points_to for each in routine.parameters))
        ):
            return None
        inner = [each for call in routine.calls for each in self._of_call(module, call, with_helpers=True)]
        stored = slots_stored(routine)
        is_generic = (
            self._returns_any_type(routine) or "*void" in stored or any(each.is_generic for each in inner)
        )
        found = Summary(size=size + sum(each.size for each in inner), is_generic=is_generic)
        moves = routine.returns or stored or is_generic or any(each.is_helper for each in inner)
        models = (self.callees.library.model(call.callee) for call in routine.calls)
        moves = moves or any(each.moves_contents for each in models if each)
        if self.is_large and not is_generic and any(each.fresh for each in inner):
            return None  # its objects would be many, and soon meet again
        budget = _HELPER_BUDGET_IF_LARGE if self.is_large and not is_generic else _HELPER_BUDGET
        return found if moves and found.size <= most and found.size * (calls - 1) <= budget else None

    def is_book_keeping(self, module: Module, routine: Routine, call: CallSite) -> bool:
        """Whether an allocator takes a record for itself, which then lies in its pool's storage."""
        own = self._allocators.made.get(routine)
        return bool(
            own and any(each.is_pool and own.shares(call, each) for each in self._of_call(module, call))
        )

    def cloned_through(self, signature: str) -> list[tuple[str, Module]]:
        """The functions of which a call through a pointer with that signature gets its own copies."""
        found = self._clones.get(signature)
        if found is None:
            found = self._clones[signature] = []
            for name, module in self.callees.values_callable_as(signature):
                if name not in self.callees.openly_used:
                    continue
                if function := self.callees.function(module, name):
                    is_candidate = self._returns_any_type(function[2])
                    if is_candidate and self._calls_through(signature, function[1], function[2], set()):
                        continue  # it wraps the hook, and a copy of it would need a copy of itself
                    summary = is_candidate and self._allocator(*function)
                    if summary and summary.fresh and not summary.typed:
                        found.append((name, module))
                elif (model := self.callees.library.model(name)) and model.passes_pointers:
                    found.append((name, module))
        return found

    def _calls_through(self, signature: str, module: Module, routine: Routine, seen: set[Routine]) -> bool:
        """Whether memory that it hands back can come from a call with that signature."""
        seen.add(routine)
        for call in routine.calls:
            if not call.callee and call.signature == signature:
                return True
            if call.is_returned or any(each.passes == OUT_POINTER for each in call.arguments):
                function = self.callees.function(module, call.callee)
                if (
                    function
                    and function[2] not in seen
                    and self._calls_through(signature, *function[1:], seen)
                ):
                    return True
        return False

    def _result_shape(self, routine: Routine) -> str:
        return self.callees.layouts.shapes[routine.linkage.objects[0].shape].members[0][2]

    def _returns_any_type(self, routine: Routine) -> bool:
        return self._result_shape(routine) == "*void"

    def _is_worth_copying(self, name: str, routine: Routine, found: Summary) -> bool:
        is_thin = size_of(routine) - len(routine.calls) <= _LARGEST_THIN
        if found.size > _LARGEST_COPY:
            return False
        if not found.fresh:
            return is_thin and self._returns_any_type(routine)
        if not found.typed and (self._result_shape(routine) != "*byte" or (is_thin and not found.families)):
            return True
        if not routine.parameters and not self._makes_pointers(routine, found):
            return False  # nothing goes in and nothing can be stored, so copies would tell nothing apart
        if found.size > _LARGEST_CONSTRUCTOR:
            return False
        found.typed = True
        found.families = found.families or Counter({(name, ""): 1})
        more = max(self.callees.call_counts[name] - 1, 0)
        if any(
            (self._objects[each] or 1) + more * count > self._most_constructed
            for each, count in found.families.items()
        ):
            return False
        for family, count in found.families.items():
            self._objects[family] = (self._objects[family] or 1) + more * count
        return True

    def _makes_pointers(self, routine: Routine, found: Summary) -> bool:
        shapes = [call.usage and call.usage.shape for call in routine.calls if call.id in found.fresh]
        return not all(shapes) or any(self.callees.layouts.has_pointers(shape or "") for shape in shapes)

    def _of_call(self, module: Module, call: CallSite, with_helpers: bool = False) -> list[Summary]:
        if not call.callee:
            names = self.cloned_through(call.signature) if call.result else []
        else:
            names = [(call.callee, module)]
        found = []
        for name, user in names:
            if function := self.callees.function(user, name):
                summary = self.summary(*function) if with_helpers else self._allocator(*function)
            elif (model := self.callees.library.model(name)) and model.flows:
                if name not in self._modelled:
                    self._modelled[name] = _of_model(model)
                summary = self._modelled[name]
            else:
                summary = (
                    Summary({"": Route(False, False)}, size=2) if call.callee and call.allocates else None
                )
            if summary:
                found.append(summary)
        return found

    def summarise(self, module: Module, routine: Routine) -> Summary | None:
        filled = stored_through_parameters(routine)
        if not routine.returns and not filled:
            return None
        producers: dict[str, list[CallSite]] = {}
        for call in routine.calls:
            producers.setdefault(call.result, []).append(call)
            for argument in call.arguments:
                if argument.base.startswith("&%") and argument.passes == OUT_POINTER:
                    producers.setdefault(argument.base[1:], []).append(call)
        feeds = feeds_of(routine)
        onward: dict[str, list[tuple[str, Statement | None]]] = {}
        sources: dict[str, tuple[CallSite, str, list[Summary]]] = {}
        waiting = ["%()", *filled]
        seen = set(waiting)
        while waiting:
            node = waiting.pop()
            edges: list[tuple[str, Statement | None]] = [(each.b, each) for each in feeds.get(node, ())]
            for call in producers.get(node, ()):
                summaries = self._of_call(module, call)
                if any(each.fresh and bool(each.fills) == (node != call.result) for each in summaries):
                    sources[call.id] = (call, node, summaries)
                passed = {index for each in summaries for index in each.passes if node == call.result}
                edges += [(each.node, None) for index, each in enumerate(call.arguments) if index in passed]
            for source, statement in edges:
                onward.setdefault(source, []).append((node, statement))
                if source not in seen and source.startswith(PRIVATE):
                    seen.add(source)
                    waiting.append(source)
        found = Summary(
            passes=frozenset(i for i in range(len(routine.parameters)) if parameter(PRIVATE, i) in seen)
        )
        for call, node, summaries in sources.values():
            self._add_route(
                found, call, summaries, *reach(node, onward), filled, self._returns_any_type(routine)
            )
            found.fresh[call.id] = found.fresh[call.id]._replace(is_filled=node != call.result)
        is_untyped = not found.typed and not found.steps and self._returns_any_type(routine)
        if found.fresh and is_untyped:
            fed = feeding(routine, result(PRIVATE))
            kept = {each.b for each in fed if each.kind == COPY and not each.b.startswith(PRIVATE)}
            loaded = {each.a for each in fed if each.kind == LOAD and not reads_string(routine, each)}
            # A `char *` marks the unused part of some storage, and no used block.
            found.recycled = tuple(
                sorted({each for each in kept if routine.linkage.uses.get(each) != STRING} | loaded)
            )
        if not found.fresh and not found.passes:
            return None
        inner = (each.size for call in routine.calls for each in self._of_call(module, call))
        found.size = size_of(routine) + sum(inner)
        return found

    @staticmethod
    def _add_route(
        found: Summary,
        call: CallSite,
        summaries: list[Summary],
        nodes: set[str],
        offsets: list[Statement],
        filled: dict[str, int],
        is_generic: bool,
    ) -> None:
        steps = {each: each.detail for each in offsets if isinstance(each.detail, Step)}
        arithmetic = {each for each, step in steps.items() if step.kind not in ("field", "as", "room", "via")}
        interior = any(step.kind == "field" and step.offset for step in steps.values())
        outlets = set() if "%()" in nodes else {index for node, index in filled.items() if node in nodes}
        found.fresh[call.id] = Route(bool(arithmetic), interior, min(outlets, default=None))
        found.steps |= arithmetic
        found.fills |= outlets
        # The size of a header says nothing of what the caller keeps after it.
        is_sized = bool(call.usage and call.usage.sized) and not (is_generic and (arithmetic or interior))
        found.typed |= is_sized or any(each.typed for each in summaries)
        for summary in summaries:
            if summary.families:
                found.families += summary.families


def _of_model(model: Model) -> Summary | None:
    found = Summary(size=2)
    for to, value, _ in model.flows:
        if value.operator in FRESH and to == RESULT:
            found.fresh[""] = Route(False, False)
        elif value.operator in FRESH and to and to.operator == "*" and to.operands[0].operator == ARGUMENT:
            found.fresh[""] = Route(False, False)
            found.fills = frozenset({to.operands[0].position})
        elif to == RESULT and value.operator == ARGUMENT:
            found.passes |= {value.position}
    return found if found.fresh or found.passes else None
