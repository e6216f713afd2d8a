"""Follows a function's pointers through its blocks, to give each access and argument an `Address`.

This is value numbering in one pass. A variable gets a new root where different values join, and at the
head of a loop that assigns it, so equal roots are equal values. It needs no solver, so it is done once
for each version of a function.
"""

import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pointsto_extractor.facts import PRIVATE, TEMPORARY, Access, Assignment, CallSite, Routine
from pointsto_solver.memory import Location
from pointsto_solver.statements import ADDRESS, COPY, LOAD, OFFSET, STORE, Step

from .addresses import DEEPEST_LOAD, LOADED, OBJECT, OPAQUE, PARAMETER, Address, Extent, Root
from .control_flow import ControlFlow
from .library import effect_of

_COMPARISON = re.compile(r"[\s)]*(?:[=!<>]=|[<>])\s*(?:\([\w\s*]+\)|[\s(&])*")
_MOST_CHOICES = 4
_POINTER_SIZE = 8

Values = dict[str, Address]


class Moment(NamedTuple):
    step: int  # grows along every path that repeats no loop
    block: int


@dataclass(slots=True, eq=False)
class Touch:
    """A read or a write, by a dereference or by a library function."""

    extent: Extent
    writes: bool
    pointer: str  # the variable or temporary that the source goes through
    node: str  # the address, for the solver
    start: int
    end: int
    moment: Moment
    copies: str = ""  # the address whose content a write stores unchanged
    call: CallSite | None = None
    frees: bool = False


class TracedCall(NamedTuple):
    site: CallSite
    arguments: list[Address | None]
    moment: Moment


class Trace:
    def __init__(self, routine: Routine, text: str) -> None:
        self.routine = routine
        self.text = text
        self.flow = ControlFlow(routine.successors)
        self.touches: list[Touch] = []
        self.calls: dict[str, TracedCall] = {}
        self.nodes: dict[Root, str] = {}  # for the solver
        # For a root made by a join: the block, and the value that each way into it brings.
        self.choices: dict[Root, tuple[int, list[Address | None]]] = {}
        self.compared: set[tuple[Root, Root]] = set()
        self._changes: dict[tuple[Root, int | None], list[Moment]] = {}
        _Tracer(self).run()

    def note_change(self, root: Root, delta: int | None, moment: Moment) -> None:
        self._changes.setdefault((root, delta), []).append(moment)

    def loaded(self, cell: Address, moment: Moment) -> Root | None:
        """The pointer in a cell. It is the same root until something may have stored another there."""
        if cell.delta is None or cell.root.depth >= DEEPEST_LOAD:
            return None
        version = 0
        for key in ((cell.root, cell.delta), (cell.root, None)):
            changes = self._changes.get(key, ())
            for index in range(bisect_left(changes, moment) - 1, -1, -1):
                if self.flow.leads_to(changes[index].block, moment.block):
                    version = max(version, changes[index].step)
                    break
        return Root(LOADED, "", version, cell)

    def passed(self, root: Root, call: TracedCall) -> Address | None:
        """What a root of the called function is here."""
        if root.cell is None:
            if root.kind == PARAMETER:
                return call.arguments[root.number] if root.number < len(call.arguments) else None
            return Address(root) if root.kind == OBJECT and not root.name.startswith(PRIVATE) else None
        start = None if root.number or root.name else self.passed(root.cell.root, call)
        found = start and self.loaded(root.cell.moved_to(start), call.moment)
        return found and Address(found)


