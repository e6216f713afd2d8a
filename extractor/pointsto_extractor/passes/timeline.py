"""When each statement runs, for the questions that are narrowed on demand. The solver sees none of it."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Final

from pointsto_solver.statements import OFFSET, STORE

from .. import ir
from ..c_types import ARRAY, INTEGER, POINTER, RECORD
from ..facts import PRIVATE
from ..ir import IN_ORDER, NEVER, Function, Operand, Place, Value
from ..timeline import ASSIGN, AT_START, CALL, READ, UNORDERED, WRITE, Guard, Moment, Slot, Timeline
from .nodes import Nodes

_OPPOSITES: Final = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_ALL_BITS: Final = -1
_LARGEST: Final = 1 << 62


def _name_of(place: Place) -> str:
    return place.field.name if place.field else place.object


class Recorder:
    """Each rule takes one instruction. A value's *feeds* are the reads and calls that it is made from."""

    def __init__(self, function: Function, nodes: Nodes) -> None:
        self._function, self._nodes = function, nodes
        self._moments: list[Moment] = []
        self._guards: list[Guard] = []
        self._feeds: dict[int, tuple[int, ...]] = {}  # by the id of a value, or of a place that is read
        self._arms: dict[int, int] = {}  # the block in which each value of a `?:` is chosen
        self._placed = 0  # so many statements have their moments
        self._last_call = -1
        self._changes = Counter[object]()  # so far, by variable or member. None is anything.
        self._holders: dict[object, int] = {}
        self._before: dict[int, object] = {}  # the spelling of each `i++`, from before its change
        stores = [each for each in function.instructions if type(each) is ir.Store]
        self._lent = {each.place.object for each in function.instructions if type(each) is ir.Address}
        changed = self._lent.union([each.place.object for each in stores if each.timing == IN_ORDER])
        self._fixed = {
            each.symbol.name: index
            for index, each in enumerate(function.parameters)
            if each.name and each.symbol.name not in changed
        }

    def timeline(self) -> Timeline:
        function, constraints, rules = self._function, self._nodes.constraints, _RULES
        for each in function.instructions:
            if rule := rules.get(type(each)):
                rule(self, each)
        # A `memcpy` can make the same statement as an assignment does.
        later = {(each.a, each.b) for each in constraints.statements[self._placed :] if each.kind == STORE}
        for moment in self._moments if later else ():
            moment.kind = UNORDERED if (moment.a, moment.b) in later else moment.kind
        statics = [name for name in function.variables if name[0] != PRIVATE]
        return Timeline(self._moments, self._guards, statics, function.graph.is_whole and not function.gaps)

    def reads_of(self, operand: Operand) -> tuple[int, ...]:
        found = self._feeds.get(id(operand))
        if found is None and type(operand) is Place:
            found = self._of_address(operand)
        return self._reads(found) if found else ()

    def _reads(self, feeds: tuple[int, ...]) -> tuple[int, ...]:
        return feeds and tuple([each for each in feeds if self._moments[each].kind != CALL])

    def _of(self, value: Value | None) -> tuple[int, ...]:
        return self._feeds.get(id(value), ())

    def _of_address(self, place: Place) -> tuple[int, ...]:
        return self._of(place.pointer) if place.origin is place.pointer else self._of(place.origin)

    def _consume(self, feeds: tuple[int, ...]) -> tuple[int, ...]:
        """C leaves open whether a call comes before the reads that stand beside it."""
        reads = self._reads(feeds)
        waiting = list(reads) if feeds and self._last_call >= min(feeds) else []
        while waiting:
            moment = self._moments[waiting.pop()]
            moment.kind = UNORDERED
            waiting += moment.reads
        return reads

    def _add(self, moment: Moment) -> int:
        self._moments.append(moment)
        return len(self._moments) - 1

    def _is_private(self, place: Place) -> bool:
        return bool(place.symbol and place.symbol.is_variable) and place.object not in self._lent

    def _source(self, node: str) -> str:
        """The variable, or the temporary of a load, that a node is converted from."""
        temporaries = self._nodes.constraints.temporaries
        while (made := temporaries.get(node)) and made[0].kind == OFFSET:
            node = made[0].b
        return node

    def _access(self, kind: int, block: int, place: Place, a: str, b: str, reads: tuple[int, ...]) -> Moment:
        moment = Moment(kind, block, a, b, reads)
        if place.type.kind != POINTER or place.union:
            return moment
        pointer = place.pointer
        is_direct = type(pointer) is ir.Load and self._is_private(pointer.place)
        if place.delta is not None and 0 <= place.delta < _LARGEST:
            moment.base = pointer.place.object if isinstance(pointer, ir.Load) and is_direct else place.object
            moment.delta = place.delta
        moment.slot = self._slot(place)
        key = block, self._changes[CALL], self._holder(place)
        moment.holder, moment.member = self._holders.setdefault(key, len(self._holders) + 1), place.offset
        return moment

    def _slot(self, place: Place) -> Slot | None:
        whole = place.symbol.type if place.object and place.symbol else place.record
        if whole is None or not (whole.kind == ARRAY or (place.is_member and not place.field)):
            return None
        table, element = self._nodes.shapes.key(whole) if whole.record else place.object, place.origin
        if place.delta is not None:
            return Slot(table, place.delta) if 0 <= place.delta < _LARGEST else None
        if type(element) is not ir.Element or (start := element.array.delta) is None:
            return None
        index, size = self._parameter(element.index), element.type.inner.size
        is_known = index is not None and 0 <= start < _LARGEST and 0 < size < _LARGEST
        return Slot(table, start + place.shift, size, index) if is_known else None

    def _holder(self, place: Place) -> object:
        """Equal for the members of one struct. Variables that stand alone all count as one struct."""
        if place.object and not place.is_member and place.symbol and place.symbol.type.kind != ARRAY:
            return ""
        if place.delta is not None:
            return place.object, self._spelling(place.pointer), place.delta - place.offset
        element = place.origin
        if type(element) is not ir.Element:
            return object()
        return self._holder(element.array), element.array.offset, self._spelling(element.index)

    def _spelling(self, value: Value | None) -> object:
        """Equal for values that are written alike, with no change between them."""
        if value is None or value.constant is not None:
            return value and value.constant
        if type(value) is ir.Load:
            place, changes = value.place, self._changes
            if self._is_private(place):
                return place.object, changes[place.object]
            name = _name_of(place) or id(value)
            return self._holder(place), place.object, place.offset, name, changes[name], changes[None]
        if type(value) is ir.Convert:
            return value.type.width, self._spelling(value.operand)
        if type(value) is ir.Advance:
            return self._spelling(value.pointer), self._spelling(value.count), value.sign
        return self._before.get(id(value), id(value))

    def _parameter(self, value: Value) -> int | None:
        """Its position, if the value is a parameter that never changes."""
        while type(value) is ir.Convert or type(value) is ir.Switch:
            inner = value.operand if isinstance(value, ir.Convert) else value.subject
            if value.type.kind not in (INTEGER, POINTER) or not 1 < value.type.width >= inner.type.width:
                return None
            value = inner
        return self._fixed.get(value.place.object) if type(value) is ir.Load else None

    def load(self, load: ir.Load) -> None:
        place, type_ = load.place, load.type
        if self._is_private(place):
            return
        feeds = self._of_address(place)
        if type_.volatile or type_.atomic:
            self._add(Moment(CALL, load.block))  # another thread's writes can show from here on
        elif type_.kind == POINTER and load.node and not place.union:
            kind = READ if load.timing != ir.BEFOREHAND else UNORDERED
            moment = self._access(kind, load.block, place, self._source(load.node), "", self._consume(feeds))
            feeds = (self._add(moment),)
        if feeds:
            self._feeds[id(load)] = self._feeds[id(place)] = feeds

    def _emitted(self, instruction: ir.Instruction) -> list[tuple[str, str]]:
        first, self._placed = self._placed, instruction.emitted
        return [(each.a, each.b) for each in self._nodes.constraints.statements[first : self._placed]]

    def store(self, store: ir.Store) -> None:
        place, type_, emitted = store.place, store.type, self._emitted(store)
        if store.timing == NEVER:
            return
        block = store.block if store.timing == IN_ORDER else AT_START
        feeds = self._of(store.value)
        if feeds:
            self._feeds[id(store)] = feeds
        reads = self._consume(feeds + self._of_address(place))
        if self._is_private(place):
            for a, b in emitted or ([("", "")] if type_.kind == POINTER else []):
                self._add(Moment(ASSIGN, block, a, b, reads, place.object))
        else:
            is_exact = type_.kind == POINTER and not store.is_byte_copy
            for a, b in emitted or ([("", "")] if is_exact else []):
                self._add(self._access(WRITE, block, place, a, b, reads))
        self._changes[_name_of(place) or None] += 1

    def copy(self, copy: ir.Copy) -> None:
        """Each pointer is read, and then each is written."""
        nodes, layouts, emitted = self._nodes, self._nodes.shapes.layouts, self._emitted(copy)
        if copy.timing == NEVER:
            return
        block = copy.block if copy.timing == IN_ORDER else AT_START
        is_ordered = copy.timing == IN_ORDER and self._last_call < min(
            self._of_address(copy.place) + self._of_address(copy.source), default=len(self._moments)
        )
        to, from_ = (self._consume(self._of_address(each)) for each in (copy.place, copy.source))
        members = {}
        if emitted and copy.source.type.record is copy.type.record and copy.type.kind == RECORD:
            for place, source in zip(nodes.slots_of(copy.place), nodes.slots_of(copy.source), strict=True):
                is_element = layouts.arrays_at(nodes.shapes.key(copy.type), place.offset - copy.place.offset)
                if place.type.kind == POINTER and not place.union and not is_element:
                    kind, node = READ if is_ordered else UNORDERED, nodes.content(source)
                    read = self._add(self._access(kind, block, source, self._source(node), "", from_))
                    members[node] = place, read
        for a, b in emitted:
            if b in members:
                self._add(self._access(WRITE, block, members[b][0], a, b, (*to, members[b][1])))
            else:
                self._add(Moment(WRITE, block, a, b))
        self._changes[None] += 1

    def returned(self, returned: ir.Return) -> None:
        reads = self._consume(self._of(returned.value))
        for a, b in self._emitted(returned):
            self._add(Moment(ASSIGN, returned.block, a, b, reads))

    def call(self, call: ir.Call) -> None:
        if call.timing == NEVER:
            return
        feeds = self._of(call.pointer) + tuple(each for value in call.arguments for each in self._of(value))
        moment = Moment(CALL, call.block, call.id, "", self._consume(feeds))
        if self._fixed:
            passed = ((index, self._parameter(each)) for index, each in enumerate(call.arguments))
            moment.passed = tuple([(index, own) for index, own in passed if own is not None])
        self._last_call = self._add(moment)
        self._feeds[id(call)] = (self._last_call,)
        self._changes[None] += 1
        self._changes[CALL] += not call.is_library

    def _made_from(self, value: Value, feeds: tuple[int, ...]) -> None:
        if feeds:
            self._feeds[id(value)] = feeds

    def unary(self, value: ir.Convert | ir.Unary) -> None:
        self._made_from(value, self._of(value.operand))

    def binary(self, binary: ir.Binary) -> None:
        self._made_from(binary, self._of(binary.left) + self._of(binary.right))

    def advance(self, advance: ir.Advance) -> None:
        self._made_from(advance, self._of(advance.pointer) + self._of(advance.count))

    def address(self, address: ir.Address) -> None:
        self._made_from(address, self._of_address(address.place))

    def element(self, element: ir.Element) -> None:
        self._made_from(element, self._of_address(element.array) + self._of(element.index))

    def updated(self, updated: ir.Updated) -> None:
        self._made_from(updated, self._of(updated.value))
        if updated.is_postfix:
            self._before[id(updated)] = self._spelling(updated.value)

    def choose(self, choose: ir.Choose) -> None:
        self._arms[id(choose.value)] = choose.block

    def phi(self, phi: ir.Phi) -> None:
        self._made_from(phi, self._of(phi.one) + self._of(phi.other))
        if phi.one.node and phi.other.node and phi.one.node != phi.other.node:
            for arm in (phi.one, phi.other):
                block = self._arms.get(id(arm), phi.block) if phi.name else phi.block
                self._add(Moment(ASSIGN, block, phi.node, arm.node, self._reads(self._of(arm))))

    def assume(self, assume: ir.Assume) -> None:
        if self._fixed and assume.timing == IN_ORDER:
            self._guards += self._tests(assume.condition, assume.holds, assume.block)

    def _tests(self, condition: Value, holds: bool, block: int) -> Iterator[Guard]:
        operator, constant = "!=", 0
        if type(condition) is ir.Binary and condition.operator == ("&&" if holds else "||"):
            yield from self._tests(condition.left, holds, block)
            yield from self._tests(condition.right, holds, block)
            return
        if type(condition) is ir.Binary and condition.operator in _OPPOSITES:
            if (number := condition.right.constant) is None or not 0 <= number < _LARGEST:
                return
            if condition.operator == "==" and not number:
                yield from self._tests(condition.left, not holds, block)
                return
            operator, constant, condition = condition.operator, number, condition.left
        mask = _ALL_BITS
        if type(condition) is ir.Binary and condition.operator == "&":
            if (number := condition.right.constant) is None or not 0 <= number < _LARGEST:
                return
            mask, condition = number, condition.left
        if (index := self._parameter(condition)) is not None:
            yield Guard(block, index, mask, operator if holds else _OPPOSITES[operator], constant)


_RULES: Final[dict[type, Callable[[Recorder, Any], None]]] = {
    ir.Load: Recorder.load,
    ir.Store: Recorder.store,
    ir.Copy: Recorder.copy,
    ir.Return: Recorder.returned,
    ir.Call: Recorder.call,
    ir.Convert: Recorder.unary,
    ir.Unary: Recorder.unary,
    ir.Binary: Recorder.binary,
    ir.Advance: Recorder.advance,
    ir.Address: Recorder.address,
    ir.Element: Recorder.element,
    ir.Updated: Recorder.updated,
    ir.Choose: Recorder.choose,
    ir.Phi: Recorder.phi,
    ir.Assume: Recorder.assume,
}
