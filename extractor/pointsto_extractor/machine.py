"""What a unit is compiled for: the system, the sizes of C's types, and the rules for laying them out."""

from contextvars import ContextVar
from typing import Final, NamedTuple

# Families of layout rules, as `targets.txt` names them.
SYSTEM_V: Final = "system_v"
UNALIGNED_BITS: Final = "unaligned_bits"  # the same, but a bit-field's type does not matter
MS_STRUCT: Final = "ms_struct"  # MSVC's bit-fields, as gcc and clang imitate them
MICROSOFT: Final = "microsoft"


class Machine(NamedTuple):
    """The defaults are those of gcc for x86-64 Linux."""

    pointer: int = 8
    long: int = 8
    integer: int = 4
    double: int = 8
    long_double: int = 16
    system: str = ""  # as `targets.txt` names it
    # Each of these is the setting of the same name in `targets.txt`.
    alignment: int = 16  # the most that a scalar asks for
    long_double_alignment: int = 16
    bit_precise_alignment: int = 8  # the most that a `_BitInt` asks for
    vector_alignment: int = 0  # the same for a vector, if there is a limit
    biggest_alignment: int = 16  # what a bare `aligned` asks for
    atomic: int = 16  # an `_Atomic` type up to this size is aligned to its size
    va_list: int = 24
    pack: int = 0  # the limit on members' alignment where no `#pragma pack` gives one
    packed: bool = False  # whether every record is
    unnamed_bits_align: bool = False  # whether a bit-field with no name aligns its record
    short_enums: bool = False
    records: str = SYSTEM_V
    # These follow from the predefined macros.
    is_clang: bool = False
    unsigned_char: bool = False
    size_type: str = "long unsigned int"
    ptrdiff_type: str = "long int"
    wchar_type: str = "int"


_USUAL: Final = Machine()
# That of the unit being lowered. Each thread has its own.
MACHINE: Final = ContextVar("machine", default=_USUAL)
