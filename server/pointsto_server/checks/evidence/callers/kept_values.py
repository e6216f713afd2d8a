"""Pointers in memory that calls leave alone, or put there.

A trace knows nothing of other functions, so it gives `s->data` a new value after each call that is handed
`s`. Reading the called functions undoes that.
"""

from sys import maxsize
from typing import Final

from pointsto_extractor.facts import Routine

from ....analysis.questions.view import Placed
from ..addresses.sums import Kind, Sum, Unknown, Value
from ..function.control_flow import Moment
from ..function.library_effects import is_harmless
from ..function.stored_values import is_global, may_overlap
from ..function.trace import Choice, Join, Trace, TracedCall
from .call_graph import CallGraph
from .context import Context, pointer_size
from .root_values import DEEPEST, Alternatives

_DEEPEST_STORE: Final = 4  # calls. One that goes deeper is taken to store.
_DEEPEST_COPY: Final = 2  # calls, down to one that copies a pointer
_DEEPEST_GLOBAL: Final = 3  # calls. One that goes deeper is taken not to.


class Stores:
    def __init__(self, context: Context, graph: CallGraph) -> None:
        self.context = context
        self.graph = graph
        self._stores: dict[tuple[Routine, int, int, int], bool] = {}

    def may_store(self, placed: Placed, call: TracedCall, cell: Value, depth: int = _DEEPEST_STORE) -> bool:
        """Whether a call may replace the pointer at that address."""
        site = call.site
        callee = self.context.definition(placed.module, site.callee)
        if call.touches or (callee is None and is_harmless(self.context.model(site.callee))):
            return False  # what these write is among the function's touches
        for index, (given, value) in enumerate(zip(site.arguments, call.arguments, strict=True)):
            if value.root is cell.root and given.node and not given.read_only:
                offset, terms = cell.offset.minus(value.offset)
                if value.part and not may_overlap(cell, pointer_size(placed), value, None):
                    continue
                if terms or not callee or not depth or self._stores_at(callee, index, offset, depth - 1):
                    return True
        if callee and cell.root and is_global(cell.root):
            return self.graph.writes_global(callee, cell.root.name, _DEEPEST_GLOBAL)
        return False

    def _stores_at(self, placed: Placed, index: int, offset: int, depth: int) -> bool:
        if index >= len(placed.routine.parameters):
            return False
        key = placed.routine, index, offset, depth
        if key not in self._stores:
            trace = self.context.trace(placed)
            cell = Value(list(trace.parameters)[index], Sum(offset))
            self._stores[key] = bool(direct_stores(trace, cell, pointer_size(placed))) or any(
                self.may_store(placed, call, cell, depth) for call in trace.calls.values()
            )
        return self._stores[key]


def direct_stores(trace: Trace, cell: Value, size: int) -> list[Moment]:
    """When the function itself, or the C library, may replace the pointer at that address."""
    return [
        each.moment
        for each in trace.touches
        if each.writes
        and each.root is cell.root
        and not each.frees
        and may_overlap(cell, size, each.extent.address, _constant(each.extent.size))
    ]


def _constant(size: Sum) -> int | None:
    return None if size.terms else size.constant


