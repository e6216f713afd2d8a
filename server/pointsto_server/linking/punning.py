"""Finds, for a whole program, which types are used as which others.

The solver keeps types apart unless it is told otherwise. Without these facts, every character buffer
could hold any struct and every string copy could move any pointer, and all sets would run together.
"""

from collections.abc import Iterable
from itertools import product

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.shapes import opened
from pointsto_solver.c_memory.conversions import CHARACTERS
from pointsto_solver.c_memory.layout import (
    ARRAY,
    BYTE,
    EVERYTHING,
    EXTERNAL,
    OPEN,
    RAW,
    RECORD,
    TEXT,
    UNION,
    WORD,
    Layouts,
)
from pointsto_solver.statements import PUN, Statement

from .byte_handling import ByteHandling
from .pieces import Piece
from .plan import Plan
from .reachability import reachable
from .symbols import Module


def puns(plan: Plan, pieces: Iterable[Piece]) -> list[Statement]:
    routines = [(module, routine) for module in plan.modules for routine in module.offsets]
    pairs = _function_puns(plan.layouts, (routine for _, routine in routines))
    on_heap, elsewhere, padded = set[str](), set[str](), set[str]()
    for piece in pieces:
        for shape, is_heap in piece.shapes:
            (on_heap if is_heap else elsewhere).add(shape.removesuffix("..."))
            padded.update([shape.removesuffix("...")] * shape.endswith("..."))
    carved = {shape for _, routine in routines for shape in routine.evidence.carved}
    as_bytes = {shape for _, routine in routines for shape in routine.evidence.as_bytes}
    as_words = {shape for _, routine in routines for shape in routine.evidence.as_words}
    records = {
        shape.key for module in plan.modules for shape in module.unit.shapes if shape.kind in (RECORD, UNION)
    }
    sized = {shape for _, routine in routines for shape in routine.evidence.sized}
    as_characters = {shape for _, routine in routines for shape in routine.evidence.as_characters}
    pooled, reserved, added_on = set[str](), set[str](), set[str]()
    passed_as: set[tuple[str, str]] = set()
    handling = ByteHandling(plan)
    for module, routine in routines:
        for call in routine.calls:
            takes_size = bool(call.sizes) and not (
                _only_measures(plan, module, call) or handling.only_frees(module, call)
            )
            if takes_size:
                as_bytes.update(call.sizes)
                reserved.update(call.sizes)
                if call.usage and call.usage.padded:
                    added_on |= set(call.sizes) - _allocated(routine)
            if takes_size or not (call.usage and call.usage.shape):
                sized.update(
                    () if call.copied or (call.callee and not call.result and not takes_size) else call.sizes
                )
            for index, argument in enumerate(call.arguments):
                if (
                    argument.hidden
                    and argument.hidden not in as_bytes
                    and handling.steps(module, call, index)
                ):
                    as_bytes.add(argument.hidden)
                if argument.hidden and handling.reads_words(module, call, index):
                    as_words.add(argument.hidden)
                if argument.hidden in records:
                    passed_as |= {
                        (each, argument.hidden) for each in handling.structs_in(module, call, index)
                    }
                if argument.is_buffer:
                    pooled |= handling.structs_in(module, call, index)
            if views := records.intersection(call.views):
                given = handling.storage_given(module, call)
                given |= {BYTE} if plan.wrappers.is_book_keeping(module, routine, call) else set()
                sized |= views if given else set()
                pooled |= (
                    views
                    if BYTE in given or (takes_size and not given and call.returns == EXTERNAL)
                    else set()
                )
    layouts = plan.layouts
    on_heap = _with_parts(layouts, on_heap)
    # A struct that nothing is declared or allocated as can only live in plain storage.
    recovered = {shape for _, routine in routines for shape in routine.evidence.recovered}
    # So can one that is declared here and there, if other code is told to keep room for it.
    homeless = (recovered & records) - on_heap - (_with_parts(layouts, elsewhere) - reserved)
    homeless |= recovered & records & added_on  # `create(extra + sizeof(struct s))`
    unions = {shape for shape in records if layouts.shapes[shape].kind == UNION}
    # A union is mostly a way to reach one of its structs, so it says nothing about where those lie.
    homeless -= {
        each for each in homeless & unions if any(m in on_heap for _, _, m in layouts.shapes[each].members)
    }
    in_storage = _with_parts(layouts, (carved | pooled | homeless) - unions) | (carved | pooled | homeless)
    # Such a struct may also be a view of others, for code that takes them as `void *`.
    pairs += sorted(pair for pair in passed_as if pair[0] in homeless - carved)
    opaque = _opaque_puns(plan, {each for _, routine in routines for each in routine.evidence.opaque_puns})
    pairs += opaque
    converted = {used for _, routine in routines for used, _ in routine.evidence.puns} | {
        used for used, _ in opaque
    }
    pairs += [(shape, shape) for shape in sorted(_with_parts(layouts, converted) & records)]
    pairs += [(shape, TEXT) for shape in sorted(_with_parts(layouts, carved - unions) | carved)]
    pairs += [(shape, BYTE) for shape in sorted(in_storage)]
    pairs += [(shape, RAW) for shape in sorted(_with_parts(layouts, sized | in_storage) & records)]
    pairs += _in_tails(
        layouts, {each for _, routine in routines for each in routine.evidence.downcasts}, padded & records
    )
    pairs += [(CHARACTERS, shape) for shape in sorted(as_characters | {BYTE})]
    pairs += [
        (pointer, BYTE)
        for pointer in sorted({each for _, user in routines for each in user.evidence.handles})
    ]
    pairs += [(BYTE, shape) for shape in sorted(as_bytes)]
    pairs += [(WORD, shape) for shape in sorted(_with_parts(layouts, as_words))]
    return [Statement(PUN, *pair) for pair in pairs]


