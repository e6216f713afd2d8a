"""Finds, for a whole program, which declared types are used as which others.

The solver keeps types apart unless it is told otherwise. Storage needs no such facts: it is marked where the
program hands it on.
"""

from collections.abc import Iterable, Iterator
from itertools import product

from pointsto_extractor.facts import CallSite, Routine
from pointsto_solver.c_memory.accesses import CHARACTERS
from pointsto_solver.c_memory.layout import BYTE, RAW, RECORD, UNION, WORD, Layouts
from pointsto_solver.statements import PUN, Statement

from .fragments import Fragment
from .plan import Plan
from .reachability import reachable
from .symbols import Module


def puns(plan: Plan, fragments: Iterable[Fragment]) -> list[Statement]:
    layouts, views = plan.layouts, _Views(plan)
    routines = [(module, routine) for module in plan.modules for routine in module.offsets]
    casts = {pair for _, routine in routines for pair in routine.evidence.puns}
    casts.update(pair for module, routine in routines for pair in views.puns_in(module, routine))
    pairs, reread = {(CHARACTERS, BYTE)}, set[str]()
    keyed = {pair for one, other in casts for pair in product(_keys(plan, one), _keys(plan, other))}
    for used, actual in keyed:
        if used == CHARACTERS or layouts.shapes[used].kind != RECORD:
            is_vector = layouts.shapes[used].kind == WORD  # which is read and written as words too
            pairs.update((each, actual) for each in {used, WORD if is_vector else used})
            continue
        is_parked = (actual, used) in keyed and _cannot_lie_on(layouts, used, actual)
        if not is_parked and not layouts.begin_with_same_names(used, actual):
            pairs.add((used, actual))
            reread.add(used)
    pairs.update((each, each) for each in _with_parts(layouts, reread))
    pairs.update((pointer, BYTE) for _, routine in routines for pointer in routine.evidence.handles)
    # A member of a union that is only read, or only written, must be used as another.
    read = {pair for _, routine in routines for pair in routine.evidence.variants_read}
    pairs.update(read ^ {pair for _, routine in routines for pair in routine.evidence.variants_written})
    pairs.update(_function_puns(layouts, (routine for _, routine in routines)))
    pairs.update((each, RAW) for each in _kept_in_storage(plan, fragments))
    return [Statement(PUN, *pair) for pair in sorted(pairs)]


def _kept_in_storage(plan: Plan, fragments: Iterable[Fragment]) -> set[str]:
    """The structs whose size is handed about, and those that nothing is declared or allocated as."""
    layouts, found = plan.layouts, set[str]()
    for module in plan.modules:
        for routine in module.offsets:
            # A size that is put in front of its own block only describes that block.
            blocks = [call.usage.shape for call in routine.calls if call.usage]
            prefixed = {each.partition(" at ")[0] for each in blocks if " at " in each}
            found.update(set(routine.evidence.sized) - prefixed)
            for call in routine.calls:
                if call.sizes and not _only_allocates(plan, module, call):
                    found.update(
                        each for each in call.sizes if call.returns or _is_multiple(layouts, call, each)
                    )
    made = {each.partition("...")[0] for fragment in fragments for each in fragment.shapes}
    records = {key for keys in plan.records.values() for key in keys}
    found |= records - _with_parts(layouts, made)
    return {part.key for each in found for part, _ in layouts.parts_at(each, 0) if part.key in records}


def _is_multiple(layouts: Layouts, call: CallSite, key: str) -> bool:
    size = layouts.shapes[key].size or 1
    return any(each.constant is None or not each.constant % size for each in call.arguments)


def _only_allocates(plan: Plan, module: Module, call: CallSite) -> bool:
    """Whether the callee does no more with a size than allocate, clear or compare that much."""
    callees = [(call.callee, module)] if call.callee else plan.wrappers.cloned_through(call.signature)
    for name, user in callees:
        if function := plan.function(user, name):
            summary = plan.wrappers.summary(*function)
            if not (summary and summary.fresh and not summary.typed and call.usage and call.usage.shape):
                return False
        elif plan.library.model(name) is None or (call.returns and not (call.usage and call.usage.shape)):
            return call.copied
    return bool(callees)


def _keys(plan: Plan, name: str) -> list[str]:
    """A file may convert to or from a struct that only another file defines."""
    return plan.records.get(name[1:], []) if name.startswith("?") else [name]


def _cannot_lie_on(layouts: Layouts, used: str, actual: str) -> bool:
    """It is larger and shares no member, so a pointer that goes both ways is only parked."""
    mine, theirs = ({leaf[:2] for leaf in layouts.leaves(each)} for each in (used, actual))
    return layouts.shapes[used].size > layouts.shapes[actual].size and mine.isdisjoint(theirs)


class _Views:
    """What functions take their `void *` parameters to point to."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._known: dict[tuple[Routine, int], set[str]] = {}

    def puns_in(self, module: Module, routine: Routine) -> Iterator[tuple[str, str]]:
        """`checksum(&packet)`. A function that takes its argument for several structs chooses one."""
        shapes = self._plan.layouts.shapes
        for call in routine.calls:
            for index, argument in enumerate(call.arguments):
                if argument.hidden and (views := self._of_argument(module, call, index)):
                    records = [each for each in views if not self._is_scalar(each)]
                    is_struct = len(records) == 1 and shapes[argument.hidden].kind == RECORD
                    for view in views if is_struct else views.difference(records):
                        if view != argument.hidden and not (view[0] != "?" and shapes[view].kind == UNION):
                            yield view, argument.hidden

    def _is_scalar(self, view: str) -> bool:
        return view[0] != "?" and self._plan.layouts.shapes[view].kind not in (RECORD, UNION)

    def _of_argument(self, module: Module, call: CallSite, index: int) -> set[str]:
        function = self._plan.function(module, call.callee)
        if function is None or index >= len(function[2].parameters):
            return set()
        _, owner, routine = function
        if (routine, index) not in self._known:
            parameter = routine.parameters[index]
            found = self._known[routine, index] = set(parameter.views)
            for inner in routine.calls:
                for position, argument in enumerate(inner.arguments):
                    if argument.base == parameter.variable and not argument.pointee:
                        found |= set(filter(self._is_scalar, self._of_argument(owner, inner, position)))
        return self._known[routine, index]


def _with_parts(layouts: Layouts, records: set[str]) -> set[str]:
    return {
        part
        for each in records
        for part in layouts.homes(each)
        if layouts.shapes[part].kind in (RECORD, UNION)
    }


def _function_puns(layouts: Layouts, routines: Iterable[Routine]) -> list[tuple[str, str]]:
    """A call may reach a function of another type along any chain of casts.

    Unrelated functions meet in `void *`, so through that it must at least pass enough arguments.
    """
    origins: dict[str, set[str]] = {}
    for routine in routines:
        for to, from_ in routine.evidence.function_casts:
            origins.setdefault(to, set()).add(from_)
    pairs = []
    for signature in sorted(origins.keys() - {""}):
        passed = layouts.shapes[signature]
        found = reachable(origins, signature, {""}) | {
            each
            for each in reachable(origins, signature) - {""}
            if passed.name or len(layouts.shapes[each].members) <= len(passed.members)
        }
        pairs += [(signature, each) for each in sorted(found - {signature})]
    return pairs
