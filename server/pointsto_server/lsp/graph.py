"""The part of the points-to graph that a pointer reaches, nearest first, and small enough to read."""

from collections import deque

from pointsto_server import analysis
from pointsto_server.analysis import Position, Target
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.navigation import answer_at

_MOST_NODES = 24
_MOST_EDGES = 40
_MOST_STEPS = 4
_MOST_TARGETS_OF_POINTER = 10
_MOST_TARGETS_OF_MEMBER = 4
_ROOT = "pointer"


def graph(convert: Converter, position: Position) -> Json | None:
    answer = answer_at(convert, position)
    if answer is None:
        return None
    walk = _Walk(convert)
    walk.nodes[_ROOT] = {
        "id": _ROOT,
        "name": answer.expression,
        "kind": "pointer",
        **convert.place(answer.anchor),
    }
    walk.explore(answer.targets)
    return {
        "expression": answer.expression,
        "complete": answer.complete,
        "truncated": walk.truncated,
        "nodes": list(walk.nodes.values()),
        "edges": [
            {"source": source, "target": target, "label": ", ".join(filter(None, members))}
            for (source, target), members in walk.edges.items()
        ],
    }


class _Walk:
    def __init__(self, convert: Converter) -> None:
        self.nodes: dict[str, Json] = {}
        self.edges: dict[tuple[str, str], list[str]] = {}
        self.truncated = False
        self._convert = convert
        self._ids: dict[object, str] = {}
        self._waiting: deque[tuple[str, Target, int]] = deque()

    def explore(self, first: list[Target]) -> None:
        self._fan_out(_ROOT, "", first, _MOST_TARGETS_OF_POINTER, 1)
        while self._waiting:
            source, target, steps = self._waiting.popleft()
            # Outside memory may hold any outside memory, which tells the reader nothing.
            if target.kind not in ("function", "string", "external"):
                for member, held in analysis.contents(self._convert.view, target).items():
                    self._fan_out(source, member, held, _MOST_TARGETS_OF_MEMBER, steps + 1)

    def _fan_out(self, source: str, member: str, targets: list[Target], most: int, steps: int) -> None:
        """Draws arrows to some targets. One box counts the rest, so no set looks shorter than it is."""
        if not self._has_room(min(len(targets), most + 1)) or steps > _MOST_STEPS:
            self.truncated = True
            return
        shown = targets if len(targets) <= most + 1 else targets[:most]
        for target in shown:
            self.edges.setdefault((source, self._node(target, steps)), []).append(member)
        if len(shown) < len(targets):
            more = str(len(self.nodes))
            self.nodes[more] = {"id": more, "name": f"{len(targets) - len(shown)} more", "kind": "more"}
            self.edges[source, more] = [member]
            self.truncated = True

    def _has_room(self, arrows: int) -> bool:
        return len(self.nodes) + arrows <= _MOST_NODES and len(self.edges) + arrows <= _MOST_EDGES

    def _node(self, target: Target, steps: int) -> str:
        # The copies of one object have different ids, and are one box.
        identity = (target.name, target.kind, target.span)
        if identity not in self._ids:
            node = self._ids[identity] = str(len(self.nodes))
            self.nodes[node] = {**self._convert.target(target), "id": node}
            self._waiting.append((node, target, steps))
        return self._ids[identity]
