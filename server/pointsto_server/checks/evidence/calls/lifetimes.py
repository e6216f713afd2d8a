"""Whether a pointer that a function stores, or gives a library to keep, is still there when it returns."""

from pointsto_extractor.passes.access_types import POINTER_TYPE

from ....analysis.questions.summaries.kinds import LIBRARY
from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.view import Placed
from ..addresses.conditions import can_hold
from ..addresses.sums import Kind, Unknown, Value
from ..function.control_flow import Moment
from ..function.stored_values import holders
from ..function.trace import Conditions, Trace, TracedCall
from .context import Context
from .effects import Effect


class Lifetimes:
    def __init__(self, context: Context) -> None:
        self.context = context

    def at_exit(self, placed: Placed, kind: Effects, effect: Effect, moment: Moment) -> Conditions | None:
        """What holds on a way out where nothing can have taken the pointer back, if there is one."""
        trace, value = self.context.trace(placed), effect.other and effect.other.address.root
        if kind is Effects.KEEP:
            ends = self.withdrawals(placed, effect, moment)
        else:
            ends = replacements(trace, effect.extent.address, moment, value)
        # With a way out that waits, one that tests the call's result and does not is for its failure.
        failure = kind is Effects.KEEP and ends and trace.result_of.get(trace.call_at(moment).site.id)
        for block, _, conditions in trace.exits:
            if failure and any(unknown is failure for each in conditions for unknown, _ in each.value.terms):
                continue
            earlier = trace.flow.earlier[block]
            is_left = earlier >> moment.block & 1 and not any(earlier >> each.block & 1 for each in ends)
            if is_left and can_hold(effect.conditions + conditions):
                return effect.conditions + conditions
        return None

    def withdrawals(self, placed: Placed, kept: Effect, moment: Moment) -> list[Moment]:
        """When the function may wait for a library to be done with a pointer, or take it back."""
        trace = self.context.trace(placed)
        keeper = trace.call_at(moment)
        loops = trace.flow.loops_around
        polls = [
            each.moment
            for each in trace.touches
            if not each.writes and loops.get(each.moment.block, ()) not in ((), loops.get(moment.block))
        ]
        calls = [
            each.moment
            for each in trace.calls.values()
            if each.moment > moment and self._ends(placed, keeper, kept, each)
        ]
        return calls + [each for each in polls if each > moment]

    def _ends(self, placed: Placed, keeper: TracedCall, kept: Effect, call: TracedCall) -> bool:
        footprints, graph = self.context.footprints, self.context.graph
        if call.touches and not any(each.frees for each in call.touches):
            return False
        if any(footprints.of_call(placed, call.site, Effects.WAIT, [LIBRARY])):
            return True
        model, later = graph.model(kept.name), graph.model(call.site.callee)
        if later and model and model.callbacks:
            return False  # a thread or a timer goes on until it is waited for
        if (
            later
            and later.keeps
            and kept.other
            and kept.other.address.root
            and not _is_library(kept.other.address)
        ):
            return False  # one more item for the container
        result = self.context.trace(placed).result_of.get(keeper.site.id)
        related = {each.root for each in keeper.arguments} | {result}
        return call.site.callee == keeper.site.callee or any(
            each.root and each.root in related for each in call.arguments
        )


def _is_library(container: Value) -> bool:
    return container.root is not None and container.root.name == LIBRARY[1:]


def replacements(trace: Trace, cell: Value, moment: Moment, address: Unknown | None = None) -> list[Moment]:
    """When a stored pointer, or one on the way to it, may be replaced.

    A list's entry can also be taken out through its own links, or by a call that is given it.
    """
    # A slot of a stack is given up by changing the index.
    indexes = [each.parts[0] for each, _ in cell.offset.terms if each.kind is Kind.LOADED]
    places = [*(place for place, _ in holders(cell)), *indexes]
    found = [each for place in places for each in trace.cells.changes_after(place, 1, moment)]
    member = next((each.member for each in trace.touches if each.moment == moment), "")
    found += [
        each.moment
        for each in trace.touches
        if each.writes and each.scalar == POINTER_TYPE and each.root is not cell.root
        if (member and each.member == member)
        or (each.root.kind is Kind.LOADED and address and each.root.parts[0].root is address)
    ]
    found += [
        call.moment
        for call in trace.calls.values()
        if not call.touches
        and (not call.site.callee or (address and any(each.root is address for each in call.arguments)))
    ]
    return [each for each in found if each > moment]
