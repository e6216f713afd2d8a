"""Tells an edit that is worth analysing from one in the middle of a statement.

A half-typed statement runs into the next, so each keystroke would add and remove statements that nobody
meant. In a large program one such removal can cost a fresh solve.
"""

import re

from pointsto_extractor.sources import changed_range

_COMMENT = re.compile(r"/\*.*?(?:\*/|$)|//.*")


def is_mid_statement(old: str, new: str) -> bool:
    start, _ = changed_range(old, new)
    line_end = new.find("\n", start)
    line = new[new.rfind("\n", 0, start) + 1 : line_end if line_end >= 0 else None]
    code = _COMMENT.sub("", line).strip()
    return bool(code) and not code.endswith((";", "{", "}"))
