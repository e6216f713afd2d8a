"""Finds the conversions whose result a function may hold without taking it for what its type says.

Such a pointer keeps more targets than its type allows, but only inside that function.
"""

from collections.abc import Callable
from typing import Final

from msgspec.structs import replace

from pointsto_solver.c_memory.conversions import STEPPED_BACK
from pointsto_solver.statements import OFFSET, Statement, Step, result

from ..facts import PRIVATE, Routine

NARROWED: Final = "as:"  # begins the name of a temporary that drops the extra targets again


class Leniency:
    def __init__(self, copies_of: Callable[[str, bool], set[str]]) -> None:
        self._copies_of = copies_of
        self.conversions: set[str] = set()
        self.exits: dict[str, Step] = {}  # typed pointers that are passed or returned
        self.tags: set[tuple[str, int]] = set()  # numbers that are compared: the pointer, and where they end
        self.stepped: set[str] = set()  # pointers to scalars that step
        self.stepped_back: set[str] = set()  # and pointers to structs that step back
        self.to_structs: set[str] = set()  # those of the conversions
        self._reasons: dict[str, int] = {}

    def allow(self, conversion: str, reason: int) -> None:
        self._reasons[conversion] = min(reason, self._reasons.get(conversion, reason))

    def conclude(self, routine: Routine) -> None:
        if not self.conversions or not (self._reasons or self.tags or self.stepped or self.stepped_back):
            return
        lenient = set[str]()
        for conversion in self.conversions:
            holders = self._copies_of(conversion, False)
            for node, reason in self.tags:
                if node in holders:
                    self.allow(conversion, reason)
            if not holders.isdisjoint(self.stepped_back if conversion in self.to_structs else self.stepped):
                self.allow(conversion, STEPPED_BACK)
            (made,) = routine.constraints.temporaries[conversion]
            if conversion in self._reasons and isinstance(made.detail, Step) and made.detail.kind == "as":
                step = replace(made.detail, offset=self._reasons[conversion])
                routine.constraints.temporaries[conversion] = [replace(made, detail=step)]
                lenient |= holders
        self._narrow_exits(routine, lenient & self.exits.keys())

    def is_among(self, conversion: str, nodes: set[str]) -> bool:
        return bool(nodes) and not self._copies_of(conversion, False).isdisjoint(nodes)

    def _narrow_exits(self, routine: Routine, nodes: set[str]) -> None:
        def narrowed(node: str) -> str:
            name = f"{PRIVATE}#{NARROWED}{node[1:].replace('#', ':')}"
            routine.constraints.temporaries[name] = [Statement(OFFSET, name, node, self.exits[node])]
            return name

        for call in routine.calls if nodes else ():
            for argument in call.arguments:
                argument.node = narrowed(argument.node) if argument.node in nodes else argument.node
        for index, each in enumerate(routine.constraints.statements if nodes else ()):
            if each.a == result(PRIVATE) and each.b in nodes:
                routine.constraints.statements[index] = replace(each, b=narrowed(each.b))
