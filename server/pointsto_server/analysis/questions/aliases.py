"""Whether two pointers may hold the same address."""

from dataclasses import dataclass

from pyroaring import BitMap

from pointsto_extractor.facts import FROM_INTEGER
from pointsto_solver.c_memory.memory import Memory
from pointsto_solver.c_memory.moves import ANYWHERE

from ...linking import outside
from ...linking.pools import POOL_STORAGE, POOLED
from ..state.program import Program
from .caveats import caveat
from .listing import Names
from .narrowing import Context, can_be_same
from .ranking import SHORT
from .targets import Answer, Selection, answer, filtered_targets, progress, unread_behind, with_contexts
from .view import Target, View


@dataclass(slots=True)
class Verdict:
    verdict: str  # may, no or unknown
    shared: list[Target]
    reason: str = ""  # for unknown
    caveat: str = ""  # set if code that was not analysed could add targets to either


def overlap(memory: Memory, one: BitMap, other: BitMap) -> list[int]:
    """The locations in `one` that can have the same address as some in `other`."""
    offsets: dict[str, set[int]] = {}
    for number in other:
        offsets.setdefault(memory.locations[number].object, set()).add(memory.locations[number].offset)
    found = []
    for number in one:
        owner, offset, _ = memory.locations[number]
        theirs = offsets.get(owner)
        if theirs and (offset in theirs or offset == ANYWHERE or ANYWHERE in theirs):
            found.append(number)
    return found


def _common(program: Program, one: Selection, other: Selection) -> dict[int, list[Context]]:
    """The first one's locations that can have the same address, with the contexts in which they can."""
    memory, found = program.solver.memory, {}
    mine, theirs = ((each.contexts or {}).get(program, {}) for each in (one, other))
    for number in overlap(memory, one.locations[program], other.locations[program]):
        near = memory.in_object(memory.owner_of[number]) & other.locations[program]
        made = {
            each: None for at in overlap(memory, near, BitMap((number,))) for each in theirs.get(at, [()])
        }
        pairs = ((own, each) for own in mine.get(number, [()]) for each in made)
        if contexts := {max(each, key=len): None for each in pairs if can_be_same(*each)}:
            found[number] = list(contexts)
    return found


def alias(view: View, one: Selection, other: Selection) -> Verdict:
    found = _verdict(view, with_contexts(view, one), with_contexts(view, other))
    found.caveat = caveat(view, unread_behind(view, one) or unread_behind(view, other), "add targets")
    return found


def _verdict(view: View, one: Selection, other: Selection) -> Verdict:
    programs = [program for program in one.locations if program in other.locations]
    common = {program: _common(program, one, other) for program in programs}
    shared = view.targets((program, number) for program, found in common.items() for number in found)
    is_narrowed = one.contexts is not None and other.contexts is not None
    locations = {program: BitMap(found) for program, found in common.items()}
    shared = Names(view, locations, common if is_narrowed else None).split(shared)
    if shared:
        return Verdict("may", sorted(shared, key=lambda each: (each.name, each.id)))
    if not progress(view, [*one.locations, *other.locations])[0]:
        return Verdict("unknown", [], "the solve is partial")
    answers = [answer(view, each, is_brief=True) for each in (one, other)]
    for found in answers:
        if found.caveat or found.is_unanalysed:
            return Verdict("unknown", [], f"`{found.expression}`: {found.caveat or found.why_empty}")
    if name := _shared_misfit(view, one, other, answers):
        return Verdict("unknown", [], f"both may point to `{name}`, which a type has filtered out")
    if _literals(one) & _literals(other):
        return Verdict("unknown", [], "the compiler may store equal string literals once")
    for program in programs:
        sets = one.locations[program], other.locations[program]
        if _may_come_from_outside(program, *sets) or _may_come_from_outside(program, *sets[::-1]):
            return Verdict(
                "unknown", [], "one of them comes from outside the program, which may know the other"
            )
        if _may_be_carved_from(program, *sets) or _may_be_carved_from(program, *sets[::-1]):
            return Verdict("unknown", [], "one of them points into a pool, from which the other may be taken")
    return Verdict("no", [])


def _shared_misfit(view: View, one: Selection, other: Selection, answers: list[Answer]) -> str:
    """The name of an object that is filtered out of one short set, and that the other has or had."""
    selections = one, other
    filtered = [
        filtered_targets(view, each) if found.count < SHORT and found.misfit_count else []
        for each, found in zip(selections, answers, strict=True)
    ]
    for dropped, theirs, selection in zip(filtered, filtered[::-1], selections[::-1], strict=True):
        places = ((program, at) for program, found in selection.locations.items() for at in found)
        known = {each.id for each in (*theirs, *view.targets(places))} if dropped else set()
        if shared := [each.name for each in dropped if each.id in known]:
            return shared[0]
    return ""


def _may_be_carved_from(program: Program, blocks: BitMap, storage: BitMap) -> bool:
    solver, whole = program.solver, program.solver.memory.in_same_objects
    return whole(solver.locations(POOLED)).intersect(blocks) and whole(
        solver.locations(POOL_STORAGE)
    ).intersect(storage)


def _literals(selection: Selection) -> set[str]:
    described = (
        program.describe(program.solver.memory.locations[number].object)
        for program, found in selection.locations.items()
        for number in found
    )
    return {each.label for each in described if each.kind == "string"}


def _may_come_from_outside(program: Program, one: BitMap, other: BitMap) -> bool:
    """Whether `one` has an external target, which could really be one of `other`'s."""
    solver = program.solver
    locations = solver.memory.locations

    def owners(numbers: BitMap) -> set[str]:
        return {locations[number].object for number in numbers}

    def externals(names: set[str]) -> set[str]:
        return {name for name in names if program.describe(name).kind == "external"}

    mine, theirs = externals(owners(one)), owners(other)
    if not mine:
        return False
    if FROM_INTEGER in mine:
        return True
    known = owners(outside.addresses_known(solver))
    return bool(externals(theirs)) or not known.isdisjoint(theirs)
