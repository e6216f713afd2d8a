"""The part of the points-to graph that a pointer reaches. It starts small, and grows where it is unfolded."""

from collections import Counter, deque
from collections.abc import Sequence
from hashlib import blake2b

from pointsto_server import analysis
from pointsto_server.analysis import Position, Target
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.navigation import answer_at

_MOST_NODES_UNASKED = 7
_MOST_EDGES_UNASKED = 9
_MOST_TARGETS_UNASKED = 3  # of one member
_TARGETS_PER_CLICK = 4
_MEMBERS_PER_CLICK = 5
_ROOT = "pointer"


def graph(convert: Converter, position: Position, unfold: Sequence[str] = ()) -> Json | None:
    answer = answer_at(convert, position)
    if answer is None:
        return None
    root = {"id": _ROOT, "name": answer.expression, "kind": "pointer", **convert.place(answer.anchor)}
    walk = _Walk(convert, root)
    walk.explore(answer.targets, unfold)
    return {
        "expression": answer.expression,
        "complete": answer.complete,
        "truncated": any("folded" in each or each["kind"] == "more" for each in walk.nodes.values()),
        "nodes": list(walk.nodes.values()),
        "edges": [
            {"source": source, "target": target, "label": ", ".join(filter(None, members))}
            for (source, target), members in walk.edges.items()
        ],
    }


class _Walk:
    """A fold is named `node/member`, or after the node alone for the members that it does not list."""

    def __init__(self, convert: Converter, root: Json) -> None:
        self.nodes = {_ROOT: root}
        self.edges: dict[tuple[str, str], dict[str, None]] = {}
        self._convert = convert
        self._contents: dict[str, dict[str, list[Target]]] = {}
        self._drawn = Counter[tuple[str, str]]()  # how many targets of each node's member

    def explore(self, first: list[Target], unfold: Sequence[str]) -> None:
        self._contents[_ROOT] = {"": first}
        self._draw_more(_ROOT, "")
        self._draw_unasked()
        # Clicks come last and in their order, so that none takes away what was there.
        for fold in unfold:
            node, is_member, member = fold.partition("/")
            if is_member and member in self._contents.get(node, ()):
                self._draw_more(node, member)
        for node in list(self.nodes):
            self._add_folds(node, _MEMBERS_PER_CLICK * (1 + unfold.count(node)))

    def _draw_unasked(self) -> None:
        waiting = deque(node for node in self.nodes if node != _ROOT)
        while waiting:
            node = waiting.popleft()
            for member, held in self._contents[node].items():
                new = [each for each in map(_id, held) if each not in self.nodes]
                arrows = sum((node, _id(each)) not in self.edges for each in held)
                if (
                    len(held) <= _MOST_TARGETS_UNASKED
                    and len(self.nodes) + len(new) <= _MOST_NODES_UNASKED
                    and len(self.edges) + arrows <= _MOST_EDGES_UNASKED
                ):
                    self._draw_more(node, member)
                    waiting += new

    def _draw_more(self, source: str, member: str) -> None:
        start = self._drawn[source, member]
        rest = self._contents[source][member][start:]
        chosen = rest if len(rest) <= _TARGETS_PER_CLICK + 1 else rest[:_TARGETS_PER_CLICK]
        self._drawn[source, member] += len(chosen)
        for target in chosen:
            self.edges.setdefault((source, self._node(target)), {})[member] = None

    def _node(self, target: Target) -> str:
        node = _id(target)
        if node not in self.nodes:
            self.nodes[node] = {**self._convert.target(target), "id": node}
            # Outside memory may hold any outside memory, which tells the reader nothing.
            is_leaf = target.kind in ("function", "string", "external")
            found = {} if is_leaf else analysis.contents(self._convert.view, target)
            self._contents[node] = dict(sorted(found.items(), key=lambda each: len(each[1])))
        return node

    def _add_folds(self, node: str, most: int) -> None:
        folded: list[Json] = []
        for member, held in self._contents[node].items():
            fold, drawn = f"{node}/{member}", self._drawn[node, member]
            if drawn and drawn < len(held):
                self.nodes[fold] = {"id": fold, "name": f"{len(held) - drawn} more", "kind": "more"}
                self.edges[node, fold] = {member: None}
            elif held and not drawn:
                folded.append({"id": fold, "label": f"{member or 'holds'} ({len(held)})"})
        if len(folded) > most + 1:
            folded[most:] = [{"id": node, "label": f"{len(folded) - most} more members"}]
        if folded:
            self.nodes[node]["folded"] = folded


def _id(target: Target) -> str:
    """The copies of one object have different ids, and are one box."""
    return blake2b(repr((target.name, target.kind, target.span)).encode(), digest_size=6).hexdigest()
