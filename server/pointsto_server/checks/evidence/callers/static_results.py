"""Results that live in a static buffer, and are used after another call has filled it again."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import Routine

from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition
from ..addresses.sums import ONE, Kind, Unknown, Value
from ..function.stored_values import is_global
from ..function.trace import Choice, Trace, TracedCall
from .call_graph import CallGraph
from .pointer_uses import Manner, PointerUses, Use

_DEEPEST: Final = 2  # functions between a call and the one that fills the buffer
# The functions on one line share a buffer, or POSIX lets them.
_LIBRARY: Final = {
    name: frozenset(line.split())
    for line in (
        "inet_ntoa",
        "ether_ntoa",
        "asctime ctime",
        "localtime gmtime",
        "getpwnam getpwuid getpwent",
        "getgrnam getgrgid getgrent",
        "gethostbyname gethostbyaddr",
        "getservbyname getservbyport",
        "crypt",
        "getpass",
        "ttyname",
        "ptsname",
    )
    for name in line.split()
}


class Buffer(NamedTuple):
    name: str  # empty for the C library's
    fillers: frozenset[str]


class Overwritten(NamedTuple):
    first: TracedCall
    second: TracedCall
    use: Use
    buffer: Buffer


class StaticResults:
    def __init__(self, pointers: PointerUses, graph: CallGraph) -> None:
        self.pointers = pointers
        self.context = pointers.context
        self.graph = graph
        self._buffers: dict[tuple[Routine, int], Buffer | None] = {}

    def of(self, placed: Placed) -> Iterator[Overwritten]:
        trace = self.context.trace(placed)
        for result, first in trace.results.items():
            if first.site.returns and (buffer := self._buffer(placed, first, _DEEPEST)):
                yield from self._overwritten(placed, result, first, buffer)

    def _overwritten(
        self, placed: Placed, result: Unknown, first: TracedCall, buffer: Buffer
    ) -> Iterator[Overwritten]:
        trace = self.context.trace(placed)
        reaches = self.pointers.of(placed).get(result, ())
        for second in trace.calls.values() if reaches else ():
            if not trace.flow.comes_before(first.moment, second.moment):
                continue
            if (
                second.site.callee == first.site.callee
                and second.arguments
                and second.arguments == first.arguments
            ):
                continue  # it gets the same contents again
            for reach in reaches:
                if reach.uses[-1].touch.moment > second.moment and self._fills(placed, second, buffer):
                    for use, _ in self.pointers.after(placed, reach, second.moment, second.conditions):
                        touch = use.touch
                        is_read = not touch.writes and use.manner is not Manner.SUBTRACTED
                        is_later = trace.flow.comes_before(second.moment, touch.moment)
                        if is_read and is_later and self.pointers.is_real(placed, use):
                            yield Overwritten(first, second, use, buffer)
                            return

    def _fills(self, placed: Placed, call: TracedCall, buffer: Buffer) -> bool:
        if call.site.callee in buffer.fillers:
            return True
        callee = self.context.definition(placed.module, call.site.callee)
        if callee is None:
            return False
        other = self._buffer(placed, call, _DEEPEST) if call.site.returns else None
        is_shared = other is not None and bool(other.name) and other.name == buffer.name
        return is_shared or self.graph.calls(callee, buffer.fillers, _DEEPEST - 1)

    def _buffer(self, placed: Placed, call: TracedCall, depth: int) -> Buffer | None:
        callee = self.context.definition(placed.module, call.site.callee)
        if callee is None:
            fillers = _LIBRARY.get(call.site.callee)
            return Buffer("", fillers) if fillers else None
        key = callee.routine, depth
        if key not in self._buffers:
            self._buffers[key] = self._returned(callee, depth)
        return self._buffers[key]

    def _returned(self, placed: Placed, depth: int) -> Buffer | None:
        trace, found = self.context.trace(placed), None
        roots = _pointers(trace.returned) if placed.routine.returns else []
        for root in roots:
            holder = root.parts[0].root if root.kind is Kind.LOADED else root
            if join := trace.joins.get(root):
                roots += [each for each in _pointers(join.choices) if each not in roots]
            elif call := trace.results.get(root):
                found = found or (self._buffer(placed, call, depth - 1) if depth else None)
            elif holder and is_global(holder) and _is_filled(trace, root, holder):
                found = found or Buffer(holder.name, frozenset([placed.routine.name]))
            elif root.kind is Kind.LOADED and holder and not is_global(holder):
                return None  # it hands out stored data, and its buffer is only a stand-in for that
        return found


def _pointers(choices: list[Choice]) -> list[Unknown]:
    """Without those that a test has shown to be null."""
    return [
        value.root
        for _, value, known in choices
        if value and value.root and _is_one_slot(value) and Condition(value.number, "==") not in known
    ]


def _is_one_slot(result: Value) -> bool:
    """Digits may be written backwards from the end. Any other index chooses among several buffers."""
    return all(each.kind is Kind.COUNTER and factor == -1 for each, factor in result.offset.terms)


def _is_filled(trace: Trace, root: Unknown, holder: Unknown) -> bool:
    """Whether each call gives it new contents, unlike a singleton or a table that is set up once."""
    routine = trace.routine
    is_own = any(each.name == holder.name and each.kind == "global" for each in routine.linkage.objects)
    if root is not holder and not is_own:
        return False
    writes = [
        (each.conditions, bool(each.call) or each.extent.size == ONE)
        for each in trace.touches
        if each.writes and each.root is root
    ] + [
        (call.conditions, given.size <= 1)
        for call in trace.calls.values()
        for index, (given, value) in enumerate(zip(call.site.arguments, call.arguments, strict=True))
        if value.root is holder and not call.touches and not given.read_only and index < call.site.named
    ]
    return any(
        (is_own or is_text) and not any(_reads_global(each) for test in known for each, _ in test.value.terms)
        for known, is_text in writes
    )


def _reads_global(unknown: Unknown) -> bool:
    if unknown.kind is Kind.OBJECT:
        return is_global(unknown)
    return any(_reads_global(each) for part in unknown.parts for each in part.unknowns)
