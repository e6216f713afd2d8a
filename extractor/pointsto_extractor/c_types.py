"""C's types and the layout of records, on the machine of the unit that is being lowered."""

from collections.abc import Callable
from typing import Final, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from .limits import MAX_RECORD_MEMBERS
from .machine import MACHINE, Machine

VOID: Final = "void"
INTEGER: Final = "integer"
FLOAT: Final = "float"
POINTER: Final = "pointer"
ARRAY: Final = "array"
RECORD: Final = "record"
FUNCTION: Final = "function"
UNKNOWN: Final = "unknown"  # from a missing header; it may be or hold a pointer

POINTER_SIZE: Final = 8  # the largest of any machine
# Widths that depend on the machine, each as the complement of an index into it.
_OF_POINTER, _OF_LONG, _OF_INT, _OF_DOUBLE, _OF_LONG_DOUBLE = (
    ~Machine._fields.index(name) for name in ("pointer", "long", "integer", "double", "long_double")
)
_LARGEST_BLOCK: Final = 1 << 40
ENUMERATION: Final = "enum"  # the name of an integer type whose sign the compiler chooses


class Field(NamedTuple):
    name: str  # empty for an anonymous struct or union
    type: "CType"
    offset: int
    is_bits: bool = False


class Member(NamedTuple):
    """A member as declared, before it is laid out."""

    name: str
    type: "CType"
    bits: int | None = None
    alignment: int = 0
    packed: bool = False


class Record:
    """A struct or union. It is laid out on first use, as most of those in a header never are."""

    def __init__(self, keyword: str, tag: str) -> None:
        self.is_union = keyword == "union"
        self.name = f"{keyword} {tag}"
        self.members: Callable[[], list[Member]] | None = None
        self.packed = False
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
                self._fields = [Field("", CType(ARRAY, target=CHAR, length=self.size), 0)]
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
        for name, type_, bits, wanted, packed in members:
            size, packed = type_.size, packed or self.packed
            self._member_count += _member_count(type_)
            alignment = max(wanted, 1 if packed else type_.alignment)
            bit = 0 if self.is_union else end_bit
            if bits is None:
                bit = _round_up(bit, 8 * alignment)
            elif not bits or (size and not packed and bit % (8 * size) + bits > 8 * size):
                bit = _round_up(bit, 8 * (size or 1))
            if name or bits is None:
                # A bit-field that is wide enough for an address counts as the word that holds it.
                word = MACHINE.get().pointer
                is_word = bits is not None and bits > (32 if word > 4 else 8 * word - 3)
                offset = bit // (8 * word) * word if is_word and not packed else bit // 8
                fields.append(Field(name, type_, offset, bits is not None and not is_word))
                self.alignment = max(self.alignment, alignment)
            end_bit = bit + (8 * size if bits is None else bits)
            largest = max(largest, end_bit)
        self.size = _round_up(largest, 8 * self.alignment) // 8
        return fields


def _member_count(type_: "CType") -> int:
    while type_.kind == ARRAY:
        type_ = type_.inner
    return max(type_.record._member_count, 1) if type_.record else 1


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


class CType(Struct, eq=False):
    kind: str
    name: str = ""  # of a basic type
    stated_width: int = 0
    target: "CType | None" = None  # what is pointed to, held or returned
    length: int | None = None
    record: Record | None = None
    parameters: "tuple[CType, ...] | None" = None  # None without a prototype
    variadic: bool = False
    const: bool = False
    restrict: bool = False
    alias: str = ""  # the typedef name that it was written with
    shape: str = ""
    aligned: int = 0  # as an attribute of its typedef asks
    may_alias: bool = False  # the same
    is_guess: bool = False  # the array's real length could not be worked out
    _pointer: "CType | None" = None
    _spelling: str = ""

    @property
    def inner(self) -> "CType":
        return self.target or UNKNOWN_TYPE

    @property
    def width(self) -> int:
        """A scalar's size."""
        width = self.stated_width
        return width if width >= 0 else MACHINE.get()[~width]  # type: ignore[return-value]

    @property
    def size(self) -> int:
        if self.record:
            return self.record.size if self.record.fields else 0
        if self.kind == ARRAY:
            return (self.length or 0) * self.inner.size
        width = self.stated_width
        return width if width >= 0 else MACHINE.get()[~width]  # type: ignore[return-value]

    @property
    def alignment(self) -> int:
        if self.aligned:
            return self.aligned
        if self.record:
            return self.record.alignment if self.record.fields else 1
        return self.inner.alignment if self.kind == ARRAY else min(self.width or 1, MACHINE.get().alignment)

    @property
    def carries_address(self) -> bool:
        width = self.stated_width
        if self.kind != INTEGER or width == _OF_POINTER:
            return width == _OF_POINTER
        return self.width >= MACHINE.get().pointer

    @property
    def is_byte(self) -> bool:
        return self.kind == INTEGER and self.width == 1

    def wrapped(self, number: int) -> int:
        """The value that a constant has in this type."""
        if self.kind != INTEGER:
            return number
        bits = 8 * self.width
        number &= (1 << bits) - 1
        return number - (1 << bits) if number >> (bits - 1) and self.name[0] != "u" else number

    def pointer(self) -> "CType":
        if self._pointer is None:
            self._pointer = CType(POINTER, stated_width=_OF_POINTER, target=self)
        return self._pointer

    def decayed(self) -> "CType":
        if self.kind == ARRAY:
            return self.inner.pointer().qualified(restrict=True) if self.restrict else self.inner.pointer()
        return self.pointer() if self.kind == FUNCTION else self

    def qualified(self, const: bool = False, restrict: bool = False, alias: str = "") -> "CType":
        other = replace(self)
        other.const, other.restrict = self.const or const, self.restrict or restrict
        other.alias = alias or self.alias
        other._pointer, other._spelling = None, ""
        return other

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
        if self.target and other.target:
            return self.target.matches(other.target, qualifiers=True)
        if ENUMERATION in (self.name, other.name):
            return self.width == other.width
        return self.record is other.record and self.name == other.name

    def spelling(self) -> str:
        if not self._spelling:
            self._spelling = self.declare("")
        return self._spelling

    def declare(self, name: str) -> str:
        """The declaration of `name` with this type, as C writes it."""
        if self.alias or self.target is None:
            base = self.alias or (self.record.name if self.record else self.name)
            return f"{'const ' * self.const}{base}{' ' * (name[:1] not in ('', '['))}{name}"
        if self.kind == POINTER:
            name = f"*{'const ' * self.const}{name}".rstrip()
            wraps = self.target.kind in (ARRAY, FUNCTION) and not self.target.alias
            return self.target.declare(f"({name})" if wraps else name)
        if self.kind == ARRAY:
            return self.target.declare(f"{name}[{'' if self.is_guess else self.length or ''}]")
        parameters = [each.spelling() for each in self.parameters or ()] + ["..."] * self.variadic
        return self.target.declare(
            f"{name}({', '.join(parameters) or 'void' * (self.parameters is not None)})"
        )


