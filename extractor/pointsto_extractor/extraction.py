"""Extracts a translation unit, and keeps it up to date while its main file is edited."""

import sys
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import partial

from .c_types import CType
from .facts import PRIVATE, Routine, Unit
from .limits import MAX_SYNTAX_RECURSION
from .lowering.items import evaluate, lower_item
from .preprocessor import Options, Preprocessor, Toolchain
from .scope import Scope
from .shapes import ShapeTable
from .sources import SourceError, Sources
from .syntax.items import Index, Item, index_chunks


def _never() -> None:
    pass


class Extractor:
    """One serves many units, and does each header once for all of them."""

    def __init__(self, sources: Sources, toolchain: Toolchain) -> None:
        self.sources = sources
        self.preprocessor = Preprocessor(sources, toolchain)
        sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_SYNTAX_RECURSION))

    def open(self, path: str, label: str, options: Options, focus: Iterable[str] = ()) -> "LiveUnit":
        """`label` prefixes the unit's private names. Raises SourceError if the file cannot be read."""
        return LiveUnit(self, path, label.replace(PRIVATE, "(percent)"), options, focus)

    def starts_line(self, path: str, offset: int) -> bool:
        try:
            return offset == 0 or self.sources.read(path)[offset - 1 : offset] in ("\n", "\f")
        except SourceError:
            return False


class LiveUnit:
    def __init__(
        self, extractor: Extractor, path: str, label: str, options: Options, focus: Iterable[str]
    ) -> None:
        self.path = path
        self.options = options
        self._extractor = extractor
        self._text = extractor.sources.read(path)
        self._focus = {path, *focus}
        self._preprocessed = extractor.preprocessor.run(path, options)
        self._index = index_chunks(self._preprocessed.chunks, extractor.starts_line)
        self._shapes = ShapeTable()
        self._scope = Scope(self._index, label, partial(_evaluate, self._shapes))
        self._routines: dict[Item, Routine] = {}
        self._items = [item for item in self._index.items if item.path == path]
        # Where each of those items is now. Their tokens keep the offsets that they were read with.
        self._starts = [item.starts[0] for item in self._items]
        self._ends = [max(item.ends) for item in self._items]

    def lower(self, checkpoint: Callable[[], None] = _never) -> Unit:
        """Lowers the files in focus, and from other headers what has effect or is used."""
        index = self._index
        wanted = [item for item in index.items if item.path in self._focus and _is_worth_lowering(item)]
        wanted += [item for item in index.broken if not item.system]
        wanted += [
            entry.item
            for name, entry in index.definitions.items()
            if not entry.item.system and (name not in index.statics or entry.item.path.endswith(".c"))
            if "inline" not in entry.item.texts[:2] or entry.item.path.endswith(".c")
        ]
        self._lower_with_dependencies(wanted, checkpoint)
        return self._unit()

    def adopt(self, unit: Unit) -> bool:
        """Takes over facts that were extracted elsewhere from the same text, instead of lowering."""
        if unit.files != self._preprocessed.files:
            return False
        items = {(item.path, item.starts[0], _label(item)): item for item in self._index.items}
        found = [
            items.get((each.path, at, each.label))
            for each, at in zip(unit.routines, unit.offsets, strict=True)
        ]
        if None in found or len(set(found)) != len(found):
            return False
        self._routines = {item: routine for item, routine in zip(found, unit.routines, strict=True) if item}
        for shape in unit.shapes:
            self._shapes.add(shape)
        return True

    def _lower_with_dependencies(self, wanted: list[Item], checkpoint: Callable[[], None]) -> None:
        definitions = self._index.definitions
        wanted.reverse()
        while wanted:
            item = wanted.pop()
            if item in self._routines:
                continue
            checkpoint()
            routine = self._routines[item] = lower_item(
                item, self._scope, self._shapes, item.path in self._focus
            )
            for name in _references(routine):
                entry = definitions.get(name.rpartition(":")[2])
                if entry and entry.item not in self._routines:
                    wanted.append(entry.item)

    def _unit(self) -> Unit:
        now = dict(zip(self._items, self._starts, strict=True))
        done = self._preprocessed
        return Unit(
            self.path,
            list(self._routines.values()),
            [now.get(item, item.starts[0]) for item in self._routines],
            self._shapes.shapes,
            list(done.problems),
            {path: list(regions) for path, regions in done.inactive.items()},
            dict(done.files),
            sorted(done.absent),
            sorted(self._focus - {self.path}),
        )

    def edit(self) -> Unit | None:
        """Redoes only the functions that changed in the main file. None if more than bodies changed."""
        sources = self._extractor.sources
        old, new = self._text, sources.read(self.path)
        start, old_end = changed_range(old, new)
        growth = len(new) - len(old)
        # The region runs from the end of one untouched item to the start of the next.
        first = bisect_right(self._ends, start - 1)
        last = bisect_right(self._starts, old_end)
        while last < len(self._items) and last > first and self._starts[last] < self._ends[last - 1]:
            last += 1
        if first and first < len(self._items) and self._starts[first] < self._ends[first - 1]:
            return None
        replaced = self._items[first:last]
        inside = bool(replaced) and self._starts[first] <= start and old_end <= self._ends[last - 1]
        begin = self._starts[first] if inside else self._ends[first - 1] if first else 0
        end = self._ends[last - 1] if inside else self._starts[last] if last < len(self._items) else len(old)
        if not all(item.function for item in replaced):
            return None
        chunk = self._preprocessed.reexpand(begin, end, new[begin : end + growth])
        if chunk is None:
            return None
        part = index_chunks([chunk], self._extractor.starts_line)
        if [_head(item) for item in part.items] != [_head(item) for item in replaced]:
            return None
        self._text = new
        self._preprocessed.files[self.path] = sources.digest(self.path)
        self._items[first:last] = part.items
        self._starts[first:] = [item.starts[0] for item in part.items] + [
            at + growth for at in self._starts[last:]
        ]
        self._ends[first:] = [max(item.ends) for item in part.items] + [
            at + growth for at in self._ends[last:]
        ]
        self._replace(replaced, part)
        return self._unit()

    def _replace(self, replaced: list[Item], part: Index) -> None:
        self._index.definitions.update(part.definitions)
        before = {name for item in replaced for name in _references(self._routines.pop(item))}
        self._lower_with_dependencies(list(part.items), _never)
        dropped = before - {name for item in part.items for name in _references(self._routines[item])}
        entries = [self._index.definitions.get(name.rpartition(":")[2]) for name in dropped]
        if any(entry and entry.item.path not in self._focus for entry in entries):
            self._forget_unused_header_items()

    def _forget_unused_header_items(self) -> None:
        for item in [item for item in self._routines if item.path not in self._focus]:
            del self._routines[item]
        definitions = self._index.definitions
        used = {
            name.rpartition(":")[2] for routine in self._routines.values() for name in _references(routine)
        }
        self._index.items = [item for item in self._index.items if item.path != self.path]
        self._lower_with_dependencies(
            [definitions[name].item for name in sorted(used) if name in definitions], _never
        )
        self.lower()


