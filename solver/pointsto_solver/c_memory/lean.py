"""What a solve leaves out once it has outgrown its budget of cells.

Where most storage meets most types in a `void *` or a `char *`, these routes feed one another until every
pointer has every target, in millions of cells. Without them a target can be missed, so every answer must
say so. `cells.py` also gives an integer no cell, and ties no cell of storage to another.
"""

from typing import Final

from msgspec.structs import replace

from ..statements import PIECES, UNREACHABLE, VARIADIC_NUMBERS, Step
from .accesses import Accesses
from .conversions import STEPPED_BACK
from .copies import ONLY_WHOLE
from .layout import BYTE, WORD
from .rooms import ARRAYS, ARRAYS_AND_TEXT

FULL, LEAN, LEANER = range(3)
# For each level but the last: the least and the most cells that a budget allows.
BUDGETS: Final = ((25_000, 150_000), (100_000, 150_000))
# A cell costs more in a larger program. nginx takes a quarter of this, and Janet two thirds.
_CELLS_BY_STATEMENTS: Final = 10**10
# No statement fills these.
UNFOLLOWED: Final = frozenset(
    layer + each for layer in ("", UNREACHABLE) for each in (PIECES, VARIADIC_NUMBERS)
)


def is_overgrown(level: int, cells: int, statements: int) -> bool:
    if level == LEANER:
        return False
    least, most = BUDGETS[level]
    return cells > most or (cells > least and cells * statements > _CELLS_BY_STATEMENTS)


def taken(rules: Accesses, level: int, step: Step) -> Step | None:
    """What takes a step's place. None if it leads nowhere."""
    kind, shapes = step.kind, rules.layouts.shapes
    if kind == "copy":
        return replace(step, slot=ONLY_WHOLE)
    if kind in ("cells", "contents", "alike"):
        return replace(step, kind="same") if kind == "alike" else None  # memcpy(one, other, n) of two types
    if kind == "reused" or (kind == "holds" and step.shape == WORD):  # *(long *)any
        return None
    if kind == "as" and step.offset == STEPPED_BACK and step.shape in (BYTE, WORD) and level == LEANER:
        return replace(step, offset=0)  # char *bytes = any; bytes + n
    if kind == "room" and step.offset == ARRAYS and not step.slot:
        return replace(step, offset=0)  # void *any = buffer; struct s *s = any
    if kind == "room" and step.offset == ARRAYS_AND_TEXT and step.slot and level == LEANER:
        records = rules.records_named(shapes[step.slot].name)
        if not records or any(map(rules.layouts.has_pointers, records)):
            return replace(step, offset=0)  # (struct s *)text
    return step
