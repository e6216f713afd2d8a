"""Finds the functions to copy at each call: allocation wrappers and constructors.

A copy has its own variables and makes its own objects, so copying never loses a target. It does add
objects, and so lengthens sets. A wrapper, whose callers choose the type, is always copied. A
constructor is copied only while the objects from each of its allocations stay few enough to read.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Final, NamedTuple, Protocol

from pointsto_extractor import library
from pointsto_extractor.facts import OUT_POINTER, PRIVATE, CallSite, Routine
from pointsto_solver.c_memory.layout import Layouts
from pointsto_solver.statements import COPY, OFFSET, STORE, Statement, Step, parameter

from .symbols import Module

_MOST_CONSTRUCTED: Final = 10
# A large program has several constructors for each type, and its containers mix all their objects.
_MOST_CONSTRUCTED_IF_LARGE: Final = 3
_LARGE_PROGRAM: Final = 1000  # definitions
_LARGEST_COPY: Final = 400  # statements, with those of the copies inside it
_LARGEST_CONSTRUCTOR: Final = 200
_LARGEST_THIN: Final = 12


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
    typed: bool = False
    size: int = 0
    families: Counter[tuple[str, str]] = field(
        default_factory=Counter
    )  # objects per copy, by allocating call


class Callees(Protocol):
    layouts: Layouts
    call_counts: Counter[str]
    openly_used: set[str]

    def function(self, module: Module, name: str) -> tuple[str, Module, Routine] | None: ...
    def model(self, module: Module, name: str) -> library.Model | None: ...
    def values_callable_as(self, signature: str) -> list[tuple[str, Module]]: ...


_Feeds = dict[str, list[Statement]]


class Wrappers:
    def __init__(self, callees: Callees, definitions: int) -> None:
        self._most_constructed = (
            _MOST_CONSTRUCTED if definitions < _LARGE_PROGRAM else _MOST_CONSTRUCTED_IF_LARGE
        )
        self.callees = callees
        self._summaries: dict[Routine, Summary | None] = {}
        self._unfinished: set[Routine] = set()
        self.recursive: set[Routine] = set()
        self._objects: Counter[tuple[str, str]] = Counter()
        self._clones: dict[str, list[tuple[str, Module]]] = {}

    def summary(self, name: str, module: Module, routine: Routine) -> Summary | None:
        """None for a function that is not copied."""
        if routine not in self._summaries:
            self._summaries[routine] = None  # which is the answer for a recursive call
            self._unfinished.add(routine)
            found = self.summarise(module, routine)
            self._unfinished.remove(routine)
            if found and routine not in self.recursive and self._is_worth_copying(name, routine, found):
                self._summaries[routine] = found
        elif routine in self._unfinished:
            self.recursive.add(routine)
        return self._summaries[routine]

    def hands_back_memory(self, module: Module, routine: Routine) -> bool:
        return self.summarise(module, routine) is not None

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
                    summary = is_candidate and self.summary(*function)
                    if summary and summary.fresh and not summary.typed:
                        found.append((name, module))
                elif self.callees.model(module, name):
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
        return self.callees.layouts.shapes[routine.objects[0].shape].members[0][2]

    def _returns_any_type(self, routine: Routine) -> bool:
        return self._result_shape(routine) == "*void"

    def _is_worth_copying(self, name: str, routine: Routine, found: Summary) -> bool:
        is_thin = len(routine.statements) + len(routine.calls) <= _LARGEST_THIN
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

    def _of_call(self, module: Module, call: CallSite) -> list[Summary]:
        if not call.callee:
            names = self.cloned_through(call.signature) if call.result else []
        else:
            names = [(call.callee, module)]
        found = []
        for name, user in names:
            function = self.callees.function(user, name)
            summary = self.summary(*function) if function else _of_model(self.callees.model(user, name))
            if summary:
                found.append(summary)
        return found

    def summarise(self, module: Module, routine: Routine) -> Summary | None:
        filled = _stored_through_parameters(routine)
        if not routine.returns and not filled:
            return None
        producers: dict[str, list[CallSite]] = {}
        for call in routine.calls:
            producers.setdefault(call.result, []).append(call)
            for argument in call.arguments:
                if argument.base.startswith("&%") and argument.passes == OUT_POINTER:
                    producers.setdefault(argument.base[1:], []).append(call)
        feeds = _feeds(routine)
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
                found, call, summaries, *_reach(node, onward), filled, self._returns_any_type(routine)
            )
            found.fresh[call.id] = found.fresh[call.id]._replace(is_filled=node != call.result)
        if not found.fresh and not found.passes:
            return None
        inner = (each.size for call in routine.calls for each in self._of_call(module, call))
        found.size = len(routine.statements) + 2 * len(routine.calls) + sum(inner)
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
        arithmetic = {each for each, step in steps.items() if step.kind != "field"}
        interior = any(step.kind == "field" and step.offset for step in steps.values())
        outlets = set() if "%()" in nodes else {index for node, index in filled.items() if node in nodes}
        found.fresh[call.id] = Route(bool(arithmetic), interior, min(outlets, default=None))
        found.steps |= arithmetic
        found.fills |= outlets
        # The size of a header says nothing of what the caller keeps after it.
        is_sized = bool(call.usage and call.usage.sized) and not (is_generic and (arithmetic or interior))
        found.typed |= is_sized or any(each.typed for each in summaries)
        for summary in summaries:
            found.families += summary.families


def _of_model(model: library.Model | None) -> Summary | None:
    found = Summary(size=2)
    for to, value in model or ():
        if to is None:
            continue
        if value.operator in library.FRESH and to.operator == "r":
            found.fresh[""] = Route(False, False)
        elif value.operator in library.FRESH and to.operator == "*" and to.operands[0].operator[0] == "a":
            found.fresh[""] = Route(False, False)
            found.fills = frozenset({int(to.operands[0].operator[1:]) - 1})
        elif to.operator == "r" and value.operator[0] == "a":
            found.passes |= {int(value.operator[1:]) - 1}
    return found if found.fresh or found.passes else None


def _stored_through_parameters(routine: Routine) -> dict[str, int]:
    """The nodes that are handed back through a pointer to a pointer, with its parameter's position."""
    outs = {each.variable: index for index, each in enumerate(routine.parameters) if each.type.endswith("**")}
    found = {}
    for each in routine.statements if outs else ():
        if each.kind == STORE:
            made = routine.temporaries.get(each.a)
            is_slot = made and isinstance(made[0].detail, Step) and made[0].detail.kind == "field"
            pointer = made[0].b if made and is_slot else each.a
            if pointer in outs:
                found[each.b] = outs[pointer]
    return found


def _feeds(routine: Routine) -> _Feeds:
    feeds: _Feeds = {}
    for statements in (routine.statements, *routine.temporaries.values()):
        for statement in statements:
            if statement.kind in (COPY, OFFSET):
                feeds.setdefault(statement.a, []).append(statement)
    return feeds


def _reach(
    start: str, onward: dict[str, list[tuple[str, Statement | None]]]
) -> tuple[set[str], list[Statement]]:
    nodes, waiting, offsets = {start}, [start], []
    while waiting:
        for node, statement in onward.get(waiting.pop(), ()):
            if statement is not None and statement.kind == OFFSET:
                offsets.append(statement)
            if node not in nodes:
                nodes.add(node)
                waiting.append(node)
    return nodes, offsets