def _opaque_puns(plan: Plan, conversions: set[tuple[str, str]]) -> list[tuple[str, str]]:
    """A file may convert to or from a struct that only another file defines."""

    def keys(name: str) -> list[str]:
        return plan.records.get(name[1:], []) if name.startswith("*") else [name]

    pairs = {pair for used, actual in conversions for pair in product(keys(used), keys(actual))}
    return sorted(pair for pair in pairs if not plan.layouts.either_begins_other(*pair))


def _in_tails(layouts: Layouts, downcasts: set[str], padded: set[str]) -> list[tuple[str, str]]:
    """A block may be known only by a smaller struct. The larger one's parts then lie behind that."""
    shapes = layouts.shapes
    return sorted(
        {
            (part, opened(known).key)
            for derived in downcasts
            for known in padded
            if shapes[known].size < shapes[derived].size and layouts.reach(known, derived, 0) == EVERYTHING
            for part, starts in layouts.homes(derived).items()
            if shapes[part].kind == RECORD and max(starts) >= shapes[known].size
        }
    )


def _allocated(routine: Routine) -> set[str]:
    """The structs that it takes memory for itself. It may also hand their size to its book-keeping."""
    return {size for call in routine.calls if call.usage and call.usage.converted for size in call.sizes}


def _only_measures(plan: Plan, module: Module, call: CallSite) -> bool:
    """Whether the callee does no more with a size than allocate, clear or compare that much."""
    if call.callee:
        return call.copied or _measures(plan, module, call.callee)
    callees = plan.wrappers.cloned_through(call.signature)
    return bool(callees) and all(_measures(plan, user, name) for name, user in callees)


def _measures(plan: Plan, module: Module, name: str) -> bool:
    function = plan.function(module, name)
    if function:
        summary = plan.wrappers.summary(*function)
        return bool(summary and summary.fresh and not summary.typed)
    model = plan.library.model(name)
    if model is None or model.is_unknown or (model.copies and not model.moves):
        return False
    return all(to is None or to.operator != "*" for to, _, _ in model.flows)


def _with_parts(layouts: Layouts, shapes: set[str]) -> set[str]:
    found, waiting = set(shapes), list(shapes)
    while waiting:
        shape = layouts.shapes.get(waiting.pop())
        for _, _, member in shape.members if shape and shape.kind in (RECORD, UNION, ARRAY, OPEN) else ():
            if member not in found:
                found.add(member)
                waiting.append(member)
    return found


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
