"""Which of a pointer's targets to list, and in what order.

A set can have thousands of targets, so this works on their identities, and names only those asked for.
"""

import os
from functools import partial
from heapq import nsmallest
from typing import Final

from pyroaring import BitMap

from pointsto_solver.c_memory.layout import FUNCTION
from pointsto_solver.c_memory.memo import memoised

from ...linking import outside
from ..state.identities import Identity
from ..state.program import Program
from .fitting import fitting
from .texts import Span
from .view import Target, View

SHORT: Final = 10  # the most targets that can be taken in at a glance


class Ranking:
    def __init__(self, view: View, locations: dict[Program, BitMap], pointee: str, here: Span) -> None:
        self._view, self._locations = view, locations
        self._path, self._line, self._file = here.path, here.line, view.file(here.path)
        self._remoteness = memoised(self._find_remoteness)
        every, self._fitting, self._typed = set[Identity](), set[Identity](), set[Identity]()
        self._unforced: dict[Program, BitMap] = {}
        for program, found in locations.items():
            memory, identify = program.solver.memory, partial(view.identities_in, program)
            fits = fitting(memory, pointee, found)
            every.update(identify(found))
            self._fitting.update(identify(fits))
            self._unforced[program] = fits - memory.forced
            self._typed.update(identify(memory.with_type(pointee, fits)))
        self._is_long = len(every) > SHORT
        shapes = (program.solver.memory.layouts.shapes.get(pointee) for program in locations)
        is_code = any(each and each.kind == FUNCTION for each in shapes)
        self._listed = self._fitting if self._is_long and self._fitting else every
        if is_code:
            code = (
                view.identities_in(each, each.solver.memory.callees("", at)) for each, at in locations.items()
            )
            self._listed = self._listed & set[Identity]().union(*code) or self._listed
        self._misfits = every - self._listed
        externals = (
            {each for each in self._listed if each.is_external and (is_code or outside.is_vague(each.label))}
            if self._is_long or is_code
            else set()
        )
        self._folded = externals if len(externals) > 1 else set()
        self.count = len(self._listed) - max(len(self._folded) - 1, 0)
        self.misfit_count = len(self._misfits)

    def listed(self, most: int) -> list[Target]:
        """Those of the very type first, then others that fit, each by nearness."""
        found = self._targets(nsmallest(most, self._listed - self._folded, key=self._relevance))
        if self._folded and len(found) < most:
            found += with_one_external(self._targets(list(self._folded)), is_code=True)
        return found

    @property
    def identities(self) -> set[Identity]:
        """Those that are listed on their own."""
        return self._listed - self._folded

    def misfits(self) -> list[Target]:
        return self._targets(sorted(self._misfits, key=self._relevance))

    def _relevance(self, identity: Identity) -> tuple[bool, bool, int, str, int, str]:
        is_library = identity.is_external and not outside.is_vague(identity.label)
        remoteness = 1 if is_library else self._remoteness(identity.path)
        return (
            identity not in self._fitting,
            self._is_long and identity not in self._typed,
            remoteness,
            identity.path,
            identity.offset if remoteness else abs(self._file.line_at(identity.offset) - self._line),
            identity.label,
        )

    def _find_remoteness(self, path: str) -> int:
        if not path or path == self._path:
            return 0 if path else 3
        return 1 if os.path.dirname(path) == os.path.dirname(self._path) else 2

    def _targets(self, identities: list[Identity]) -> list[Target]:
        targets = self._view.named(identities, self._locations)
        for target in targets:
            target.fits = any(at in self._unforced[program] for program, at in target.locations)
        return targets


def with_one_external(targets: list[Target], is_code: bool = False) -> list[Target]:
    """Each external target stands for anything that the outside holds, so a long set needs only one.

    As code, they all say only that it is some function outside the program.
    """
    externals = [
        each for each in targets if each.kind == "external" and (is_code or outside.is_vague(each.name))
    ]
    if len(externals) < 2:
        return targets
    locations = [location for each in externals for location in each.locations]
    fits = any(each.fits for each in externals)
    folded = Target(outside.MEMORY, outside.MEMORY_LABEL, "external", None, "", [], fits, locations)
    return [*(each for each in targets if each not in externals), folded]
