"""Calls, matched with their returns."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Final

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE
from pointsto_solver.statements import EXTRAS, Call, Statement, extras, parameter

from ....linking.fragments import BoundCall
from ....linking.unused import is_started
from ...state.program import Program
from .contexts import OUTSIDE, Context, End, Receiver, has_receiver, without_mark
from .frames import Frames
from .statements import Statements

# Functions. A larger cycle, as through a program's logging, is cut where a call comes round again.
_LARGEST_GROUP: Final = 4
_LARGEST_GROUP_SEARCH: Final = 60
_MOST_ANCESTORS: Final = 300
_MOST_CALLERS_COMPARED: Final = 8
_DEEPEST_CONSTANT: Final = 5


class Calls:
    def __init__(self, program: Program, frames: Frames, statements: Statements) -> None:
        self._frames, self._statements, self._memory = frames, statements, program.solver.memory
        self._entries, self._escaped = program.linked.entries, program.taint().escaped
        self._sites: dict[str, list[BoundCall]] = {}  # by callee
        self.by_result: dict[str, list[BoundCall]] = {}
        self._through: dict[BoundCall, dict[str, int]] = {}  # each callee, with its address
        written: dict[object, list[BoundCall]] = {}
        for fragment in frames.fragments.values():
            for site in fragment.calls:
                if isinstance(site.callee, Statement):
                    written.setdefault(self._key(site.callee), []).append(site)
                elif site.callee and site.call:
                    self._sites.setdefault(site.callee, []).append(site)
                    if site.call.result:
                        self.by_result[site.call.result.replace(PRIVATE, site.caller)] = [site]
        for each in statements.calls:
            caller = frames.instance_of(each.a) or frames.instance_of(each.b)
            for site in written.setdefault(self._key(each), [BoundCall(caller, None, each)]):
                self._bind(site, each)
        self._callers: dict[str, tuple[list[BoundCall], dict[BoundCall, None]]] = {}
        self._groups: dict[str, frozenset[str]] = {}
        self._by_id: dict[str, dict[str, BoundCall]] = {}
        self._ancestors: dict[str, frozenset[str] | None] = {}
        self._receivers: dict[tuple[str, str, Context], Receiver] = {}
        self._constants: dict[tuple[str, Context, int], int | None] = {}

    @staticmethod
    def _key(statement: Statement) -> object:
        """Equal for a call and the wider one that is put beside it."""
        assert isinstance(statement.detail, Call)
        return statement.a, statement.b, statement.detail.arguments, statement.detail.extras

    def _bind(self, site: BoundCall, statement: Statement) -> None:
        assert isinstance(statement.detail, Call)
        if site not in self._through and statement.a:
            self.by_result.setdefault(statement.a, []).append(site)
        known, clones = self._through.setdefault(site, {}), dict(statement.detail.clones)
        found = self._memory.callees(statement.detail.signature, self._statements.solved(statement.b))
        for name, address in sorted((self._memory.callee_name(each), each) for each in found):
            if (callee := clones.get(name, name)) not in known:
                known[callee] = address
                self._sites.setdefault(callee, []).append(site)

    def callees(self, site: BoundCall) -> dict[str, int]:
        """Each with its address, which is -1 in a direct call."""
        if isinstance(site.callee, str):
            return {site.callee: -1} if site.callee else {}
        return self._through.get(site, {})

    def site(self, name: str) -> BoundCall | None:
        """By its instance and id, as a heap object is named."""
        home = self._frames.home_of(name)
        if home and home not in self._by_id:
            sites = self._frames.fragments[home].calls
            self._by_id[home] = {each.caller + each.call.id: each for each in sites if each.call}
        return self._by_id[home].get(name) if home else None

    @staticmethod
    def arguments(site: BoundCall, port: int) -> list[str]:
        if isinstance(site.callee, Statement):
            call = site.callee.detail
            assert isinstance(call, Call)
            return list(filter(None, call.extras if port == EXTRAS else call.arguments[port : port + 1]))
        if site.call is None or port >= site.call.named:
            return []
        given = site.call.arguments[slice(site.call.named, None) if port == EXTRAS else slice(port, port + 1)]
        return [each.node.replace(PRIVATE, site.caller) for each in given if each.node]

    def reads(self, site: BoundCall) -> tuple[int, ...]:
        """The moments at which its arguments are read."""
        code = self._frames.code(site.caller) if site.call else None
        index = code.calls.get(site.call.id) if code and site.call else None
        return () if code is None or index is None else code.moments[index].reads

    def given_otherwise(self, instance: str, port: int) -> list[Statement]:
        """The statements that give a parameter its value, other than for a call of the program's."""
        variable = extras(instance) if port == EXTRAS else parameter(instance, port)
        sites = (each for each in self._sites.get(instance, ()) if isinstance(each.callee, str))
        passed = {node for each in sites for node in self.arguments(each, port)}
        return [each for each in self._statements.defining(variable) if each.b not in passed]

    def callers(self, instance: str) -> tuple[list[BoundCall], dict[BoundCall, None]]:
        """Those that leave a context as it is, and the others."""
        if instance not in self._callers:
            inner, outer = list[BoundCall](), dict[BoundCall, None]()
            for site in self._sites.get(instance, ()):
                if self.is_inner(site, instance):
                    inner.append(site)
                else:
                    outer[site] = None
            if self._is_open(instance):
                outer[OUTSIDE] = None
            self._callers[instance] = inner, outer
        return self._callers[instance]

    def _is_open(self, instance: str) -> bool:
        routine = self._frames.routines.get(instance)
        if routine is None or instance not in self._frames.fragments:
            return not self.home(instance)
        return (
            routine.name in self._entries
            or instance not in self._sites
            or instance in self._escaped
            or is_started(routine)
            or any(self.given_otherwise(instance, port) for port in range(len(routine.parameters)))
        )

    def home(self, instance: str) -> str:
        """Also for a library function that is called through a pointer, which has no routine."""
        return self._frames.home_of(parameter(instance, 0))

    def is_inner(self, site: BoundCall, callee: str) -> bool:
        theirs, own = self._frames.homes.get(site.caller), self.home(callee)
        return bool(own) and (theirs == own or theirs in self.group(own))

    def group(self, home: str) -> frozenset[str]:
        """The functions that it calls and is called by, itself among them. Empty if it is not recursive."""
        if home not in self._groups:
            called, waiting = dict[str, set[str]](), [home]
            while waiting and len(called) <= _LARGEST_GROUP_SEARCH:
                if (each := waiting.pop()) not in called:
                    called[each] = self._called_directly(each)
                    waiting += called[each]
            if len(called) > _LARGEST_GROUP_SEARCH:
                called = {home: called[home]}
            found = set[str]()
            while (
                new := {each for each, later in called.items() if not later.isdisjoint({home, *found})}
                - found
            ):
                found |= new
            self._groups[home] = frozenset(found if len(found) <= _LARGEST_GROUP else called[home] & {home})
        return self._groups[home]

    def _called_directly(self, home: str) -> set[str]:
        fragments = self._frames.fragments
        return {
            each.callee
            for each in fragments[home].calls
            if type(each.callee) is str and each.callee in fragments
        }

    def entering(self, site: BoundCall, callee: str, context: Context) -> Context:
        if self.is_inner(site, callee):
            return context
        if not self.home(callee):
            return ()
        return site, *(context[: context.index(site)] if site in context else context)

    def leaving(self, instance: str, context: Context) -> Iterator[tuple[BoundCall, Context]]:
        """The calls that can have started the run, each with its caller's context."""
        inner, outer = self.callers(instance)
        for site in inner:
            yield site, context
        if not context or isinstance(context[0], End):
            for site in outer:
                yield site, ()
        elif context[0] in outer:
            yield context[0], context[1:]

    def receiver(self, parameter: str, owner: str, context: Context) -> Receiver:
        """The object's own receiver is left out, so that there are only so many."""
        key = parameter, owner, context[:-1] if has_receiver(context) else without_mark(context)
        if key not in self._receivers:
            port = int(parameter[parameter.rindex("(") + 1 : -1])
            passes = partial(_may_pass, self._statements, port, self._memory.in_object(owner))
            self._receivers[key] = Receiver("", None, "", "", *key, passes)
        return self._receivers[key]

    def entries(self, instance: str) -> list[tuple[BoundCall, Context]]:
        """The calls that are written in the program, each with the context that it starts a run in."""
        inner, outer = self.callers(instance)
        is_copy = instance not in self._frames.fragments
        return [(each, () if is_copy else (each,)) for each in (inner if is_copy else outer) if each.call]

    def ancestors(self, instance: str) -> frozenset[str] | None:
        """The instances from which calls lead to it. None if it may run in any call, as a callback may."""
        if instance not in self._ancestors:
            self._ancestors[instance] = self._find_ancestors(instance)
        return self._ancestors[instance]

    def _find_ancestors(self, instance: str) -> frozenset[str] | None:
        found, waiting = set[str](), [instance]
        while waiting:
            for site, _ in self.leaving(callee := waiting.pop(), ()):
                if site is OUTSIDE and self.is_main(callee):
                    continue
                if site.call is None or len(found) > _MOST_ANCESTORS:
                    return None
                if site.caller not in found:
                    found.add(site.caller)
                    waiting.append(site.caller)
        return frozenset(found)

    def is_main(self, instance: str) -> bool:
        return instance in self._frames.fragments and self._frames.routines[instance].name == "main"

    def forwarded(self, site: BoundCall, position: int) -> int | None:
        """The parameter of the caller's that the argument is."""
        code = self._frames.code(site.caller)
        index = code.calls.get(site.call.id) if site.call else None
        return None if index is None else dict(code.moments[index].passed).get(position)

    def constant(self, instance: str, context: Context, position: int) -> int | None:
        """The number that a parameter is given, if that is always the same."""
        key = instance, context, position
        if key not in self._constants:
            self._constants[key] = self._find_constant(*key, _DEEPEST_CONSTANT)
        return self._constants[key]

    def _find_constant(self, instance: str, context: Context, position: int, depth: int) -> int | None:
        found, sites = (
            set[int | None](),
            list(islice(self.leaving(instance, context), _MOST_CALLERS_COMPARED + 1)),
        )
        for site, outer in sites:
            if not site.call or position >= len(site.call.arguments) or len(sites) > _MOST_CALLERS_COMPARED:
                return None
            value = site.call.arguments[position].constant
            if value is None and depth and (own := self.forwarded(site, position)) is not None:
                value = self._find_constant(site.caller, outer, own, depth - 1)
            found.add(value)
            if value is None or value < 0 or len(found) > 1:
                return None
        return found.pop() if found else None


def _may_pass(statements: Statements, port: int, locations: BitMap, site: BoundCall) -> bool:
    given = Calls.arguments(site, port)
    return not given or any(statements.solved(each).intersect(locations) for each in given)
