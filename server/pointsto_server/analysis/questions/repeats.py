"""Makes equal values in a routine's facts one object. The decoder makes a new one for each mention."""

from collections import deque
from collections.abc import Iterable
from itertools import repeat
from operator import attrgetter
from typing import Any, Final

from pointsto_extractor.facts import Access, Assignment, Flow, Operation, Use
from pointsto_extractor.timeline import Moment

# None of these holds a bool, which would be taken for a number.
_FIELDS: Final[dict[type, tuple[str, ...]]] = {
    Access: (
        *("address", "base", "where", "value", "content", "scalar", "start", "end"),
        *("member", "record", "name", "bit_field"),
    ),
    Assignment: ("variable", "value", "start"),
    Operation: ("operator", "a", "b", "scalar"),
    Use: ("variable", "start", "end", "order"),
    Moment: ("a", "b", "reads", "base", "slot", "passed"),
}


def share_repeats(facts: Iterable[object], known: dict[Any, Any]) -> None:
    by_type: dict[type, list[object]] = {}
    for each in facts:
        by_type.setdefault(type(each), []).append(each)
    for kind, alike in by_type.items():
        for name in _FIELDS.get(kind, ()):
            values = list(map(attrgetter(name), alike))
            deque(map(setattr, alike, repeat(name), map(known.setdefault, values, values)), maxlen=0)


def share_in_flow(flow: Flow, known: dict[Any, Any]) -> None:
    share_repeats((*flow.events, *flow.uses), known)
    flow.successors = [known.setdefault((list, *each), each) for each in flow.successors]
