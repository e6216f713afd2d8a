"""Finds the conversions whose result a function may hold without taking it for a whole struct.

Such a pointer keeps more targets than its type allows, but only inside that function.
"""

from collections import defaultdict
from itertools import chain
from typing import Final

from msgspec.structs import replace

from pointsto_solver.c_memory.conversions import STEPPED_BACK
from pointsto_solver.statements import COPY, OFFSET, Statement, Step, result

from ..facts import PRIVATE, Routine

NARROWED: Final = "as:"  # begins the name of a temporary that drops the extra targets again


class Leniency:
    def __init__(self) -> None:
        self.conversions: set[str] = set()
        self.exits: dict[str, Step] = {}  # typed pointers that are passed or returned
        self.tags: set[tuple[str, int]] = set()  # numbers that are compared: the pointer, and where they end
        self.stepped_back: set[str] = set()
        self._reasons: dict[str, int] = {}

    def allow(self, conversion: str, reason: int) -> None:
        self._reasons[conversion] = min(reason, self._reasons.get(conversion, reason))

    def conclude(self, routine: Routine) -> None:
        if not self.conversions or not (self._reasons or self.tags or self.stepped_back):
            return
        copies = defaultdict(list)
        for each in chain(routine.constraints.statements, *routine.constraints.temporaries.values()):
            if each.kind == COPY and each.a.startswith(PRIVATE):
                copies[each.b].append(each.a)
        lenient = set[str]()
        for conversion in self.conversions:
            holders, waiting = {conversion}, [conversion]
            while waiting:
                new = set(copies.get(waiting.pop(), ())) - holders
                holders |= new
                waiting += new
            for node, reason in (*self.tags, *((each, STEPPED_BACK) for each in self.stepped_back)):
                if node in holders:
                    self.allow(conversion, reason)
            if conversion in self._reasons:
                (made,) = routine.constraints.temporaries[conversion]
                assert isinstance(made.detail, Step)
                step = replace(made.detail, offset=self._reasons[conversion])
                routine.constraints.temporaries[conversion] = [replace(made, detail=step)]
                lenient |= holders
        self._narrow_exits(routine, lenient & self.exits.keys())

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
