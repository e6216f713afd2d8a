"""Finds which types a function uses as which others, and how it uses the memory that calls return."""

from collections.abc import Callable
from typing import Any, Final

from pointsto_solver.c_memory.conversions import CONTAINER

from .. import ir
from ..c_types import FUNCTION, INTEGER, POINTER, RECORD, UNKNOWN, VOID, CType
from ..ir import NEVER, Function, Place, SizeHint, Value
from .allocation import Uses
from .constraints import distance_of, points_alike, stride_of
from .derivations import base_of, is_buffer
from .leniency import Leniency
from .nodes import Nodes


def gather_evidence(function: Function, nodes: Nodes) -> None:
    gatherer, rules = _Gatherer(nodes), _RULES
    for each in function.instructions:
        if rule := rules.get(type(each)):
            rule(gatherer, each)
    gatherer.uses.conclude(nodes.routine)
    gatherer.leniency.conclude(nodes.routine)


def _is_struct(type_: CType) -> bool:
    return type_.record is not None and not type_.record.is_union and type_.record.is_complete


def _is_own_size(place: Place, hint: SizeHint) -> bool:
    return bool(hint.exact and hint.type and place.record and hint.type.record is place.record.record)


class _Gatherer:
    def __init__(self, nodes: Nodes) -> None:
        self.shapes = nodes.shapes
        self.routine = nodes.routine
        self.uses = Uses(nodes.shapes)
        self.leniency = Leniency()

    def load(self, load: ir.Load) -> None:
        if (pointer := load.place.pointer) and load.timing != NEVER:
            self.uses.read.add(pointer.node)

    def copy(self, copy: ir.Copy) -> None:
        if copy.place.pointer:
            self.uses.written.add(copy.place.pointer.node)
        if copy.source.pointer and copy.source.last:
            self.uses.read.add(copy.source.pointer.node)

    def store(self, store: ir.Store) -> None:
        uses, place, value = self.uses, store.place, store.value
        if place.pointer:
            uses.written.add(place.pointer.node)
            if store.type.is_byte:
                uses.text.add(base_of(place))
        is_counter = place.symbol and place.symbol.is_variable and store.type.kind == INTEGER
        if value.hint and value.constant is not None and not (is_counter or _is_own_size(place, value.hint)):
            # A size or offset kept in memory, as generic containers do.
            shape = self.shapes.element_with_pointers(value.hint.type)
            uses.as_bytes.add(shape)
            if value.hint.type and value.constant >= value.hint.type.size:
                uses.sized.add(shape)

    def address(self, address: ir.Address) -> None:
        place = address.place
        if place.in_union and not address.decays and place.pointer and not (place.record or place.offset):
            self.uses.views.setdefault(place.pointer.node, []).append(place.type)

    def advance(self, advance: ir.Advance) -> None:
        if (distance_of(advance) or 0) < 0:
            node, element = advance.pointer.node, stride_of(advance.type.inner)
            if element and element.record:
                self.leniency.stepped_back.add(node)
            if element and node in self.leniency.conversions:
                self.uses.carved.add(self.shapes.key(element))  # a header, as in `(struct header *)p - 1`

    def binary(self, binary: ir.Binary) -> None:
        if binary.operator in ("==", "!="):
            self._compared(binary.left)
            self._compared(binary.right)

    def switch(self, switch: ir.Switch) -> None:
        self._compared(switch.subject)

    def _compared(self, value: Value) -> None:
        """A small member may be the tag that tells its struct from others."""
        if type(value) is ir.Load and value.type.kind == INTEGER and not value.type.carries_address:
            place = value.place
            if place.record and place.pointer:
                self.leniency.tags.add((place.pointer.node, place.offset + 1))

    def call(self, call: ir.Call) -> None:
        values = call.arguments
        for value in values:
            self._leaving(value)
        if (
            call.is_library
            and values
            and ("printf" in call.callee or call.callee.startswith(("str", "fgets")))
        ):
            self.uses.text.add(values[0].base)
        hints = [each.hint for each in values if each.hint]
        if call.site and (call.type.kind in (POINTER, UNKNOWN) or hints):
            hint = next((each for each in hints[::-1] if each.type), hints[0] if hints else None)
            self.uses.calls.append((call.site, hint))

    def returned(self, returned: ir.Return) -> None:
        self._leaving(returned.value)

    def _leaving(self, value: Value) -> None:
        """A value that goes to another function, which takes it for what its type says."""
        if value.node and value.type.kind == POINTER and (step := self.shapes.conversion_to(value.type)):
            self.leniency.exits.setdefault(value.node, step)

    def convert(self, convert: ir.Convert) -> None:
        value, type_ = convert.operand, convert.type
        if not (value.node and type_.carries_address):
            return
        before = value.type.inner if value.type.kind == POINTER else None
        after = type_.inner if type_.kind == POINTER else None
        if (before and before.kind == FUNCTION) or (after and after.kind == FUNCTION):
            self._function_conversion(value, before, after)
        else:
            self._note_handles(value, before, after)
            self._data_conversion(convert, before, after)
        if after and _is_struct(after) and not points_alike(value.type, type_):
            self.leniency.conversions.add(convert.node)
            known = value.derivation
            is_behind = known.is_interior and not (known.delta or 0) > 0 and not known.is_array
            if is_behind and self._may_be_link(known.stepped_from):
                self.leniency.allow(convert.node, CONTAINER)

    def _may_be_link(self, member: CType | None) -> bool:
        """Only a list has a head that is taken for one of its entries."""
        if member is None or member.record is None:
            return True
        leaves = self.shapes.layouts.leaves(self.shapes.key(member))
        return all(leaf.name == member.record.name for _, _, leaf in leaves)

    def _function_conversion(self, value: Value, before: CType | None, after: CType | None) -> None:
        to, from_ = (
            self.shapes.key(each) if each and each.kind == FUNCTION else "" for each in (after, before)
        )
        if to != from_:
            self.routine.evidence.function_casts.append((to, from_))
        if not to and value.base.startswith("&"):
            self.routine.linkage.disguised.append(value.base[1:])

    def _note_handles(self, value: Value, before: CType | None, after: CType | None) -> None:
        evidence = self.routine.evidence
        for one, other in ((after, value.derivation.original or before), (before, after)):
            is_opaque = one and one.record and not one.record.is_complete
            if one and is_opaque and other and other.kind != VOID and other.record is not one.record:
                handle = f"*{one.record and one.record.name}"
                evidence.handles.append(handle)
                if _is_struct(other):
                    key = self.shapes.key(other)
                    evidence.opaque_puns.append((handle, key) if one is after else (key, handle))

    def _data_conversion(self, convert: ir.Convert, before: CType | None, after: CType | None) -> None:
        uses, value, with_pointers = self.uses, convert.operand, self.shapes.element_with_pointers
        known = value.derivation
        actual = known.original or before
        if after is None:
            if before and before.kind == POINTER:
                uses.as_words.add(with_pointers(before))
            return
        if after.kind == VOID or after.is_byte:
            if after.is_byte:
                uses.as_characters.add(with_pointers(actual))
            if before and (_is_struct(before) or before.kind == POINTER):
                uses.hidden.setdefault(value.node, []).append(before)
            is_piece = before and (known.is_interior or (before.record and not _is_struct(before)))
            if (is_piece or is_buffer(convert)) and after.kind == VOID:
                is_element = known.stepped_from is not None and known.stepped_from.kind == VOID
                (uses.elements if is_element else uses.storage).add(value.node)
        elif after.carries_address and (shape := with_pointers(actual)) != self.shapes.key(after):
            uses.as_words.add(shape)
        if after.kind != VOID and (before is None or before.record is not after.record or not after.record):
            uses.views.setdefault(value.node, []).append(after)
        if after.record and after.record.is_complete and not (before and before.record is after.record):
            self._struct_conversion(value, actual, after)

    def _struct_conversion(self, value: Value, actual: CType | None, after: CType) -> None:
        uses, known, key = self.uses, value.derivation, self.shapes.key(after)
        if actual and _is_struct(actual):
            if _is_struct(after) and (known.delta == 0 or value.base.startswith("&")):
                uses.note_pun(after, actual)
            if actual.record is not after.record and (known.delta or 0) >= actual.size > 0:
                uses.carved.add(key)  # as in `(struct b *)(a + 1)`
            return
        if actual is None or actual.kind == POINTER:
            is_plain = known.is_interior or known.is_array  # otherwise it only carries a pointer
        else:
            is_plain = actual.kind not in (VOID, RECORD)
        is_return = known.stepped_from is not None and known.stepped_from.record is after.record
        if is_plain and not is_return and known.delta and known.delta > 0 and value.base:
            if uses.placed.setdefault((value.base, key), known.delta) != known.delta:
                uses.carved.add(key)
        elif is_plain and not is_return and not (known.delta or 0) < 0:
            uses.carved.add(key)
        if is_plain and self.shapes.layouts.has_pointers(key):
            uses.cut_up.add(value.base)
        uses.recovered.setdefault(value.node, []).append(after)


_RULES: Final[dict[type, Callable[[_Gatherer, Any], None]]] = {
    ir.Load: _Gatherer.load,
    ir.Store: _Gatherer.store,
    ir.Copy: _Gatherer.copy,
    ir.Address: _Gatherer.address,
    ir.Advance: _Gatherer.advance,
    ir.Convert: _Gatherer.convert,
    ir.Binary: _Gatherer.binary,
    ir.Switch: _Gatherer.switch,
    ir.Call: _Gatherer.call,
    ir.Return: _Gatherer.returned,
}
