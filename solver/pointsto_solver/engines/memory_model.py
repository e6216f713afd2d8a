"""All that an engine asks about memory. In the paper a location is a variable, and nothing needs asking."""

from collections.abc import Iterable
from typing import Protocol

from pyroaring import AbstractBitMap, BitMap

from ..statements import Statement, Step


class MemoryModel(Protocol):
    """Locations are numbers. An answer about one never changes, so engines may keep it."""

    named: dict[str, int]  # the locations that have been numbered
    implied: list[Statement]  # statements that tie cells together, for the engine to take and add
    late_steps: tuple[str, ...]  # kinds that thousands of rules take on sets that end up equal
    effort: int  # roughly in microseconds; an engine resets it, to know when to pause

    def location(self, name: str) -> int: ...

    def cell(self, number: int) -> tuple[str, str] | None:
        """The variables that a load reads and a store writes; None if no address can be kept there."""

    def with_cells(self, locations: AbstractBitMap) -> BitMap: ...

    def moved(self, step: Step, locations: AbstractBitMap) -> BitMap:
        """Where the step leads from those locations."""

    def in_same_objects(self, numbers: Iterable[int]) -> BitMap: ...

    def callees(self, signature: str, locations: AbstractBitMap) -> BitMap: ...

    def callee_name(self, number: int) -> str: ...
