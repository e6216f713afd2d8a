"""C's types and the layout of records. Each machine has its own basic types, from which all others derive."""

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


class Field(Struct):
    name: str  # empty for an anonymous struct or union
    type: "CType"
    offset: int
    is_bits: bool = False


class Member(Struct):
    """A member as declared, before it is laid out."""

    name: str
    type: "CType"
    bits: int | None = None
    alignment: int = 0
    packed: bool = False


class Record:
    """A struct or union. It is laid out on first use, as most of those in a header never are."""

    def __init__(self, keyword: str, tag: str, basic: "BasicTypes") -> None:
        self._basic = basic
        self.is_union = keyword == "union"
        self.name = f"{keyword} {tag}"
        self.members: Callable[[], list[Member]] | None = None
        self.packed = False
        self.pack = 0
        self.may_alias = False
        self.is_transparent = False  # a union parameter that takes any of its members as the argument
        self.shape = ""
        self.size = 0
        self.alignment = 1
        self._member_count = 0  # with those of the records inside it
        self._fields: list[Field] | None = None
        self._paths: dict[str, tuple[Field, ...]] = {}

    @property
    def is_complete(self) -> bool:
        return self.members is not None

    @property
    def fields(self) -> list[Field]:
        if self._fields is None:
            if self.members is None:
                return []
            self._fields = []  # a record that contains itself finds itself empty
            self._fields = self._lay_out(self.members())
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

    def _lay_out(self, members: list[Member]) -> list[Field]:
        fields, end_bit, largest = [], 0, 0
        for member in members:
            type_, packed = member.type, member.packed or self.packed
            size = type_.width or type_.size
            self._member_count += 1 if type_.width else _member_count(type_)
            alignment = 1 if packed else type_.alignment
            if member.alignment > alignment:
                alignment = member.alignment
            if self.pack:
                alignment, packed = min(alignment, self.pack), True
            bit = 0 if self.is_union else end_bit
            if member.bits is None:
                bit += -bit % (8 * alignment)
                fields.append(Field(member.name, type_, bit // 8))
                end_bit = bit + 8 * size
            else:
                if not member.bits or (size and not packed and bit % (8 * size) + member.bits > 8 * size):
                    bit = _round_up(bit, 8 * (size or 1))
                if member.name:
                    fields.append(self._bit_field(member, bit, member.bits, packed))
                end_bit = bit + member.bits
            if alignment > self.alignment and (member.name or member.bits is None):
                self.alignment = alignment
            if end_bit > largest:
                largest = end_bit
        self.size = _round_up(largest, 8 * self.alignment) // 8
        return fields

    def _bit_field(self, member: Member, bit: int, bits: int, packed: bool) -> Field:
        """One that is wide enough for an address counts as the word that holds it."""
        word = self._basic.machine.pointer
        is_word = bits > (32 if word > 4 else 8 * word - 3)
        offset = bit // (8 * word) * word if is_word and not packed else bit // 8
        return Field(member.name, member.type, offset, not is_word)


def _member_count(type_: "CType") -> int:
    while type_.kind == ARRAY:
        type_ = type_.inner
    return max(type_.record._member_count, 1) if type_.record else 1


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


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
    alias: str = ""  # the typedef name that it was written with
    aligned: int = 0  # as an attribute of its typedef asks
    may_alias: bool = False  # the same
    is_guess: bool = False  # the array's real length could not be worked out
    _pointer: "CType | None" = None
    _spelling: str = ""

    @property
    def size(self) -> int:
        if self.record:
            return self.record.size if self.record.fields else 0
        return (self.length or 0) * self.inner.size if self.kind == ARRAY else self.width

    @property
    def alignment(self) -> int:
        if self.aligned:
            return self.aligned
        if self.record:
            return self.record.alignment if self.record.fields else 1
        if self.kind == ARRAY:
            return self.inner.alignment
        most = self.basic.machine.alignment
        return most if self.width > most else self.width or 1

    def resize(self, width: int) -> None:
        """For a number that is still being made."""
        self.width = width
        if self.kind == INTEGER:
            self.is_byte, self.carries_address = width == 1, width >= self.basic.machine.pointer

    def wrapped(self, number: int) -> int:
        """The value that a constant has in this type."""
        if self.kind != INTEGER:
            return number
        bits = 8 * self.width
        number &= (1 << bits) - 1
        return number - (1 << bits) if number >> (bits - 1) and self.name[0] != "u" else number

    def pointer(self) -> "CType":
        if self._pointer is None:
            self._pointer = CType(POINTER, self.basic, self, self.basic.machine.pointer, carries_address=True)
        return self._pointer

    def array(self, length: int | None, restrict: bool = False, is_guess: bool = False) -> "CType":
        return CType(ARRAY, self.basic, self, length=length, restrict=restrict, is_guess=is_guess)

    def function(self, parameters: "tuple[CType, ...] | None", variadic: bool = False) -> "CType":
        return CType(FUNCTION, self.basic, self, parameters=parameters, variadic=variadic)

    def decayed(self) -> "CType":
        if self.kind == ARRAY:
            return self.inner.pointer().qualified(restrict=True) if self.restrict else self.inner.pointer()
        return self.pointer() if self.kind == FUNCTION else self

    def qualified(self, const: bool = False, restrict: bool = False, alias: str = "") -> "CType":
        const, restrict, alias = self.const or const, self.restrict or restrict, alias or self.alias
        return replace(self, const=const, restrict=restrict, alias=alias, _pointer=None, _spelling="")

    def matches(self, other: "CType", qualifiers: bool = False) -> bool:
        """Whether the types may be compatible. It errs towards yes: `volatile`, for one, is not kept."""
        if UNKNOWN in (self.kind, other.kind):
            return True
        if self.kind != other.kind or (qualifiers and self.const != other.const):
            return False
        if self.length and other.length and self.length != other.length:
            return False
        mine, theirs = self.parameters, other.parameters
        if mine is not None and theirs is not None:
            same_count = (len(mine), self.variadic) == (len(theirs), other.variadic)
            if not same_count or not all(map(CType.matches, mine, theirs)):
                return False
        if self.kind in _DERIVED:
            return self.inner.matches(other.inner, qualifiers=True)
        if ENUMERATION in (self.name, other.name):
            return self.width == other.width
        return self.record is other.record and self.name == other.name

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


_WIDTHS = {"char": 1, "_Bool": 1, "bool": 1, "short": 2, "long long": 8}
_WIDTHS |= {"__int8": 1, "__int16": 2, "__int32": 4, "__int64": 8}
_WIDTHS |= {"bit": 1, "sbit": 1, "sfr": 1, "sfr16": 2, "__bit": 1, "__sbit": 1, "__sfr": 1, "__sfr16": 2}
_FLOAT_WIDTHS = {"float": 4, "_Float16": 2, "__fp16": 2, "__bf16": 2, "_Float32": 4, "_Decimal32": 4}


class BasicTypes:
    """Those of one machine. All of its units share them."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.unknown = CType(UNKNOWN, self, cast(CType, None), machine.pointer, True, "unknown")
        self.unknown.inner = self.unknown
        self.void = self.scalar(VOID, "void", 1)
        self.char = self.scalar(INTEGER, "char", 1)
        self.integer = self.scalar(INTEGER, "int", machine.integer)
        self.ptrdiff = self.scalar(INTEGER, "long", machine.pointer)
        self.size = self.scalar(INTEGER, "unsigned long", machine.pointer)
        self.double = self.scalar(FLOAT, "double", machine.double)
        # A va_list holds the extra arguments themselves, so passing it on passes them on.
        self.va_list = self.void.pointer().qualified(alias="va_list")
        self.implicit_function = self.unknown.function(None)
        self.named: Callable[..., CType] = cache(self._named)

    def scalar(self, kind: str, name: str, width: int) -> CType:
        is_unsigned = kind == INTEGER and name.startswith("unsigned")
        type_ = CType(kind, self, self.unknown, name=name, is_unsigned=is_unsigned)
        type_.resize(width)
        return type_

    def of_record(self, record: Record) -> CType:
        return CType(RECORD, self, self.unknown, record=record)

    def _named(self, *words: str) -> CType:
        text, machine = " ".join(words), self.machine
        if "void" in words:
            return self.void
        if "va_list" in text:
            return self.va_list
        if "nullptr_t" in words:
            return self.void.pointer()
        if any(part in text.lower() for part in ("float", "double", "complex", "decimal", "p16", "f16")):
            wide = "long" in words or "128" in text or "80" in text
            width = next((_FLOAT_WIDTHS[word] for word in words if word in _FLOAT_WIDTHS), 16 if wide else 8)
            if words[-1] == "double" and "omplex" not in text:
                width = machine.long_double if wide else machine.double
            return self.scalar(FLOAT, text, width * (2 if "omplex" in text else 1))
        if "128" in text:
            return self.scalar(INTEGER, "unsigned __int128" if "u" in text else "__int128", 16)
        widths = _WIDTHS | {"long": machine.long}
        core = next((word for word in words if word in widths), "int")
        if core == "_Bool":
            return self.scalar(INTEGER, "bool", 1).qualified(alias=core)
        sign = (
            "unsigned " if "unsigned" in words else "signed " if core == "char" and "signed" in text else ""
        )
        core = "long long" if words.count("long") > 1 else core
        return self.scalar(INTEGER, sign + core, widths.get(core, machine.integer))


basic_types: Final = cache(BasicTypes)


def _rank(type_: CType) -> tuple[bool, int, bool, int]:
    return type_.kind == FLOAT, type_.width, type_.is_unsigned, len(type_.name)


def arithmetic_result(one: CType, other: CType) -> CType:
    """The usual arithmetic conversions."""
    wider = one if one is other or _rank(one) >= _rank(other) else other
    integer = one.basic.integer
    return integer if wider.kind == INTEGER and wider.width < integer.width else wider
