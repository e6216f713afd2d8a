"""One file for each warning, under its code's name. A new warning is a new file and a line in `CHECKS`."""

from typing import Final

from . import dangling_pointer, may_alias, restrict_overlap, stale_pointer, strict_aliasing

CHECKS: Final = (
    may_alias.CHECK,
    restrict_overlap.CHECK,
    stale_pointer.CHECK,
    dangling_pointer.CHECK,
    strict_aliasing.CHECK,
)
