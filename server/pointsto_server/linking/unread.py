"""What each piece of unread code could name in one program."""

from collections.abc import Collection, Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import PRIVATE, Enclosing, Routine, Unread
from pointsto_extractor.preprocessor.dropped import Words

from .plan import Plan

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
    for module in plan.modules:
        for routine in module.gapped:
            for gap in routine.gaps:
                own = tuple(name for name in gap.variables if name.startswith(PRIVATE))
                yield Use(
                    Origin(routine.path, module.offsets[routine] + gap.start, gap.cause),
                    {plan.linked_name(module, name) for name in gap.variables if name not in own},
                    plan.lacking.intersection(gap.defines),
                    [(routine, Enclosing(routine.name, own, ()))],
                )
        for text in module.unit.unread:
            names = Words(text.uses).among(plan.linkable).union(text.statics)
            yield Use(
                Origin(text.path, text.offset, text.cause, header=text.header),
                {plan.linked_name(module, name) for name in names},
                Words(text.defines).among(plan.lacking),
                [
                    (module.definitions[each.function], each)
                    for each in text.enclosing
                    if each.function in module.definitions
                ],
            )
    for text in others:
        yield Use(
            Origin(text.path, text.offset, text.cause, text.has_main, text.header),
            Words(text.uses).among(plan.linkable_by_programs if text.has_main else plan.linkable),
            Words(text.defines).among(plan.lacking),
            [],
        )
