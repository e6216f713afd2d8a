"""What a library keeps for each of its containers, where the program cannot see it.

Each place in an object has a variable for each slot. It is named as a part of the object: `table+0[values]`.
"""

import re
from typing import Final

from .locations import Location
from .moves import TAIL
from .numbering import Numbering

_NAME: Final = re.compile(r"(.*)\+-?\d+\[[^]]*\]", re.DOTALL)


def beside(numbering: Numbering, number: int, slot: str) -> list[int]:
    owner, offset, _ = numbering.locations[number]
    if container_of(owner):  # only a statement file can ask this, and stepping must end
        return [number]
    offsets = [offset]
    if offset < 0 and offset != TAIL:
        offsets = [*numbering.layouts.starts(numbering.moves.body(numbering.shape(owner).key).key), TAIL]
    return [numbering.number(Location(f"{owner}+{each}[{slot}]")) for each in offsets]


def container_of(variable: str) -> str:
    """Empty for a variable that is no slot."""
    match = _NAME.fullmatch(variable)
    return match[1] if match else ""
