"""The part of the points-to graph that a pointer reaches, nearest first, and small enough to read."""

from collections import deque

from pointsto_server import analysis
from pointsto_server.analysis import Position, Target
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.navigation import answer_at

_MOST_NODES = 24
_MOST_EDGES = 32
_MOST_STEPS = 4
_MOST_TARGETS_OF_POINTER = 7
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
        shown = first if len(first) <= _MOST_TARGETS_OF_POINTER + 1 else first[:_MOST_TARGETS_OF_POINTER]
        self._draw(_ROOT, "", shown, 1)
        if rest := first[len(shown) :]:
            self._count(_ROOT, "", rest, "more")
        while self._waiting:
            source, target, steps = self._waiting.popleft()
            # Outside memory may hold any outside memory, which tells the reader nothing.
            if target.kind not in ("function", "string", "external"):
                self._follow(source, target, steps + 1)

    def _follow(self, source: str, target: Target, steps: int) -> None:
        for member, held in analysis.contents(self._convert.view, target).items():
            is_long = len(held) > _MOST_TARGETS_OF_MEMBER
            if steps > _MOST_STEPS or not self._has_room(1 if is_long else len(held)):
                self.truncated = True
            elif is_long:
                self._count(source, member, held, "places")
            else:
                self._draw(source, member, held, steps)

    def _draw(self, source: str, member: str, targets: list[Target], steps: int) -> None:
        for target in targets:
            self.edges.setdefault((source, self._node(target, steps)), []).append(member)

    def _count(self, source: str, member: str, targets: list[Target], noun: str) -> None:
        """One box stands for a long set, and equal sets share it."""
        node = self._ids.setdefault((noun, frozenset(each.id for each in targets)), str(len(self.nodes)))
        self.nodes[node] = {"id": node, "name": f"{len(targets)} {noun}", "kind": "more"}
        self.edges.setdefault((source, node), []).append(member)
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
