"""Calls. The linker binds them, since only it knows what each name is."""

from tree_sitter import Node

from pointsto_solver.c_memory import layout

from .. import facts
from ..c_types import ARRAY, FUNCTION, INTEGER, POINTER, RECORD, UNKNOWN, VOID, CType
from ..facts import Argument, CallSite
from ..library import COPY_FUNCTIONS, LOOK_UPS, plain_name
from ..shapes import EXTERNAL, HANDLE, TEXT, opened
from ..syntax.keywords import ALLOCATING
from . import literals
from .emitter import BYTE_RUN
from .flow import term_of
from .operators import Operators
from .places import is_buffer
from .values import Operand, Place, Value

_TYPED_LIKE_FIRST_TARGET = ("__atomic_", "__sync_", "__c11_atomic_")


class Calls(Operators):
    def operand(self, node: Node, is_read: bool = False) -> Operand:
        raise NotImplementedError

    def value(self, node: Node) -> Value:
        found = self.operand(node, True)
        return found if type(found) is Value else self.read(found)

    def lower_call(self, callee: Operand, name: str, nodes: list[Node], first: int, last: int) -> Value:
        """`name` is the function's name in the source, if the call is direct."""
        pointer = "" if name else self.read(callee).node
        function = callee.type.inner if callee.type.kind == POINTER else callee.type
        if function.kind != FUNCTION:
            function = self.basic.implicit_function
        declared = function.parameters or ()
        given = [self.value(node) for node in nodes]
        self.token = first
        values = [
            self.leaving(self.convert(each, declared[i]) if i < len(declared) else each)
            for i, each in enumerate(given)
        ]
        spans = [(node.start_point[0], node.end_point[0]) for node in nodes]
        returned = function.inner
        if name.startswith(_TYPED_LIKE_FIRST_TARGET) and values:
            returned = values[0].type.inner
        linked = callee.object if name and isinstance(callee, Place) else ""
        call = self.add_call(plain_name(linked), pointer, function, values, spans, returned, first, last)
        is_library = name and name not in self.scope.index.definitions
        call.allocates = not ALLOCATING.isdisjoint(self.scope.index.attributes.get(name, ()))
        result = self.flow.latest()
        if is_library and call.callee in COPY_FUNCTIONS and len(values) >= 3:
            to, from_ = COPY_FUNCTIONS[call.callee]
            call.copied = self._copy_by_type(values[to], values[from_], values[2])
        if function.variadic or "printf" in name or name in LOOK_UPS:
            call.format = self._first_literal(spans)
        if is_library and values and ("printf" in name or name.startswith(("str", "fgets"))):
            self.evidence.text.add(values[0].base)
        if isinstance(callee, Place) and callee.symbol and callee.symbol.never_returns:
            self.flow.stop()
        if returned.kind == RECORD:
            return Value(returned, place=Place(returned, pointer=call.result))
        node = call.result if name else self.typed(call.result, returned)
        return Value(returned, node, base=call.result, term=result)

    def _first_literal(self, spans: list[tuple[int, int]]) -> str | None:
        for first, last in spans:
            end = first
            while end < len(self.texts) and self.texts[end][-1] == '"':
                end += 1
            if end > last:
                return "".join(map(literals.contents, self.texts[first:end]))
        return None

    def add_call(
        self,
        callee: str,
        pointer: str,
        function: CType,
        values: list[Value],
        spans: list[tuple[int, int]],
        returned: CType,
        first: int,
        last: int,
    ) -> CallSite:
        declared = function.parameters or ()
        identity = self.unique(f"@{callee.rpartition(':')[2] or pointer.lstrip('%')}".replace("+", "."))
        has_result = returned.carries_address or returned.kind == RECORD
        signature = ""
        if pointer and function is not self.basic.implicit_function:
            typed = tuple(each.type for each in values) if function.parameters is None else None
            signature = self.shapes.key(function if typed is None else returned.function(typed))
        start, end = self.span(first, last)
        call = CallSite(
            identity,
            callee,
            pointer,
            signature,
            f"%{identity}=" if has_result else "",
            self.outside_shape(returned),
            [
                self._argument(value, declared[i] if i < len(declared) else None, span)
                for i, (value, span) in enumerate(zip(values, spans, strict=True))
            ],
            len(declared) if function.variadic else len(values),
            start,
            end,
            self.flow.block,
        )
        self.routine.events.append(len(self.routine.calls))
        self.routine.calls.append(call)
        hints = [each.hint for each in values if each.hint]
        if hints:
            call.sizes = tuple(sorted({self.evidence.element_shape(each.type) for each in hints} - {""}))
        if returned.kind in (POINTER, UNKNOWN) or hints:
            self.evidence.calls.append(
                (call, next((each for each in hints[::-1] if each.type), hints[0] if hints else None))
            )
        return call

    def outside_shape(self, type_: CType) -> str:
        """The shape of the external memory that a value of this type would point to."""
        if type_.kind not in (POINTER, UNKNOWN, RECORD):
            # Any wide integer could be an address, but only these say so.
            return EXTERNAL.key if type_.spelling().endswith("intptr_t") else ""
        target = type_ if type_.kind == RECORD else type_.inner
        if target.record and target.record.is_complete and not target.record.is_union:
            return self.shapes.add(opened(self.shapes.key(target)))
        if target.record and not target.record.is_complete:
            return HANDLE.key  # it holds only what it is cast to
        is_number = target.kind not in (VOID, UNKNOWN, FUNCTION, RECORD, ARRAY) and not target.carries_address
        return TEXT.key if is_number else EXTERNAL.key

    def _argument(self, value: Value, declared: CType | None, span: tuple[int, int]) -> Argument:
        # A record travels as its address, and the callee copies from there.
        node = self.address_of(value.place) if value.place else value.node
        start, end = self.span(*span)
        term = self.flow.address(value.place) if value.place else term_of(value)
        argument = Argument(node, facts.NO_ADDRESS, value.base, term, value.constant, start, end)
        if not node:
            return argument
        target = value.type if value.place else value.type.inner
        argument.passes = self._passes(value, target)
        if value.type.kind in (POINTER, RECORD, UNKNOWN):
            argument.pointee = self._pointee(value, target)
        if value.type.kind == POINTER:
            argument.restrict = declared is not None and declared.restrict
            argument.read_only = target.const
            argument.is_buffer = is_buffer(value)
            argument.hidden = self.evidence.element_shape(value.original)
            argument.size = 0 if target.kind in (VOID, FUNCTION, UNKNOWN) else target.size
        return argument

    def _pointee(self, value: Value, target: CType) -> str:
        target = value.type if value.type.kind == UNKNOWN else target
        while target.kind == ARRAY:
            target = target.inner
        is_opaque = target.kind == VOID or (target.record and not target.record.is_complete)
        return "" if is_opaque else self.shapes.key(target)

    def _passes(self, value: Value, target: CType) -> str:
        if value.type.kind == INTEGER:
            return facts.IN_INTEGER
        if target.kind == FUNCTION:
            return facts.CALLBACK
        actual = value.original or target
        if actual.record and actual.record.is_complete and self.shapes.holds_function_pointer(actual):
            return facts.CALLBACK_TABLE
        if actual.kind not in (VOID, UNKNOWN, RECORD, ARRAY) and not actual.carries_address:
            return facts.PLAIN_DATA
        if target.const or value.place:
            return facts.READ_ONLY
        return facts.OUT_POINTER if target.kind == POINTER else facts.ANY_MEMORY

    def _copy_by_type(self, to: Value, from_: Value, size: Value) -> bool:
        """Lowers a memcpy member by member, where the types show what it covers."""
        destination, source = self._covered(to, size), self._covered(from_, size)
        if destination and source and self.shapes.key(destination.type) == self.shapes.key(source.type):
            self.copy_record(destination, source)
            return True
        if not destination and not source:
            return False
        if source and source.type.record and not destination and is_buffer(to):
            self.evidence.carved.add(self.shapes.key(source.type))
        moved = "" if source else self.load(self.move(from_.node, BYTE_RUN))
        for slot in self.slots_of(source) if source else ():
            moved = self.merge(moved, self.content(slot))
        if destination is None:
            self.store(self.move(to.node, BYTE_RUN), moved)
        for slot in self.slots_of(destination) if destination else ():
            self.store(self.address_of(slot), moved)
        return True

    def _covered(self, pointer: Value, size: Value) -> Place | None:
        """The typed place that a copy of `size` bytes stays inside, or inside an array of."""
        type_ = pointer.original or (
            pointer.type.inner if pointer.type.kind == POINTER else self.basic.unknown
        )
        while type_.kind == ARRAY:
            type_ = type_.inner
        if type_.kind in (VOID, UNKNOWN, FUNCTION) or type_.is_byte or not type_.size:
            return None
        key = self.shapes.key(type_)
        if (
            self.shapes.layouts.shapes[key].kind == layout.NUMBER
            and (size.constant or self.basic.unknown.size) > type_.size
        ):
            return None  # an array of numbers can be storage for anything
        sized = size.hint.type if size.hint and size.hint.exact else None
        while sized and sized.kind == ARRAY:
            sized = sized.inner
        fits = size.constant is not None and size.constant <= type_.size
        # A member's address is often the start of a run of members.
        repeats = (
            sized is not None
            and sized.size == type_.size
            and (not pointer.is_interior or size.constant is None)
        )
        return Place(type_, pointer=pointer.node) if fits or repeats else None
