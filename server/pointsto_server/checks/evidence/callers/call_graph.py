"""What a function can reach by calls. It reads only the facts, which spares tracing most functions."""

from collections.abc import Callable, Hashable, Iterator
from functools import cache

from pointsto_extractor.facts import Access, Routine
from pointsto_extractor.library.model import Model

from ....analysis.questions.view import Placed
from .context import Context


class CallGraph:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._callees: dict[Routine, tuple[frozenset[str], list[Placed]]] = {}
        self._written = cache(_written_by_name)
        self._known: dict[tuple[Routine, Hashable, int], bool] = {}

    def calls(self, placed: Placed, names: frozenset[str], depth: int) -> bool:
        """Whether it calls one of those functions, with at most `depth` others between."""
        return self.reaches(placed, names, lambda each: not names.isdisjoint(self._of(each)[0]), depth)

    def moves(self, placed: Placed, depth: int) -> bool:
        """The same for the library functions that reallocate a block."""
        return self.reaches(
            placed, ("moves",), lambda each: any(one.moves for one in self._models(each)), depth
        )

    def frees(self, placed: Placed, depth: int) -> bool:
        return self.reaches(
            placed, ("frees",), lambda each: any(one.frees for one in self._models(each)), depth
        )

    def _models(self, placed: Placed) -> Iterator[Model]:
        return filter(None, map(self.context.model, self._of(placed)[0]))

    def writes_global(self, placed: Placed, name: str, depth: int) -> bool:
        return self.reaches(placed, name, lambda each: name in self._written(each.routine), depth)

    def reaches(self, placed: Placed, question: Hashable, test: Callable[[Placed], bool], depth: int) -> bool:
        """Whether it passes the test, or a function at most `depth` calls down does."""
        key = placed.routine, question, depth
        if key not in self._known:
            self._known[key] = test(placed) or (
                depth > 0
                and any(self.reaches(each, question, test, depth - 1) for each in self._of(placed)[1])
            )
        return self._known[key]

    def _of(self, placed: Placed) -> tuple[frozenset[str], list[Placed]]:
        routine, context = placed.routine, self.context
        if routine not in self._callees:
            context.allowance.spend()
            names = frozenset(name for site in routine.calls for name in context.callees(placed, site))
            defined = [each for name in names if (each := context.definition(placed.module, name))]
            self._callees[routine] = names, defined
        return self._callees[routine]


def _written_by_name(routine: Routine) -> frozenset[str]:
    bases = [each.base for each in routine.flow.events if isinstance(each, Access) and each.writes]
    bases += [each.base for site in routine.calls for each in site.arguments if not each.read_only]
    return frozenset(each[1:] for each in bases if each.startswith("&"))