class KeptValues(Alternatives):
    """Adds one alternative for a pointer that is read from memory: what was there before such calls.

    A call's result may also point into a block that the call has just left in memory.
    """

    setters = _DEEPEST_COPY

    def __init__(self, context: Context, stores: Stores) -> None:
        super().__init__(context)
        self.stores = stores
        self._kept: dict[tuple[Routine, Unknown], Join | None] = {}
        self._holders: dict[tuple[Routine, int], Value | None] = {}

    def of(self, placed: Placed, root: Unknown, depth: int = DEEPEST) -> Join | None:
        trace = self.context.trace(placed)
        key = placed.routine, root
        if key not in self._kept:
            value = changed = None
            if call := trace.results.get(root):
                value, changed = self._block_of_result(placed, call, DEEPEST), call.moment
            elif root in trace.left_by:
                variable, changed = trace.left_by[root]
                call = next(each for each in trace.calls.values() if each.moment == changed)
                value = self._copied_by(placed, call, Value(variable), _DEEPEST_COPY)
            elif root.kind is Kind.LOADED and (changed := _last_changed(trace, root)):
                value = self._earlier(placed, root, _DEEPEST_COPY)
            self._kept[key] = None
            if value and changed and value.root is not root:
                # What a branch has put there is there only on that branch.
                is_put = value.root is not None and value.root.kind is not Kind.LOADED
                known = trace.known_in.get(changed.block, ()) if is_put else ()
                self._kept[key] = Join(-changed.tick, [Choice(changed.block, value, known)])
        return self._kept[key] or super().of(placed, root, depth)

    def _earlier(self, placed: Placed, root: Unknown, depth: int) -> Value:
        """In a loop, it is the first iteration's value."""
        trace, size = self.context.trace(placed), pointer_size(placed)
        if root.kind is not Kind.LOADED or root.name != f"{size} ":
            return Value(root)
        cell = root.parts[0]
        if version := trace.cells.versions.get(root):
            tick, block = version.moment
            for change in trace.cells.changes_before(cell, size, Moment(tick + 1, 0)):
                is_before = trace.flow.earlier[block] >> change.moment.block & 1
                if not is_before and not trace.flow.can_meet(block, change.moment.block):
                    continue
                call = trace.calls.get(change.by_call)
                if not call or self.stores.may_store(placed, call, cell):
                    is_certain = call and trace.flow.dominates(call.moment.block, block)
                    if call and is_certain and (copied := self._copied_by(placed, call, cell, depth)):
                        return copied
                    if change is version or not is_before:
                        return Value(root)
                    return trace.cells.load(cell, size, Moment(change.moment.tick + 1, block))
        maker = cell.root and trace.results.get(cell.root)
        if maker and (copied := self._copied_by(placed, maker, cell, depth)):
            return copied
        holder = cell.root and self._earlier(placed, cell.root, depth)
        changed = cell.root and _last_changed(trace, cell.root)
        if holder and changed and holder.root and holder.root is not cell.root:
            found = trace.cells.load(holder.plus(cell.offset), size, changed)
            return self._earlier(placed, found.root, depth).plus(found.offset) if found.root else found
        return trace.cells.load(cell, size, Moment(0, 0))

    def _copied_by(self, placed: Placed, call: TracedCall, cell: Value, depth: int) -> Value | None:
        """A pointer that a call is given, and always leaves at that address: a setter, or a shallow copy."""
        callee = self.context.definition(placed.module, call.site.callee)
        if callee is None or not depth or cell.offset.terms:
            return None
        trace = self.context.trace(callee)
        if cell.root is self.context.trace(placed).result_of.get(call.site.id):
            ends = [
                (value.plus(cell.offset), block) for block, value, _ in trace.returned if value and value.root
            ]
        else:
            ends = [(each, end.block) for each in as_seen_by(trace, call, cell) for end in trace.exits]
        left = {self._at_end(callee, *each, depth - 1).bare for each in ends}
        if len(left) != 1 or not (value := left.pop()).root or not trace.on_entry(value.root):
            return None
        return self.context.as_called(callee, placed, call).value(value)

    def _at_end(self, placed: Placed, cell: Value, block: int, depth: int) -> Value:
        cells = self.context.trace(placed).cells
        found = cells.load(cell, pointer_size(placed), Moment(maxsize, block))
        return self._earlier(placed, found.root, depth).plus(found.offset) if found.root else found

    def _block_of_result(self, placed: Placed, call: TracedCall, depth: int) -> Value | None:
        """For `grow(list); return &list->items[i]`: a place in the block that the list has afterwards."""
        cell = self._holder_of_result(placed, call, depth)
        if cell is None:
            return None
        cells, after = self.context.trace(placed).cells, Moment(call.moment.tick + 1, call.moment.block)
        index = Unknown(Kind.OPAQUE, blocks=1 << call.moment.block)
        return cells.load(cell, pointer_size(placed), after).plus(Sum.of(index))

    def _holder_of_result(self, placed: Placed, call: TracedCall, depth: int) -> Value | None:
        callee = call.site.returns and self.context.definition(placed.module, call.site.callee)
        if not callee or not depth or not self.stores.graph.moves(callee, depth):
            return None
        key = callee.routine, depth
        if key not in self._holders:
            returned = self.context.trace(callee).returned
            cells = {
                self._holder(callee, value, block, depth)
                for block, value, _ in returned
                if value and value.root
            }
            self._holders[key] = cells.pop() if len(cells) == 1 else None
        cell = self._holders[key]
        found = cell and self.context.as_called(callee, placed, call).value(cell)
        return found if found and found.root else None

    def _holder(self, placed: Placed, value: Value, block: int, depth: int) -> Value | None:
        """The place, known to callers, that holds a returned pointer's block once that may have changed."""
        trace, root = self.context.trace(placed), value.root
        assert root
        if (call := trace.results.get(root)) and (cell := self._holder_of_result(placed, call, depth - 1)):
            return cell if cell.root and trace.is_known_to_callers(cell.root) else None
        cells = [each.extent.address for each in trace.touches if each.stored and each.stored.root is root]
        if root.kind is Kind.LOADED and root in trace.cells.versions:
            cells.append(root.parts[0])
        for cell in cells if value.offset.terms else ():
            is_known = cell.root and not cell.offset.terms and trace.is_known_to_callers(cell.root)
            if is_known and self._at_end(placed, cell, block, 0).root is self._earlier(placed, root, 0).root:
                return cell.bare
        return None


def as_seen_by(callee: Trace, call: TracedCall, cell: Value) -> list[Value]:
    """A caller's address, in the terms of the function that it calls."""
    if cell.root and is_global(cell.root):
        return [cell]
    return [
        Value(parameter, offset)
        for parameter, value in zip(callee.parameters, call.arguments, strict=False)
        if value.root is cell.root and not (offset := cell.offset.minus(value.offset)).terms
    ]


def _last_changed(trace: Trace, root: Unknown | None) -> Moment | None:
    """When it, or a pointer on the way to it, last got a new value."""
    moments = []
    while root and root.kind is Kind.LOADED:
        if change := trace.cells.versions.get(root):
            moments.append(change.moment)
        root = root.parts[0].root
    if root and (call := trace.results.get(root)):
        moments.append(call.moment)
    return max(moments, default=None)
