"""Extracts a translation unit, and keeps it up to date while its files are edited."""

import sys
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable
from copy import copy
from functools import cached_property, partial
from itertools import accumulate, chain
from typing import ClassVar

from pointsto_solver.statements import Shape

from .facts import PRIVATE, Routine, Unit, Unread
from .library import looked_up_name
from .limits import MAX_SYNTAX_RECURSION, MAX_TYPES_KEPT, MAX_TYPES_PER_SHAPE
from .lowerer import Lowerer
from .machine import Machine
from .preprocessor import Options, Preprocessor, Problem, Toolchain
from .regions import MainItems, Replacement
from .sources import SourceError, Sources
from .syntax.differences import changed_names, counterparts
from .syntax.items import Entry, Index, Item, index_chunks, index_items
from .syntax.openings import Openings
from .unread import Lowered, UnreadFinder, complete_gaps, items_named
from .variants import fingerprint

Checkpoint = Callable[[], None]  # called between items; it may raise to abandon the unit


def _never() -> None:
    pass


def _starts_line(sources: Sources, path: str, offset: int) -> bool:
    try:
        return offset == 0 or sources.read(path)[offset - 1 : offset] in ("\n", "\f")
    except SourceError:
        return False


class Extractor:
    """One serves many units, and does each header once for all of them."""

    def __init__(self, sources: Sources, toolchain: Toolchain, checkpoint: Checkpoint = _never) -> None:
        self.sources = sources
        self.preprocessor = Preprocessor(sources, toolchain, checkpoint)
        self.starts_line = partial(_starts_line, sources)
        self.openings = Openings(self.starts_line)
        self._lowerer = Lowerer(Machine())
        sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_SYNTAX_RECURSION))

    def open(
        self, path: str, label: str, options: Options, focus: Iterable[str] = (), variant: int = 0
    ) -> "LiveUnit":
        """`label` prefixes the unit's private names. Raises SourceError if the file cannot be read."""
        return LiveUnit(self, path, label, options, focus, variant)

    def lowerer_for(self, machine: Machine) -> Lowerer:
        shapes = self._lowerer.shapes
        most = min(MAX_TYPES_KEPT, MAX_TYPES_PER_SHAPE * len(shapes.layouts.shapes))
        if machine != self._lowerer.machine or shapes.type_count > most:
            self._lowerer = Lowerer(machine)
        return self._lowerer


