"""The statements that write to memory, each taken apart by caller where that can tell values apart.

    void set(struct box *box, void *value) { box->value = value; }

Solved once, every box gets every value. Taken one caller at a time, each gets its own.
"""

from collections import deque
from typing import Final, NamedTuple

from pointsto_extractor.facts import IN_INTEGER
from pointsto_extractor.timeline import Moment
from pointsto_solver.statements import ADDRESS, CALL, COPY, EXTRAS, OFFSET, Statement, Step

from ....linking.fragments import BoundCall
from .calls import Calls
from .constants import Constants
from .contexts import Context, End
from .frames import Frames
from .statements import Statements

_MADE_HERE: Final = -2  # among the parameters that a value depends on: a local, or a call's result
_MOST_SEARCHED: Final = 80  # variables, for those parameters
_MOST_CALLERS: Final = 2000
_MOST_CONTEXTS: Final = 300  # that are more than one call deep
_DEEPEST_CONTEXT: Final = 5
_MOST_KEPT: Final = 20_000  # contexts, between questions

_Inputs = frozenset[int]
_Split = list[tuple[Context, bool]]


class Writer(NamedTuple):
    statement: Statement
    instance: str = ""
    moment: Moment | None = None
    context: Context = ()


class _Needs(NamedTuple):
    """The parameters of the outermost function in a context that each part of a write depends on."""

    pointer: _Inputs
    value: _Inputs
    constants: _Inputs


def port_of(variable: str) -> tuple[str, int] | None:
    """The instance and position of a parameter."""
    if variable[-1] != ")":
        return None
    instance, _, port = variable[:-1].rpartition("(")
    return (instance, EXTRAS if port == "..." else int(port)) if port == "..." or port.isdecimal() else None


