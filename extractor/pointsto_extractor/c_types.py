"""C's types. Each machine has its own basic types, from which all others derive."""

from collections.abc import Callable
from functools import cache
from typing import Final, cast

from msgspec import Struct
from msgspec.structs import replace

from .limits import MAX_RECORD_MEMBERS
from .machine import Machine

VOID: Final = "void"
INTEGER: Final = "integer"
FLOAT: Final = "float"
POINTER: Final = "pointer"
ARRAY: Final = "array"
RECORD: Final = "record"
FUNCTION: Final = "function"
UNKNOWN: Final = "unknown"  # from a missing header; it may be or hold a pointer
_DERIVED: Final = (POINTER, ARRAY, FUNCTION)

POINTER_SIZE: Final = 8  # the largest of any machine
_LARGEST_BLOCK: Final = 1 << 40
ENUMERATION: Final = "enum"  # the name of an integer type whose sign the compiler chooses

# Ranks order the usual arithmetic conversions: by kind, then by precision, then by these, then by sign.
_ORDER: Final = {"int": 1, "long": 2, "long long": 3, "float": 1, "double": 2, "long double": 3}
_FLOAT_RANK: Final = 1 << 40
_TOP_RANK: Final = 1 << 50  # of vectors, and of all that is not a number


class Field(Struct):
    name: str  # empty for an anonymous struct or union
    type: "CType"
    offset: int
    is_bits: bool = False  # a bit-field that is too narrow for an address
    bits: int | None = None  # the width of any bit-field


class Layout(Struct):
    """See `record_layout.py`."""

    fields: list[Field]
    size: int
    alignment: int
    is_aligned: bool  # by an attribute of the record
    required_alignment: int  # what attributes in it ask for, which MSVC keeps under any packing


class Enumeration(Struct, eq=False):
    """Tells one enum from another."""

    integer: "CType"  # the type that holds its values
    is_fixed: bool = False  # written after a colon


class Record:
    """A struct or union. It is laid out on first use, as most of those in a header never are."""

    def __init__(self, keyword: str, tag: str, basic: "BasicTypes") -> None:
        self._basic = basic
        self.is_union = keyword == "union"
        self.name = f"{keyword} {tag}"
        self.lay_out: Callable[[], Layout] | None = None
        self.may_alias = False
        self.is_transparent = False  # a union parameter that takes any of its members as the argument
        self.shape = ""
        self.size = 0
        self.alignment = 1
        self.is_aligned = False
        self.required_alignment = 0
        self._member_count = 0  # with those of the records inside it
        self._fields: list[Field] | None = None
        self._paths: dict[str, tuple[Field, ...]] = {}

    @property
    def is_complete(self) -> bool:
        return self.lay_out is not None

    @property
    def fields(self) -> list[Field]:
        if self._fields is None:
            if self.lay_out is None:
                return []
            self._fields = []  # a record that contains itself finds itself empty
            self._fields = self._take(self.lay_out())
            if self._member_count > MAX_RECORD_MEMBERS:
                self.size = min(self.size, _LARGEST_BLOCK)
                self._fields = [Field("", self._basic.char.array(self.size), 0)]
            for field in self._fields:
                if field.name:
                    self._paths[field.name] = (field,)
                elif (inner := field.type.record) and inner is not self and inner.fields:
                    self._paths.update({name: (field, *path) for name, path in inner._paths.items()})
        return self._fields

    @property
    def is_too_large(self) -> bool:
        """Then it counts as a block of bytes, since a few lines can declare billions of members."""
        return bool(self.fields) and self._member_count > MAX_RECORD_MEMBERS

    def path(self, name: str) -> tuple[Field, ...]:
        """The fields that lead to a member: more than one inside anonymous members."""
        return self._paths.get(name, ()) if self._fields or self.fields else ()

    def laid_out(self) -> "Record":
        _ = self._fields or self.fields
        return self

    def _take(self, layout: Layout) -> list[Field]:
        self.size, self.alignment = layout.size, layout.alignment
        self.is_aligned, self.required_alignment = layout.is_aligned, layout.required_alignment
        for field in layout.fields:
            record = None if field.type.width else field.type.element.record
            self._member_count += (record and record._member_count) or 1
        return layout.fields


Qualifiers = tuple[bool, bool, bool, bool]  # const, restrict, volatile, _Atomic


