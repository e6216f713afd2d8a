"""What the pointer at a position may point to."""

import os
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import Pointer
from pointsto_solver.statements import Step

from ...linking.unread import Origin
from ..state.program import Program
from .caveats import caveat, first_of, tainted_cells, tainted_node
from .emptiness import NOT_ANALYSED, why_empty
from .filtered import filtered_out
from .inactive import why_inactive
from .listing import Contexts, Listing
from .narrowing import FOR_NAMES, Budget, Context, Start, finish, prepare
from .ranking import SHORT
from .texts import Position, Span
from .view import Placed, Target, View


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
    contexts: Contexts | None = None  # set once it is narrowed
    narrowed: bool | None = None  # as in an Answer
    budget: Budget | None = None  # that it was narrowed with


@dataclass(slots=True)
class Answer:
    expression: str
    type: str
    span: Span
    anchor: Span  # the part that a hover highlights
    targets: list[Target]  # fitting type first, then nearest
    complete: bool
    bound: int
    # Targets left out because their type is not one that the pointer can be used on.
    misfits: list[Target] = field(default_factory=list)
    count: int = 0  # of the targets, of which a brief answer has only the first
    misfit_count: int = 0
    files: Counter[str] = field(default_factory=Counter)  # how many targets each has; "" is the outside
    why_empty: str = ""  # a phrase such as "only ever null"
    caveat: str = ""  # set if code that was not analysed could add targets
    unread: Origin | None = None  # that code
    # Whether it takes calling context into account to the end. None if that was not tried.
    narrowed: bool | None = None

    @property
    def is_unanalysed(self) -> bool:
        """Whether it is empty for lack of knowledge. It is then never shown as complete."""
        return self.why_empty.startswith(NOT_ANALYSED)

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


def select(
    view: View, position: Position, anchored: bool = False, budget: Budget | None = FOR_NAMES
) -> Selection:
    """The innermost pointer expression there. If `anchored`, the position must be on its name.

    With no budget, it has the solved sets.
    """
    file = view.file(position.path)
    offset = file.offset(position)
    if offset is None:
        raise NoPointer("the position is not in the text that was analysed")
    best: tuple[bool, int] | None = None
    occurrences: list[tuple[Placed, Pointer]] = []
    routines = list(view.routines_at(position.path, offset))
    for placed in routines:
        at = offset - placed.offset
        for pointer in placed.routine.source.pointers:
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
        selection = selection_of(view, occurrences)
        return narrow(view, selection, budget) if budget else selection
    if member := _member_declaration(view, routines, offset):
        return narrow(view, member, budget) if budget else member
    raise nothing_at(view, position.path, offset, routines, "pointer")


def selection_of(view: View, occurrences: list[tuple[Placed, Pointer]]) -> Selection:
    # Of the nested expressions that make up one macro, the last is the outermost.
    placed, last = occurrences[-1]
    # Its type can differ between units, as where a file is compiled in several ways.
    types = {each.routine: pointer.type for each, pointer in occurrences}
    occurrences = [(each, pointer) for each, pointer in occurrences if pointer.type == types[each.routine]]
    # What a function would hold counts only if no program runs it.
    occurrences = [each for each in occurrences if each[0].program.runs(each[0].routine)] or occurrences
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


def starts_in(program: Program, selection: Selection) -> list[Start]:
    found = (
        Start(placed.routine, each.node, each.reads)
        for placed, each in selection.occurrences
        if placed.program is program
    )
    return [each for each in dict.fromkeys(found) if each.node]


def narrow(view: View, selection: Selection, budget: Budget = FOR_NAMES) -> Selection:
    """It stays as it is while a solve is unfinished."""
    return finish(narrowing_steps(view, selection, budget))


def narrowing_steps(
    view: View, selection: Selection, budget: Budget = FOR_NAMES
) -> Generator[None, None, Selection]:
    """The same, with pauses. What it finds is kept, for as long as the program stays the same."""
    if not progress(view, list(selection.locations))[0]:
        return selection
    locations, contexts = dict(selection.locations), dict[Program, dict[int, list[Context]]]()
    is_whole, share = True, budget.shared_by(len(locations))
    for program, solved in selection.locations.items():
        narrower = (yield from prepare(program)) if _can_be_narrowed(program, solved) else None
        if narrower and selection.occurrences:
            found = yield from narrower.steps(starts_in(program, selection), solved, share)
            # With none, the code never runs or reads a null, and all that it could hold says more.
            locations[program], contexts[program] = found.locations or solved, found.contexts
            is_whole &= found.is_whole
    return selection._replace(locations=locations, contexts=contexts, narrowed=is_whole, budget=budget)


def with_contexts(view: View, selection: Selection) -> Selection:
    """For a question that must also tell apart the objects of one name."""
    budget = selection.budget
    if not (budget and budget.is_for_names and selection.occurrences):
        return selection
    return narrow(view, selection_of(view, selection.occurrences), budget._replace(is_for_names=False))


def _can_be_narrowed(program: Program, solved: BitMap) -> bool:
    owners = (program.solver.memory.owner_of[each] for each in solved)
    return len(solved) > 1 or any(program.describe(each).kind in ("heap", "local") for each in owners)


