"""A witness's statements in the user's words: who holds the address after each, and where others join it."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from pointsto_extractor.facts import Mention, Routine
from pointsto_solver.c_memory.hidden import container_of
from pointsto_solver.engines.witness import Move
from pointsto_solver.statements import STORE, Statement

from ...linking import outside
from ...linking.fragments import Source
from .evaluator import Evaluator
from .routes import is_untyped
from .view import Placed, View, member_path

_OF_FUNCTION = re.compile(r"(.*)\((\d+|\.\.\.|)\)")
_VARIABLE = re.compile(r"(?:.*:)?([^\W\d][\w$]*|\(literal\))(?:'\d+)?(?:\+(\d+))?(?:~|\^\w+)?")
_NAME = re.compile(r"\w+")
_BEFORE_OPERATOR = re.compile(r"[\s)]*")
_OPERATOR = re.compile(r"[-+|&^]?=")
_ARRAY = "merged with the other elements of this array"


class Hop(NamedTuple):
    holder: str
    merge: str  # set where addresses that are kept apart at run time come together


def is_parameter(variable: str) -> bool:
    return bool((part := _OF_FUNCTION.fullmatch(variable)) and part[2].isdigit())


def _last_name(path: str) -> str:
    return str(["", *_NAME.findall(path)][-1])


class Holders:
    def __init__(self, view: View, evaluator: Evaluator, sources: dict[Statement, Source]) -> None:
        self._view = view
        self._evaluator = evaluator
        self._program = evaluator.program
        self._sources = sources

    @cached_property
    def _routines(self) -> dict[str, Routine]:
        fragments = self._program.linked.fragments.values()
        return {name: routine for fragment in fragments for routine, name in fragment.instances}

    def hops(self, chain: list[Move]) -> Iterator[tuple[Move, Hop]]:
        """Temporaries are folded into the next hop."""
        entered: dict[str, Source] = {}  # the call by which the address came into each function
        previous, crossing = "", ""
        for index, move in enumerate(chain):
            source, origin, carried = self._sources.get(move.statement), move.origin, move.to
            left, came_to = _OF_FUNCTION.fullmatch(origin), _OF_FUNCTION.fullmatch(carried)
            if outside.is_outside(origin):
                crossing = "comes back from code outside the program"
            if source is None or (outside.is_outside(origin) and outside.is_outside(carried)):
                continue
            if left and not left[2] and entered.get(left[1], source) != source:
                crossing = f"comes out of another call of {self._function(left[1])} than it went into"
            if came_to and came_to[2]:
                entered[came_to[1]] = source
            # The memory model's own copies between cells have no source.
            following = next((each for each in chain[index + 1 :] if each.statement in self._sources), None)
            holder, merge = self._describe(move, following, source)
            is_parameter_again = is_parameter(origin) and previous.startswith(f"{holder} in ")
            if holder and not is_parameter_again:
                yield move, Hop(holder, crossing or merge)
                previous, crossing = holder, ""

    def _describe(self, move: Move, following: Move | None, source: Source) -> tuple[str, str]:
        placed, origin, to = self._view.place(self._program, source), move.origin, move.to
        if move.statement.kind == STORE:
            return self._stored(placed, source, move, following)
        if outside.is_outside(to):
            return "code outside the program", ""
        if to.startswith("$"):
            return "a library", ""
        if part := _OF_FUNCTION.fullmatch(to):
            return self._passed(part[1], part[2], origin, to)
        variable = _VARIABLE.fullmatch(to)
        if variable is None:
            return "", ""
        name, offset = variable[1].replace("(literal)", "a compound literal"), int(variable[2] or 0)
        layouts = self._evaluator.memory.layouts
        own = (
            each
            for each in placed.routine.source.writes
            if each.object.rpartition(":")[2].partition("'")[0] == name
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

    def _stored(self, placed: Placed, source: Source, store: Move, following: Move | None) -> tuple[str, str]:
        memory, cell = self._evaluator.memory, store.through
        assert cell is not None
        owner, offset, _ = memory.locations[cell]
        if container := container_of(owner):
            label = self._view.targets([(self._program, memory.location(container))])[0].name.replace("`", "")
            is_merged = self._has_more(owner, store.origin)
            return (
                f"what a library keeps in {label}",
                "merged with all that is kept there" if is_merged else "",
            )
        (target,) = self._view.targets([(self._program, cell)])
        key = memory.moves.body(memory.shape(owner).key).key
        member = member_path(memory.layouts, key, offset, to_leaf=True) if offset >= 0 else ""
        is_heap, whole = target.kind == "heap", target.name.replace("`", "")
        whole = f"{whole.partition('(')[0]}(…)" if is_heap and "(" in whole else whole
        name = f"{whole}.{member}" if member else whole
        if is_heap:
            name = f"{f'{member} in ' * bool(member)}memory from {whole}"
        holder = self._assigned(placed, source) or name
        read = _VARIABLE.fullmatch(following.origin) if following and following.through is None else None
        if read and not re.search(rf"\b{re.escape(read[1])}\b", holder):
            holder = f"{holder}, which is {'in ' * bool(read[2])}{read[1]}" if holder != name else read[1]
        elif not read and holder != name and _last_name(member or whole) not in _NAME.findall(holder):
            # The next line may call it anything, so the reader needs its own name.
            holder = f"{holder}, which is {'in ' * (not member)}{name}"
        if not any(self._has_more(each, store.origin) for each in memory.readable(cell)):
            return holder, ""
        if is_untyped(memory, cell) or target.kind == "external":
            return holder, f"merged with all that is kept in {'memory from ' * is_heap}{whole}"
        # A block from the heap is laid out as an array, whether or not it holds more than one struct.
        is_element = "[" in member if is_heap else offset >= 0 and memory.layouts.arrays_at(key, offset)
        if "[" in holder or is_element:
            return holder, _ARRAY
        return holder, f"merged with every object from {whole}" * is_heap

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

        found = next(filter(is_left_side, placed.routine.source.writes), None)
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
