"""Warnings where aliasing changes what the code does.

`warnings` has one file for each code, `evidence` what they share, and `checker` runs them on a file.
"""

from .checker import Checker, findings
from .finding import CODES, HINT, MAY_ALIAS, RESTRICT_OVERLAP, WARNING, Code, Finding, Related
from .ignoring import IGNORE_COMMENT
from .warnings import CHECKS

__all__ = [
    "CHECKS",
    "CODES",
    "HINT",
    "IGNORE_COMMENT",
    "MAY_ALIAS",
    "RESTRICT_OVERLAP",
    "WARNING",
    "Checker",
    "Code",
    "Finding",
    "Related",
    "findings",
]
