"""Reading, writing and converting: where statements are made."""

from pointsto_solver.c_memory.conversions import CONTAINER
from pointsto_solver.statements import COPY, Statement, Step

from ..c_types import ARRAY, FUNCTION, INTEGER, POINTER, RECORD, UNKNOWN, VOID, CType, Field
from ..facts import PRIVATE, Object, Term
from ..scope import GLOBAL, Symbol
from ..shapes import ANY_POINTER, BYTE, EXTERNAL, LITERAL
from .emitter import BYTE_RUN, Emitter
from .flow import term_of
from .values import Operand, Place, SizeHint, Value

# Smaller constants are null, or markers such as SIG_IGN and MAP_FAILED, and not addresses.
_SMALLEST_ADDRESS = 4096
FROM_INTEGER = "(integer)"


def _is_struct(type_: CType) -> bool:
    return type_.record is not None and not type_.record.is_union and type_.record.is_complete


def _can_be_fragment(type_: CType) -> bool:
    """Hand-written copies move an address through bytes or through unsigned words."""
    return type_.kind == INTEGER and (type_.width == 1 or type_.name == "unsigned int")


def is_buffer(value: Value) -> bool:
    """Whether it is an array of numbers or of `void *`, converted to `void *`."""
    element = value.original
    if not value.is_array or value.type.inner.kind != VOID or element is None:
        return False
    return element.kind == INTEGER or (element.kind == POINTER and element.inner.kind == VOID)


def _is_own_size(place: Place, hint: SizeHint) -> bool:
    return bool(hint.exact and hint.type and place.record and hint.type.record is place.record.record)


