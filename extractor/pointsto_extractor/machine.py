"""What a unit is compiled for: the system, and the sizes of C's types."""

from contextvars import ContextVar
from typing import Final, NamedTuple


class Machine(NamedTuple):
    pointer: int = 8
    long: int = 8
    integer: int = 4
    double: int = 8
    long_double: int = 16
    alignment: int = 16  # the most that a scalar asks for
    short_enums: bool = False
    system: str = ""  # as `targets.txt` names it
    pack: int = 0  # the limit on members' alignment where no `#pragma pack` gives one


_USUAL: Final = Machine()
# That of the unit being lowered. Each thread has its own.
MACHINE: Final = ContextVar("machine", default=_USUAL)
