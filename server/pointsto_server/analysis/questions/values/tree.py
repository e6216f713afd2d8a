"""The lines that a walk has met, each under the one that led to it."""

from dataclasses import dataclass

from ..texts import Span
from ..view import Placed, View


@dataclass(slots=True)
class Entry:
    span: Span
    function: str
    text: str  # the whole line
    note: str  # what happens to the value there
    parent: int | None = None
    call: str = ""  # the library's function that is given it, or that supplies it
    is_use: bool = False  # the value is only looked at there
    has_more: bool = False  # the budget ran out before all that follows was found


def entry_at(view: View, placed: Placed, start: int, end: int, note: str = "") -> Entry:
    span, routine = view.original(view.span(placed, start, end)), placed.routine
    text = view.file(span.path).lines.line_text(span.line).strip()
    return Entry(span, routine.label if routine.is_function else "", text, note)


class Tree:
    """A line is listed once, under the first way that leads to it."""

    def __init__(self, view: View) -> None:
        self.view = view
        self.entries: list[Entry] = []
        self._lines: dict[tuple[str, int], int] = {}

    def add(
        self, placed: Placed, start: int, end: int, note: str, parent: int | None, is_use: bool = False
    ) -> int | None:
        """Returns what to put the next line under. A system header gets no line."""
        if placed.routine.system:
            return parent
        key = placed.routine.path, self.view.file(placed.routine.path).line_at(placed.offset + start)
        if key not in self._lines:
            self._lines[key] = len(self.entries)
            self.entries.append(entry := entry_at(self.view, placed, start, end, note))
            entry.parent, entry.is_use = parent, is_use
        elif (entry := self.entries[self._lines[key]]).is_use and not is_use:
            entry.note, entry.is_use = note, False
        return self._lines[key]

    def name_call(self, index: int | None, function: str) -> None:
        if index is not None:
            self.entries[index].call = self.entries[index].call or function