def _member_declaration(view: View, routines: list[Placed], offset: int) -> Selection | None:
    """A member in a struct's definition stands for that member of every such struct."""
    found = [
        (placed, member)
        for placed in routines
        for member in placed.routine.source.members
        if member.start <= offset - placed.offset < member.end
    ]
    if not found:
        return None
    placed, member = found[0]
    # Where `#if` gives the struct other members, it is another record.
    steps = {Step("field", each.record, each.offset, each.slot): each.record for _, each in found}
    locations, places = dict[Program, BitMap](), dict[Program, BitMap]()
    for program in {program: None for program, _ in view.modules_with(placed.routine.path)}:
        evaluator = view.evaluator(program)
        for step, record in steps.items():
            if record in evaluator.memory.layouts.shapes:
                cells = evaluator.move(step, evaluator.sets.number(program.places_of_records(record)))
                places[program] = places.get(program, BitMap()) | evaluator.sets.members[cells]
                held = evaluator.sets.members[evaluator.load(cells)]
                locations[program] = locations.get(program, BitMap()) | held
    span, name = view.span(placed, member.start, member.end), view.excerpt(placed, member.start, member.end)
    return Selection(span, span, name, member.type, member.pointee, [], locations, places)


def nothing_at(view: View, path: str, offset: int, routines: list[Placed], sought: str) -> NoPointer:
    modules = view.modules_with(path)
    if not modules:
        workspace = view.workspace
        failure = workspace.failures.get(path)
        if not failure and workspace.is_current and workspace.main in workspace.mains:
            failure = f"this file is not part of the chosen program, {os.path.basename(workspace.main)}"
        return NoPointer(failure or "this file has not been analysed yet", worth_showing=failure is not None)
    skipped = [
        [at for at, end in each.unit.inactive.get(path, ()) if at <= offset < end] for _, each in modules
    ]
    if all(skipped):
        start = skipped[0][0]
        guesses = (each for each in modules[0][1].unit.problems if each.follows and each.path == path)
        reason = next(
            (
                each.message
                for each in guesses
                if each.dropped and 0 < start - each.offset < each.dropped.length
            ),
            "",
        ) or why_inactive(view.file(path).analysed, start)
        return NoPointer(f"not analysed: {reason}", worth_showing=True)
    for placed in routines:
        for gap in placed.routine.gaps:
            if gap.start <= offset - placed.offset <= gap.end:
                return NoPointer(f"not analysed: {gap.cause}", worth_showing=True)
    return NoPointer(f"there is no {sought} here")


def progress(view: View, programs: list[Program]) -> tuple[bool, int]:
    """Whether these programs' answers are complete, and the bound that they have reached."""
    unfinished = [program.solver.bound for program in programs if not program.solver.complete]
    bound = min(unfinished) if unfinished else max((program.solver.bound for program in programs), default=0)
    workspace = view.workspace
    is_whole = workspace.is_current and not workspace.shortfall and workspace.preview not in programs
    return is_whole and not unfinished, bound


def unread_behind(view: View, selection: Selection) -> Origin | None:
    """The unread code that could give it more targets."""
    return first_of(
        tainted_node(view, placed, pointer.node) for placed, pointer in selection.occurrences
    ) or first_of(tainted_cells(program, cells) for program, cells in selection.cells.items())


def filtered_targets(view: View, selection: Selection) -> list[Target]:
    """What it would also hold, if its type and those on the way let anything through."""
    dropped: list[tuple[Program, int]] = []
    for placed, pointer in selection.occurrences:
        program, memory = placed.program, placed.program.solver.memory
        owners = filtered_out(view.evaluator(program), placed.routine, pointer.node)
        dropped += [(program, memory.location(each)) for each in sorted(owners)]
    if not dropped:
        return []
    held = view.targets((program, at) for program, found in selection.locations.items() for at in found)
    listed = {each.id for each in held}
    found = [each for each in view.targets(dropped) if each.id not in listed and each.kind != "external"]
    return sorted((replace(each, fits=False) for each in found), key=lambda each: (each.name, each.id))


def answer(view: View, selection: Selection, is_brief: bool = False) -> Answer:
    """A brief answer has the first few targets, and only counts the rest, and the misfits of a long set."""
    here = selection.span
    listing = Listing(view, selection.locations, selection.contexts, selection.pointee, here)
    ranking, targets = listing.ranking, listing.listed(SHORT if is_brief else listing.count)
    complete, bound = progress(view, list(selection.locations))
    found = Answer(selection.expression, selection.type, here, selection.anchor, targets, complete, bound)
    found.count, found.misfit_count = listing.count, ranking.misfit_count
    found.files, found.narrowed = listing.by_file(), selection.narrowed
    found.misfits = [] if is_brief else ranking.misfits()
    filtered = filtered_targets(view, selection) if complete and ranking.count < SHORT else []
    if ranking.count + len(filtered) <= SHORT:
        found.misfit_count += len(filtered)
        found.misfits += filtered
    found.unread = unread_behind(view, selection)
    found.caveat = caveat(view, found.unread, "add targets")
    if not targets:
        found.why_empty = (
            NOT_ANALYSED
            if found.caveat
            else why_empty(view, selection.occurrences)
            if complete
            else "none found yet"
        )
    return found


def declarations(view: View, path: str, first_line: int, last_line: int) -> list[Answer]:
    """The pointer variables and parameters that are declared on those lines."""
    groups: dict[int, list[tuple[Placed, Pointer]]] = {}
    for placed in view.routines_in(path):
        whole = view.span(placed, 0, placed.routine.length)
        if whole.end_line >= first_line and whole.line <= last_line:
            for pointer in placed.routine.source.pointers:
                if (
                    pointer.is_declaration
                    and first_line <= view.span(placed, pointer.start, pointer.end).line <= last_line
                ):
                    groups.setdefault(placed.offset + pointer.start, []).append((placed, pointer))
    return [answer(view, selection_of(view, groups[offset]), is_brief=True) for offset in sorted(groups)]
