"""C's keywords, from C89 to C23, with their GNU and Microsoft spellings."""

from functools import lru_cache
from typing import Final

from ..preprocessor.packing import RECORD_KEYWORDS


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


STORAGE: Final = words("typedef extern static")
CONST: Final = words("const __const __const__ constexpr")
RESTRICT: Final = words("restrict __restrict __restrict__")
VOLATILE: Final = words("volatile __volatile __volatile__")
IGNORED: Final = words(
    """auto register inline __inline __inline__ __forceinline _Noreturn _Thread_local __thread
    __extension__ _Nonnull _Nullable _Null_unspecified __cdecl __stdcall __fastcall
    __unaligned __ptr32 __ptr64 __seg_fs __seg_gs __auto_type"""
)
QUALIFIERS: Final = CONST | RESTRICT | VOLATILE | {"_Atomic"}
BASIC_TYPES: Final = words(
    """void char short int long float double signed unsigned __signed __signed__ _Bool _Complex __complex__
    _Imaginary __int8 __int16 __int32 __int64 __int128 __int128_t __uint128_t __float80 __float128 __fp16
    __bf16 _Float16 _Decimal32 _Decimal64 _Decimal128 __builtin_va_list __builtin_ms_va_list"""
)
TAGS: Final = words("enum").union(RECORD_KEYWORDS)
TYPEOF: Final = words("typeof __typeof __typeof__ typeof_unqual __typeof_unqual __typeof_unqual__")
ATTRIBUTES: Final = words("__attribute__ __attribute __declspec _Alignas alignas")
# Attributes of a function that returns new memory, and of one that the loader or the hardware calls.
ALLOCATING: Final = words("malloc alloc_size allocator")
HOOKING: Final = words(
    """constructor destructor interrupt interrupt_handler signal isr naked section used retain dllexport
    externally_visible export_name weak"""
)
ASM: Final = words("asm __asm __asm__")
STATIC_ASSERT: Final = words("_Static_assert static_assert")
SIZEOF: Final = words("sizeof _Alignof alignof __alignof __alignof__")
STATEMENTS: Final = words("if else while do for switch case return goto break continue")

# Keywords in some dialects and plain names in others; a declaration of the same name wins.
PREDEFINED_TYPES: Final = words(
    """bool nullptr_t _Float32 _Float64 _Float128 _Float32x _Float64x _Float128x
    bit sbit sfr sfr16 __bit __sbit __sfr __sfr16"""
)

SPECIFIERS: Final = STORAGE | QUALIFIERS | IGNORED | BASIC_TYPES | TAGS | TYPEOF | ATTRIBUTES | {"_BitInt"}
RESERVED: Final = SPECIFIERS | STATEMENTS | {"sizeof", "default", "__asm", "__asm__"}
SOMETIMES_NAMES: Final = words("typeof typeof_unqual alignas constexpr")  # before C23
ASSIGNMENTS: Final = words("= += -= *= /= %= &= |= ^= <<= >>=")
PUNCTUATORS: Final = ASSIGNMENTS | words(
    "( ) [ ] { } . -> ++ -- & * + - ~ ! / % << >> < > <= >= == != ^ | && || ? : ; ... ,"
)


@lru_cache(maxsize=50_000)
def is_name(text: str) -> bool:
    return (text.isidentifier() or ("$" in text and text[-1] not in "\"'")) and text not in RESERVED
