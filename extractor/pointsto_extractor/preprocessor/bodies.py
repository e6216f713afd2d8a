"""Finds the insides of functions by the layout of the text, for a quick look at a huge file."""

import re
from typing import Final

from pointsto_extractor.preprocessor.lexer import BLOCK_COMMENT, LINE_COMMENT, SPLICE, STRING_TAIL
from pointsto_extractor.preprocessor.model import Region

_GAP: Final = rf"(?:\s|{BLOCK_COMMENT})*+"
_LANDMARK: Final = re.compile(
    rf"{BLOCK_COMMENT}|{LINE_COMMENT}|\"{STRING_TAIL}|#(?:[^\n\\/]++|{BLOCK_COMMENT}|{SPLICE}|[\\/])*"
    rf"|\((?<=[a-z0-9]\()((?:[^()/;{{}}#\"]++|{BLOCK_COMMENT})*+)(?=\){_GAP}[;{{])"
    rf"|\){_GAP}(\{{)(?![^\n]*\}})"
)


def insides_of_functions(text: str) -> list[Region]:
    """Their parameters, and what lies between their braces. A body ends at the first `}` in the margin."""
    found, position = [], 0
    while match := _LANDMARK.search(text, position):
        position = match.end()
        if match[1]:
            found.append(match.span(1))
        elif match[2] and (end := text.find("\n}", position)) >= 0:
            found.append((position, end))
            position = end
    return found
