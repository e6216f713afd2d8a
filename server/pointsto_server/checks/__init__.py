"""Warnings where aliasing changes what the code does.

`tracing` gives each access of a function a symbolic address. `meetings` finds evidence that two of them lie
in one object, `overlap` whether they can then share a byte, and `may_alias` and `restrict_overlap` decide
whether that matters.
"""

from .finding import HINT, MAY_ALIAS, RESTRICT_OVERLAP, WARNING, Finding, Related
from .ignoring import IGNORE_COMMENT
from .reporting import Checker, findings

__all__ = [
    "HINT",
    "IGNORE_COMMENT",
    "MAY_ALIAS",
    "RESTRICT_OVERLAP",
    "WARNING",
    "Checker",
    "Finding",
    "Related",
    "findings",
]
