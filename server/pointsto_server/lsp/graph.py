"""The part of the points-to graph that a pointer reaches. It starts small, and grows where it is unfolded."""

import re
from collections import Counter, deque
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import NamedTuple

from pointsto_server import analysis
from pointsto_server.analysis import Position, Target
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.navigation import selection_at

from ..analysis.questions.caveats import caveat, first_of, tainted_contents
from ..analysis.questions.listing import Listing
from ..analysis.questions.reports import given
from ..analysis.questions.targets import progress, unread_behind

_MOST_NODES_UNASKED = 5
_MOST_EDGES_UNASKED = 5
_MOST_TARGETS_UNASKED = 3  # of one member
_TARGETS_PER_CLICK = 4
_MEMBERS_PER_CLICK = 5
_LONGEST_MEMBER = 19
_ROOT = "pointer"


class _Targets(NamedTuple):
    size: int
    first: Callable[[int], list[Target]]


def graph(convert: Converter, position: Position, unfold: Sequence[str] = ()) -> Json | None:
    selection = selection_at(convert, position)
    if selection is None:
        return None
    listing = Listing(
        convert.view, selection.locations, selection.contexts, selection.pointee, selection.span
    )
    complete, _ = progress(convert.view, list(selection.locations))
    root = {"id": _ROOT, "name": selection.expression, "kind": "pointer", **convert.place(selection.anchor)}
    walk = _Walk(convert, root)
    walk.explore(_Targets(listing.count, listing.listed), unfold)
    unread = unread_behind(convert.view, selection) or first_of(
        tainted_contents(program, program.solver.memory.locations[number].object)
        for target in walk.holders
        for program, number in target.locations
    )
    why_empty = "" if listing.count else analysis.answer(convert.view, selection).why_empty
    return {
        "expression": selection.expression,
        "complete": complete and bool(listing.count or not unread),
        "truncated": any("folded" in each or each["kind"] == "more" for each in walk.nodes.values()),
        "nodes": list(walk.nodes.values()),
        "edges": [
            {"source": source, "target": target, "label": ", ".join(filter(None, members))}
            for (source, target), members in walk.edges.items()
        ],
    } | given(caveat=caveat(convert.view, unread, "add arrows"), why_empty=why_empty)


class _Walk:
    """A fold is named `node/member`, or after the node alone for the members that it does not list."""

    def __init__(self, convert: Converter, root: Json) -> None:
        self.nodes = {_ROOT: root}
        self.edges: dict[tuple[str, str], dict[str, None]] = {}
        self.holders: list[Target] = []  # the nodes that can have arrows
        self._convert = convert
        self._contents: dict[str, dict[str, _Targets]] = {}
        self._drawn = Counter[tuple[str, str]]()  # how many targets of each node's member

    def explore(self, first: _Targets, unfold: Sequence[str]) -> None:
        self._contents[_ROOT] = {"": first}
        self._draw_more(_ROOT, "", _MOST_TARGETS_UNASKED - 1)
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
                if held.size > _MOST_TARGETS_UNASKED or len(self.edges) >= _MOST_EDGES_UNASKED:
                    break
                ids = list(map(_id, held.first(held.size)))
                new = [each for each in ids if each not in self.nodes]
                arrows = sum((node, each) not in self.edges for each in ids)
                if (
                    len(self.nodes) + len(new) <= _MOST_NODES_UNASKED
                    and len(self.edges) + arrows <= _MOST_EDGES_UNASKED
                ):
                    self._draw_more(node, member)
                    waiting += new

    def _draw_more(self, source: str, member: str, most: int = _TARGETS_PER_CLICK) -> None:
        start, held = self._drawn[source, member], self._contents[source][member]
        end = held.size if held.size - start <= most + 1 else start + most
        chosen = held.first(end)[start:]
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
            self.holders += [target] if not is_leaf else []
            shortest_first = sorted(found.items(), key=lambda each: len(each[1]))
            self._contents[node] = {
                member: _Targets(len(held), held.first) for member, held in shortest_first
            }
        return node

    def _add_folds(self, node: str, most: int) -> None:
        folded: list[Json] = []
        for member, held in self._contents[node].items():
            fold, drawn = f"{node}/{member}", self._drawn[node, member]
            if drawn and drawn < held.size:
                self.nodes[fold] = {"id": fold, "name": f"{held.size - drawn} more", "kind": "more"}
                self.edges[node, fold] = {member: None}
            elif held.size and not drawn:
                folded.append({"id": fold, "label": f"{_shortened(member) or 'holds'} ({held.size})"})
        if len(folded) > most + 1:
            folded[most:] = [{"id": node, "label": f"{len(folded) - most} more members"}]
        if folded:
            self.nodes[node]["folded"] = folded


def _shortened(member: str) -> str:
    """The end of a long path says more than its start."""
    return member if len(member) <= _LONGEST_MEMBER else "…" + member[1 - _LONGEST_MEMBER :]


def _id(target: Target) -> str:
    """The copies of one object are one box, and their ids end alike. Edits would change a line."""
    own, path = re.split("[:@]", target.id)[-1], target.span and target.span.path
    return blake2b(
        repr((target.name, target.kind, path, target.function, own)).encode(), digest_size=6
    ).hexdigest()