class LiveUnit:
    """However it came by its routines, the unit that it gives equals a fresh extraction."""

    _with_bodies: ClassVar[bool] = True

    def __init__(
        self,
        extractor: Extractor,
        path: str,
        label: str,
        options: Options,
        focus: Iterable[str],
        variant: int,
    ) -> None:
        self.path = path
        self._label = (f"({variant}){label}" if variant > 1 else label).replace(PRIVATE, "(percent)")
        self._variant = variant
        self._options = options
        self._extractor = extractor
        self._focus = {path, *focus}
        self._routines: dict[Item, Routine] = {}
        self._machine = extractor.preprocessor.target(options).machine
        # These two take a look at every routine, so they are kept through most keystrokes.
        self._used_shapes: list[Shape] | None = None
        self._linker_names: tuple[list[str], list[str], list[str]] | None = None
        self._index = self._read()
        self._lowerer = extractor.lowerer_for(self._machine)

    def _read(self) -> Index:
        extractor = self._extractor
        self._preprocessed = extractor.preprocessor.run(self.path, self._options, self._with_bodies)
        index = extractor.openings.index(self._preprocessed.chunks, self.path)
        self._preprocessed.chunks = []  # the items hold the same tokens
        self._main = MainItems(self.path, extractor.sources.read(self.path), index)
        return index

    def lower(self, checkpoint: Checkpoint = _never) -> Unit:
        """Lowers the files in focus, and from other headers what has effect or is used."""
        self._lower_only(self._wanted(), checkpoint)
        return self._unit()

    def lower_share(self, number: int, count: int, checkpoint: Checkpoint = _never) -> Unit:
        """Lowers one of `count` parts of about equal size, for `adopt` to put together."""
        wanted = self._wanted()
        sizes = list(accumulate((len(item.texts) for item in wanted), initial=0))
        first, last = (bisect_left(sizes, sizes[-1] * each // count) for each in (number, number + 1))
        for item in wanted[first:last]:
            checkpoint()
            self._routines[item] = self._lower(item)
        self._used_shapes = self._linker_names = None
        return self._unit()

    def lower_at(self, offsets: Collection[int]) -> Unit:
        """A unit of only the items at those offsets. It may be asked for at a checkpoint of `lower`."""
        part = copy(self)
        part._lower_only(self._items_at(offsets), _never)
        return part._unit()

    def _items_at(self, offsets: Collection[int]) -> list[Item]:
        return list({each for offset in offsets for each in self._main.at(offset)})

    def adopt(self, unit: Unit) -> bool:
        """Takes over routines that were extracted elsewhere from the same text, instead of lowering them."""
        if unit.files != self._preprocessed.files or unit.absent != sorted(self._preprocessed.absent):
            return False
        items = [self._index.items[ordinal] for ordinal in unit.ordinals]
        self._routines.update(zip(items, unit.routines, strict=True))
        self._lowerer.shapes.adopt(unit.shapes)
        self._used_shapes = self._linker_names = None
        return True

    def edit(self, checkpoint: Checkpoint = _never) -> Unit:
        """Follows a change to the main file alone. Where it can, it reads only the touched items."""
        sources, named = self._extractor.sources, self._named_by_dropped_text()
        change = self._main.edit(sources.read(self.path), self._preprocessed, self._extractor.starts_line)
        place = change and self._place_of(change)
        if change is None or place is None:
            return self.reread(checkpoint)
        self._preprocessed.files[self.path] = sources.digest(self.path)
        if not self._changes_only_bodies(change):
            items = self._index.items[: place.start] + change.new + self._index.items[place.stop :]
            index = index_items(items)
            # They differ if an item such as `T (x);` now has its other reading.
            return self._move_to(index, checkpoint) if index.items == items else self.reread(checkpoint)
        self._renew_lowerer()
        self._index.items[place] = change.new
        is_contained = named == self._named_by_dropped_text()
        for old, new in zip(change.old, change.new, strict=True):
            assert new.function
            for table in (self._index.names, self._index.definitions):
                if table[new.function.name].item is old:
                    table[new.function.name] = Entry(new, new.function)
            before = self._routines.pop(old)
            after = self._routines[new] = self._lower(new)
            if before.shapes != after.shapes:
                self._used_shapes = None
            if self._names_for_linker([before]) != self._names_for_linker([after]):
                self._linker_names = None
            is_contained &= self._header_items_used_by(before) == self._header_items_used_by(after)
        return self._unit() if is_contained else self.lower(checkpoint)

    def reread(self, checkpoint: Checkpoint = _never) -> Unit:
        """Follows a change to any of its files, and lowers only the items whose meaning may have changed."""
        return self._move_to(self._read(), checkpoint)

    def _place_of(self, change: Replacement) -> slice | None:
        items = self._index.items
        if change.old:
            start = items.index(change.old[0])
        elif change.anchor:
            start = items.index(change.anchor) + 1
        else:
            return None if change.new else slice(0, 0)
        return slice(start, start + len(change.old))

    @staticmethod
    def _changes_only_bodies(change: Replacement) -> bool:
        return len(change.old) == len(change.new) and all(
            old.function and new.function and not old.tags and old.interface == new.interface
            for old, new in zip(change.old, change.new, strict=True)
        )

    def _move_to(self, index: Index, checkpoint: Checkpoint) -> Unit:
        changed = changed_names(self._index, index)
        valid = [item for item in self._routines if not changed or changed.isdisjoint(item.texts)]
        self._routines = {new: self._routines[old] for old, new in counterparts(valid, index).items()}
        self._renew_lowerer()
        self._index = index
        return self.lower(checkpoint)

    def _renew_lowerer(self) -> None:
        """The old one goes once edits have left it with many outdated types."""
        lowerer = self._extractor.lowerer_for(self._machine)
        if lowerer is not self._lowerer:
            lowerer.shapes.adopt(self._shapes_in_use())
            self._lowerer = lowerer

    def _wanted(self) -> list[Item]:
        index = self._index
        has_effect = {item for item in index.broken if not item.system}
        has_effect |= self._named_by_dropped_text()
        has_effect.update(
            entry.item
            for name, entry in index.definitions.items()
            if not entry.item.system and (name not in index.statics or entry.item.path.endswith(".c"))
            if "inline" not in entry.item.texts[:2] or entry.item.path.endswith(".c")
        )
        return [
            item
            for item in index.items
            if item in has_effect or (item.path in self._focus and _is_worth_lowering(item))
        ]

    def _named_by_dropped_text(self) -> set[Item]:
        return items_named(self._preprocessed.problems, self._index)

    def _lower_only(self, wanted: list[Item], checkpoint: Checkpoint) -> None:
        """Leaves the routines of those items and of what they use, and no others."""
        known, self._routines = self._routines, {}
        self._used_shapes = self._linker_names = None
        wanted.reverse()
        while wanted:
            item = wanted.pop()
            if item in self._routines:
                continue
            routine = known.get(item)
            if routine is None:
                checkpoint()
                routine = self._lower(item)
            self._routines[item] = routine
            wanted += self._header_items_used_by(routine)

    def _lower(self, item: Item) -> Routine:
        self._lowerer.turn_to(self._index, self._label)
        routine = self._lowerer.lower(item, item.path in self._focus)
        if routine.gaps:
            complete_gaps(item, routine, self._index)
        return routine

    def _header_items_used_by(self, routine: Routine) -> dict[Item, None]:
        definitions = self._index.definitions
        names = (*routine.linkage.uses, *(call.callee for call in routine.calls))
        names += tuple(name for gap in routine.gaps for name in gap.variables)
        entries = (definitions.get(name.rpartition(":")[2]) for name in names)
        return {entry.item: None for entry in entries if entry and entry.item.path not in self._focus}

    def _shapes_in_use(self) -> list[Shape]:
        if self._used_shapes is None:
            keys = set[str]().union(*(routine.shapes for routine in self._routines.values()))
            self._used_shapes = self._lowerer.shapes.with_parts(keys)
        return self._used_shapes

    def _names_for_linker(self, routines: Collection[Routine]) -> tuple[list[str], list[str], list[str]]:
        """Their sections, the names that they look up at run time, and those from system headers."""
        calls, declared = [call for each in routines for call in each.calls], self._index.names
        used = {call.callee for call in calls}.union(*(each.linkage.uses for each in routines))
        return (
            sorted({section for each in routines for _, section in each.linkage.sections}),
            sorted(set(map(looked_up_name, calls)) - {""}),
            sorted(name for name in used if name in declared and declared[name].item.system),
        )

    def _unit(self) -> Unit:
        routines, now, done = self._routines, self._main.offsets(), self._preprocessed
        lowered = {item: ordinal for ordinal, item in enumerate(self._index.items) if item in routines}
        self._linker_names = self._linker_names or self._names_for_linker(routines.values())
        offsets = [now.get(item, item.starts[0]) for item in lowered]
        problems = sorted(done.problems, key=lambda each: (each.path, each.offset, each.message))
        unread = self._unread([each for each in problems if each.dropped], lowered, offsets)
        unit = Unit(
            self.path,
            [routines[item] for item in lowered],
            offsets,
            list(lowered.values()),
            self._shapes_in_use(),
            [each for each in problems if not (each.follows and each.dropped) or each in unread],
            {path: list(regions) for path, regions in done.inactive.items()},
            dict(done.files),
            sorted(done.absent),
            dict(done.links),
            sorted(self._focus - {self.path}),
            self._machine,
            *self._linker_names,
            list(unread.values()),
        )
        if self._variant:
            tokens = chain.from_iterable(item.texts for item in self._index.items)
            unit.variant, unit.fingerprint = self._variant, fingerprint(unit, tokens)
        return unit

    def _unread(
        self, problems: list[Problem], items: Iterable[Item], offsets: list[int]
    ) -> dict[Problem, Unread]:
        if not problems:
            return {}
        lowered = [Lowered(item, self._routines[item], at) for item, at in zip(items, offsets, strict=True)]
        finder = UnreadFinder(self.path, self._label, self._index, lowered, self._extractor.sources.read)
        return {each: found for each in problems if (found := finder.unread(each))}


class Skeleton(LiveUnit):
    """A file without its functions' parameters and bodies, which is read in a fraction of the time."""

    _with_bodies: ClassVar[bool] = False

    @cached_property
    def _whole(self) -> dict[Item, Item]:
        """The functions that have been given their bodies."""
        return {}

    def _items_at(self, offsets: Collection[int]) -> list[Item]:
        items, shown = self._index.items, []
        for item in super()._items_at(offsets):
            if item.function and item not in self._whole:
                self._whole[item] = items[items.index(item)] = self._with_body(item)
            shown.append(self._whole.get(item, item))
        return shown

    def _with_body(self, item: Item) -> Item:
        start, end, extractor = item.starts[0], max(item.ends), self._extractor
        text = extractor.sources.read(self.path)[start:end]
        chunk = self._preprocessed.expand_again(start, text)
        return next(iter(index_chunks([chunk], extractor.starts_line).items), item)


def _is_worth_lowering(item: Item) -> bool:
    declaration = item.declaration
    if declaration is None:
        return bool(item.error)
    if declaration.body or any(tag.members for tag in item.tags):
        return True
    return declaration.specifiers.storage != "typedef" and not all(
        each.is_function for each in declaration.declarators
    )
