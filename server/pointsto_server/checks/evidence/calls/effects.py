"""One entry of a function's summary, and those that a call to a library has."""

from collections.abc import Iterator
from typing import NamedTuple

from pointsto_extractor.library.model import Model

from ....analysis.questions.summaries.closure import Fact
from ....analysis.questions.summaries.kinds import PRINTED, RESULT, Kind
from ....analysis.questions.summaries.paths import Path
from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition
from ..addresses.substitution import Substitution
from ..addresses.sums import ONE, Extent, Sum, Unknown, Value
from ..function.library_calls import LibraryCall
from ..function.library_effects import gives_all_bytes
from ..function.trace import Conditions, Touch, Trace, TracedCall
from .context import Calls

Outcome = tuple[str, int]  # how a call's result compares with a number
NOT_NULL = ("!=", 0)


class Effect(NamedTuple):
    extent: Extent
    conditions: Conditions
    other: Extent | None = None  # what a write copies, or the second of its kind's fact
    guards: Conditions = ()  # conditions that a caller must be seen to meet, for it to be sure
    outcomes: frozenset[Outcome] = frozenset()  # one of which the call then has. Empty for any.
    moves: bool = False
    is_cursor: bool = False  # what moves is a place in the block, and not its start
    inner: Calls = ()  # the calls that lead to it, the outermost first
    access: tuple[Placed, Touch] | None = None  # the read or write at their end
    name: str = ""  # or the function there
    fact: Fact = ((), None)  # in the terms of the function that is called

    @property
    def root(self) -> Unknown:
        assert self.extent.address.root
        return self.extent.address.root

    @property
    def argument(self) -> int | None:
        """That points into it, unless the callee finds it in memory."""
        path = self.fact[0]
        return path[0] if len(path) == 2 and isinstance(path[0], int) else None

    def restated(self, substitution: Substitution, more: Conditions) -> "Effect":
        return self._replace(
            extent=substitution.extent(self.extent),
            conditions=substitution.conditions(self.conditions) + more,
            other=self.other and substitution.extent(self.other),
            guards=substitution.conditions(self.guards),
        )

    def cases(self, trace: Trace, call: TracedCall) -> list[Conditions]:
        """What holds once the call has had it: one of these."""
        result = trace.result_of.get(call.site.id)
        if result is None or not self.outcomes:
            return [self.conditions]
        return [
            (*self.conditions, Condition(Sum.of(result).shifted(-number), relation))
            for relation, number in sorted(self.outcomes)
        ]


def of_touch(placed: Placed, touch: Touch, kind: Kind) -> Effect:
    other = touch.stored if kind is Kind.STORE else touch.copies
    return Effect(touch.extent, touch.conditions, other and Extent(other, ONE), access=(placed, touch))


def of_library(
    placed: Placed, trace: Trace, call: TracedCall, kind: Kind, fact: Fact, model: Model | None
) -> Iterator[Effect]:
    path, other = fact
    value = trace.value_at(path, call.arguments, call.moment)
    touches = call.touches
    if model and not touches and kind is Kind.APART and gives_all_bytes(model, call.site):
        touches = LibraryCall(trace.cells, call).touches(model)  # through a pointer
    own = [each for each in touches if each.argument == path[0] and len(path) == 2 and not each.frees]
    if kind is Kind.APART and model and "restrict" in model.flags:
        for write in (each for each in own if each.writes):
            if other[0] == PRINTED and model.format and model.format.takes_list:
                yield Effect(write.extent, write.conditions)
            first = model.format.argument + 1 if model.format else len(call.arguments)
            for read in touches:
                if not read.writes and other[0] == (PRINTED if read.argument >= first else read.argument):
                    pair = path, (read.argument, 0)
                    yield Effect(write.extent, write.conditions + read.conditions, read.extent, fact=pair)
    elif kind is Kind.APART and not (model and "restrict" in model.flags):
        # With no body to read, each `restrict` argument is taken to use one element.
        one, two = (Extent(call.arguments[at], Sum(call.site.arguments[at].size or 1)) for at, _ in fact)
        yield Effect(one, call.conditions, two)
    elif kind in (Kind.READ, Kind.WRITE):
        yield from (of_touch(placed, each, kind) for each in own if each.writes == (kind is Kind.WRITE))
    elif kind is Kind.KEEP:
        result = trace.result_of.get(call.site.id)
        holder = Value(result) if other[0] == RESULT else trace.value_at(other, call.arguments, call.moment)
        for each in [value] if value else _held_in(trace, call, path) if holder else []:
            yield Effect(Extent(each, ONE), call.conditions, holder and Extent(holder, ONE))
    elif value and kind in (Kind.FREE, Kind.MOVE, Kind.REFILL):
        is_result = kind is Kind.MOVE and model and any(each in model.results for each in model.moves)
        outcomes = frozenset([NOT_NULL] if is_result else [])
        yield Effect(Extent(value, ONE), call.conditions, outcomes=outcomes, moves=kind is Kind.MOVE)


def _held_in(trace: Trace, call: TracedCall, path: Path) -> list[Value]:
    """The pointers that the function has stored anywhere in an argument."""
    given = call.arguments[path[0]]
    root = given.root
    stores = [
        each for each in trace.touches if each.root is root and each.stored and each.moment < call.moment
    ]
    cells = dict.fromkeys([given.bare, *(each.extent.address.bare for each in stores)])
    held = (trace.cells.load(each, trace.pointer_size, call.moment) for each in cells)
    return [each for each in held if each.root]
