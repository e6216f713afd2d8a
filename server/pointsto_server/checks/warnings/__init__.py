"""One file for each warning, under its code's name. A new warning is a new file and a line in `CHECKS`."""

from typing import Final

from . import may_alias, restrict_overlap

CHECKS: Final = (
    may_alias.CHECK,
    restrict_overlap.CHECK,
)
