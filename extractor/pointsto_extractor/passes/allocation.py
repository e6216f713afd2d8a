"""Infers the type of new memory from how the allocating function sizes and converts it."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Final

from pointsto_solver.c_memory.layout import EVERYTHING, RECORD
from pointsto_solver.statements import ADDRESS, Shape, Statement, result

from ..c_types import ARRAY, FUNCTION, POINTER, UNKNOWN, VOID, CType
from ..facts import PRIVATE, CallSite, Routine, Usage, is_copy
from ..ir import SizeHint
from ..shapes import BYTE, EXTERNAL, TEXT, ShapeTable

_SMALLEST_BLOCK: Final = 8  # a smaller constant is a count or a flag


def _nodes_used(routine: Routine) -> set[str]:
    statements = [
        *routine.constraints.statements,
        *chain.from_iterable(routine.constraints.temporaries.values()),
    ]
    arguments = chain.from_iterable(map(attrgetter("arguments"), routine.calls))
    return {
        *map(attrgetter("a"), statements),
        *map(attrgetter("b"), statements),
        *map(attrgetter("node"), arguments),
    }


class Uses:
    def __init__(self, routine: Routine, shapes: ShapeTable) -> None:
        self._routine, self.shapes = routine, shapes
        self.views: dict[str, list[CType]] = {}  # node: what it is converted to point to
        self.text: set[str] = set()  # nodes that characters are written through
        self.written: set[str] = set()  # nodes that anything is written through
        self.read: set[str] = set()
        self.calls: list[tuple[CallSite, SizeHint | None]] = []
        self.placed: dict[tuple[str, str], set[int]] = {}  # a node and a struct: how many bytes on it is put

    def _related(self, one: str, other: str) -> bool:
        reach = self.shapes.layouts.lenient_reach
        return one == other or EVERYTHING in (reach(one, other, 0), reach(other, one, 0))

    def _extends(self, usage: Usage, declared: str) -> bool:
        """`base = new(sizeof(struct derived))`. Layouts can agree by chance, so that is not enough."""
        layouts = self.shapes.layouts
        is_shown = usage.converted or layouts.begin_with_same_names(usage.shape, declared)
        is_larger = layouts.shapes[usage.shape].size > layouts.shapes[declared].size
        return self._related(usage.shape, declared) and (is_shown or not is_larger)

    def conclude(self) -> None:
        read = _nodes_used(self._routine) if self.calls else set()
        for call, hint in self.calls:
            copies = self.copies_of(call.result)
            call.usage = self._behind_prefix(copies, hint) or self._usage(call, copies, hint)
            declared = call.returns.removesuffix("...") if call.returns.endswith("...") else ""
            if declared and call.usage and call.usage.shape and not self._extends(call.usage, declared):
                call.usage = Usage(padded=True)  # the size is that of something to be kept behind it
            views = (view for node in copies for view in self.views.get(node, ()) if view.record)
            call.views = tuple(sorted({self.shapes.key(view) for view in views}))
            call.is_returned = result(PRIVATE) in copies
            call.is_written, call.is_read = (
                not copies.isdisjoint(self.written),
                not copies.isdisjoint(self.read),
            )
            if call.returns and not (call.usage and call.usage.shape) and call.result not in read:
                call.usage = Usage(bytes=True)  # left untyped, the block would be a home for every struct

    @cached_property
    def _copies(self) -> dict[str, list[Statement]]:
        """The statements that hand each node on inside the function, unmoved."""
        statements, temporaries = self._routine.constraints.statements, self._routine.constraints.temporaries
        addresses = {made[0].b: name for name, made in temporaries.items() if made[0].kind == ADDRESS}
        found: dict[str, list[Statement]] = {}
        for each in chain(statements, *temporaries.values()):
            if each.kind == ADDRESS:
                if each.b in addresses and each.a not in temporaries:
                    found.setdefault(addresses[each.b], []).append(each)
            elif each.a.startswith(PRIVATE) and is_copy(each):
                found.setdefault(each.b, []).append(each)
        return found

    def copies_of(self, node: str, converted: bool = True) -> set[str]:
        """With the node itself."""
        found, waiting = {node}, [node]
        while waiting:
            for each in self._copies.get(waiting.pop(), ()):
                if each.a not in found and (converted or each.detail is None):
                    found.add(each.a)
                    waiting.append(each.a)
        return found

    def _behind_prefix(self, nodes: set[str], hint: SizeHint | None) -> Usage | None:
        """`block = malloc(sizeof(size_t) + sizeof(struct s))`, and then `(struct s *)(block + 8)`."""
        if not (hint and hint.type and hint.type.record) or hint.exact:
            return None
        key = self.shapes.key(hint.type)
        starts = [start for node in nodes for start in self.placed.get((node, key), ())]
        if len(starts) != 1:
            return None
        if any(view.record for node in nodes for view in self.views.get(node, ())):
            return None
        (start,) = starts
        members = ((0, "", self.shapes.array_of(BYTE.key, start)), (start, "", key))
        shape = Shape(name := f"{key} at {start}", RECORD, start + hint.type.size, name, members)
        return Usage(self.shapes.add(shape), sized=True, padded=True, converted=True)

    def _usage(self, call: CallSite, nodes: set[str], hint: SizeHint | None) -> Usage | None:
        views = [view for node in sorted(nodes) for view in self.views.get(node, ())]
        structs = [view for view in views if view.record and not view.record.is_union]
        # A union that is only a way to reach one of its structs says nothing about the size.
        typed = self._keys(view for view in views if not (structs and view.record and view.record.is_union))
        sized = self._keys([hint.type] if hint and hint.type else [])
        padded = hint is not None and not hint.exact
        is_literal = not hint and any((each.constant or 0) >= _SMALLEST_BLOCK for each in call.arguments)
        is_labelled = not hint and all(
            view.kind == POINTER for view in views
        )  # `*(struct class **)block = c`
        if (is_literal or is_labelled) and call.returns == EXTERNAL.key and call.result not in self.views:
            typed = {}  # `void *block = malloc(64)` may be given any types
        # One `void *` variable may hold several allocations in turn: then the size tells them apart.
        fitting = {
            key: size for key, size in typed.items() if any(self._related(key, each) for each in sized)
        }
        candidates = (sized | fitting) if fitting or not typed else typed
        bases = [key for key in typed if all(self._related(key, each) for each in typed)]
        if 0 < len(bases) < len(typed) and not (hint and hint.exact):
            candidates = typed
        if not candidates:
            is_bytes = any(view.is_byte for view in views) and not structs
            text = is_bytes and not self.text.isdisjoint(nodes)
            return (
                Usage(padded=padded, text=text, bytes=is_bytes, converted=is_bytes, is_literal=is_literal)
                if padded or is_bytes or is_literal
                else None
            )
        largest = max(candidates, key=lambda key: (candidates[key], not key.endswith("[]")))
        if not all(self._related(largest, key) for key in candidates):
            # `malloc(is_leaf ? sizeof(struct leaf) : sizeof(struct branch))`, which begin alike
            return Usage(max(bases, key=typed.__getitem__, default=""), padded=True, is_mixed=True)
        reach = self.shapes.layouts.reach
        structs_seen = {self.shapes.key(view) for view in structs}
        for key in sorted(structs_seen.intersection(candidates) - {largest}):
            if reach(key, largest, 0) != EVERYTHING:
                self._routine.evidence.puns.append((key, largest))  # the block serves as both
        only_bytes = bool(views) and all(view.is_byte for view in views)
        exact = not padded and not only_bytes and candidates[largest] in sized.values()
        first = self.views.get(call.result)
        is_bytes = any(view.is_byte for view in first) if first else call.returns == TEXT.key
        is_unplaced = call.returns in (EXTERNAL.key, TEXT.key) and not typed and (is_bytes or not exact)
        return Usage(
            largest,
            bool(sized),
            exact,
            padded,
            bytes=is_bytes,
            converted=bool(views),
            is_unplaced=is_unplaced,
        )

    def _keys(self, types: Iterable[CType]) -> dict[str, int]:
        """The shape of a heap object with each of those types, and the size of its elements."""
        found = {}
        for type_ in types:
            while type_.kind == ARRAY:
                type_ = type_.inner
            if type_.kind in (VOID, UNKNOWN, FUNCTION) or type_.is_byte or not type_.size:
                continue
            key = self.shapes.key(type_)
            found[key if type_.record else self.shapes.array_of(key)] = type_.size
        return found