def _evaluate(shapes: ShapeTable, scope: Scope, tokens: list[str]) -> tuple[CType, int | None]:
    return evaluate(scope, shapes, tokens)


def _references(routine: Routine) -> list[str]:
    return [*routine.uses, *(call.callee for call in routine.calls if call.callee)]


def _label(item: Item) -> str:
    return item.declaration.declarators[-1].name if item.declaration and item.declaration.declarators else ""


def _head(item: Item) -> list[str] | None:
    """All of a function definition but its body; a body that is cut short has none."""
    declaration = item.declaration
    if declaration is None or not declaration.body or item.tags:
        return None
    texts = item.texts
    return texts[: declaration.body - item.first] if texts.count("{") >= texts.count("}") else None


def _is_worth_lowering(item: Item) -> bool:
    declaration = item.declaration
    if declaration is None:
        return bool(item.error)
    if declaration.body or any(tag.members for tag in item.tags):
        return True
    return declaration.specifiers.storage != "typedef" and not all(
        each.is_function for each in declaration.declarators
    )


def changed_range(old: str, new: str) -> tuple[int, int]:
    """The part of `old` that differs, found a block at a time, as the texts can be megabytes long."""
    limit = min(len(old), len(new))
    start, step = 0, 1 << 16
    while step:
        while start + step <= limit and old[start : start + step] == new[start : start + step]:
            start += step
        step >>= 4
    same, step = 0, 1 << 16
    while step:
        while same + step <= limit - start and (
            old[len(old) - same - step : len(old) - same] == new[len(new) - same - step : len(new) - same]
        ):
            same += step
        step >>= 4
    return start, len(old) - same