class CType(Struct, eq=False):
    kind: str
    basic: "BasicTypes"  # of its machine
    inner: "CType"  # what is pointed to, held or returned; the unknown type if there is no such thing
    width: int = 0  # a scalar's size
    carries_address: bool = False
    name: str = ""  # of a basic type
    is_byte: bool = False
    is_unsigned: bool = False
    length: int | None = None
    record: Record | None = None
    parameters: "tuple[CType, ...] | None" = None  # None without a prototype
    variadic: bool = False
    const: bool = False
    restrict: bool = False
    volatile: bool = False
    atomic: bool = False
    alias: str = ""  # the typedef name that it was written with
    aligned: int = 0  # as an attribute of its typedef asks
    may_alias: bool = False  # the same
    is_guess: bool = False  # the array's real length, or a value of the enum, could not be worked out
    is_variable_length: bool = False  # the array's length is written, but is not a constant
    enumeration: Enumeration | None = None
    component: "CType | None" = None  # a complex number's
    bits: int = 0  # a `_BitInt`'s
    is_vector: bool = False
    is_va_list: bool = False
    rank: int = _TOP_RANK
    scalar_alignment: int = 0  # unless it follows from the width
    _pointer: "CType | None" = None
    _spelling: str = ""
    _variants: "dict[Qualifiers, CType] | None" = None
    _unqualified: "CType | None" = None
    _promoted: "CType | None" = None

    @property
    def size(self) -> int:
        if self.record:
            size = self.record.laid_out().size
        elif self.kind == ARRAY:
            return (self.length or 0) * self.inner.size
        else:
            size = self.basic.machine.va_list if self.is_va_list else self.width
        return (self._atomic_size(size) or size) if self.atomic else size

    @property
    def alignment(self) -> int:
        return self.aligned or self.natural_alignment

    @property
    def natural_alignment(self) -> int:
        """Without that of its typedef."""
        if self.kind == ARRAY:
            return self.inner.alignment
        if self.record:
            alignment = self.record.laid_out().alignment
        else:
            most = self.basic.machine.alignment
            alignment = self.scalar_alignment or (most if self.width > most else self.width or 1)
        if self.atomic:
            return max(alignment, min(self._atomic_size(self.size), self.basic.machine.biggest_alignment))
        return alignment

    def _atomic_size(self, size: int) -> int:
        """The power of two that an atomic object is sized and aligned to, or 0. Only clang pads one."""
        machine, padded = self.basic.machine, _power_of_two(size)
        return padded if padded <= machine.atomic and (padded == size or machine.is_clang) else 0

    @property
    def element(self) -> "CType":
        """What an array of any number of dimensions holds. For any other type, itself."""
        return self.inner.element if self.kind == ARRAY else self

    def wrapped(self, number: int) -> int:
        """The value that a constant has in this type."""
        if self.kind != INTEGER:
            return number
        bits = self.bits or 8 * self.width
        number &= (1 << bits) - 1
        return number - (1 << bits) if number >> (bits - 1) and not self.is_unsigned else number

    def pointer(self) -> "CType":
        if self._pointer is None:
            self._pointer = CType(POINTER, self.basic, self, self.basic.machine.pointer, carries_address=True)
        return self._pointer

    def array(
        self,
        length: int | None,
        restrict: bool = False,
        is_guess: bool = False,
        is_variable_length: bool = False,
    ) -> "CType":
        array = CType(ARRAY, self.basic, self, length=length, restrict=restrict, is_guess=is_guess)
        array.is_variable_length = is_variable_length
        return array

    def function(self, parameters: "tuple[CType, ...] | None", variadic: bool = False) -> "CType":
        return CType(FUNCTION, self.basic, self, parameters=parameters, variadic=variadic)

    def decayed(self) -> "CType":
        if self.kind == ARRAY:
            return self.inner.pointer().qualified(restrict=True) if self.restrict else self.inner.pointer()
        return self.pointer() if self.kind == FUNCTION else self

    def copy(self) -> "CType":
        """One that may be changed."""
        return replace(self, _pointer=None, _spelling="", _variants=None, _unqualified=None, _promoted=None)

    def renamed(self, alias: str) -> "CType":
        """A copy that is spelled so."""
        found = self.copy()
        found.alias = alias
        return found

    @property
    def qualifiers(self) -> Qualifiers:
        return self.const, self.restrict, self.volatile, self.atomic

    def qualified(
        self, const: bool = False, restrict: bool = False, volatile: bool = False, atomic: bool = False
    ) -> "CType":
        """With those qualifiers too. An array passes them on to its elements."""
        wanted = (
            self.const or const,
            self.restrict or restrict,
            self.volatile or volatile,
            self.atomic or atomic,
        )
        if self._variants is None:
            self._variants = {}
        found = self._variants.get(wanted)
        if found is None:
            if wanted == self.qualifiers:
                return self
            found = self._variants[wanted] = self.copy()
            found.const, found.restrict, found.volatile, found.atomic = wanted
            found._unqualified = self.unqualified()
            if self.kind == ARRAY:
                found.inner = self.inner.qualified(const, restrict, volatile, atomic)
        return found

    def unqualified(self) -> "CType":
        """Without qualifiers of its own or, for an array, of its elements."""
        if self._unqualified is None:
            inner = self.inner.unqualified() if self.kind == ARRAY else self.inner
            if not (self.const or self.restrict or self.volatile or self.atomic) and inner is self.inner:
                return self
            found = self._unqualified = self.copy()
            found.const = found.restrict = found.volatile = found.atomic = False
            found.inner = inner
        return self._unqualified

    def promoted(self) -> "CType":
        """After the integer promotions, and unqualified."""
        if self._promoted is None:
            found, integer = (
                (self.enumeration.integer if self.enumeration else self).unqualified(),
                self.basic.integer,
            )
            if found.rank < integer.rank and not found.bits and not found.component:
                found = self.basic.unsigned if found.is_unsigned and found.width == integer.width else integer
            self._promoted = found
        return self._promoted

    def spelling(self) -> str:
        if not self._spelling:
            self._spelling = self.declare("")
        return self._spelling

    def declare(self, name: str) -> str:
        """The declaration of `name` with this type, as C writes it."""
        if self.alias or self.kind not in _DERIVED:
            base = self.alias or (self.record.name if self.record else self.name)
            return f"{'const ' * self.const}{base}{' ' * (name[:1] not in ('', '['))}{name}"
        if self.kind == POINTER:
            name = f"*{'const ' * self.const}{name}".rstrip()
            wraps = self.inner.kind in (ARRAY, FUNCTION) and not self.inner.alias
            return self.inner.declare(f"({name})" if wraps else name)
        if self.kind == ARRAY:
            return self.inner.declare(f"{name}[{'' if self.is_guess else self.length or ''}]")
        parameters = [each.spelling() for each in self.parameters or ()] + ["..."] * self.variadic
        return self.inner.declare(
            f"{name}({', '.join(parameters) or 'void' * (self.parameters is not None)})"
        )


