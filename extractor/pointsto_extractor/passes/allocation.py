"""Infers the type of new memory from how the allocating function sizes and converts it.

The same evidence shows which records the function uses as one another.
"""

from collections.abc import Iterable
from itertools import chain
from operator import attrgetter
from typing import Final

from pointsto_solver.c_memory.layout import EVERYTHING, RECORD
from pointsto_solver.statements import ADDRESS, Shape, result

from ..c_types import ARRAY, FUNCTION, UNKNOWN, VOID, CType
from ..facts import PRIVATE, CallSite, Routine, Usage, is_copy
from ..ir import SizeHint
from ..shapes import BYTE, BYTES, EXTERNAL, ShapeTable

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
    def __init__(self, shapes: ShapeTable) -> None:
        self.shapes = shapes
        self.views: dict[str, list[CType]] = {}  # node: what it is converted to point to
        self.hidden: dict[str, list[CType]] = {}  # node: the struct it pointed to before it lost its type
        self.recovered: dict[str, list[CType]] = {}  # node: the struct that an untyped pointer is given
        self.text: set[str] = set()  # nodes that characters are written through
        self.written: set[str] = set()  # nodes that anything is written through
        self.read: set[str] = set()
        self.storage: set[str] = set()  # nodes that lose their type and may point to plain bytes
        self.elements: set[str] = set()  # and those that point into what was a `void *`
        self.sized: set[str] = set()
        self.as_characters: set[str] = set()
        self.calls: list[tuple[CallSite, SizeHint | None]] = []
        self.puns: dict[tuple[str, str], None] = {}
        self.carved: set[str] = set()
        self.cut_up: set[str] = set()  # nodes whose bytes a struct is carved from
        self.downcasts: set[str] = set()
        self.placed: dict[tuple[str, str], int] = {}  # a node and a struct: how many bytes on it is put
        self.as_bytes: set[str] = set()
        self.as_words: set[str] = set()
        self._copies: dict[str, list[str]] = {}

    def note_pun(self, used: CType, actual: CType) -> None:
        """Records a conversion between structs, unless one simply begins with the other."""
        one, other = self.shapes.key(used), self.shapes.key(actual)
        if not self.shapes.layouts.either_begins_other(one, other):
            self.puns[one, other] = None
        elif used.size > actual.size:
            self.downcasts.add(one)

    def _related(self, one: str, other: str) -> bool:
        reach = self.shapes.layouts.lenient_reach
        return one == other or EVERYTHING in (reach(one, other, 0), reach(other, one, 0))

    def conclude(self, routine: Routine) -> None:
        if self.calls or self.hidden or self.storage or self.elements:
            addresses = {
                made[0].b: name
                for name, made in routine.constraints.temporaries.items()
                if made[0].kind == ADDRESS
            }
            for statement in chain(routine.constraints.statements, *routine.constraints.temporaries.values()):
                if statement.kind == ADDRESS and statement.a in routine.constraints.temporaries:
                    continue
                if is_copy(statement) and statement.a.startswith(PRIVATE):
                    self._copies.setdefault(statement.b, []).append(statement.a)
                elif statement.kind == ADDRESS and statement.b in addresses:
                    self._copies.setdefault(addresses[statement.b], []).append(statement.a)
        read = _nodes_used(routine) if self.calls else set()
        for call, hint in self.calls:
            copies = self._copies_of(call.result)
            call.usage = self._behind_prefix(copies, hint) or self._usage(call, copies, hint)
            declared = call.returns.removesuffix("...") if call.returns.endswith("...") else ""
            if declared and call.usage and call.usage.shape and not self._related(call.usage.shape, declared):
                call.usage = Usage(padded=True)  # the size is that of something to be kept behind it
            views = (view for node in copies for view in self.views.get(node, ()) if view.record)
            call.views = tuple(sorted({self.shapes.key(view) for view in views}))
            call.is_returned = result(PRIVATE) in copies
            call.is_written, call.is_read = (
                not copies.isdisjoint(self.written),
                not copies.isdisjoint(self.read),
            )
            if (
                call.usage
                and call.usage.bytes
                and not call.is_returned
                and not copies.isdisjoint(self.cut_up)
            ):
                call.usage = Usage(BYTES.key, padded=True, converted=True)
            is_untyped = call.returns and not (call.usage and call.usage.shape)
            if is_untyped and call.result not in read:
                call.usage = Usage(bytes=True)  # left untyped, the block would be a home for every struct
        routine.evidence.returns_storage = any(
            result(PRIVATE) in self._copies_of(node) for node in self.storage
        )
        routine.evidence.returns_element = any(
            result(PRIVATE) in self._copies_of(node) for node in self.elements
        )
        for node, actuals in self.hidden.items():
            for copy in self._copies_of(node) - {node}:
                if any(view.is_byte for view in self.views.get(copy, ())):
                    self.as_characters.update(map(self.shapes.element_with_pointers, actuals))
                if any(view.carries_address for view in self.views.get(copy, ())):
                    self.as_words.update(map(self.shapes.element_with_pointers, actuals))
                for used in self.recovered.get(copy, ()):
                    for actual in actuals:
                        if actual.record:
                            self.note_pun(used, actual)
                if copy == result(PRIVATE):
                    routine.evidence.returns_hidden += [
                        self.shapes.key(each) for each in actuals if each.record
                    ]
        routine.evidence.as_words = sorted(self.as_words - {""})
        routine.evidence.puns, routine.evidence.downcasts = list(self.puns), sorted(self.downcasts)
        views = (view for views in self.views.values() for view in views if view.record)
        routine.evidence.recovered = sorted({self.shapes.key(view) for view in views})
        routine.evidence.carved = sorted(
            self.carved.union(routine.evidence.carved, (key for (_, key), at in self.placed.items() if at))
        )
        routine.evidence.as_bytes = sorted((self.as_bytes | self.as_characters) - {""})
        routine.evidence.sized, routine.evidence.as_characters = (
            sorted(self.sized - {""}),
            sorted(self.as_characters - {""}),
        )

    def _copies_of(self, node: str) -> set[str]:
        found, waiting = {node}, [node]
        while waiting:
            for copy in self._copies.get(waiting.pop(), ()):
                if copy not in found:
                    found.add(copy)
                    waiting.append(copy)
        return found

    def _behind_prefix(self, nodes: set[str], hint: SizeHint | None) -> Usage | None:
        """`block = malloc(sizeof(size_t) + sizeof(struct s))`, and then `(struct s *)(block + 8)`."""
        if not (hint and hint.type and hint.type.record) or hint.exact:
            return None
        key = self.shapes.key(hint.type)
        uses = [use for use in self.placed if use[0] in nodes and use[1] == key]
        if len(uses) != 1 or not (start := self.placed[uses[0]]):
            return None
        if any(view.record for node in nodes for view in self.views.get(node, ())):
            return None
        self.placed[uses[0]] = 0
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
        if is_literal and call.returns == EXTERNAL.key and call.result not in self.views:
            typed = {}  # `void *block = malloc(64)` may be given any types
        # One `void *` variable may hold several allocations in turn: then the size tells them apart.
        fitting = {
            key: size for key, size in typed.items() if any(self._related(key, each) for each in sized)
        }
        candidates = (sized | fitting) if fitting or not typed else typed
        if not candidates:
            is_bytes = any(view.is_byte for view in views)
            text = is_bytes and not self.text.isdisjoint(nodes)
            found = Usage(padded=padded, text=text, bytes=is_bytes, is_literal=is_literal)
            return found if padded or is_bytes or is_literal else None
        largest = max(candidates, key=lambda key: (candidates[key], not key.endswith("[]")))
        if not all(self._related(largest, key) for key in candidates):
            return Usage(padded=padded)
        reach = self.shapes.layouts.reach
        structs_seen = {self.shapes.key(view) for view in structs}
        for key in sorted(structs_seen.intersection(candidates) - {largest}):
            if reach(key, largest, 0) != EVERYTHING:
                self.puns[key, largest] = None  # the block takes the larger type, and serves as both
        only_bytes = bool(views) and all(view.is_byte for view in views)
        exact = not padded and not only_bytes and candidates[largest] in sized.values()
        return Usage(largest, sized=bool(sized), exact=exact, padded=padded, converted=bool(views))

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
