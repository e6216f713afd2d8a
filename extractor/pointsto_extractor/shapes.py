"""Describes C types to the solver. Equal layouts get equal keys, in whichever file they are seen."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import blake2b
from typing import Final

from msgspec.structs import replace

from pointsto_solver.c_memory import conversions, layout
from pointsto_solver.c_memory.accesses import CHARACTERS
from pointsto_solver.c_memory.layout import Layouts
from pointsto_solver.statements import Shape, Step

from .c_types import ARRAY, FLOAT, FUNCTION, POINTER, POINTER_SIZE, RECORD, UNKNOWN, VOID, CType, Record
from .machine import MACHINE

BYTE: Final = Shape("byte", layout.BYTE, 1)
WORD: Final = Shape("word", layout.WORD, POINTER_SIZE)
BITS: Final = Shape("bits", layout.NUMBER, 1)
BYTES: Final = Shape("byte[]", layout.ARRAY, members=((0, "", BYTE.key),))
TEXT: Final = Shape("text", layout.TEXT)
HANDLE: Final = Shape(conversions.HANDLE, layout.TEXT)
RAW: Final = Shape("raw", layout.RAW)
UNSIZED: Final = Shape("unsized", layout.RAW)  # its size was not computed from a type
LITERAL: Final = Shape("literal", layout.LITERAL)
EXTERNAL: Final = Shape("external", layout.EXTERNAL)
ANY_POINTER: Final = Shape("*void", layout.POINTER, POINTER_SIZE, "void")
ANY_BYTE: Final = Step("whole", BYTE.key)
CHARACTER_VIEW: Final = Shape(CHARACTERS, layout.NUMBER)
STRING: Final = Shape("*byte", layout.POINTER, POINTER_SIZE, "data", ((0, "", BYTE.key),))
_TOO_LARGE: Final = "!"  # in a key
COMMON: Final = (
    BYTE,
    WORD,
    BITS,
    BYTES,
    TEXT,
    HANDLE,
    RAW,
    UNSIZED,
    LITERAL,
    EXTERNAL,
    ANY_POINTER,
    STRING,
    CHARACTER_VIEW,
)


def on_machine(shape: Shape, pointer: int = 0) -> Shape:
    """With the size that addresses have on a machine: by default, that of the unit being lowered."""
    is_address = shape.kind in (layout.POINTER, layout.VARIABLE) or shape.key == WORD.key
    return replace(shape, size=pointer or MACHINE.get().pointer) if is_address else shape


def copy_step(size: int | None) -> Step:
    """A store through it copies that many bytes, or any number."""
    return Step("copy", offset=size if size and 0 < size < layout.EVERYTHING else 0)


def opened(key: str, use: str = "") -> Shape:
    return Shape(f"{key}...{use}", layout.OPEN, name=use, members=((0, "", key),))


def _array(element: str, size: int) -> Shape:
    return Shape(f"{element}[{size or ''}]", layout.ARRAY, size, members=((0, "", element),))


class ShapeTable:
    """The shapes of any number of units, on one machine."""

    def __init__(self) -> None:
        self.layouts = Layouts()
        self.layouts.shapes.update({shape.key: on_machine(shape) for shape in COMMON})
        # Basic types are shared between tables, so their keys cannot be noted on them.
        self._keys: dict[CType, str] = {}
        self._member_steps: dict[tuple[Record | None, int, CType | None], Step] = {}
        self._conversions: dict[CType, Step | None] = {}
        self._holds_function: dict[str, bool] = {}
        self._used: set[str] = set()

    @property
    def type_count(self) -> int:
        return len(self._keys) + len(self._conversions)

    def adopt(self, shapes: Iterable[Shape]) -> None:
        self.layouts.shapes.update((shape.key, shape) for shape in shapes)

    @contextmanager
    def recording(self) -> Iterator[set[str]]:
        """Collects the keys that are asked for, and hides them from any recording outside this one."""
        outer, self._used = self._used, set()
        try:
            yield self._used
        finally:
            self._used = outer

    def too_large_records(self) -> list[str]:
        """The names of those among the keys that are being recorded."""
        return sorted(key.partition("#")[0] for key in self._used if _TOO_LARGE in key)

    def with_parts(self, keys: set[str]) -> list[Shape]:
        """Those shapes, all that they are made of, and the common ones."""
        shapes = self.layouts.shapes
        found = keys | {shape.key for shape in COMMON}
        waiting = list(found)
        while waiting:
            for _, _, member in shapes[waiting.pop()].members:
                if member not in found:
                    found.add(member)
                    waiting.append(member)
        return [shapes[key] for key in sorted(found) if key]

    def key(self, type_: CType) -> str:
        key = self._keys.get(type_) or self._new_key(type_)
        self._used.add(key)
        return key

    def _part_key(self, type_: CType) -> str:
        """It need not be recorded, as the shape that it is a part of leads to it."""
        return self._keys.get(type_) or self._new_key(type_)

    def _new_key(self, type_: CType) -> str:
        record = type_.record
        if record is None:
            key = self._keys[type_] = self._enter(self._describe(type_))
            return key
        if not record.is_complete:
            return BYTES.key
        if not record.shape:
            record.shape = BYTES.key  # in case it contains itself
            record.shape = self._enter(self._record(record))
        if record.shape != BYTES.key:
            self._keys[type_] = record.shape
        return record.shape

    def member_step(self, record: CType, offset: int, member: CType | None) -> Step:
        """To that offset in a struct. `member` is the type there, if it is to have a cell of its own."""
        step = self._member_steps.get((record.record, offset, member))
        if step is None:
            step = Step("field", self.key(record), offset, self.key(member) if member else "")
            self._member_steps[record.record, offset, member] = step
        self._used.add(step.shape)
        self._used.add(step.slot or step.shape)
        return step

    def conversion_to(self, type_: CType) -> Step | None:
        """None for `void *` and `char *`, which hold anything."""
        if type_ in self._conversions:
            if step := self._conversions[type_]:
                self._used.add(step.shape)
            return step
        target = type_.inner
        while target.kind == ARRAY:
            target = target.inner
        if type_.kind == POINTER and target.record and not target.record.is_complete:
            return Step("as", slot=self.key(type_))  # not kept, as a function may yet define the struct
        is_untyped = type_.kind != POINTER or target.kind in (VOID, UNKNOWN) or target.is_byte
        step = self._conversions[type_] = None if is_untyped else Step("as", self.key(target))
        return step

    def pointee(self, type_: CType) -> str:
        """A record's name, or the shape of anything else."""
        target = type_.inner
        return target.record.name if target.record else self.key(target)

    def element_with_pointers(self, type_: CType | None) -> str:
        """The shape of the type, or of its elements, if that has pointers in it."""
        while type_ and type_.kind == ARRAY:
            type_ = type_.inner
        if type_ is None or not (type_.record or type_.kind == POINTER):
            return ""
        key = self.key(type_)
        return key if self.layouts.has_pointers(key) else ""

    def outside(self, type_: CType) -> str:
        """The shape of the external memory that a value of this type would point to."""
        if type_.kind not in (POINTER, UNKNOWN, RECORD):
            # Any wide integer could be an address, but only these say so.
            return EXTERNAL.key if type_.spelling().endswith("intptr_t") else ""
        target = type_ if type_.kind == RECORD else type_.inner
        if target.record and target.record.is_complete and not target.record.is_union:
            return self.add(opened(self.key(target)))
        if target.record and not target.record.is_complete:
            return HANDLE.key  # it holds only what it is cast to
        is_number = target.kind not in (VOID, UNKNOWN, FUNCTION, RECORD, ARRAY) and not target.carries_address
        return TEXT.key if is_number else EXTERNAL.key

    def holds_function_pointer(self, record: CType) -> bool:
        key = self.key(record)
        if key not in self._holds_function:
            self._holds_function[key] = any(slot == "*function" for _, slot in self.layouts.slots(key))
        return self._holds_function[key]

    def add(self, shape: Shape) -> str:
        self._used.add(self._enter(shape))
        return shape.key

    def _enter(self, shape: Shape) -> str:
        if shape.key not in self.layouts.shapes:
            self.layouts.shapes[shape.key] = on_machine(shape)
        return shape.key

    def array_of(self, element: str, size: int = 0) -> str:
        return self.add(_array(element, size))

    def _describe(self, type_: CType) -> Shape:
        kind = type_.kind
        if kind == POINTER:
            pointee = type_.inner
            if pointee.kind in (VOID, UNKNOWN):
                return ANY_POINTER
            while pointee.kind == ARRAY:
                pointee = pointee.inner
            if pointee.record or pointee.kind == FUNCTION:
                name = pointee.record.name if pointee.record else "function"
                return Shape(f"*{name}", layout.POINTER, POINTER_SIZE, name)
            key = self._part_key(pointee)
            return Shape(f"*{key}", layout.POINTER, POINTER_SIZE, "data", ((0, "", key),))
        if kind == ARRAY:
            return _array(self._part_key(type_.inner), type_.size)
        if kind == FUNCTION:
            return self._function(type_)
        if kind == UNKNOWN:
            return Shape("unknown", layout.VARIABLE, POINTER_SIZE)
        if type_.width == 1:
            return BYTE
        if type_.carries_address:
            width, pointer = type_.width, type_.basic.machine.pointer
            return WORD if width == pointer else Shape(f"word{width}", layout.WORD, width)
        return Shape(f"{'float' if kind == FLOAT else 'int'}{type_.width}", layout.NUMBER, type_.width)

    def _record(self, record: Record) -> Shape:
        key = self._part_key
        members = tuple(
            [(each.offset, each.name, BITS.key if each.is_bits else key(each.type)) for each in record.fields]
        )
        digest = blake2b(repr((record.size, members)).encode(), digest_size=4).hexdigest()
        digest += _TOO_LARGE * record.is_too_large
        kind = layout.UNION if record.is_union else layout.RECORD
        return Shape(f"{record.name}#{digest}", kind, record.size, record.name, members)

    def _function(self, function: CType) -> Shape:
        """The result counts as the first parameter. A record passed by value counts as a number."""
        parts = [function.inner, *(function.parameters or ())]
        keys = [BITS.key if part.record else self._part_key(part) for part in parts]
        more = "..." if function.variadic or function.parameters is None else ""
        key = f"{keys[0]}({','.join(keys[1:])}{more})"
        return Shape(key, layout.FUNCTION, name=more, members=tuple((0, "", each) for each in keys))