_WIDTHS = {"char": 1, "bool": 1, "short": 2, "long long": 8, "__int128": 16}
_WIDTHS |= {"bit": 1, "sbit": 1, "sfr": 1, "sfr16": 2, "__bit": 1, "__sbit": 1, "__sfr": 1, "__sfr16": 2}
_FLOAT_WIDTHS = {"float": 4, "_Float16": 2, "__fp16": 2, "__bf16": 2, "_Float32": 4, "_Float32x": 8}
_FLOAT_WIDTHS |= {"_Float64": 8, "_Float128": 16, "_Float128x": 16}
_FLOAT_WIDTHS |= {"_Decimal32": 4, "_Decimal64": 8, "_Decimal128": 16}
_SYNONYMS = {
    "_Bool": "bool",
    "__signed": "signed",
    "__signed__": "signed",
    "__complex__": "_Complex",
    "__int8": "char",
    "__int16": "short",
    "__int32": "int",
    "__int64": "long long",
    "__int128_t": "__int128",
    "__uint128_t": "unsigned __int128",
    "__float80": "long double",
    "__float128": "_Float128",
}
_KEPT_SPELLINGS = ("_Bool", "__int8", "__int16", "__int32", "__int64")


def round_up(number: int, multiple: int) -> int:
    return number + -number % multiple


def _power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()


