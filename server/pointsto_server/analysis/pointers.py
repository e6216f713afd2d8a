"""What the pointer at a position may point to."""

import os
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import Pointer
from pointsto_solver.statements import Step

from ..linking import outside
from .emptiness import is_doubtful, why_empty
from .fitting import fitting
from .program import Program
from .texts import Position, Span
from .view import Placed, Target, View

SHORT: Final = 10  # the most targets that can be taken in at a glance


class NoPointer(LookupError):
    """There is nothing to ask about at a position."""

    def __init__(self, message: str, worth_showing: bool = False) -> None:
        super().__init__(message)
        self.worth_showing = (
            worth_showing  # true for code that is not analysed, false for a plain non-pointer
        )


class Selection(NamedTuple):
    """One expression, as it occurs in each program and each expansion of a macro."""

    span: Span
    anchor: Span
    expression: str
    type: str
    pointee: str
    occurrences: list[tuple[Placed, Pointer]]
    locations: dict[Program, BitMap]
    cells: dict[Program, BitMap]  # for a member's declaration: where that member is


@dataclass(slots=True)
class Answer:
    expression: str
    type: str
    span: Span
    anchor: Span  # the part that a hover highlights
    targets: list[Target]  # fitting type first, then nearest
    complete: bool
    bound: int
    # Targets left out of a long set because their type is not one that the pointer can be used on.
    misfits: list[Target] = field(default_factory=list)
    misfit_count: int = 0
    why_empty: str = ""  # a phrase such as "only ever null"
    caveat: str = ""  # set if code that was not analysed could add targets

    @property
    def declaration(self) -> str:
        """Such as `struct node *next`, or `int (*f)(int)`."""
        type_, name = self.type, self.expression
        if not name.isidentifier():
            return f"({type_}) {name}"
        for marker, cut in (("(*", 2), ("[", 0)):
            if (at := type_.find(marker)) >= 0:
                at += cut + (len(type_[at + cut :]) - len(type_[at + cut :].lstrip("*")) if cut else 0)
                return f"{type_[:at]}{' ' * type_[at - 1].isalnum()}{name}{type_[at:]}"
        return f"{type_}{' ' * (not type_.endswith('*'))}{name}"


def select(view: View, position: Position, anchored: bool = False) -> Selection:
    """The innermost pointer expression there. If `anchored`, the position must be on its name."""
    file = view.file(position.path)
    offset = file.offset(position)
    if offset is None:
        raise NoPointer("the position is not in the text that was analysed")
    best: tuple[bool, int] | None = None
    occurrences: list[tuple[Placed, Pointer]] = []
    routines = list(view.routines_at(position.path, offset))
    for placed in routines:
        at = offset - placed.offset
        for pointer in placed.routine.pointers:
            if pointer.start <= at < pointer.end:
                on_anchor = pointer.anchor_start <= at < pointer.anchor_end
                rank = (
                    not on_anchor,
                    pointer.anchor_end - pointer.anchor_start if on_anchor else pointer.end - pointer.start,
                )
                if (on_anchor or not anchored) and (best is None or rank <= best):
                    if rank != best:
                        best, occurrences = rank, []
                    occurrences.append((placed, pointer))
    if occurrences:
        return selection_of(view, occurrences)
    return _member_declaration(view, routines, offset) or _nothing_at(view, position.path, offset, routines)


def selection_of(view: View, occurrences: list[tuple[Placed, Pointer]]) -> Selection:
    # Of the nested expressions that make up one macro, the last is the outermost.
    placed, last = occurrences[-1]
    occurrences = [each for each in occurrences if each[1].type == last.type]
    locations: dict[Program, BitMap] = {}
    for each, pointer in occurrences:
        found = view.evaluator(each.program).locations(each.routine, pointer.node)
        locations[each.program] = locations.get(each.program, BitMap()) | found
    span, anchor = (
        view.span(placed, last.start, last.end),
        view.span(placed, last.anchor_start, last.anchor_end),
    )
    expression = view.excerpt(placed, last.start, last.end)
    return Selection(span, anchor, expression, last.type, last.pointee, occurrences, locations, {})


def _member_declaration(view: View, routines: list[Placed], offset: int) -> Selection | None:
    """A member in a struct's definition stands for that member of every such struct."""
    for placed in routines:
        for member in placed.routine.members:
            if member.start <= offset - placed.offset < member.end:
                locations, places = {}, {}
                for program in {program: None for program, _ in view.modules_with(placed.routine.path)}:
                    evaluator = view.evaluator(program)
                    if member.record in evaluator.memory.layouts.shapes:
                        holders = evaluator.sets.number(program.places_of_records(member.record))
                        cells = evaluator.move(
                            Step("field", member.record, member.offset, member.slot), holders
                        )
                        places[program] = evaluator.sets.members[cells]
                        locations[program] = evaluator.sets.members[evaluator.load(cells)]
                span, name = (
                    view.span(placed, member.start, member.end),
                    view.excerpt(placed, member.start, member.end),
                )
                return Selection(span, span, name, member.type, member.pointee, [], locations, places)
    return None