class Places(Emitter):
    def target_of(self, pointer: Value) -> Place:
        """`*pointer`"""
        type_ = pointer.type.inner if pointer.type.kind == POINTER else self.basic.unknown
        return Place(
            type_,
            "",
            pointer.node,
            base=pointer.base,
            delta=pointer.delta,
            constant=pointer.constant,
            term=pointer.term,
        )

    def member(self, place: Place, field: Field) -> Place:
        record = place.type.record
        assert record is not None
        part = place.part(field.type, field.offset, field.offset, True, field)
        if record.is_union:
            part.in_union = True
        elif not place.object and place.record is None:
            part.record = place.type
        return part

    def element(self, array: Place, index: int | None) -> Place:
        type_ = array.type.inner
        delta = None if index is None else index * type_.size
        part = array.part(type_, 0, delta, is_member=False)
        if array.in_union and index != 0:
            # Another member may lie over any element, so these arrays are not folded.
            part.pointer = self.move(self.address_of(array), Step("stride", self.shapes.key(type_)))
            part.object, part.record, part.offset = "", None, 0
        return part

    def _cell(self, place: Place) -> str:
        symbol = place.symbol
        if symbol and symbol.kind == GLOBAL and symbol.name not in self.routine.uses:
            self.routine.uses[symbol.name] = self.shapes.key(symbol.type)
        return f"{place.object}+{place.offset}" if place.offset else place.object

    def address_of(self, place: Place) -> str:
        if place.address:
            return place.address
        if place.object:
            variable = self.variables.get(place.object)
            if variable and place.symbol:
                variable.shape = variable.shape or self.shapes.key(place.symbol.type)
                self.add_object(variable)
            place.address = self.address(self._cell(place))
        elif place.record:
            type_ = place.type
            is_typed = type_.carries_address and not place.in_union and type_.kind != UNKNOWN
            step = self.shapes.member_step(place.record, place.offset, type_ if is_typed else None)
            place.address = self.move(place.pointer, step)
        elif place.offset:
            place.address = self.move(place.pointer, Step("bytes", BYTE.key, place.offset))
        else:
            return place.pointer
        return place.address

    def pointer_to(self, place: Place, type_: CType) -> Value:
        node = self.address_of(place)
        term = self.flow.address(place)
        return Value(
            type_, node, place.constant, place.base, place.delta, is_interior=place.is_member, term=term
        )

    def content(self, place: Place) -> str:
        """The node for what a place that can carry an address holds."""
        if not place.object:
            if not place.content:
                place.content = self.typed(self.load(self.slot_address(place)), place.type)
            return place.content
        node = self.versions.current(place.object) if place.object in self.versioned else self._cell(place)
        # Any other variable can be written through a pointer of another type.
        is_private = place.object[0] == PRIVATE and not place.is_member and place.object not in self._objects
        return node if is_private else self.typed(node, place.type)

    def typed(self, node: str, type_: CType) -> str:
        """The node's targets that a pointer of that type can hold."""
        step = self.shapes.conversion_to(type_)
        return self.move(node, step) if step else node

    def slot_address(self, place: Place) -> str:
        """The address to read or write at. `*p` needs something of its type to be there."""
        address, type_ = place.address or self.address_of(place), place.type
        if place.record or type_.kind not in (POINTER, INTEGER):
            return address
        key = self.shapes.key(type_)
        if type_.kind == INTEGER or not type_.inner.record:
            is_any = place.in_union or key == ANY_POINTER.key
            return address if is_any else self.move(address, Step("holds", key))
        return self.move(address, Step("field", key, 0, "" if place.in_union else key))

    def read(self, place: Operand) -> Value:
        if type(place) is Value:
            return place
        if place.symbol and place.symbol.is_variable and not place.is_member:
            return self.read_variable(place.symbol)
        type_ = place.type
        kind = type_.kind
        if type_.carries_address:
            node = place.content or self.content(place)
            base = self._cell(place) if place.object and not place.in_union else node
            if kind == UNKNOWN and place.is_member:
                # It may be an array, whose value is its address.
                node = self.merge(node, self.address_of(place))
            value = Value(type_, node, None, base, term=self._access(place, False, None, node))
        elif kind in (ARRAY, FUNCTION):
            decayed = self.pointer_to(place, type_.decayed())
            decayed.is_array = kind == ARRAY and ":string." not in place.base
            return decayed
        elif kind == RECORD:
            return Value(type_, place=place)
        else:
            value = Value(type_)
            if place.object in self.variables and not place.is_member and not self._in_array(place):
                value.fragment = self._fragments_in(place.object)
            elif _can_be_fragment(type_) and self._is_plain_storage(place):
                value.fragment = self.load(self._anywhere_in(place))
            if place.record and kind == INTEGER:
                value.tag = place.pointer, place.offset + 1
            value.term = self._access(place, False)
        if place.object and kind == INTEGER:
            value.hint = self.evidence.hints.get(place.object)
        return value

    def read_variable(self, symbol: Symbol) -> Value:
        name, type_ = symbol.name, symbol.type
        hint = self.evidence.hints.get(name)
        if not type_.carries_address:
            return Value(type_, hint=hint, fragment=self._fragments_in(name), term=name)
        node = self.versions.current(name) if name in self.versioned else name
        if name in self._objects:
            node = self.typed(node, type_)
        return Value(type_, node, None, name, 0, None, hint, term=name)

    @staticmethod
    def _in_array(place: Place) -> bool:
        return place.symbol is not None and place.symbol.type.kind == ARRAY

    def _is_plain_storage(self, place: Place) -> bool:
        """Whether it may be any bytes of any object, as a named member cannot."""
        if place.is_member:
            return place.in_union or (place.type.is_byte and place.delta is None)
        return not place.object or self._in_array(place)

    def _anywhere_in(self, place: Place) -> str:
        return self.move(self.address_of(place), BYTE_RUN)

    def _fragments_in(self, variable: str) -> str:
        name = f"{variable}~"
        return name if name in self.routine.temporaries else ""

    def _access(self, place: Place, writes: bool, value: Term = None, content: str = "") -> Term:
        if place.symbol and place.symbol.is_variable:
            return self.flow.assign(place.object, value) if writes else place.object
        address = "" if place.object else place.address or self.address_of(place)
        (self.evidence.written if writes else self.evidence.read).add(place.pointer)
        return self.flow.access(place, address, place.span or self.span(0, 0), writes, value, content)

    def assign(self, place: Place, value: Value) -> Value:
        type_ = place.type
        if type_.kind == RECORD:
            self._assign_record(place, value)
            return Value(type_, place=place)
        value = self.convert(value, type_)
        self._access(place, True, term_of(value))
        if not place.object and type_.is_byte:
            self.evidence.text.add(place.base)
        is_local = not place.is_member and place.object[:1] == PRIVATE and not self._in_array(place)
        if type_.carries_address:
            self._put(place, value.node)
            if place.object and value.constant == 0 and type_.kind == POINTER:
                self.routine.nulls.append(self.content(place) if is_local else self._cell(place))
        elif value.fragment and is_local:
            name = f"{place.object}~"
            self.routine.temporaries.setdefault(name, []).append(Statement(COPY, name, value.fragment))
        elif value.fragment and _can_be_fragment(type_) and self._is_plain_storage(place):
            self.store(self._anywhere_in(place), value.fragment)
        if is_local and type_.kind == INTEGER:
            self._remember_hint(place.object, value.hint)
        elif value.hint and value.constant is not None and not _is_own_size(place, value.hint):
            # A size or offset kept in memory, as generic containers do.
            shape = self.evidence.element_shape(value.hint.type)
            self.evidence.as_bytes.add(shape)
            self.evidence.sized.add(
                shape if value.hint.type and value.constant >= value.hint.type.size else ""
            )
        return value

    def _remember_hint(self, variable: str, hint: SizeHint | None) -> None:
        hints = self.evidence.hints
        if variable in hints and (known := hints[variable] or hint) and hints[variable] != hint:
            hint = SizeHint(known.type, False)
        hints[variable] = hint

    def _put(self, place: Place, node: str) -> None:
        if place.object in self.versioned and self.is_evaluated:
            self.copy(self.versions.assign(place.object, node), node)
        elif place.object:
            if node:
                self.copy(self._cell(place), node)
        elif node:
            self.store(self.slot_address(place), node)

    def _assign_record(self, place: Place, value: Value) -> None:
        source = value.place
        if source is None:
            # A cast to a union, or a value whose type is not known.
            for slot in self.slots_of(place):
                self._put(slot, value.node)
            return
        self._access(place, True, self._access(source, writes=False) if source.last else None)
        self.copy_record(place, source)

    def copy_record(self, place: Place, source: Place) -> None:
        if source.type.kind != place.type.kind or self.shapes.key(source.type) != self.shapes.key(place.type):
            source = source.part(place.type, 0, 0, is_member=False)
        for to, from_ in zip(self.slots_of(place), self.slots_of(source), strict=True):
            self._put(to, self.content(from_))

    def slots_of(self, place: Place) -> list[Place]:
        """The parts of a place that can hold an address."""
        type_ = place.type
        if type_.carries_address:
            return [place]
        if type_.kind == ARRAY:
            if type_.inner.kind != INTEGER or type_.inner.carries_address:
                return self.slots_of(self.element(place, 0))
            if type_.size < self.basic.unknown.size:
                return []
            # Records may have been carved out of these bytes, and only a load gathers their cells.
            return [Place(self.basic.unknown, pointer=self.address_of(place))]
        fields = type_.record.fields if type_.record else []
        found = [
            slot for field in fields if not field.is_bits for slot in self.slots_of(self.member(place, field))
        ]
        if type_.record and type_.record.is_union and found:
            for at in self.shapes.layouts.later_cells(self.shapes.key(type_)):
                found.append(later := place.part(self.basic.unknown, at, at))
                later.in_union = True
                later.record = later.record or (None if later.object else type_)
        return found

    def convert(self, value: Value, type_: CType) -> Value:
        source = value.type
        if source is type_ or type_.kind in (RECORD, VOID):
            return value
        constant = value.constant
        if not type_.carries_address:
            if constant and type_.kind == INTEGER:
                constant = _wrapped(constant, type_)
            return Value(type_, "", constant, hint=value.hint, fragment=value.fragment, term=value.term)
        result = Value(
            type_,
            value.node,
            constant,
            value.base,
            value.delta,
            hint=value.hint,
            is_interior=value.is_interior,
            is_array=value.is_array,
            fragment=value.fragment,
            term=value.term,
        )
        if value.place is not None:
            for slot in self.slots_of(value.place):
                result.node = self.merge(result.node, self.content(slot))
        elif type_.kind == POINTER and source.kind == INTEGER and not value.node:
            result.node = self._address_from_nowhere(value.constant)
        elif type_.kind == POINTER and source.kind == INTEGER:
            self.routine.from_integers.append(value.node)
        if value.node:
            self._note_conversion(value, result)
            if type_.kind == POINTER and not self._points_alike(source, type_):
                result.node = self.typed(result.node, type_)
                self._note_narrowing(value, result)
        return result

    def _note_narrowing(self, value: Value, result: Value) -> None:
        record = result.type.inner.record
        if record and record.is_complete and not record.is_union:
            self.leniency.conversions.add(result.node)
            if (
                value.is_interior
                and not (value.delta or 0) > 0
                and not value.is_array
                and self._may_be_link(value.stepped_from)
            ):
                self.leniency.allow(result.node, CONTAINER)

    def _may_be_link(self, member: CType | None) -> bool:
        """Only a list has a head that is taken for one of its entries."""
        if member is None or member.record is None:
            return True
        leaves = self.shapes.layouts.leaves(self.shapes.key(member))
        return all(leaf.name == member.record.name for _, _, leaf in leaves)

    def leaving(self, value: Value) -> Value:
        """A value that goes to another function, which takes it for what its type says."""
        if value.node and value.type.kind == POINTER and (step := self.shapes.conversion_to(value.type)):
            self.leniency.exits.setdefault(value.node, step)
        return value

    def _points_alike(self, source: CType, type_: CType) -> bool:
        if source.kind != POINTER:
            return False
        before, after = source.inner, type_.inner
        if FUNCTION in (before.kind, after.kind):
            return before.kind == after.kind
        if not after.record and before.kind != VOID:
            return True  # `(int *)&pair` says that an int is read there
        return before.record is not None and before.record is after.record

    def _address_from_nowhere(self, constant: int | None) -> str:
        if constant == 0 or (constant and min(abs(constant), abs((1 << 64) - constant)) < _SMALLEST_ADDRESS):
            return ""
        start = self.starts[self.token] - self.origin
        if constant is None:
            found = Object(FROM_INTEGER, "a number used as a pointer", "external", LITERAL.key, start)
        else:
            found = Object(
                f"({constant:#x})", f"fixed address {constant:#x}", "external", EXTERNAL.key, start
            )
        self.add_object(found)
        return self.address(found.name)

    def _note_handles(self, value: Value, before: CType | None, after: CType | None) -> None:
        for one, other in ((after, value.original or before), (before, after)):
            is_opaque = one and one.record and not one.record.is_complete
            if one and is_opaque and other and other.kind != VOID and other.record is not one.record:
                handle = f"*{one.record and one.record.name}"
                self.routine.handles.append(handle)
                if _is_struct(other):
                    key = self.shapes.key(other)
                    self.routine.opaque_puns.append((handle, key) if one is after else (key, handle))

    def _note_conversion(self, value: Value, result: Value) -> None:
        before = value.type.inner if value.type.kind == POINTER else None
        after = result.type.inner if result.type.kind == POINTER else None
        is_function = after is not None and after.kind == FUNCTION
        if is_function or (before and before.kind == FUNCTION):
            keys = [
                self.shapes.key(each) if each and each.kind == FUNCTION else "" for each in (after, before)
            ]
            if keys[0] != keys[1]:
                self.routine.function_casts.append((keys[0], keys[1]))
            if not is_function and value.base.startswith("&"):
                self.routine.disguised.append(value.base[1:])
            return
        evidence = self.evidence
        self._note_handles(value, before, after)
        if after is None:
            if before and before.kind == POINTER:
                evidence.as_words.add(evidence.element_shape(before))
            result.original = value.original or before
            return
        if after.kind == VOID or after.is_byte:
            result.original = value.original or before
            if after.is_byte:
                evidence.as_characters.add(evidence.element_shape(result.original))
            if before and (_is_struct(before) or before.kind == POINTER):
                evidence.hidden.setdefault(value.node, []).append(before)
            is_piece = before and (value.is_interior or (before.record and not _is_struct(before)))
            if (is_piece or is_buffer(result)) and after.kind == VOID:
                is_element = value.stepped_from is not None and value.stepped_from.kind == VOID
                (evidence.elements if is_element else evidence.storage).add(value.node)
        elif after.carries_address and (
            (shape := evidence.element_shape(value.original or before)) != self.shapes.key(after)
        ):
            evidence.as_words.add(shape)
        if after.kind != VOID and (before is None or before.record is not after.record or not after.record):
            evidence.views.setdefault(value.node, []).append(after)
        if after.record and after.record.is_complete and not (before and before.record is after.record):
            actual = value.original or before
            if actual and _is_struct(actual):
                if _is_struct(after) and (value.delta == 0 or value.base.startswith("&")):
                    evidence.note_pun(after, actual)
                if actual.record is not after.record and (value.delta or 0) >= actual.size > 0:
                    evidence.carved.add(self.shapes.key(after))  # as in `(struct b *)(a + 1)`
            else:
                if actual is None or actual.kind == POINTER:
                    is_plain = value.is_interior or value.is_array  # otherwise it only carries a pointer
                else:
                    is_plain = actual.kind not in (VOID, RECORD)
                is_return = value.stepped_from is not None and value.stepped_from.record is after.record
                if is_plain and not is_return and value.delta and value.delta > 0 and value.base:
                    use = value.base, self.shapes.key(after)
                    if evidence.placed.setdefault(use, value.delta) != value.delta:
                        evidence.carved.add(use[1])
                elif is_plain and not is_return and not (value.delta or 0) < 0:
                    evidence.carved.add(self.shapes.key(after))
                if is_plain and self.shapes.layouts.has_pointers(self.shapes.key(after)):
                    evidence.cut_up.add(value.base)
                evidence.recovered.setdefault(value.node, []).append(after)


def _wrapped(number: int, type_: CType) -> int:
    if "ool" in type_.name:
        return int(number != 0)
    bits = 8 * type_.width
    number &= (1 << bits) - 1
    return number - (1 << bits) if number >> (bits - 1) and not type_.is_unsigned else number
