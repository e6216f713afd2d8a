"""The solver's variables for one routine's values and places, and the statements between them.

A temporary is named after what it computes, not after where it stands. So equal expressions can
share one, and an edit leaves the names in the rest of the function alone.
"""

from typing import Final
from zlib import crc32

from pointsto_solver.c_memory.conversions import NUMBERS, STEPPED_BACK
from pointsto_solver.statements import ADDRESS, COPY, LOAD, OFFSET, STORE, Statement, Step

from ..c_types import ARRAY, INTEGER, POINTER, POINTER_SIZE, UNKNOWN, CType
from ..facts import PRIVATE, TEMPORARY, Object, Routine
from ..ir import Function, Place, Value
from ..scope import GLOBAL
from ..shapes import ANY_BYTE, BYTE, ShapeTable, copy_step

# In a temporary's name, before the key of a pointer: it is a typed pointer that is converted to that one.
RECAST: Final = "#recast "


def place_at(node: str, type_: CType) -> Place:
    return Place(type_, "", Value(type_, None, node=node))


class Nodes:
    __slots__ = (
        "_address_nodes",
        "_addresses",
        "_loads",
        "_merges",
        "_moves",
        "_prefix",
        "_variables",
        "constraints",
        "has_variants",
        "objects",
        "routine",
        "shapes",
    )

    def __init__(self, function: Function, routine: Routine, shapes: ShapeTable, unit: str) -> None:
        self.routine = routine
        self.constraints = routine.constraints
        self.shapes = shapes
        self.objects = {each.name for each in routine.linkage.objects}
        self.has_variants = False
        self._variables = function.variables
        self._loads: dict[str, str] = {}
        self._moves: dict[tuple[str, Step], str] = {}
        self._merges: dict[tuple[str, str], str] = {}
        self._address_nodes: dict[str, str] = {}
        self._addresses: dict[str, str] = {}  # the reverse
        self._prefix = f"{unit}:"

    def _temporary(self, kind: int, operand: str, detail: str = "None", step: Step | None = None) -> str:
        # Without the unit's name, so that a header's functions read the same in every unit.
        meaning = f"{kind}{operand} {detail}".replace(self._prefix, ":")
        name = f"{TEMPORARY}{crc32(meaning.encode('utf-8', 'replace')):x}"
        temporaries = self.constraints.temporaries
        while name in temporaries:
            name += "'"
        temporaries[name] = [Statement(kind, name, operand, step)]
        return name

    def address(self, location: str) -> str:
        name = self._address_nodes.get(location)
        if name is None:
            name = self._address_nodes[location] = self._temporary(ADDRESS, location)
            self._addresses[name] = location
        return name

    def load(self, pointer: str) -> str:
        name = pointer and self._loads.get(pointer)
        if name is None:
            name = self._loads[pointer] = self._temporary(LOAD, pointer)
        return name

    def move(self, pointer: str, step: Step) -> str:
        name = pointer and self._moves.get((pointer, step))
        if name is None:
            detail = f"{step.kind}{step.shape}{step.offset}{step.slot}"
            name = self._moves[pointer, step] = self._temporary(OFFSET, pointer, detail, step)
        return name

    def merge(self, one: str, other: str) -> str:
        if not one or not other or one == other:
            return one or other
        name = self._merges.get((one, other))
        if name is None:
            name = self._merges[one, other] = self._temporary(COPY, one, other)
            self.constraints.temporaries[name].append(Statement(COPY, name, other))
        return name

    def typed(self, node: str, type_: CType) -> str:
        """The node's targets that a pointer of that type can hold."""
        step = self.shapes.conversion_to(type_)
        return self.move(node, step) if step else node

    def converted(self, node: str, type_: CType, is_walked: bool = False) -> str:
        """As `typed`, for a value that had no type. Then a `char *` too holds only what it can point to."""
        if type_.kind == POINTER and type_.inner.element.is_byte:
            return self.move(node, Step("as", BYTE.key, STEPPED_BACK if is_walked else 0))
        return self.typed(node, type_)

    def recast(self, node: str, type_: CType) -> str:
        """A copy, at which an address that was parked in a pointer of another type can come back."""
        if node in self._addresses:
            return node
        operand = crc32(node.replace(self._prefix, ":").encode("utf-8", "replace"))
        name = f"{TEMPORARY}{operand:x}{RECAST}{self.shapes.key(type_)}"
        self.constraints.temporaries[name] = [Statement(COPY, name, node)]
        return name

    def emit(self, statement: Statement, start: int) -> None:
        self.constraints.statements.append(statement)
        self.constraints.starts.append(start)

    def copy(self, variable: str, node: str, start: int) -> None:
        if node in self._addresses:
            self.emit(Statement(ADDRESS, variable, self._addresses[node]), start)
        elif node and node != variable:
            self.emit(Statement(COPY, variable, node), start)

    def store(self, pointer: str, node: str, start: int) -> None:
        if pointer and node:
            self.emit(Statement(STORE, pointer, node), start)

    def add_object(self, found: Object) -> str:
        """Returns the node for its address."""
        self._declare(found)
        return self.address(found.name)

    def _declare(self, found: Object) -> None:
        if found.name not in self.objects:
            self.objects.add(found.name)
            self.routine.linkage.objects.append(found)

    def cell(self, place: Place) -> str:
        """The variable for part of a named object."""
        symbol, uses = place.symbol, self.routine.linkage.uses
        if symbol and symbol.kind == GLOBAL and symbol.name not in uses:
            uses[symbol.name] = self.shapes.key(symbol.type)
        return f"{place.object}+{place.offset}" if place.offset else place.object

    def address_of(self, place: Place) -> str:
        if place.address:
            return place.address
        type_, pointer = place.type, place.pointer.node if place.pointer else ""
        if place.object:
            variable = self._variables.get(place.object)
            if variable and place.symbol:
                variable.shape = variable.shape or self.shapes.key(place.symbol.type)
                self._declare(variable)
            place.address = self.address(self.cell(place))
        elif place.record:
            is_typed = type_.carries_address and not place.union and type_.kind != UNKNOWN
            step = self.shapes.member_step(place.record, place.offset, type_ if is_typed else None)
            place.address = self.move(pointer, step)
        elif place.offset:
            place.address = self.move(pointer, Step("bytes", BYTE.key, place.offset))
        elif type_.width > POINTER_SIZE and type_.kind == INTEGER and not place.is_member:
            place.address = self.move(pointer, ANY_BYTE)  # a vector can cover several members
        else:
            return pointer
        return place.address

    def content(self, place: Place, is_number: bool = False) -> str:
        """The node for all that a place that can carry an address holds."""
        if place.union or not place.object:
            if not place.content:
                as_type = self.converted if place.union else self.typed
                place.content = as_type(self.load(self._slot_address(place, is_number)), place.type)
                if place.record and place.type.kind == place.type.inner.kind == POINTER:
                    step = Step("via", self.shapes.key(place.record), place.offset)
                    place.content = self.move(place.content, step)
            return place.content
        # Any other variable can be written through a pointer of another type.
        is_private = place.object[0] == PRIVATE and not place.is_member and place.object not in self.objects
        return place.object if is_private else self.typed(self.cell(place), place.type)

    def variant(self, place: Place) -> Step | None:
        """The step to a union's cell for that member."""
        type_ = place.type
        if place.union is None or not (
            type_.kind == POINTER or (type_.carries_address and type_.kind == INTEGER)
        ):
            return None
        if type_.width > POINTER_SIZE:
            return None
        self.has_variants = True
        return Step("variant", self.shapes.key(place.union), 0, self.shapes.key(type_))

    def _slot_address(self, place: Place, is_number: bool) -> str:
        """The address to read or write at. `*p` needs something of its type to be there."""
        address, type_ = place.address or self.address_of(place), place.type
        if place.union:
            return self.move(address, step) if (step := self.variant(place)) else address
        if place.record or type_.kind not in (POINTER, INTEGER):
            return address
        key = self.shapes.key(type_)
        if type_.kind == INTEGER or not type_.inner.record:
            return self.move(address, Step("holds", key, NUMBERS if is_number else 0))
        return self.move(address, Step("field", key, 0, key))

    def put(self, place: Place, node: str, start: int, is_number: bool = False) -> None:
        if node and place.object and not place.union:
            self.copy(self.cell(place), node, start)
        elif node:
            self.store(self._slot_address(place, is_number), node, start)

    def copy_record(self, place: Place, source: Place, start: int) -> None:
        if source.type.kind != place.type.kind or self.shapes.key(source.type) != self.shapes.key(place.type):
            source = source.part(place.type, 0, 0, is_member=False)
        for to, from_ in zip(self._parts(place), self._parts(source), strict=True):
            if to.type.kind == ARRAY:  # of bytes, which anything may have been put in
                self.store(
                    self.move(self.address_of(to), copy_step(to.type.size)), self.address_of(from_), start
                )
            else:
                self.put(to, self.content(from_), start)

    def slots_of(self, place: Place) -> list[Place]:
        """The scalars in a place that can hold an address."""
        return [each for each in self._parts(place) if each.type.kind != ARRAY]

    def _parts(self, place: Place) -> list[Place]:
        """Those, and its arrays of bytes."""
        type_ = place.type
        unknown = type_.basic.unknown
        if type_.carries_address:
            return [place]
        if type_.kind == ARRAY:
            if type_.inner.kind != INTEGER or type_.inner.carries_address:
                return self._parts(place.element(0))
            if type_.size < unknown.size:
                return []
            return [place]
        fields = type_.record.fields if type_.record else []
        found = [slot for field in fields if not field.is_bits for slot in self._parts(place.member(field))]
        if type_.record and type_.record.is_union and found:
            for at in self.shapes.layouts.later_cells(self.shapes.key(type_)):
                found.append(later := place.part(unknown, at, at))
                later.union = type_
                later.record = later.record or (None if later.object else type_)
        return found
