"""The values that a root may stand for: the ways into a join, or what a call returns or leaves in memory."""

from collections.abc import Iterator
from sys import maxsize
from typing import Final, NamedTuple

from pointsto_extractor.facts import Routine

from ....analysis.questions.summaries.call_graph import paths_in
from ....analysis.questions.summaries.kinds import LIBRARY, NEW, RESULT
from ....analysis.questions.summaries.kinds import Kind as Effects
from ....analysis.questions.summaries.paths import ANY, Path, is_given, is_global, relative
from ....analysis.questions.view import Placed
from ..addresses.conditions import Condition, can_hold
from ..addresses.substitution import Substitution
from ..addresses.sums import Kind, Sum, Unknown, Value
from ..function.control_flow import Moment
from ..function.trace import Choice, Conditions, Join, Trace, TracedCall
from .context import Context, once

MOST_JOINS: Final = 6  # behind one value
_MOST_ORIGINS: Final = 24  # of one root, the nearest first
_MOST_CHOICES: Final = 4  # that one call adds


class Hop(NamedTuple):
    substitution: Substitution
    conditions: Conditions  # under which it is taken


class Origin(NamedTuple):
    """What a root stands for on some ways into the joins behind it."""

    value: Value
    hops: tuple[Hop, ...] = ()
    ways: tuple[tuple[int, int], ...] = ()  # the block of each join, and the one that it is entered from
    tick: int = 0  # of the latest call that the value came through
    is_sure: bool = True  # no other way gives a pointer
    latch: int | None = None  # the block that ended the iteration which left it, if one did
    renewed_in: int = 0  # the blocks where a join on the way gets a new value


class _Exit(NamedTuple):
    """A pointer that a function hands back, in terms that a caller can understand."""

    value: Value | None  # None for any other
    conditions: Conditions = ()
    result: int | None = None
    holder: Path | None = None  # or the path that by then leads to the block that it points into


