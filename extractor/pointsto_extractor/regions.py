"""Follows the items of a unit's main file through edits, and reads again only those that an edit touches."""

from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple

from .preprocessor import Preprocessed
from .sources import changed_range
from .syntax.items import Index, Item, StartsLine, index_chunks

_CONTEXT = 200


class Replacement(NamedTuple):
    old: list[Item]
    new: list[Item]
    anchor: Item | None  # the item of the main file that comes just before them


class MainItems:
    def __init__(self, path: str, text: str, index: Index) -> None:
        self._text = text
        self._items = [item for item in index.items if item.path == path]
        # Where each of those items is now. Their tokens keep the offsets that they were read with.
        self._starts = [item.starts[0] for item in self._items]

    # These two read every token, and most units are never edited.
    @cached_property
    def _ends(self) -> list[int]:
        return [max(item.ends) for item in self._items]

    @cached_property
    def _damaged(self) -> set[Item]:
        return {item for item in self._items if not _is_whole(item)}

    def offsets(self) -> dict[Item, int]:
        return dict(zip(self._items, self._starts, strict=True))

    def at(self, offset: int) -> list[Item]:
        return self._items[bisect_right(self._ends, offset - 1) : bisect_right(self._starts, offset)]

    def edit(self, new: str, preprocessed: Preprocessed, starts_line: StartsLine) -> Replacement | None:
        """None if the edit may reach beyond its region. Then neither this nor `preprocessed` is of use."""
        old, items, starts, ends = self._text, self._items, self._starts, self._ends
        start, old_end = changed_range(old, new)
        growth = len(new) - len(old)
        first, last = bisect_right(ends, start - 1), bisect_right(starts, old_end)
        # One macro can expand to several items, which then share a range.
        while first < last < len(items) and starts[last] < ends[last - 1]:
            last += 1
        if last < first or (0 < first < len(items) and starts[first] < ends[first - 1]):
            return None
        replaced = items[first:last]
        # The region is the touched items, and the gap before or after them if that is touched too.
        begin = starts[first] if replaced and starts[first] <= start else ends[first - 1] if first else 0
        end = starts[last] if last < len(items) else len(old)
        if replaced and old_end <= ends[last - 1]:
            end = ends[last - 1]
        if not _is_outside_macro_call(old, begin, end):
            return None
        chunk = preprocessed.reexpand(begin, end, new[begin : end + growth])
        if chunk is None:
            return None
        part = index_chunks([chunk], starts_line).items
        if not all(map(_is_whole, part)) or not self._stands_apart(first, last, part):
            return None
        self._text = new
        items[first:last] = part
        starts[first:] = [item.starts[0] for item in part] + [at + growth for at in starts[last:]]
        ends[first:] = [max(item.ends) for item in part] + [at + growth for at in ends[last:]]
        return Replacement(replaced, part, items[first - 1] if first else None)

    def _stands_apart(self, first: int, last: int, part: list[Item]) -> bool:
        """A damaged item ends where it does because of what follows it, and brackets match from afar."""
        if not self._damaged:
            return True
        near = self._items[max(first - 1, 0) : last + 1]
        return self._damaged.isdisjoint(near) and _balance(self._items[first:last]) == _balance(part)


def _is_whole(item: Item) -> bool:
    texts = item.texts
    return not item.error and texts[-1] in (";", "}", ")") and texts.count("{") == texts.count("}")


def _balance(items: list[Item]) -> list[int]:
    return [
        sum(item.texts.count(opener) - item.texts.count(closer) for item in items)
        for opener, closer in ("()", "[]")
    ]


def _is_outside_macro_call(text: str, begin: int, end: int) -> bool:
    """An item may begin or end inside a macro's arguments, and those cannot be expanded alone."""
    before, after = text[max(begin - _CONTEXT, 0) : begin].rstrip(), text[end : end + _CONTEXT].lstrip()
    return not (before.endswith(("(", ",")) or after.startswith((")", ",")))