def _nothing_at(view: View, path: str, offset: int, routines: list[Placed]) -> Selection:
    modules = view.modules_with(path)
    if not modules:
        failure = view.workspace.indexer.failures.get(path)
        raise NoPointer(failure or "this file has not been analysed yet", worth_showing=failure is not None)
    if all(
        any(start <= offset < end for start, end in each.unit.inactive.get(path, ())) for _, each in modules
    ):
        raise NoPointer("not analysed: this code is in an inactive #if branch", worth_showing=True)
    for placed in routines:
        for gap in placed.routine.gaps:
            if gap.start <= offset - placed.offset <= gap.end:
                raise NoPointer(f"not analysed: {gap.cause}", worth_showing=True)
    raise NoPointer("there is no pointer here")


def progress(view: View, programs: list[Program]) -> tuple[bool, int]:
    """Whether these programs' answers are complete, and the bound that they have reached."""
    unfinished = [program.solver.bound for program in programs if not program.solver.complete]
    bound = min(unfinished) if unfinished else max((program.solver.bound for program in programs), default=0)
    return view.workspace.is_current and not unfinished and view.workspace.preview not in programs, bound


def answer(view: View, selection: Selection, with_misfits: bool = True) -> Answer:
    """Misfits can run to thousands, so a caller that only counts them should not ask for them."""
    fits = {
        program: fitting(program.solver.memory, selection.pointee, found)
        for program, found in selection.locations.items()
    }
    locations, left_out = (selection.locations, 0) if with_misfits else _fitting_part(view, selection, fits)
    targets = view.targets((program, number) for program, found in locations.items() for number in found)
    for target in targets:
        target.fits = any(number in fits[program] for program, number in target.locations)
    here = selection.span
    typed = {
        program: program.solver.memory.with_type(selection.pointee, found) for program, found in fits.items()
    }

    def relevance(target: Target) -> tuple[object, ...]:
        has_type = any(number in typed[program] for program, number in target.locations)
        return (
            not target.fits,
            len(targets) > SHORT and not has_type,
            _distance(target, here),
            target.name,
            target.id,
        )

    targets = sorted(targets, key=relevance)
    complete, bound = progress(view, list(selection.locations))
    found = Answer(selection.expression, selection.type, here, selection.anchor, targets, complete, bound)
    if len(targets) > SHORT and targets[0].fits:
        found.targets = [each for each in targets if each.fits]
        found.misfits = targets[len(found.targets) :]
    found.misfit_count = len(found.misfits) + left_out
    if len(found.targets) + found.misfit_count > SHORT:
        found.targets = with_one_external(found.targets)
    if any(
        is_doubtful(view.evaluator(each.program), each.routine, pointer.node)
        for each, pointer in selection.occurrences
    ):
        found.caveat = "code that could not be analysed may add targets"
    if not targets:
        found.why_empty = (
            "not analysed"
            if found.caveat
            else why_empty(view, selection.occurrences)
            if complete
            else "none found yet"
        )
    return found


def _fitting_part(
    view: View, selection: Selection, fits: dict[Program, BitMap]
) -> tuple[dict[Program, BitMap], int]:
    """The locations of the targets that would be listed, and how many other targets there are."""

    def identities(sets: dict[Program, BitMap]) -> dict[tuple[Program, str], object]:
        return {
            (program, owner): view.identity(program, owner)
            for program, found in sets.items()
            for owner in {each.object for each in map(program.solver.memory.locations.__getitem__, found)}
        }

    every, listed = identities(selection.locations), set(identities(fits).values())
    count = len(set(every.values()))
    if count <= SHORT or not listed:
        return selection.locations, 0
    kept = {program: BitMap() for program in selection.locations}
    for (program, owner), identity in every.items():
        if identity in listed:
            kept[program] |= selection.locations[program] & program.solver.memory.locations_of(owner)
    return kept, count - len(listed)


def with_one_external(targets: list[Target]) -> list[Target]:
    """Each external target stands for anything that the outside holds, so a long set needs only one."""
    externals = [each for each in targets if each.kind == "external"]
    if len(externals) < 2:
        return targets
    locations = [location for each in externals for location in each.locations]
    fits = any(each.fits for each in externals)
    folded = Target(outside.MEMORY, outside.MEMORY_LABEL, "external", None, "", [], fits, locations)
    return [*(each for each in targets if each.kind != "external"), folded]


def _distance(target: Target, here: Span) -> tuple[int, str, int]:
    span = target.span
    if span is None:
        return 3, "", 0
    if span.path == here.path:
        return 0, "", abs(span.line - here.line)
    return 1 if os.path.dirname(span.path) == os.path.dirname(here.path) else 2, span.path, span.line


def declarations(view: View, path: str, first_line: int, last_line: int) -> list[Answer]:
    """The pointer variables and parameters that are declared on those lines."""
    groups: dict[int, list[tuple[Placed, Pointer]]] = {}
    for placed in view.routines_in(path):
        whole = view.span(placed, 0, placed.routine.length)
        if whole.end_line >= first_line and whole.line <= last_line:
            for pointer in placed.routine.pointers:
                if (
                    pointer.is_declaration
                    and first_line <= view.span(placed, pointer.start, pointer.end).line <= last_line
                ):
                    groups.setdefault(placed.offset + pointer.start, []).append((placed, pointer))
    return [answer(view, selection_of(view, groups[offset])) for offset in sorted(groups)]
