"""Results that live in a static buffer, and are used after another call has filled it again."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ....analysis.questions.summaries.closure import Fact
from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.paths import is_global
from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition
from ..addresses.sums import Sum
from ..calls.effects import Effect
from ..calls.pointer_uses import Manner, PointerUses, Use
from ..calls.root_values import can_be_taken
from ..calls.static_buffers import owner_of
from ..function.trace import TracedCall


class Overwritten(NamedTuple):
    first: TracedCall
    second: TracedCall
    use: Use
    refill: Effect


def overwritten(pointers: PointerUses, placed: Placed) -> Iterator[Overwritten]:
    context, summaries = pointers.context, pointers.summaries
    for result, first in context.trace(placed).results.items():
        returned = {each[0] for each in context.footprints.returned_by(placed, first.site) if is_global(each)}
        if returned and (
            refills := list(
                summaries.of_call(placed, first, Effects.REFILL, partial(_is_on, returned), returned)
            )
        ):
            origins = summaries.values.origins(placed, result)
            owners = {owner_of(each.value) for each in origins if can_be_taken(each.hops)}
            buffers = {each.fact[0][0] for each in refills if each.root in owners}
            yield from list(_after(pointers, placed, first, buffers))[:1]


def _after(
    pointers: PointerUses, placed: Placed, first: TracedCall, buffers: set[str]
) -> Iterator[Overwritten]:
    trace = pointers.context.trace(placed)
    result = trace.result_of[first.site.id]
    reaches, is_there = (
        pointers.of(placed).get(result, ()) if buffers else (),
        Condition(Sum.of(result), "!="),
    )
    for reach, second in ((reach, call) for reach in reaches for call in trace.calls.values()):
        if (
            not trace.flow.comes_before(first.moment, second.moment)
            or reach.uses[-1].touch.moment <= second.moment
        ):
            continue
        if (
            second.site.callee == first.site.callee
            and second.arguments
            and second.arguments == first.arguments
        ):
            continue  # it gets the same contents again
        for refill in pointers.summaries.of_call(
            placed, second, Effects.REFILL, partial(_is_on, buffers), buffers
        ):
            for known in refill.cases(trace, second):
                for use, _ in pointers.after(placed, reach, second.moment, (*known, is_there)):
                    is_read = not use.touch.writes and use.manner not in (Manner.SUBTRACTED, Manner.COMPARED)
                    if (
                        is_read
                        and trace.flow.comes_before(second.moment, use.touch.moment)
                        and pointers.is_real(placed, use)
                    ):
                        yield Overwritten(first, second, use, refill)
                        return


def _is_on(buffers: set[str], fact: Fact) -> bool:
    return fact[0][0] in buffers
