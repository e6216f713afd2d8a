"""What each node takes its targets from.

Only witnesses, removals and the reasons for an empty set follow edges backwards. So a solve just lists what
it adds, and that is sorted by node when it is first needed.
"""

from collections import defaultdict, deque
from typing import TypeAlias

from ..statements import Statement
from .rules import Edge, Rule
from .sets import EMPTY

# A copy, an offset's rule, or an edge with the node or nodes that it leads to.
Addition: TypeAlias = Statement | Rule | tuple[int | list[int], Edge]


class ReverseIndex:
    def __init__(self, numbers: dict[str, int]) -> None:
        self.pending: deque[Addition] = deque()
        self._numbers = numbers
        self._edges: defaultdict[int, list[Edge]] = defaultdict(list)
        self._offsets: defaultdict[int, list[Rule]] = defaultdict(list)

    def edges_into(self, node: int) -> list[Edge]:
        """In the order that they were added. To remove one from the list removes it from the index."""
        if self.pending:
            self.catch_up(len(self.pending))
        return self._edges.get(node, [])

    def offsets_into(self, node: int) -> list[Rule]:
        if self.pending:
            self.catch_up(len(self.pending))
        return self._offsets.get(node, [])

    def catch_up(self, most: int) -> None:
        pending, numbers, edges = self.pending, self._numbers, self._edges
        for _ in range(min(most, len(pending))):
            added = pending.popleft()
            if isinstance(added, Statement):
                edges[numbers[added.a]].append((numbers[added.b], added, 0, EMPTY))
            elif isinstance(added, Rule):
                self._offsets[added.other].append(added)
            else:
                ends, edge = added
                for end in (ends,) if isinstance(ends, int) else ends:
                    edges[end].append(edge)
