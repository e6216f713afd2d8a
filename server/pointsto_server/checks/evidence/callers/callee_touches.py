"""What called functions do through the parameters of a function that some caller runs in place."""

from itertools import combinations

from ....analysis.questions.view import Placed
from ..addresses.sums import ZERO, Unknown
from ..function.trace import Touch, Trace
from .parameter_uses import Uses
from .shared_objects import SAME_VALUE, Meetings


def callee_touches(meetings: Meetings, uses: Uses, placed: Placed) -> list[Touch]:
    trace = meetings.context.trace(placed)
    roots, found = _in_place(meetings, uses, placed, trace), []
    for call in trace.calls.values() if roots else ():
        for index, value in enumerate(call.arguments):
            if call.touches or value.root is None or trace.origin(value.root) not in roots:
                continue
            made = uses.by_call(placed, call, index, indirect=value.root in roots)
            # A function that writes its output may go on to read what it has written.
            written = {each.extent.address.root for each in made if each.writes}
            for use in made:
                root, touch = use.extent.address.root, call.touch(index, use.extent.size)
                if root and touch and not use.is_guess and (use.writes or root not in written):
                    touch.root, touch.extent, touch.writes = root, use.extent, use.writes
                    touch.conditions, touch.copies, touch.bit_field = (
                        use.conditions,
                        use.copies,
                        use.bit_field,
                    )
                    found.append(touch)
    return found


def _in_place(meetings: Meetings, uses: Uses, placed: Placed, trace: Trace) -> set[Unknown]:
    """An input and an output of one type, that some call gives one pointer."""
    declared = placed.routine.parameters
    types = {
        root: declared[index].type.replace("const ", "").replace("const", "").strip()
        for root, index in trace.parameters.items()
        if declared[index].points_to and not declared[index].copied_size
    }
    if len(types) < 2:
        return set()
    handed = {
        trace.origin(value.root)
        for call in trace.calls.values()
        for value in call.arguments
        if value.root and not call.touches
    }

    def is_input(root: Unknown) -> bool:
        index = trace.parameters[root]
        is_const = declared[index].type.startswith("const ")
        return is_const or not any(each.writes for each in uses.of(placed, index, indirect=True))

    return {
        root
        for one, other in combinations(types, 2)
        if types[one] == types[other] and (one in handed or other in handed)
        for each in meetings.anywhere(placed, one, other)
        if each.evidence == SAME_VALUE and each.distance == ZERO and (one, other) not in trace.compared
        if is_input(one) != is_input(other)
        for root in (one, other)
    }