class RootValues:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._joins: dict[Unknown, Join | None] = {}
        self._origins: dict[tuple[Routine, Unknown], list[Origin]] = {}
        self._exits: dict[tuple[Routine, Path], list[_Exit]] = {}

    def join(self, placed: Placed, root: Unknown) -> Join | None:
        """A choice with no value stands for all that are not known."""
        trace = self.context.trace(placed)
        if root.kind is Kind.OPAQUE and root not in trace.results and root not in trace.left_by:
            return trace.joins.get(root)
        if root.kind not in (Kind.OPAQUE, Kind.LOADED) or not root.blocks:
            return None
        return once(self._joins, root, None, lambda: self._made_elsewhere(placed, trace, root))

    def ways(self, placed: Placed, one: Unknown, other: Unknown) -> list[Hop | None]:
        """Undoes the later join behind two roots. None stands for the values that are not known."""
        joins = {root: join for root in (one, other) if (join := self.join(placed, root))}
        trace = self.context.trace(placed)
        # Values that joined in one block arrive together, and are not mixed.
        if len({join.place if root in trace.joins else root for root, join in joins.items()}) > 1:
            later = max(joins, key=lambda each: each.order)
            joins = {later: joins[later]}
        together = [
            each
            for root in joins
            if root in trace.joins
            for each in trace.joined_at.get(joins[root].place, ())
        ]
        hops: list[Hop | None] = []
        for way, choices in enumerate(zip(*(join.choices for join in joins.values()), strict=True)):
            values = {root: each.value for root, each in zip(joins, choices, strict=True) if each.value}
            if len(values) < len(joins):
                hops.append(None)
                continue
            values |= {each: value for each in together if (value := trace.joins[each].choices[way].value)}
            hops.append(Hop(Substitution.of(values), choices[0].conditions))
        return hops

    def origins(self, placed: Placed, root: Unknown) -> list[Origin]:
        """The first is the root itself."""
        return once(
            self._origins, (placed.routine, root), [Origin(Value(root))], lambda: self._behind(placed, root)
        )

    def _behind(self, placed: Placed, root: Unknown) -> list[Origin]:
        trace, found = self.context.trace(placed), [Origin(Value(root))]
        for origin in found:
            current = origin.value.root
            if not current or len(origin.hops) >= MOST_JOINS or len(found) >= _MOST_ORIGINS:
                continue
            if not (join := self.join(placed, current)):
                continue
            is_sure = (
                origin.is_sure and sum(not each.value or bool(each.value.root) for each in join.choices) == 1
            )
            tick = origin.tick if current in trace.joins else max(origin.tick, -join.place)
            for choice, hop in zip(join.choices, self.ways(placed, current, current), strict=True):
                if hop and (value := hop.substitution.value(origin.value)).root:
                    ways = (*origin.ways, (join.place, choice.block)) if join.place > 0 else origin.ways
                    hops, renewed_in = (*origin.hops, hop), origin.renewed_in | current.blocks
                    found.append(Origin(value, hops, ways, tick, is_sure, origin.latch, renewed_in))
            for latch, left, _ in trace.carried.get(root, ()) if current is root and not origin.hops else ():
                if left and left.root and left.root is not root:
                    found.append(Origin(left, (Hop(Substitution.of({}), ()),), (), 0, False, latch))
        return found

    def is_new(self, placed: Placed, root: Unknown) -> bool:
        """Whether it is the result of a call that always allocates."""
        call = self.context.trace(placed).results.get(root)
        return call is not None and set(self.context.footprints.returned_by(placed, call.site)) == {(NEW, 0)}

    def _made_elsewhere(self, placed: Placed, trace: Trace, root: Unknown) -> Join | None:
        if call := trace.results.get(root):
            return self._of_call(placed, call, [(RESULT, 0)])
        if root in trace.left_by:
            variable, moment = trace.left_by[root]
            call = trace.call_at(moment)
            return self._of_call(placed, call, [(*each, 0) for each in trace.paths_at(call, Value(variable))])
        if root.name != f"{trace.pointer_size} ":
            return None
        cell, change = root.parts[0], trace.cells.versions.get(root)
        if change and (call := trace.calls.get(change.by_call)):
            return self._of_call(placed, call, [(*each, 0) for each in trace.paths_at(call, cell)])
        if change and change.address is None and change.moment == trace.heads.get(change.moment.block):
            return _only(trace.cells.load(cell, trace.pointer_size, change.moment), change.moment)
        if change or not cell.root:
            return None
        maker = None if cell.offset.terms else trace.results.get(cell.root)
        if maker and (found := self._of_call(placed, maker, [(RESULT, cell.offset.constant, 0)])):
            return found
        # It is read through a pointer that itself has one known value.
        holder = self.join(placed, cell.root) if cell.root not in trace.joins else None
        if holder and len(holder.choices) == 1 and (start := holder.choices[0].value):
            moment = Moment(-holder.place, holder.choices[0].block)
            return _only(trace.cells.load(start.plus(cell.offset), trace.pointer_size, moment), moment)
        return None

    def _of_call(self, placed: Placed, call: TracedCall, paths: list[Path]) -> Join | None:
        """What those paths of its callee's stand for once it has returned."""
        context, trace, site = self.context, self.context.trace(placed), call.site
        callee, after = (
            context.footprints.body(placed, site.callee),
            Moment(call.moment.tick + 1, call.moment.block),
        )
        if callee is None:
            returned = context.footprints.returned_by(placed, site) if paths == [(RESULT, 0)] else []
            buffers = [each for each in returned if str(each[0]).startswith(LIBRARY)]
            return _only(trace.value_at(buffers[0], [], after), call.moment) if buffers else None
        exits = [
            each
            for path in paths
            if self._is_set(placed, call, path)
            for each in self._at_exits(callee, path)
        ]
        if not any(each.value or each.holder for each in exits):
            return None
        bound, choices = context.as_called(callee, placed, call), []
        for value, conditions, result, holder in exits:
            known = bound.conditions(conditions)
            if holder and (start := trace.value_at(holder, call.arguments, after)):
                value = start.plus(Sum.of(Unknown(Kind.OPAQUE, blocks=1 << call.moment.block)))
            else:
                value = value and bound.value(value)
            if result is not None and (returned_ := trace.result_of.get(site.id)):
                known += (Condition(Sum.of(returned_).shifted(-result), "=="),)
            choices.append(Choice(call.moment.block, value, known + call.conditions))
        return Join(-call.moment.tick, choices)

    def _is_set(self, placed: Placed, call: TracedCall, path: Path) -> bool:
        """From the callee's footprint, which spares tracing it."""
        footprints = self.context.footprints
        if path == (RESULT, 0):
            return any(
                is_given(each) or is_global(each) for each in footprints.returned_by(placed, call.site)
            )
        stores = footprints.of_call(placed, call.site, Effects.STORE)
        return any(relative(path, cell) in ((0, 0, 0), (0, ANY, 0)) for _, _, (cell, _) in stores)

    def _at_exits(self, placed: Placed, path: Path) -> list[_Exit]:
        def find() -> list[_Exit]:
            found = {each[::3]: each for each in self._handed_back(placed, path)}
            return list(found.values()) if len(found) <= _MOST_CHOICES else []

        return once(self._exits, (placed.routine, path), [], find)

    def _handed_back(self, placed: Placed, path: Path) -> Iterator[_Exit]:
        trace = self.context.trace(placed)
        parameters, results = (
            [Value(each) for each in trace.parameters],
            {each.block: each.value for each in trace.returned},
        )
        paths = (
            self.context.footprints.resolved(placed, paths_in(placed).returned) if path == (RESULT, 0) else []
        )
        holders = [each for each in paths if len(each) > 2 and (is_given(each) or is_global(each))]
        for block, result, conditions in trace.returned if path[0] == RESULT else trace.exits:
            end = Moment(maxsize, block)
            value = (
                trace.value_at((0, *path[1:]), [result], end)
                if result
                else trace.value_at(path, parameters, end)
            )
            number = result.constant if (result := results.get(block)) else None
            if (
                not value
                or not value.root
                or (path[0] != RESULT and not value.root.blocks and trace.path_of(value) == path)
            ):
                yield from [] if path[0] == RESULT else [_Exit(None)]
                continue
            for origin in self.origins(placed, value.root):
                root, there = origin.value.root, restated(origin.hops, value)
                assert root
                known = after_hops(origin.hops, conditions)
                if origin.latch is not None or (origin.hops and not can_hold(known)):
                    continue
                held = (
                    each
                    for each in holders
                    if (start := trace.value_at(each, parameters, end)) and start.root is root
                )
                if trace.on_entry(root):
                    yield _Exit(there, known, number)
                elif holder := next(held, None):
                    yield _Exit(None, known, number, holder)
                elif not (join := self.join(placed, root)) or not all(each.value for each in join.choices):
                    yield _Exit(None)


def _only(value: Value | None, moment: Moment) -> Join:
    return Join(-moment.tick, [Choice(moment.block, value, ())])


def restated(hops: tuple[Hop, ...], value: Value) -> Value:
    for hop in hops:
        value = hop.substitution.value(value)
    return value


def after_hops(hops: tuple[Hop, ...], conditions: Conditions) -> Conditions:
    """`conditions` hold before the first hop."""
    for hop in hops:
        conditions = hop.substitution.conditions(conditions) + hop.conditions
    return conditions


def can_be_taken(hops: tuple[Hop, ...], conditions: Conditions = ()) -> bool:
    return can_hold(after_hops(hops, conditions))
