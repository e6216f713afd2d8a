"""Keeps a unit's routines encoded until a program needs them.

Decoded, they take seven times the memory, and most files of a large folder belong to programs that nobody
is asking about. To find the programs takes only what each unit defines and refers to.
"""

import msgspec

from pointsto_extractor.facts import Unit, Unread
from pointsto_extractor.variants import unit_name

from ...linking.symbols import Module, is_static
from .decoding import decode_unit
from .interning import intern_files

_SIZE_BYTES = 8


class _Summary(msgspec.Struct, array_like=True):
    unit: Unit  # without routines or shapes
    exports: dict[str, str]  # with their shapes
    references: frozenset[str]
    uses: dict[str, str]
    weak: frozenset[str]
    unread: list[Unread]


def pack(module: Module, encoded_unit: bytes | memoryview) -> bytes:
    bare = msgspec.structs.replace(module.unit, routines=[], offsets=[], ordinals=[], shapes=[])
    exports = {name: module.shape_of(name) for name in module.exports}
    uses = {name: shape for name, shape in module.uses.items() if not is_static(name)}
    summary = msgspec.msgpack.encode(
        _Summary(bare, exports, module.references, uses, module.weak, module.unread)
    )
    return b"".join((len(summary).to_bytes(_SIZE_BYTES, "little"), summary, encoded_unit))


class PackedModule(Module):
    """Until it is unpacked, it has only what `partition` needs. To ask for more is an AttributeError."""

    def __init__(self, packed: memoryview) -> None:
        end = _SIZE_BYTES + int.from_bytes(packed[:_SIZE_BYTES], "little")
        summary = msgspec.msgpack.decode(packed[_SIZE_BYTES:end], type=_Summary)
        self.unit, self.uses = summary.unit, summary.uses
        intern_files(self.unit)
        self.path = unit_name(self.unit.path, self.unit.variant)
        self.exports, self.references = frozenset(summary.exports), summary.references
        self._export_shapes = summary.exports
        self.weak, self.unread = summary.weak, summary.unread
        self.needs = (self.references - self.exports) | self.weak
        self.encoded: memoryview | None = packed[end:]

    def succeeded_by(self, unit: Unit) -> Module:
        return Module(unit)

    def shape_of(self, name: str) -> str:
        return self._export_shapes[name] if name in self.exports else super().shape_of(name)


def unpacked(module: Module) -> Module:
    """The same object, with its routines."""
    if isinstance(module, PackedModule) and module.encoded is not None:
        Module.__init__(module, decode_unit(module.encoded))
        module.encoded = None
    return module
