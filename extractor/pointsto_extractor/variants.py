"""Puts together the units of one file that is compiled in several ways into one program."""

from typing import Final

from msgspec.structs import replace

from .facts import Unit
from .preprocessor.driver import always_inactive

OF_VARIANT: Final = 1 << 40  # the ordinal of a routine that does not come from the first way


def joined(first: Unit, others: list[Unit]) -> Unit:
    if not others:
        return first
    units = [first, *others]
    routines, offsets = list(first.routines), list(first.offsets)
    defined = {name for routine in routines for name in routine.linkage.defines}
    for unit in others:
        for routine, offset in zip(unit.routines, unit.offsets, strict=True):
            if defined.isdisjoint(
                routine.linkage.defines
            ):  # as a weak function or a header's variable is not
                routines.append(routine)
                offsets.append(offset)
                defined.update(routine.linkage.defines)
    skipped = [(path, unit.inactive.get(path, [])) for unit in units for path in unit.files]
    return replace(
        first,
        routines=routines,
        offsets=offsets,
        ordinals=first.ordinals + [OF_VARIANT] * (len(routines) - len(first.routines)),
        shapes=list({shape.key: shape for unit in units for shape in unit.shapes}.values()),
        problems=list(dict.fromkeys(problem for unit in units for problem in unit.problems)),
        unread=list(dict.fromkeys(each for unit in units for each in unit.unread)),
        inactive=always_inactive(skipped),
        files={path: digest for unit in units for path, digest in unit.files.items()},
        links={link: target for unit in units for link, target in unit.links.items()},
        **{
            name: sorted({each for unit in units for each in getattr(unit, name)})
            for name in ("absent", "sections", "looked_up", "from_system")
        },
    )