class BasicTypes:
    """Those of one machine. All of its units share them."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.named: Callable[..., CType] = cache(self._named)
        self._scalar = cache(self._new_scalar)
        self.unknown = CType(UNKNOWN, self, cast(CType, None), machine.pointer, True, "unknown")
        self.unknown.inner = self.unknown
        self.void = CType(VOID, self, self.unknown, 1, name="void")
        self.char = self.named("char")
        self.integer = self.named("int")
        self.unsigned = self.named("unsigned")
        self.double = self.named("double")
        self.ptrdiff = self.named(*machine.ptrdiff_type.split())
        self.size = self.named(*machine.size_type.split())
        # The elements of literals with the prefixes L, u and U.
        self.wchar = self.named(*machine.wchar_type.split())
        self.char16, self.char32 = self.integer_of(2, True), self.integer_of(4, True)
        # A va_list holds the extra arguments themselves, so passing it on passes them on.
        # They lie in its first word, and the rest of its size is padding.
        self.va_list = self.void.pointer().renamed("va_list")
        self.va_list.is_va_list = True
        if machine.va_list > machine.pointer:  # it is a struct, which -fpack-struct packs like any other
            self.va_list.scalar_alignment = 1 if machine.packed else min(machine.pack, machine.pointer)
        self.implicit_function = self.unknown.function(None)

    def of_record(self, record: Record) -> CType:
        return CType(RECORD, self, self.unknown, record=record)

    def integer_of(self, width: int, is_unsigned: bool) -> CType:
        """The first standard type that is at least so wide, or else the widest."""
        sign = "unsigned" if is_unsigned else "signed"
        types = [self.named(sign, *core.split()) for core in ("int", "char", "short", "long", "long long")]
        wide_enough = (each for each in types if each.width >= width)
        return min(wide_enough, key=lambda each: each.width, default=self.named(sign, "__int128"))

    def bit_precise(self, bits: int, is_unsigned: bool) -> CType:
        width = round_up(bits, 8) // 8
        alignment = min(_power_of_two(width), self.machine.bit_precise_alignment)
        name = f"{'unsigned ' if is_unsigned else ''}_BitInt({bits})"
        return self._scalar(INTEGER, name, round_up(width, alignment), alignment, bits)

    def vector(self, element: CType, size: int) -> CType:
        """It counts as one wide number."""
        size, found = _power_of_two(size), element.copy()
        found.width, found.is_vector, found.rank, found.aligned = size, True, _TOP_RANK, 0
        found.scalar_alignment = min(size, self.machine.vector_alignment or size)
        if found.kind == INTEGER:
            found.is_byte, found.carries_address = size == 1, size >= self.machine.pointer
        return found

    def _new_scalar(self, kind: str, name: str, width: int, alignment: int = 0, bits: int = 0) -> CType:
        found = CType(kind, self, self.unknown, width, name=name, bits=bits, scalar_alignment=alignment)
        if kind == INTEGER:
            found.is_unsigned = name.startswith("unsigned") or (name == "char" and self.machine.unsigned_char)
            found.is_byte, found.carries_address = width == 1, width >= self.machine.pointer
        # A standard integer type outranks others of its precision, and a standard floating type does not.
        order = _ORDER.get(name.removeprefix("unsigned "), 0 if kind == INTEGER or "x" in name else 4)
        found.rank = 16 * (bits or 8 * width) + 2 * order + found.is_unsigned
        found.rank += _FLOAT_RANK if kind == FLOAT else 0
        return found

    def _named(self, *written: str) -> CType:
        text = " ".join(written)
        if "void" in written:
            return self.void
        if "va_list" in text:
            return self.void.pointer().renamed("va_list") if "_ms_" in text else self.va_list
        if "nullptr_t" in written:
            return self.void.pointer()
        words = [word for each in written for word in _SYNONYMS.get(each, each).split()]
        real = [word for word in words if word not in ("_Complex", "_Imaginary")] or ["double"] * bool(words)
        found = self._floating(real) or self._integer(real)
        if "_Complex" in words:
            part = found
            found = CType(FLOAT, self, self.unknown, 2 * part.width, name=f"{part.name} _Complex")
            found.component, found.rank, found.scalar_alignment = part, part.rank, part.alignment
        if found.kind == FLOAT:
            return found if text == found.name else found.renamed(text)
        if kept := [word for word in written if word in _KEPT_SPELLINGS]:
            return found.renamed(f"unsigned {kept[0]}" if "unsigned" in words else kept[0])
        return found

    def _floating(self, words: list[str]) -> CType | None:
        machine = self.machine
        if "_Float64x" in words or ("double" in words and "long" in words):
            name = "long double" if "long" in words else "_Float64x"
            return self._scalar(FLOAT, name, machine.long_double, machine.long_double_alignment)
        widths = _FLOAT_WIDTHS | {"double": machine.double}
        core = next((word for word in words if word in widths), None)
        return self._scalar(FLOAT, core, widths[core], self._wide_alignment(widths[core])) if core else None

    def _integer(self, words: list[str]) -> CType:
        widths = _WIDTHS | {"long": self.machine.long}
        core = (
            "long long"
            if words.count("long") > 1
            else next((word for word in words if word in widths), "int")
        )
        sign = (
            "unsigned " if "unsigned" in words else "signed " if core == "char" and "signed" in words else ""
        )
        width = widths.get(core, self.machine.integer)
        return self._scalar(INTEGER, sign + core, width, self._wide_alignment(width))

    def _wide_alignment(self, width: int) -> int:
        """The limit on scalars does not hold for the types of 128 bits, which came later."""
        return self.machine.biggest_alignment if width == 16 else 0


basic_types: Final = cache(BasicTypes)


def arithmetic_result(one: CType, other: CType) -> CType:
    """The usual arithmetic conversions. An operand that is not a number decides the type."""
    one, other = one._promoted or one.promoted(), other._promoted or other.promoted()
    if one is other:
        return one
    if other.rank > one.rank:
        one, other = other, one
    if one.kind == INTEGER and other.is_unsigned and not one.is_unsigned and not one.is_vector:
        if (one.bits or 8 * one.width) <= (other.bits or 8 * other.width):
            return one.basic.named("unsigned", *one.name.split())
    elif other.component and not one.component and one.rank != _TOP_RANK:
        return one.basic.named(*one.name.split(), "_Complex")
    return one
