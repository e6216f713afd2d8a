"""Pointers in memory that calls leave alone.

A trace knows nothing of other functions, so it gives `s->data` a new value after each call that is handed
`s`. Reading the called functions undoes that.
"""

from typing import Final

from pointsto_extractor.facts import Routine

from ....analysis.questions.view import Placed
from ..addresses.sums import Kind, Sum, Unknown, Value
from ..function.control_flow import Moment
from ..function.library_effects import is_harmless
from ..function.stored_values import is_global, may_overlap
from ..function.trace import Choice, Join, Trace, TracedCall
from .call_graph import CallGraph
from .context import Context
from .root_values import DEEPEST, Alternatives

POINTER_SIZE: Final = 8
_DEEPEST_STORE: Final = 4  # calls. One that goes deeper is taken to store.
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
        if call.touches or (callee is None and is_harmless(site)):
            return False  # what these write is among the function's touches
        for index, (given, value) in enumerate(zip(site.arguments, call.arguments, strict=True)):
            if value.root is cell.root and given.node and not given.read_only:
                offset, terms = cell.offset.minus(value.offset)
                if value.part and not may_overlap(cell, POINTER_SIZE, value, None):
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
            self._stores[key] = bool(direct_stores(trace, cell)) or any(
                self.may_store(placed, call, cell, depth) for call in trace.calls.values()
            )
        return self._stores[key]


def direct_stores(trace: Trace, cell: Value) -> list[Moment]:
    """When the function itself, or the C library, may replace the pointer at that address."""
    return [
        each.moment
        for each in trace.touches
        if each.writes
        and each.root is cell.root
        and not each.frees
        and may_overlap(cell, POINTER_SIZE, each.extent.address, _constant(each.extent.size))
    ]


def _constant(size: Sum) -> int | None:
    return None if size.terms else size.constant


class KeptValues(Alternatives):
    """Adds one alternative for a pointer that is read from memory: what was there before such calls."""

    def __init__(self, context: Context, stores: Stores) -> None:
        super().__init__(context)
        self.stores = stores
        self._kept: dict[tuple[Routine, Unknown], Join | None] = {}

    def of(self, placed: Placed, root: Unknown, depth: int = DEEPEST) -> Join | None:
        if root.kind is not Kind.LOADED:
            return super().of(placed, root, depth)
        key = placed.routine, root
        if key not in self._kept:
            found = None
            if changed := _last_changed(self.context.trace(placed), root):
                value = self._earlier(placed, root)
                if value.root is not root:
                    found = Join(-changed.tick, [Choice(changed.block, value, ())])
            self._kept[key] = found
        return self._kept[key]

    def _earlier(self, placed: Placed, root: Unknown) -> Value:
        """In a loop, it is the first iteration's value."""
        trace = self.context.trace(placed)
        if root.kind is not Kind.LOADED or root.name != f"{POINTER_SIZE} ":
            return Value(root)
        cell = root.parts[0]
        if version := trace.cells.versions.get(root):
            tick, block = version.moment
            for change in trace.cells.changes_before(cell, POINTER_SIZE, Moment(tick + 1, 0)):
                is_before = trace.flow.earlier[block] >> change.moment.block & 1
                if not is_before and not trace.flow.can_meet(block, change.moment.block):
                    continue
                if not change.by_call or self.stores.may_store(placed, trace.calls[change.by_call], cell):
                    if change is version or not is_before:
                        return Value(root)
                    return trace.cells.load(cell, POINTER_SIZE, Moment(change.moment.tick + 1, block))
        holder = cell.root and self._earlier(placed, cell.root)
        changed = cell.root and _last_changed(trace, cell.root)
        if holder and changed and holder.root and holder.root is not cell.root:
            found = trace.cells.load(holder.plus(cell.offset), POINTER_SIZE, changed)
            return self._earlier(placed, found.root).plus(found.offset) if found.root else found
        return trace.cells.load(cell, POINTER_SIZE, Moment(0, 0))


def _last_changed(trace: Trace, root: Unknown | None) -> Moment | None:
    """When it, or a pointer on the way to it, last got a new value."""
    moments = []
    while root and root.kind is Kind.LOADED:
        if change := trace.cells.versions.get(root):
            moments.append(change.moment)
        root = root.parts[0].root
    return max(moments, default=None)
