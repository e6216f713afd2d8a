"""A witness's statements in the user's words: who holds the address after each, and where others join it."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from pointsto_extractor.facts import Mention, Routine
from pointsto_solver.statements import CALL, COPY, LOAD, STORE, Statement, bindings

from ...linking import outside
from ...linking.pieces import Source
from .evaluator import Evaluator
from .view import Placed, View, member_path

_OF_FUNCTION = re.compile(r"(.*)\((\d+|\.\.\.|)\)")
_VARIABLE = re.compile(r"(?:.*:)?([^\W\d][\w$]*|\(literal\))(?:'\d+)?(?:\+(\d+))?(?:~|\^\w+)?")
_BEFORE_OPERATOR = re.compile(r"[\s)]*")
_OPERATOR = re.compile(r"[-+|&^]?=")
_ARRAY = "merged with the other elements of this array"


class Hop(NamedTuple):
    holder: str
    merge: str  # set where addresses that are kept apart at run time come together


class Holders:
    def __init__(self, view: View, evaluator: Evaluator, sources: dict[Statement, Source]) -> None:
        self._view = view
        self._evaluator = evaluator
        self._program = evaluator.program
        self._sources = sources

    @cached_property
    def _routines(self) -> dict[str, Routine]:
        pieces = self._program.linked.pieces.values()
        return {name: routine for piece in pieces for routine, name in piece.instances}

    def hops(self, chain: list[Statement], end: str) -> Iterator[tuple[Statement, Hop]]:
        """`chain` carries an address to the variable `end`. Temporaries are folded into the next hop."""
        entered: dict[str, Source] = {}  # the call by which the address came into each function
        carried, previous, crossing = "", "", ""
        last = Statement(COPY, "", end)
        for index, statement in enumerate(chain):
            # The memory model's own copies between cells have no source.
            later = (each for each in chain[index + 1 :] if statement.kind != STORE or each in self._sources)
            following = next(later, last)
            source = self._sources.get(statement)
            origin, carried = self._ends(statement, carried, following)
            left, came_to = _OF_FUNCTION.fullmatch(origin), _OF_FUNCTION.fullmatch(carried)
            if source is None:
                continue
            if left and not left[2] and entered.get(left[1], source) != source:
                crossing = f"comes out of another call of {self._function(left[1])} than it went into"
            if came_to and came_to[2]:
                entered[came_to[1]] = source
            holder, merge = self._describe(statement, following, source, origin, carried)
            is_parameter_again = left and left[2].isdigit() and previous.startswith(f"{holder} in ")
            if holder and not is_parameter_again:
                yield statement, Hop(holder, crossing or merge)
                previous, crossing = holder, ""

    def _ends(self, statement: Statement, carried: str, following: Statement) -> tuple[str, str]:
        """The variables that a statement moves the address from and to."""
        if statement.kind != CALL:
            return statement.b, "" if statement.kind == STORE else statement.a
        memory, solver = self._evaluator.memory, self._evaluator.solver
        copies = [
            (origin, to)
            for callee in memory.callees("", solver.locations(statement.b))
            for to, origin in bindings(statement, memory.callee_name(callee))
        ]
        return max(copies, key=lambda each: (each[1] == following.b, each[0] == carried), default=("", ""))

    def _describe(
        self, statement: Statement, following: Statement, source: Source, origin: str, to: str
    ) -> tuple[str, str]:
        placed = self._view.place(self._program, source)
        if statement.kind == STORE:
            return self._stored(placed, source, statement, following)
        if to in (outside.KNOWN, outside.WRITABLE):
            return "code outside the program", ""
        if to.startswith("$"):
            return "the C library", ""
        if part := _OF_FUNCTION.fullmatch(to):
            return self._passed(part[1], part[2], origin, to)
        variable = _VARIABLE.fullmatch(to)
        if variable is None:
            return "", ""
        name, offset = variable[1].replace("(literal)", "a compound literal"), int(variable[2] or 0)
        layouts = self._evaluator.memory.layouts
        own = (
            each for each in placed.routine.writes if each.object.rpartition(":")[2].partition("'")[0] == name
        )
        key = next((each.record for each in own), "")
        if key not in layouts.shapes or not key:
            return name, ""
        member = member_path(layouts, key, offset, to_leaf=True)
        is_merged = bool(layouts.arrays_at(key, offset)) and self._has_more(to, origin)
        text = self._assigned(placed, source) or (f"{name}.{member}" if member else name)
        return text, _ARRAY * is_merged

    def _function(self, instance: str) -> str:
        routine = self._routines.get(instance)
        return routine.label if routine else instance.rpartition(">")[2].rpartition(":")[2]

    def _passed(self, instance: str, which: str, origin: str, to: str) -> tuple[str, str]:
        function, routine = self._function(instance), self._routines.get(instance)
        if not which:
            return f"the result of {function}", ""
        merge = f"merged with the other callers of {function}" * self._has_more(to, origin)
        if routine and which.isdigit() and int(which) < len(routine.parameters):
            return f"{routine.parameters[int(which)].name or 'an argument'} in {function}", merge
        return f"an argument of {function}", merge

    def _stored(
        self, placed: Placed, source: Source, store: Statement, following: Statement
    ) -> tuple[str, str]:
        solver, memory = self._evaluator.solver, self._evaluator.memory
        cells = solver.locations(store.a)
        if following.kind == LOAD:
            cells = cells & solver.locations(following.b) or cells
        value = solver.locations(store.b)
        holding = (at for at, name in self._evaluator.cells(cells) if solver.locations(name).intersect(value))
        cell = next(holding, None)
        if cell is None:
            return self._assigned(placed, source) or "memory", ""
        owner, offset, _ = memory.locations[cell]
        (target,) = self._view.targets([(self._program, cell)])
        key = memory.moves.body(memory.shape(owner).key).key
        member = member_path(memory.layouts, key, offset, to_leaf=True) if offset >= 0 else ""
        name = f"{target.name}{'->' if target.kind == 'heap' else '.'}{member}" if member else target.name
        holder = self._assigned(placed, source) or name.replace("`", "")
        read = None if following.kind in (LOAD, CALL) else _VARIABLE.fullmatch(following.b)
        if read and not re.search(rf"\b{re.escape(read[1])}\b", holder):
            holder = f"{holder}, which is {'in ' * bool(read[2])}{read[1]}" if holder != name else read[1]
        if not any(self._has_more(each, store.b) for each in memory.readable(cell)):
            return holder, ""
        if "[" in holder or (offset >= 0 and memory.layouts.arrays_at(key, offset)):
            return holder, _ARRAY
        return holder, f"merged with every object from {target.name}" * (target.kind == "heap")

    def _assigned(self, placed: Placed, source: Source) -> str:
        """The left side of the assignment at that place, unless a macro hides it."""
        text = self._view.file(placed.routine.path).analysed

        def is_left_side(each: Mention) -> bool:
            between = text[placed.offset + each.end : placed.offset + source.start]
            return (
                each.end <= source.start
                and bool(_BEFORE_OPERATOR.fullmatch(between))
                and not each.is_declaration
            )

        found = next(filter(is_left_side, placed.routine.writes), None)
        is_operator = _OPERATOR.match(text, placed.offset + source.start)
        return self._view.excerpt(placed, found.start, found.end) if found and is_operator else ""

    def _has_more(self, variable: str, origin: str) -> bool:
        """Whether the variable holds objects that do not come from the origin."""
        solver, table = self._evaluator.solver, self._evaluator.memory.locations
        own = solver.locations(origin)
        others = solver.locations(variable) - own
        if not own:  # the statement takes an address
            return len({table[each].object for each in others}) > 1
        return bool(others) and not {table[each].object for each in others} <= {
            table[each].object for each in own
        }
