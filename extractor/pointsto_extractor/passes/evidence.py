"""Finds which types a function uses as which others, and how it uses the memory that calls return."""

from collections.abc import Callable
from typing import Any, Final

from pointsto_solver.c_memory.accesses import CHARACTERS
from pointsto_solver.c_memory.conversions import CONTAINER, offset_key
from pointsto_solver.c_memory.layout import NUMBER
from pointsto_solver.statements import Shape

from .. import ir
from ..c_types import FUNCTION, INTEGER, POINTER, POINTER_SIZE, UNKNOWN, VOID, CType
from ..ir import NEVER, Function, Value
from ..library import is_modelled
from ..shapes import BYTE
from .allocation import Uses
from .byte_copies import Locals
from .constraints import distance_of, is_struct, points_alike
from .derivations import base_of
from .leniency import Leniency
from .nodes import Nodes
from .unions import note_union_uses


def gather_evidence(function: Function, nodes: Nodes, locals_: Locals) -> None:
    gatherer, rules = _Gatherer(nodes), _RULES
    for each in function.instructions:
        if rule := rules.get(type(each)):
            rule(gatherer, each)
    for place in function.offsets:
        gatherer.note_offset(place)
    if nodes.has_variants:
        note_union_uses(function, nodes, locals_, nodes.routine.evidence)
    gatherer.conclude()


