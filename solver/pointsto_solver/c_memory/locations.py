"""A place in an object, and its name as a variable."""

from typing import Final, NamedTuple

from .accesses import ANYWHERE, LOOSE, TAIL

_SPECIAL_OFFSETS: Final = {"any": ANYWHERE, "tail": TAIL, "loose": LOOSE}
_SPECIAL_NAMES: Final = {offset: name for name, offset in _SPECIAL_OFFSETS.items()}
_FORCED: Final = "as "


class Forced(NamedTuple):
    """Part of an object, seen as a shape that the rules for types do not allow there."""

    shape: str
    start: int  # of that shape, in the object
    offset: int  # in that shape

    @property
    def slot(self) -> str:
        return f"{_FORCED}{self.start} {self.offset} {self.shape}"


class Location(NamedTuple):
    object: str
    offset: int = 0
    slot: str = ""  # a typed cell of untyped storage, or a forced view

    @property
    def name(self) -> str:
        if not self.offset and not self.slot:
            return self.object
        name = f"{self.object}+{_SPECIAL_NAMES.get(self.offset, self.offset)}"
        return f"{name}<{self.slot}>" if self.slot else name

    @property
    def forced(self) -> Forced | None:
        if not self.slot.startswith(_FORCED):
            return None
        _, start, offset, shape = self.slot.split(" ", 3)
        return Forced(shape, int(start), int(offset))

    @staticmethod
    def parse(name: str) -> "Location":
        head, plus, offset = name.rpartition("+")
        if plus and offset.isascii() and offset.isdigit():
            return Location(head, int(offset))
        if plus and offset in _SPECIAL_OFFSETS:
            return Location(head, _SPECIAL_OFFSETS[offset])
        return Location(name)