class Writers:
    def __init__(self, statements: Statements, frames: Frames, calls: Calls, constants: Constants) -> None:
        self._statements, self._frames, self._calls, self._constants = statements, frames, calls, constants
        self._of: dict[Statement, tuple[Writer, ...]] = {}
        self._inputs: dict[str, _Inputs] = {}
        self._own_needs: dict[tuple[Statement, str, int, bool, bool], _Needs] = {}
        self._outer_needs: dict[tuple[BoundCall, _Needs], _Needs] = {}
        self._distinct: dict[_Needs, _Needs] = {}
        self._split: dict[tuple[str, Context, _Needs], _Split] = {}
        self._kept = 0  # contexts, in those

    def of(self, statement: Statement) -> tuple[Writer, ...]:
        if statement not in self._of:
            found = self._frames.occurrences(statement)
            self._of[statement] = tuple(Writer(statement, *each) for each in found)
        return self._of[statement]

    def receiver(self, writer: Writer) -> str:
        """The parameter, if the store is to a member of what that points to, of something new or its own."""
        statement, instance, _, context = writer
        home, variable, is_member = self._frames.homes.get(instance), statement.a, False
        if context or not home or self._calls.group(home):
            return ""
        for _ in range(_MOST_SEARCHED):
            port, made = port_of(variable), self._statements.defining(variable)
            if port and port[0] == home:
                inputs = self._inputs_of(statement.b)
                is_own = inputs and inputs <= {port[1], _MADE_HERE}
                return variable if is_member and is_own and port[1] >= 0 else ""
            is_only = not port or len(self._calls.callers(port[0])[0]) == 1
            if (
                len(made) != 1
                or made[0].kind not in (COPY, OFFSET)
                or variable in self._statements.written_at
            ):
                break
            step, variable = made[0].detail, made[0].b
            leaves_object = isinstance(step, Step) and step.kind == "hidden"
            if leaves_object or not is_only or self._frames.home_of(variable) != home:
                break
            is_member |= isinstance(step, Step) and step.kind == "field" and step.shape != step.slot
        return ""

    def contexts(self, writer: Writer, by_slot: bool, by_pointer: bool) -> _Split:
        """They cover the writer's own. With each, whether it may write to what that very run has made."""
        needs = self._needs(writer, by_slot, by_pointer)
        if needs is None:
            return [(writer.context, False)]
        # Most stores of a function depend on the same parameters, and so share one answer.
        key = self._frames.homes.get(writer.instance, ""), writer.context, needs
        if key not in self._split:
            if self._kept > _MOST_KEPT:
                self._split, self._kept = {}, 0
            self._split[key] = self._find_contexts(*key)
            self._kept += len(self._split[key])
        return self._split[key]

    def is_one_for_all(self, writer: Writer, by_slot: bool, by_pointer: bool) -> bool:
        """Whether `contexts` would tell nothing apart, which is far quicker to find."""
        needs, home = self._needs(writer, by_slot, by_pointer), self._frames.homes.get(writer.instance, "")
        return needs is None or not (
            self._callers(home, writer.context, needs, 0) or self._is_to_own(home, writer.context, needs)
        )

    def _needs(self, writer: Writer, by_slot: bool, by_pointer: bool) -> _Needs | None:
        statement, instance, moment, context = writer
        if not instance or (context and isinstance(context[-1], End)):
            return None
        key = statement, instance, id(moment), by_slot, by_pointer
        if key not in self._own_needs:
            constants = self._constants.deciding(instance, moment.block) if moment else set()
            if by_slot and moment and moment.slot and moment.slot.parameter is not None:
                constants.add(moment.slot.parameter)
            needs = _Needs(
                self._inputs_of(statement.a) if by_pointer else frozenset(),
                frozenset((_MADE_HERE,)) if statement.kind == ADDRESS else self._inputs_of(statement.b),
                self._at_home(instance, frozenset(constants)),
            )
            self._own_needs[key] = self._distinct.setdefault(needs, needs)
        needs = self._own_needs[key]
        for site in context:
            needs = self._in_caller(site, needs)
        return needs

    def _find_contexts(self, home: str, context: Context, needs: _Needs) -> _Split:
        found: _Split = []
        waiting = deque([(context, needs)])
        while waiting:
            context, needs = waiting.popleft()
            if sites := self._callers(home, context, needs, len(found) + len(waiting)):
                waiting += [((*context, each), self._in_caller(each, needs)) for each in sites]
            else:
                found.append((context, self._is_to_own(home, context, needs)))
        return found

    def _outermost(self, home: str, context: Context) -> str:
        return self._frames.homes.get(context[-1].caller, "") if context else home

    def _is_to_own(self, home: str, context: Context, needs: _Needs) -> bool:
        return _MADE_HERE in needs.pointer and bool(needs.value and self._outermost(home, context))

    def _callers(self, home: str, context: Context, needs: _Needs, others: int) -> dict[BoundCall, None]:
        """Those by which to take the context apart, beside so many others. None if it is not worth it."""
        home = self._outermost(home, context)
        sites = self._calls.callers(home)[1] if home else {}
        is_whole = home and len(self._calls.group(home)) <= 1  # or other functions' callers count too
        has_room = others + len(sites) <= (_MOST_CONTEXTS if context else _MOST_CALLERS)
        is_shallow = len(context) < _DEEPEST_CONTEXT and not any(each in sites for each in context)
        return sites if is_whole and has_room and is_shallow and self._pays(needs, sites) else {}

    def _pays(self, needs: _Needs, sites: dict[BoundCall, None]) -> bool:
        if needs.value and needs.pointer - {_MADE_HERE}:
            return bool(sites)
        return any(
            each.call.arguments[position].constant is not None
            or self._calls.forwarded(each, position) is not None
            for position in needs.constants
            for each in sites
            if each.call and position < len(each.call.arguments)
        )

    def _in_caller(self, site: BoundCall, needs: _Needs) -> _Needs:
        def given(inputs: _Inputs) -> _Inputs:
            nodes = (each for port in inputs - {_MADE_HERE} for each in self._calls.arguments(site, port))
            return (inputs & {_MADE_HERE}).union(*map(self._inputs_of, nodes))

        found = self._outer_needs.get((site, needs))
        if found is None:
            found = _Needs(given(needs.pointer), given(needs.value), self._forwarded(site, needs.constants))
            found = self._outer_needs[site, needs] = self._distinct.setdefault(found, found)
        return found

    def _forwarded(self, site: BoundCall, constants: _Inputs) -> _Inputs:
        found = (self._calls.forwarded(site, each) for each in constants if site.call)
        return self._at_home(site.caller, frozenset(each for each in found if each is not None))

    def _at_home(self, instance: str, constants: _Inputs) -> _Inputs:
        if not constants or instance in self._frames.fragments:
            return constants
        sites = self._calls.callers(instance)[0]
        return self._forwarded(sites[0], constants) if sites else frozenset()

    def _inputs_of(self, variable: str) -> _Inputs:
        """Only a guide to what is worth taking apart, so it need not be whole."""
        if variable not in self._inputs:
            home, found = self._frames.home_of(variable), set[int]()
            seen = [variable] if home else []
            for each in seen:
                if (port := port_of(each)) and port[0] == home:
                    found.add(port[1])
                elif len(seen) < _MOST_SEARCHED:
                    sources = filter(self._statements.solved, self._sources(each, home, found))
                    seen += [one for one in sources if one not in seen and self._frames.home_of(one) == home]
            self._inputs[variable] = frozenset(found)
        return self._inputs[variable]

    def _sources(self, variable: str, home: str, inputs: set[int]) -> list[str]:
        found = []
        if variable in self._statements.written_at:
            inputs.add(_MADE_HERE)
        for site in self._calls.by_result.get(variable, ()):
            if site.call and (
                isinstance(site.callee, Statement) or not self._calls.is_inner(site, site.callee)
            ):
                inputs.add(_MADE_HERE)
                given = enumerate(site.call.arguments[: site.call.named])
                ports = [port for port, each in given if each.passes != IN_INTEGER]
                found += [each for port in ports for each in self._calls.arguments(site, port)]
        for each in self._statements.defining(variable):
            if each.kind == ADDRESS:
                inputs.update([_MADE_HERE] if self._frames.home_of(each.b) == home else [])
            elif each.kind != CALL:
                found.append(each.b)
        return found
