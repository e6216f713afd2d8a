"""What the checks take from a function's entry in the library's table."""

from collections.abc import Mapping

from pointsto_extractor.facts import CallSite
from pointsto_extractor.library.model import ARGUMENT, FRESH, Model, Term

Models = Mapping[str, Model]  # of the library functions that one routine calls


def gives_all_bytes(model: Model, call: CallSite) -> bool:
    """Whether all that the call changes lies where its arguments point, and the entry says how much."""
    changed = (*(each.pointer for each in model.writes), *model.frees)
    return (
        model.lists_accesses
        and model.arity <= len(call.arguments)
        and bool(model.reads or changed)
        and all(each.operator == ARGUMENT for each in changed)
        and not model.moves
        and is_harmless(model)
    )


def is_harmless(model: Model | None) -> bool:
    """Whether it leaves the program's globals alone."""
    return model is not None and not model.is_unknown and not model.callbacks


def returned_argument(model: Model) -> tuple[int, bool] | None:
    """The one argument that the result is, or else points into, and whether it is that very pointer."""
    results = model.results
    if len(results) == 1 and results[0].operator == ARGUMENT and is_harmless(model):
        return results[0].position, True
    inside = [each.operands[0] for each in results if _is_inside_argument(each)]
    is_new = any(each.operator in FRESH for each in results)
    return (inside[0].position, False) if len(inside) == 1 and not is_new else None


def _is_inside_argument(term: Term) -> bool:
    return term.operator == "+" and term.operands[0].operator == ARGUMENT
