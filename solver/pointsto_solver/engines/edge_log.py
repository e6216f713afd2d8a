"""The graph's edges as flat arrays, which the search for cycles takes without visiting any node."""

from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, repeat

from ..statements import STORE
from .rules import Rule

_NODES_PER_PAUSE = 3000


class Pairs:
    def __init__(self) -> None:
        self.sources, self.destinations = array("I"), array("I")

    def add(self, source: int, destination: int) -> None:
        self.sources.append(source)
        self.destinations.append(destination)

    def add_hub(self, hub: int, ends: Collection[int], writing: bool) -> None:
        at_hub, at_ends = (self.sources, self.destinations) if writing else (self.destinations, self.sources)
        at_hub += array("I", [hub]) * len(ends)
        at_ends.fromlist(list(ends))


class EdgeLog:
    """It only grows. After a removal it is of no use until it is written again."""

    def __init__(self) -> None:
        self.edges = Pairs()
        self.feeds = Pairs()  # from a rule's pointer to the node that the rule fills
        self.is_outdated = False

    def outdate(self) -> None:
        self.edges, self.feeds, self.is_outdated = Pairs(), Pairs(), True

    def add_rule(self, rule: Rule) -> None:
        if rule.kind != STORE:
            self.feeds.add(rule.pointer, rule.other)

    def rewrite(self, flow: Sequence[Collection[int]], rules: Iterable[Rule]) -> Iterator[None]:
        """It pauses often, and no edge or rule may come or go meanwhile."""
        self.outdate()
        for start in range(0, len(flow), _NODES_PER_PAUSE):
            part = flow[start : start + _NODES_PER_PAUSE]
            self.edges.sources.extend(
                chain.from_iterable(map(repeat, range(start, len(flow)), map(len, part)))
            )
            self.edges.destinations.extend(chain.from_iterable(part))
            yield
        for count, rule in enumerate(rules, 1):
            self.add_rule(rule)
            if not count % _NODES_PER_PAUSE:
                yield
        self.is_outdated = False