class _Gatherer:
    def __init__(self, nodes: Nodes) -> None:
        self._shapes = nodes.shapes
        self._routine = nodes.routine
        self._uses = Uses(nodes.routine, nodes.shapes)
        self._leniency = Leniency(self._uses.copies_of)
        self._conversions: list[
            tuple[ir.Convert, CType]
        ] = []  # to point to a type, with what they pointed to
        # Pointers to scalars that the program's own functions get with a size, and with a constant one.
        self._handed_on, self._handed_whole = set[str](), set[str]()
        self._measured: set[int] = set()  # pointers that are only compared or subtracted
        self._untyped: list[tuple[str, CType]] = []  # nodes that become `void *`, with the same

    def conclude(self) -> None:
        routine, uses = self._routine, self._uses
        uses.conclude()
        self._leniency.conclude(routine)
        chosen = set[tuple[str, str]]()  # in a branch, which may test what kind of struct it is
        taken_for: dict[str, list[tuple[str, CType]]] = {}
        for convert, actual in self._conversions:
            if id(convert) in self._measured:
                continue
            used = self._name(convert.type.inner.element)
            handed = self._handed_on if actual.kind == VOID or actual.element.record else self._handed_whole
            if used == BYTE.key and not self._leniency.is_among(convert.node, handed):
                if self._leniency.is_among(convert.node, self._leniency.stepped):
                    continue  # a walk over bytes takes whatever it is given
                used = CHARACTERS
            if type(address := _unconverted(convert)) is ir.Address and used in (BYTE.key, CHARACTERS):
                place = address.place
                whole = place.record or (place.symbol.type if place.symbol else actual)
                actual = whole if actual.carries_address else actual  # `(char *)&entry->next`
            if actual.kind == VOID and convert.block and convert.type.inner.record:
                chosen.add((convert.operand.node, used))
            if actual.kind == VOID:
                taken_for.setdefault(convert.operand.node, []).append((used, convert.type.inner))
            else:
                self._note_pun(used, convert.type.inner, actual)
        for node, actual in self._untyped:
            for copy in uses.copies_of(node):
                for used, type_ in taken_for.get(copy, ()):
                    self._note_pun(used, type_, actual)
                if copy == "%()" and actual.record:
                    routine.evidence.returns_hidden.append(self._shapes.key(actual))
        for index, parameter in enumerate(routine.parameters if taken_for else ()):
            views = {
                (copy, used) for copy in uses.copies_of(f"%({index})") for used, _ in taken_for.get(copy, ())
            }
            parameter.views = tuple(sorted({used for _, used in views - chosen}))
        routine.evidence.puns = sorted(set(routine.evidence.puns))

    def _name(self, type_: CType) -> str:
        record = type_.record
        return f"?{record.name}" if record and not record.is_complete else self._shapes.key(type_)

    def _note_pun(self, name: str, used: CType, actual: CType) -> None:
        """`(struct b *)a` or `(long *)a`. A struct that is put on an array of numbers is no pun."""
        used, actual = used.element, actual.element
        if used.record and not used.record.is_complete:
            self._routine.evidence.handles.append(f"*{used.record.name}")
        if actual.record and not actual.record.is_complete:
            self._routine.evidence.handles.append(f"*{actual.record.name}")
        is_typed = actual.record or actual.kind == UNKNOWN
        if used.record and (
            not is_typed or any(each.record and each.record.is_union for each in (used, actual))
        ):
            return
        if not actual.is_byte and (pair := (name, self._name(actual)))[0] != pair[1]:
            self._routine.evidence.puns.append(pair)

    def note_offset(self, member: ir.Place) -> None:
        record = member.record or (member.symbol.type.element if member.symbol else None)
        if record and record.record and member.is_member:
            named = self._shapes.add(Shape(offset_key(member.offset), NUMBER))
            self._routine.evidence.puns.append((named, self._shapes.key(record)))

    def load(self, load: ir.Load) -> None:
        if (pointer := load.place.pointer) and load.timing != NEVER:
            self._uses.read.add(pointer.node)

    def copy(self, copy: ir.Copy) -> None:
        if copy.place.pointer:
            self._uses.written.add(copy.place.pointer.node)
        if copy.source.pointer and copy.source.last:
            self._uses.read.add(copy.source.pointer.node)

    def store(self, store: ir.Store) -> None:
        hint, constant = store.value.hint, store.value.constant
        if hint and hint.type and (constant is None or constant >= hint.type.size):  # and not an offset
            self._routine.evidence.sized += filter(None, [self._shapes.element_with_pointers(hint.type)])
        if store.place.pointer:
            self._uses.written.add(store.place.pointer.node)
            if store.type.is_byte and not store.place.is_member:
                self._uses.text.add(base_of(store.place))

    def address(self, address: ir.Address) -> None:
        place = address.place
        if place.union and not address.decays and place.pointer and not (place.record or place.offset):
            self._uses.views.setdefault(place.pointer.node, []).append(place.type)

    def advance(self, advance: ir.Advance) -> None:
        if not advance.type.inner.element.record:
            self._leniency.stepped.add(advance.pointer.node)
        elif (distance_of(advance) or 0) < 0:
            self._leniency.stepped_back.add(advance.pointer.node)

    def binary(self, binary: ir.Binary) -> None:
        if binary.operator in ("==", "!="):
            self._compared(binary.left)
            self._compared(binary.right)
        if binary.left.type.kind == binary.right.type.kind == POINTER:
            self._measured |= {id(binary.left), id(binary.right)}
        if binary.operator == "-" and type(address := _unconverted(binary.left)) is ir.Address:
            self.note_offset(address.place)  # `(char *)&node->next - (char *)node`

    def switch(self, switch: ir.Switch) -> None:
        self._compared(switch.subject)

    def _compared(self, value: Value) -> None:
        """A small member may be the tag that tells its struct from others."""
        if type(value) is ir.Load and value.type.kind == INTEGER and not value.type.carries_address:
            place = value.place
            if place.record and place.pointer:
                self._leniency.tags.add((place.pointer.node, place.offset + 1))

    def call(self, call: ir.Call) -> None:
        values, named = call.arguments, len(call.function.parameters or ())
        for index, value in enumerate(values):
            self._leaving(value)
            if value.node and (sizes := list(filter(_is_size, values[index + 1 : index + 3]))):
                while type(value) is ir.Convert and value.type.inner.kind == VOID:
                    value = value.operand
                if value.type.kind == POINTER and not value.type.inner.element.record:
                    self._leniency.stepped.add(value.node)  # `send(socket, (char *)data, size)`
                    if not is_modelled(call.callee) and (index + 1 < named or not call.function.variadic):
                        self._handed_on.add(value.node)
                        self._handed_whole.update(value.node for each in sizes if each.constant)
        if (
            call.is_library
            and values
            and ("printf" in call.callee or call.callee.startswith(("str", "fgets")))
        ):
            self._uses.text.add(values[0].base)
        hints = [each.hint for each in values if each.hint]
        if call.site and (call.type.kind in (POINTER, UNKNOWN) or hints):
            hint = next((each for each in hints[::-1] if each.type), hints[0] if hints else None)
            self._uses.calls.append((call.site, hint))

    def returned(self, returned: ir.Return) -> None:
        self._leaving(returned.value)

    def _leaving(self, value: Value) -> None:
        """A struct that goes to another function, which takes it for what its type says."""
        if value.node and value.type.inner.record and (step := self._shapes.conversion_to(value.type)):
            self._leniency.exits.setdefault(value.node, step)

    def convert(self, convert: ir.Convert) -> None:
        value, type_ = convert.operand, convert.type
        if not (value.node and type_.carries_address):
            return
        before = value.type.inner if value.type.kind == POINTER else None
        after = type_.inner if type_.kind == POINTER else None
        if (before and before.kind == FUNCTION) or (after and after.kind == FUNCTION):
            self._function_conversion(value, before, after)
        elif after and after.kind == VOID:
            if before and before.kind not in (VOID, UNKNOWN) and not value.derivation.original:
                self._untyped.append((value.node, before))
        elif after and not (before and after.record and before.record is after.record):
            is_vector = after.kind == INTEGER and after.width > POINTER_SIZE  # it covers whatever is there
            walked = value.derivation.stepped_from if is_vector else None
            self._data_conversion(convert, value.derivation.original or walked or before, after)

    def _function_conversion(self, value: Value, before: CType | None, after: CType | None) -> None:
        to, from_ = (
            self._shapes.key(each) if each and each.kind == FUNCTION else "" for each in (after, before)
        )
        if to != from_:
            self._routine.evidence.function_casts.append((to, from_))
        if not to and value.base.startswith("&"):
            self._routine.linkage.disguised.append(value.base[1:])

    def _data_conversion(self, convert: ir.Convert, actual: CType | None, after: CType) -> None:
        value, known = convert.operand, convert.operand.derivation
        self._uses.views.setdefault(value.node, []).append(after)
        is_past = actual and actual.record and known.delta == actual.size  # `(char *)(header + 1)`
        if (
            actual
            and not is_past
            and (not after.record or not actual.record or known.delta == 0 or value.base[:1] == "&")
        ):
            self._conversions.append((convert, actual))
        if after.record and known.delta and known.delta > 0 and not (actual and actual.record):
            self._uses.placed.setdefault((value.base, self._shapes.key(after)), set()).add(known.delta)
        if convert.node != value.node and not points_alike(value.type, convert.type):
            if is_struct(after) or not after.element.record:
                self._leniency.conversions.add(convert.node)
            if is_struct(after):
                self._leniency.to_structs.add(convert.node)
            is_behind = known.is_interior and not (known.delta or 0) > 0 and not known.is_array
            if is_struct(after) and is_behind and self._may_be_link(known.stepped_from):
                self._leniency.allow(convert.node, CONTAINER)

    def _may_be_link(self, member: CType | None) -> bool:
        """Only a list has a head that is taken for one of its entries."""
        if member is None or member.record is None:
            return True
        leaves = self._shapes.layouts.leaves(self._shapes.key(member))
        return all(leaf.name == member.record.name for _, _, leaf in leaves)


def _unconverted(value: Value) -> Value:
    while type(value) is ir.Convert:
        value = value.operand
    return value


def _is_size(value: Value) -> bool:
    return value.type.kind == INTEGER and (
        value.constant is None or value.constant >= value.type.basic.size.size
    )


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