class _Tracer:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.routine = routine = trace.routine
        self.moment = Moment(0, 0)
        self.position = 0  # in the text, of the latest event that has one
        self.values: Values = {}
        self.latest: Values = {}  # of temporaries, which live only inside one expression
        self.held: dict[str, set[Root]] = {}
        self.events: dict[int, list[Access | Assignment | int]] = {}
        self.variables = {each.variable for each in routine.parameters}
        for event in routine.accesses:
            block = routine.calls[event].block if isinstance(event, int) else event.block
            self.events.setdefault(block, []).append(event)
            if isinstance(event, Assignment):
                self.variables.add(event.variable)
        self.loads: dict[str, list[str]] = {}
        for name, (definition, *_) in routine.temporaries.items():
            if definition.kind == LOAD:
                self.loads.setdefault(definition.b, []).append(name)
                slot = routine.temporaries.get(definition.b)
                if slot and isinstance(step := slot[0].detail, Step) and step.shape == step.slot:
                    self.loads.setdefault(slot[0].b, []).append(name)
        # Pointers in globals and in members of locals are assigned without an event.
        self.assigned_at: dict[str, list[int]] = {}
        for statement, start in zip(routine.statements, routine.statement_starts, strict=True):
            if statement.kind != STORE:
                self.assigned_at.setdefault(statement.a, []).append(start)
        # The elements of a named array share one name, and are still different pointers.
        self.elements = {
            each.node for each in routine.pointers if trace.text.find("[", each.start, each.end) >= 0
        }

    def run(self) -> None:
        flow = self.trace.flow
        for index, parameter in enumerate(self.routine.parameters):
            self._set(parameter.variable, self._known_as(Root(PARAMETER, "", index), parameter.variable))
        at_end: dict[int, Values] = {}
        for block in flow.order:
            self.moment = Moment(self.moment.step + 1, block)
            if flow.before[block]:
                self.values = self._join([at_end[each] for each in flow.before[block]])
            if block in flow.latches:
                self._enter_loop(block)
            for event in self.events.get(block, ()):
                self.moment = Moment(self.moment.step + 1, block)
                if isinstance(event, int):
                    self._call(self.routine.calls[event])
                elif isinstance(event, Access):
                    self._access(event)
                else:
                    found = self._address(event.base, event.delta, self._assigned_node(event))
                    self._set(event.variable, found or self._opaque(event.variable))
            at_end[block] = self.values
        self._note_comparisons()

    def _set(self, variable: str, value: Address) -> None:
        self.values = {**self.values, variable: value}  # blocks share their tables
        self.held.setdefault(variable, set()).add(value.root)

    def _known_as(self, root: Root, node: str) -> Address:
        self.trace.nodes.setdefault(root, node)
        return Address(root)

    def _opaque(self, node: str) -> Address:
        return self._known_as(Root(OPAQUE, node, self.moment.step), node)

    def _join(self, ways: list[Values]) -> Values:
        first = ways[0]
        differing = {name for way in ways if way is not first for name, _ in way.items() ^ first.items()}
        joined = dict(first) if differing else first
        for name in differing:
            options = [way.get(name) for way in ways]
            distinct = {each for each in options if each}
            if len({(each.root, each.member) for each in distinct}) == 1:
                value = distinct.pop()
                joined[name] = value.plus(None) if distinct else value
                continue
            joined[name] = value = self._opaque(name)
            self.held[name].add(value.root)
            if len(distinct) <= _MOST_CHOICES:
                self.trace.choices[value.root] = self.moment.block, options
        return joined

    def _enter_loop(self, head: int) -> None:
        only_stepped: dict[str, bool] = {}
        for block in self.trace.flow.loop(head):
            for event in self.events.get(block, ()):
                if isinstance(event, Assignment) and event.variable in self.values:
                    steps = event.base == event.variable
                    only_stepped[event.variable] = steps and only_stepped.get(event.variable, True)
        for name, steps in only_stepped.items():
            self._set(name, self.values[name].plus(None) if steps else self._opaque(name))

    def _assigned_node(self, event: Assignment) -> str:
        """An assignment does not name its value's node, which shows the member that it points to."""
        for statement in self._copies.get(event.variable, ()):
            if statement[0] == event.base and (event.delta is None or 0 <= statement[1] <= event.delta):
                return statement[2]
        return ""

    def _member(self, node: str, base: str) -> int:
        return self._walk(node, base)[1]

    def _walk(self, node: str, base: str = "") -> tuple[str, int]:
        """The base that a node is computed from, and the offsets of the members on the way."""
        offset = 0
        if node.startswith("&"):
            location = Location.parse(node[1:])
            return "&" + location.object, location.offset
        while node != base and (definitions := self.routine.temporaries.get(node)):
            definition = definitions[0]
            if definition.kind == ADDRESS:
                owner, within = self._walk("&" + definition.b)
                return owner, offset + within
            if definition.kind != OFFSET:
                break
            if isinstance(step := definition.detail, Step) and step.kind == "field":
                offset += step.offset
            node = definition.b
        return node, offset

    @cached_property
    def _copies(self) -> dict[str, list[tuple[str, int, str]]]:
        """For each variable, the base, member offset and node of each value, the largest offset first."""
        found: dict[str, list[tuple[str, int, str]]] = {}
        for statement in self.routine.statements:
            if statement.a in self.variables and statement.kind in (ADDRESS, COPY):
                node = "&" * (statement.kind == ADDRESS) + statement.b
                found.setdefault(statement.a, []).append((*self._walk(node), node))
        return {name: sorted(values, reverse=True) for name, values in found.items()}

    def _address(self, base: str, delta: int | None, node: str) -> Address | None:
        if not base:
            return self._opaque(node) if node else None
        return self._value_of(base).plus(delta, self._member(node, base))

    def _value_of(self, base: str) -> Address:
        if base.startswith("&"):
            return Address(Root(OBJECT, base[1:]))
        if found := self.values.get(base) or self.latest.get(base):
            return found
        if base in self.variables or base in self.elements or base.startswith((TEMPORARY, "%@")):
            self.moment = Moment(self.moment.step + 1, self.moment.block)
            return self._opaque(base)
        owner, offset, _ = Location.parse(base)
        root = self.trace.loaded(Address(Root(OBJECT, owner), offset, offset), self.moment)
        assert root
        assignments = sum(start < self.position for start in self.assigned_at.get(base, ()))
        root = root._replace(name=str(assignments or ""))
        self.held.setdefault(base, set()).add(root)
        return self._known_as(root, base)

    def _access(self, access: Access) -> None:
        self.position = access.start
        address = self._address(access.base, access.delta, access.address)
        if address is None:
            return
        self.trace.touches.append(
            Touch(
                Extent(address, access.size or None),
                access.writes,
                access.base or access.address,
                access.address,
                access.start,
                access.end,
                self.moment,
                access.value,
            )
        )
        if access.writes:
            self._changed(address, whole=access.size > _POINTER_SIZE)
            return
        for name in self.loads.get(access.address, ()):
            root = self.trace.loaded(address, self.moment)
            self.latest[name] = self._known_as(root, name) if root else self._opaque(name)
            self.held.setdefault(name, set()).add(self.latest[name].root)

    def _changed(self, address: Address, whole: bool) -> None:
        root = address.root
        self.trace.note_change(root, None if whole else address.delta, self.moment)
        if root.kind == OBJECT and root.name in self.variables:
            self._set(root.name, self._opaque(root.name))

    def _call(self, site: CallSite) -> None:
        self.position = site.start
        arguments = [
            self._address(each.base, each.delta, each.node) if each.node else None for each in site.arguments
        ]
        self.trace.calls[site.id] = TracedCall(site, arguments, self.moment)
        if effect := effect_of(site):
            length = None if effect.length is None else site.arguments[effect.length].constant
            size = None if length is None else length * effect.unit
            for index in (*effect.read, effect.written):
                if index is None or not (address := arguments[index]) or size == 0:
                    continue
                given, writes = site.arguments[index], index == effect.written
                extent = Extent(address, None if effect.has_format and not writes else size)
                touch = Touch(extent, writes, given.base, given.node, given.start, given.end, self.moment)
                touch.call, touch.frees = site, effect.frees
                self.trace.touches.append(touch)
                if writes and not effect.frees:
                    self._changed(address, whole=True)
        else:
            for given, address in zip(site.arguments, arguments, strict=True):
                if address and not given.read_only:
                    self._changed(address, whole=given.size != _POINTER_SIZE)
        if site.result:
            self.latest[site.result] = self._opaque(site.result)

    def _note_comparisons(self) -> None:
        """Code that compares two pointers knows that they can be equal."""
        text = self.trace.text
        longest = {each.start: each for each in sorted(self.routine.pointers, key=lambda each: each.end)}
        ending = {each.end: each for each in sorted(longest.values(), key=lambda each: -each.start)}
        for end, left in ending.items():
            if (match := _COMPARISON.match(text, end)) and (right := longest.get(match.end())):
                for one in self._roots_of(left.node):
                    for other in self._roots_of(right.node):
                        self.trace.compared.update(((one, other), (other, one)))

    def _roots_of(self, node: str) -> set[Root]:
        base = self._walk(node)[0]
        return {Root(OBJECT, base[1:])} if base.startswith("&") else self.held.get(base, set())
