"""Where a NULL that can reach a pointer comes from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Final

from .targets import Selection
from .texts import Span
from .values.budget import Budget
from .values.index import index_of
from .values.null_search import Enough, NullSearch
from .values.subjects import of_pointer
from .values.tree import Entry, Tree
from .values.walk import Parent
from .view import View

NULL: Final = "NULL"  # as the name of a target
_MOST_STATEMENTS_INDEXED_UNASKED: Final = 400_000  # the index of more would take hundreds of MiB
UNFINISHED: Final = "the search stopped here"


@dataclass(slots=True)
class Null:
    span: Span
    function: str
    text: str  # the whole line
    note: str
    steps: list[Entry] = field(default_factory=list)  # from there to the pointer

    @property
    def is_guess(self) -> bool:
        """Whether it only stands for what the budget left unsearched."""
        return self.note == UNFINISHED


def nulls(
    view: View, selection: Selection, budget: Budget | None = None, most: int | None = None
) -> list[Null]:
    """The nearest come first. If there is none, the program gives it no NULL that its tests let through."""
    starts = [each for each in of_pointer(view, selection).starts if each.term is not None or each.stored]
    if selection.type.endswith("]") and "(*" not in selection.type.replace("(*[", ""):
        return []  # an array
    budget, found = budget or Budget(), dict[tuple[str, int], Null]()
    routine = selection.occurrences[-1][0].routine if selection.occurrences else None
    span = view.original(selection.span)
    text = view.file(span.path).lines.line_text(span.line).strip()
    here = Entry(span, routine.label if routine and routine.is_function else "", text, "used here")
    for program in dict.fromkeys(each.placed.program for each in starts):
        tree = Tree(view)
        search = NullSearch(index_of(view, program), tree, budget, most and most - len(found))
        try:
            for start in (each for each in starts if each.placed.program is program):
                search.start(start)
            search.run()
        except Enough:
            pass
        search.index.trim()
        for at, note in [*search.sources.items(), *((each, UNFINISHED) for each in search.unfinished[:1])]:
            steps = [*_way(tree, at)]
            steps += [] if steps and _line_of(steps[-1]) == _line_of(here) else [here]
            steps[0] = first = replace(steps[0], note=note)
            found.setdefault(_line_of(first), Null(first.span, first.function, first.text, note, steps))
        if most and len(found) >= most:
            break
    return sorted(found.values(), key=lambda each: each.is_guess)


def indexing_steps(view: View, selection: Selection) -> Iterator[None]:
    """Work that leaves a small budget enough for most searches."""
    for program in selection.locations:
        if program.solver.complete and len(program.solver.statements) <= _MOST_STATEMENTS_INDEXED_UNASKED:
            yield from index_of(view, program).grouping(Budget())


def _line_of(entry: Entry) -> tuple[str, int]:
    return entry.span.path, entry.span.line


def _way(tree: Tree, at: Parent) -> Iterator[Entry]:
    while at is not None:
        yield tree.entries[at]
        at = tree.entries[at].parent