def _integer(name: str, width: int) -> CType:
    return CType(INTEGER, name, width)


VOID_TYPE: Final = CType(VOID, "void", 1)
UNKNOWN_TYPE: Final = CType(UNKNOWN, "unknown", _OF_POINTER)
CHAR: Final = _integer("char", 1)
INT: Final = _integer("int", _OF_INT)
LONG: Final = _integer("long", _OF_POINTER)  # ptrdiff_t
SIZE: Final = _integer("unsigned long", _OF_POINTER)
DOUBLE: Final = CType(FLOAT, "double", _OF_DOUBLE)
# A va_list holds the extra arguments themselves, so passing it on passes them on.
VA_LIST: Final = VOID_TYPE.pointer().qualified(alias="va_list")
IMPLICIT_FUNCTION: Final = CType(FUNCTION, target=UNKNOWN_TYPE)

_WIDTHS = {"char": 1, "_Bool": 1, "bool": 1, "short": 2, "long": _OF_LONG, "long long": 8}
_WIDTHS |= {"__int8": 1, "__int16": 2, "__int32": 4, "__int64": 8}
_WIDTHS |= {"bit": 1, "sbit": 1, "sfr": 1, "sfr16": 2, "__bit": 1, "__sbit": 1, "__sfr": 1, "__sfr16": 2}
_FLOAT_WIDTHS = {"float": 4, "_Float16": 2, "__fp16": 2, "__bf16": 2, "_Float32": 4, "_Decimal32": 4}
_basic: dict[tuple[str, ...], CType] = {}


def basic_type(words: tuple[str, ...]) -> CType:
    if words not in _basic:
        _basic[words] = _new_basic_type(words)
    return _basic[words]


def _new_basic_type(words: tuple[str, ...]) -> CType:
    text = " ".join(words)
    if "void" in words:
        return VOID_TYPE
    if "va_list" in text:
        return VA_LIST
    if "nullptr_t" in words:
        return VOID_TYPE.pointer()
    if any(part in text.lower() for part in ("float", "double", "complex", "decimal", "p16", "f16")):
        wide = "long" in words or "128" in text or "80" in text
        width = next((_FLOAT_WIDTHS[word] for word in words if word in _FLOAT_WIDTHS), 16 if wide else 8)
        if words[-1] == "double" and "omplex" not in text:
            width = _OF_LONG_DOUBLE if wide else _OF_DOUBLE
        return CType(FLOAT, text, width * (2 if "omplex" in text else 1))
    if "128" in text:
        return _integer("unsigned __int128" if "u" in text else "__int128", 16)
    core = next((word for word in words if word in _WIDTHS), "int")
    if core == "_Bool":
        return CType(INTEGER, "bool", 1, alias=core)
    sign = "unsigned " if "unsigned" in words else "signed " if core == "char" and "signed" in text else ""
    core = "long long" if words.count("long") > 1 else core
    return _integer(sign + core, _WIDTHS.get(core, _OF_INT))


def _rank(type_: CType) -> tuple[bool, int, bool, int]:
    return type_.kind == FLOAT, type_.width, type_.name.startswith("unsigned"), len(type_.name)


def arithmetic_result(one: CType, other: CType) -> CType:
    """The usual arithmetic conversions."""
    wider = one if one is other or _rank(one) >= _rank(other) else other
    return INT if wider.kind == INTEGER and wider.width < INT.width else wider
