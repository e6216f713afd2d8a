"""What each piece of unread code could name in one program."""

from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import PRIVATE, Enclosing, Routine, Unread
from pointsto_extractor.library import is_modelled
from pointsto_extractor.preprocessor.dropped import Words

from .plan import Plan
from .symbols import Module

# The cause that stands for what a lean solve leaves out.
OVER_BUDGET: Final = "the program has too many casts and copies of bytes to follow them all"


class Origin(NamedTuple):
    """Where unread code is, and why it was not read."""

    path: str
    offset: int | None  # None for a whole file
    cause: str
    has_main: bool = False
    header: str = ""  # as in Unread


class Use(NamedTuple):
    origin: Origin
    names: set[str]  # of the globals and functions that it may use, as they are linked
    defines: set[str]  # that the program lacks, or has only a weak definition of
    enclosing: list[tuple[Routine, Enclosing]]


def uses(plan: Plan, others: Collection[Unread]) -> Iterator[Use]:
    """`others` is the unread code that is in none of its units."""
    damaged = [
        (module, gapped)
        for module in plan.modules
        if (gapped := [each for each in module.offsets if each.gaps]) or module.unit.unread
    ]
    if not damaged and not others:
        return
    missing = lacking(plan.modules)
    linkable = (
        _linkable(plan.modules, False) if others or any(each.unit.unread for each, _ in damaged) else set()
    )
    for module, gapped in damaged:
        for routine in gapped:
            for gap in routine.gaps:
                own = tuple(name for name in gap.variables if name.startswith(PRIVATE))
                yield Use(
                    Origin(routine.path, module.offsets[routine] + gap.start, gap.cause),
                    {plan.linked_name(module, name) for name in gap.variables if name not in own},
                    missing.intersection(gap.defines),
                    [(routine, Enclosing(routine.name, own, ()))],
                )
        for text in module.unit.unread:
            names = Words(text.uses).among(linkable).union(text.statics)
            yield Use(
                Origin(text.path, text.offset, text.cause, header=text.header),
                {plan.linked_name(module, name) for name in names},
                Words(text.defines).among(missing),
                [
                    (module.definitions[each.function], each)
                    for each in text.enclosing
                    if each.function in module.definitions
                ],
            )
    for text in others:
        yield Use(
            Origin(text.path, text.offset, text.cause, text.has_main, text.header),
            Words(text.uses).among(_linkable(plan.modules, True) if text.has_main else linkable),
            Words(text.defines).among(missing),
            [],
        )


def _linkable(modules: list[Module], has_main: bool) -> set[str]:
    """The external names that other code could share with these units."""
    units = [each for each in modules if not (has_main and "main" in each.exports)]
    names = set[str]().union(*(each.exports | each.needs for each in units))
    # Nothing calls `main`, and a library's function gives access to nothing of the program's.
    defined = set[str]().union(*(each.exports for each in units))
    return {name for name in names - {"main"} if name in defined or not is_modelled(name)}


def lacking(modules: list[Module]) -> set[str]:
    """What they need that other code of the project could define."""
    needed = set[str]().union(*(each.needs.difference(each.unit.from_system) for each in modules))
    return {
        name
        for name in needed.difference(*(each.exports - each.weak for each in modules))
        if not is_modelled(name)
    }
