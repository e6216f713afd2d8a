"""Follows a function's values through its blocks, to make its `Trace`.

This is value numbering in one pass. A variable gets a new unknown where different values join, and at the
head of a loop that replaces it, so equal sums are equal values. Of other functions it needs only which cells
their summaries say they write.
"""

from collections.abc import Callable
from typing import Final

from pointsto_extractor.facts import PRIVATE, Access, Assignment, CallSite, Operation, Term
from pointsto_extractor.library.model import Model
from pointsto_extractor.passes import events as operators

from ..addresses.conditions import (
    COMPARED,
    Condition,
    common_range,
    compute,
    conditions_for,
    is_comparison,
    limits,
    needs_wrapping,
)
from ..addresses.substitution import Substitution
from ..addresses.sums import MOST_TERMS, ONE, ZERO, Extent, Kind, Part, Sum, Unknown, Value, natural, shared
from .control_flow import Loop, Moment
from .library_calls import LibraryCall
from .library_effects import gives_all_bytes, is_harmless, returned_argument
from .loop_changes import Iteration, cell_key
from .stored_values import Change
from .trace import Choice, Conditions, Join, Load, Touch, Trace, TracedCall

_MOST_CHOICES: Final = 4
_MOST_CONDITIONS: Final = 16  # the latest are kept
_WIDEST_SHIFT: Final = 32
_LARGEST: Final = 1 << 64

_Values = dict[str, Value]


def follow(trace: Trace, give_way: Callable[[], None]) -> Trace:
    """Fills in a new trace."""
    return _Tracer(trace).run(give_way)


class _Tracer:
    def __init__(self, trace: Trace) -> None:
        self.routine = routine = trace.routine
        self.trace = trace
        self.flow, self.cells = self.trace.flow, self.trace.cells
        self.moment = Moment(0, 0)
        self.values: _Values = {}
        self.conditions: Conditions = ()
        self.yielded: _Values = {}  # by events
        self.reads: dict[Term, tuple[Value, Moment]] = {}
        self.objects = trace.objects
        self.iterations: dict[int, tuple[Iteration, Change]] = {}
        self.replaced: dict[Unknown, tuple[Loop, str]] = {}  # variables at the heads of loops
        self.lent: dict[Unknown, list[Unknown]] = {}  # variables, by the root that holds their address
        self.spans: dict[tuple[Term, int], tuple[int, int]] = {
            (each.variable, each.block): (each.start, each.end) for each in routine.flow.uses
        }
        self.unsigned = set(routine.flow.unsigned)
        self.natural: list[Condition] = []  # about the unsigned variables read since the last access or call
        self.events: dict[int, list[int]] = {}
        self.variables = {each.variable for each in routine.parameters if not each.copied_size}
        for index, event in enumerate(routine.flow.events):
            block = routine.calls[event].block if isinstance(event, int) else event.block
            self.events.setdefault(block, []).append(index)
            if isinstance(event, Assignment):
                self.variables.add(event.variable)
        # One that only calls set is never assigned.
        read = [each.where for each in routine.flow.events if isinstance(each, Access)]
        read += [each.term for site in routine.calls for each in site.arguments]
        self.variables.update(each for each in read if isinstance(each, str) and each.startswith(PRIVATE))

    def run(self, give_way: Callable[[], None]) -> Trace:
        self._enter()
        at_end: dict[int, tuple[_Values, Conditions]] = {}
        for block in self.flow.order:
            give_way()
            self.moment = Moment(self.moment.tick + 1, block)
            if before := self.flow.before[block]:
                self._join({each: at_end[each] for each in before})
            if block in self.flow.loops:
                self._enter_loop(self.flow.loops[block])
            for index in self.events.get(block, ()):
                self.moment = Moment(self.moment.tick + 1, block)
                event, name = self.routine.flow.events[index], f"#{index}"
                if isinstance(event, Operation):
                    self.yielded[name] = self._operation(event)
                elif isinstance(event, Access):
                    self._access(event, index)
                elif isinstance(event, Assignment):
                    self._assignment(event)
                else:
                    self.yielded[name] = self._call(self.routine.calls[event])
            at_end[block] = self.values, self.conditions
            self.trace.known_in[block] = self.conditions
            if not self.routine.flow.successors[block] and block not in self.routine.flow.dead_ends:
                self.trace.exits.append(Choice(block, None, self.conditions))
        for loop in self.flow.loops.values():
            self._bound_iterations(loop, at_end)
        for unknown, (loop, name) in self.replaced.items():
            latches = self.flow.latches[loop.head]
            self.trace.carried[unknown] = [Choice(each, at_end[each][0].get(name), ()) for each in latches]
        return self.trace

    def _enter(self) -> None:
        for unknown, parameter in zip(self.trace.parameters, self.routine.parameters, strict=True):
            if parameter.copied_size:
                own = self._object(parameter.variable)
                source = Value(unknown), self.moment
                self.cells.change(own, Change(self.moment, Value(own), parameter.copied_size, source=source))
            else:
                unknown.is_natural = parameter.variable in self.unsigned
                self.trace.nodes[unknown] = parameter.variable
                self.values[parameter.variable] = Value(unknown)

    def _set(self, variable: str, value: Value) -> None:
        self.values = {**self.values, variable: value}  # blocks share their tables

    def _opaque(self, node: str = "") -> Unknown:
        found = Unknown(Kind.OPAQUE, blocks=1 << self.moment.block)
        if node:
            self.trace.nodes[found] = node
        return found

    def _natural(self) -> Sum:
        return natural(1 << self.moment.block)

    def _object(self, name: str) -> Unknown:
        if name not in self.objects:
            is_local = name.startswith(PRIVATE)
            self.objects[name] = Unknown(Kind.OBJECT, name) if is_local else shared(Kind.OBJECT, name)
        return self.objects[name]

    def _value(self, term: Term, node: str = "") -> Value:
        if isinstance(term, int):
            return Value(None, Sum(term))
        if term is None:
            return Value(self._opaque(node))
        if term[0] == "&":
            return Value(self._object(term[1:]))
        found = (self.yielded if term[0] == "#" else self.values).get(term)
        if found is None:
            found = Value(self._opaque(node if term[0] == "#" else term))
            if term[0] != "#":
                self._set(term, found)
        elif term in self.unsigned and (found.offset.terms or (found.root and not found.root.is_natural)):
            self.natural.append(Condition(found.number))
        return found

    def _assume(self, added: list[Condition]) -> None:
        if added:
            self.conditions = tuple(dict.fromkeys((*self.conditions, *added)))[-_MOST_CONDITIONS:]

    def _known(self) -> Conditions:
        found, self.natural = (*self.conditions, *self.natural), []
        return found

    def _join(self, ways: dict[int, tuple[_Values, Conditions]]) -> None:
        (first, common), *others = ways.values()
        differing: set[str] = set()
        for values, conditions in others:
            if conditions is not common:
                common = tuple(each for each in common if each in conditions)
            if values is not first:
                differing.update(name for name, value in values.items() if first.get(name) is not value)
        self.values, self.conditions, self.natural = dict(first) if differing else first, common, []
        if others and all(len(known) > len(common) for _, known in ways.values()):
            self._assume(common_range([known[-_MOST_CHOICES:] for _, known in ways.values()]))
        for name in sorted(differing):
            choices = [Choice(block, values.get(name), known) for block, (values, known) in ways.items()]
            distinct = list({each.value: None for each in choices if each.value})
            self.values[name] = distinct[0] if len(distinct) == 1 else self._joined(name, distinct, choices)

    def _joined(self, name: str, distinct: list[Value], choices: list[Choice]) -> Value:
        root = distinct[0].root
        if len(choices) > _MOST_CHOICES and root and all(each.root is root for each in distinct):
            return Value(root, Sum.of(self._opaque()))
        found = self._opaque(name)
        if len(distinct) <= _MOST_CHOICES:
            self.trace.joins[found] = Join(self.moment.block, choices)
            self.trace.joined_at.setdefault(self.moment.block, []).append(found)
        else:
            self.trace.wide_joins[found] = Join(self.moment.block, choices)
        if len(choices) == 2:
            ways = [(each.value.number, each.conditions) for each in choices if each.value]
            self._assume(limits(Sum.of(found), ways))
        return Value(found)

    def _enter_loop(self, loop: Loop) -> None:
        iteration = Iteration(self.routine, self.trace.models, self.flow, loop, self.events, self.values)
        self.iterations[loop.head] = iteration, Change(self.moment)
        self.trace.heads[loop.head] = self.moment
        counters = self.trace.counters[loop.head] = {}
        first, values = self.values, dict(self.values)
        for way, blocks in iteration.ways.items():
            counter = Unknown(Kind.COUNTER, blocks=1 << loop.head)
            counters[counter] = blocks
            for name, amount in sorted(way, key=lambda each: each[0]):
                if name in values:
                    values[name] = values[name].plus(amount.times(Sum.of(counter)))
        for name, rises in iteration.drifting.items():
            if name in values:
                values[name] = first[name].plus(self._natural() if rises else Sum.of(self._opaque()))
        for name in iteration.replaced:
            if name in values:
                values[name] = Value(unknown := self._opaque(name))
                self.replaced[unknown] = loop, name
                # Only the first iteration's value is known.
                choices = [Choice(loop.head, first[name], ()), Choice(loop.head, None, ())]
                self.trace.joins[unknown] = Join(-self.moment.tick, choices)
                self.trace.joined_at.setdefault(-self.moment.tick, []).append(unknown)
        self.values = values

    def _assignment(self, event: Assignment) -> None:
        value = self._value(event.value, event.variable)
        if event.variable == operators.RESULT:
            self.trace.returned.append(Choice(event.block, value, self.conditions))
            if event.span:
                self.trace.returns += self._mention(value, event.span)
        elif event.variable == operators.STRUCT_RESULT:
            self.trace.returned_structs += self._mention(value, event.span) if event.span else []
        else:
            self._set(event.variable, value)
        self.natural = []

    def _mention(self, pointer: Value, span: tuple[int, int]) -> list[Touch]:
        if pointer.root is None:
            return []
        return [Touch(pointer.root, Extent(pointer, ONE), False, "", *span, self.moment, self.conditions)]

    def _operation(self, event: Operation) -> Value:
        symbol, a = event.operator, self._value(event.a)
        if symbol in (operators.HOLDS, operators.FAILS):
            tests = conditions_for(a, symbol == operators.HOLDS)
            self._assume([self._counted(each) for each in tests if not needs_wrapping(each, self.natural)])
            self.natural = []
            return a
        if symbol == operators.COPY_OF:
            return a
        found = self._arithmetic(event, a, self._value(event.b))
        constant, terms = found.offset
        if len(terms) > MOST_TERMS or abs(constant) > _LARGEST or any(abs(n) > _LARGEST for _, n in terms):
            return Value(found.root, Sum.of(self._opaque()))
        return found

    def _counted(self, condition: Condition) -> Condition:
        """A loop that runs until `i != n` or `n--` fails has not yet got there."""
        loop = self.flow.loop_kept_going_by(self.moment.block)
        if loop is None or condition.relation != "!=":
            return condition
        counters = self.trace.counters[loop.head]
        moving = [(each, factor) for each, factor in condition.value.terms if each.blocks & loop.mask]
        signs = {1 if factor < 0 else -1 for _, factor in moving}
        if len(signs) != 1 or any(each not in counters for each, _ in moving):
            return condition
        return Condition(Sum(-1).plus(condition.value, signs.pop()))

    def _bound_iterations(self, loop: Loop, at_end: dict[int, tuple[_Values, Conditions]]) -> None:
        """What a `do` loop tests at the end of one iteration holds all through the next."""
        counters, latches = self.trace.counters[loop.head], self.flow.latches[loop.head]
        if len(counters) != 1 or len(latches) != 1 or self.flow.loop_kept_going_by(latches[0]) is not loop:
            return
        (counter,) = counters
        previous = Substitution.of({counter: Value(counter, Sum(-1))})
        bounds = previous.conditions(
            each
            for each in at_end[latches[0]][1][-1:]
            if each.relation == ">="
            and [unknown for unknown, _ in each.value.terms if unknown.blocks & loop.mask] == [counter]
        )
        inside: list[Touch | TracedCall] = [*self.trace.touches, *self.trace.calls.values()] if bounds else []
        for each in inside:
            if loop.mask >> each.moment.block & 1:
                each.conditions += bounds

    def _arithmetic(self, event: Operation, a: Value, b: Value) -> Value:
        symbol = event.operator
        if symbol == operators.STEP:
            return a.plus(ZERO.plus(b.number, event.size))
        if symbol == operators.PART:
            return Value(a.root, a.offset.plus(b.offset), Part(ZERO, event.size, None, event.scalar))
        if symbol in ("+", "-"):
            sign = 1 if symbol == "+" else -1
            return a.plus(Sum(sign * b.constant)) if b.constant else Value.of(a.number.plus(b.number, sign))
        if symbol == "*":
            return Value.of(a.number.times(b.number))
        if symbol in ("<<", ">>") and b.constant is not None and 0 <= b.constant <= _WIDEST_SHIFT:
            factor = Sum(1 << b.constant)
            return (
                Value.of(a.number.times(factor)) if symbol == "<<" else compute("/", a, Value(None, factor))
            )
        if symbol == operators.DISTANCE:
            if event.span:
                self.trace.differences += self._mention(a, event.span) + self._mention(b, event.span)
            if a.root and b.root:
                self.trace.subtracted |= {(a.root, b.root), (b.root, a.root)}
            constant, terms = bytes_ = a.number.minus(b.number)
            if constant % event.size or any(factor % event.size for _, factor in terms):
                return compute("/", Value.of(bytes_), Value(None, Sum(event.size)))
            return Value.of(Sum(constant // event.size, tuple((each, n // event.size) for each, n in terms)))
        if is_comparison(symbol) and a.root and b.root and a.root is not b.root:
            for term, value in ((event.a, a), (event.b, b)):
                if (
                    value.root
                    and value.root.kind is Kind.LOADED
                    and (span := self.spans.get((term, event.block)))
                ):
                    self.trace.comparisons += self._mention(value, span)
            for pair in ((a.root, b.root), (b.root, a.root)):
                self.trace.compared[pair] = symbol not in ("==", "!=") or self.trace.compared.get(pair, False)
        return compute(symbol, a, b)

    def _access(self, access: Access, index: int) -> None:
        name = f"#{index}"
        address = self._value(access.where, access.address).plus(Sum(access.shift))
        root = address.root or self._opaque(access.base or access.address)
        if not address.root:
            address = Value(root, Sum(access.shift) if access.base else ZERO)
        extent, span = Extent(address, Sum(access.size or 1)), (access.start, access.end)
        touch = Touch(root, extent, access.writes, access.base or access.address, *span, self.moment, ())
        touch.conditions, touch.bit_field = self._known(), access.bit_field
        touch.scalar, touch.member, touch.event = access.scalar, access.member, index
        self.trace.touches.append(touch)
        is_variable = root.kind is Kind.OBJECT and root.name in self.variables
        if access.writes:
            self._store(access, touch, is_variable)
            return
        self.reads[name] = address, self.moment
        if is_variable:
            self.yielded[name] = self._value(root.name) if address.offset == ZERO else Value(self._opaque())
            return
        value = self.cells.load(address, access.size, self.moment, self._floor(access), access.bit_field)
        self.yielded[name] = value
        if value.root and access.content:
            self.trace.loads.setdefault(value.root, []).append(Load(address.bare, self.moment, access.member))
        if value.root and value.offset == ZERO:
            value.root.is_natural |= access.is_unsigned
            if access.content:
                self.trace.nodes.setdefault(value.root, access.content)

    def _store(self, access: Access, touch: Touch, is_variable: bool) -> None:
        value, address = self._value(access.value), touch.extent.address
        source, touch.stored = self.reads.get(access.value), value
        if value.root and value.root.kind is Kind.OBJECT and value.root.name in self.variables:
            self.lent.setdefault(touch.root, []).append(value.root)
        if source:
            touch.copies = source[0]
        elif value.root and value.root.kind is Kind.LOADED and value.offset == ZERO:
            cell = value.root.parts[0]
            touch.copies = cell if self.cells.load(cell, access.size, self.moment) == value else None
        if is_variable:
            self._set(touch.root.name, value if address.offset == ZERO else Value(self._opaque()))
        elif access.bit_field:
            self.cells.change(touch.root, Change(self.moment, address, access.size))
        else:
            self.cells.change(touch.root, Change(self.moment, address, access.size or None, value, source))
        self.natural = []

    def _floor(self, access: Access) -> Change | None:
        """The start of the innermost loop around here that may change what the access reads."""
        is_global = access.base.startswith("&") and not access.base.startswith("&" + PRIVATE)
        for loop in self.flow.loops_around.get(access.block, [])[::-1]:
            iteration, change = self.iterations[loop.head]
            if cell_key(access) in iteration.cells or access.base in iteration.handed_over:
                return change
            if is_global and iteration.calls_out:
                return change
        return None

    def _call(self, site: CallSite) -> Value:
        arguments = [self._value(each.term, each.node) for each in site.arguments]
        call = self.trace.calls[site.id] = TracedCall(site, arguments, self.moment, self._known())
        self._show_variables(call)
        model = self.trace.models.get(site.callee)
        is_described = model is not None and gives_all_bytes(model, site)
        if model and is_described:
            call.touches = LibraryCall(self.cells, call).touches(model)
            self.trace.touches += call.touches
        result = (model and self._result_by_entry(call, model)) or self._result(call)
        for touch in call.touches:
            if touch.writes and not touch.frees:
                address, (size, unknowns) = touch.extent
                source = touch.copies and (touch.copies, self.moment)
                self._clobber(
                    touch.root, Change(self.moment, address, None if unknowns else size, None, source)
                )
        if not is_described:
            for index, (given, value) in enumerate(zip(site.arguments, arguments, strict=True)):
                if value.root and given.node:
                    self._clobber(value.root, Change(self.moment, value, by_call=site.id, argument=index))
                for variable in self.lent.get(value.root, ()) if value.root else ():
                    self._clobber(variable, Change(self.moment))
            if not is_harmless(model):
                self.cells.change(None, Change(self.moment, by_call=site.id))
        return result

    def _show_variables(self, call: TracedCall) -> None:
        """A function that is given `&p` finds the value of `p` in memory."""
        for given, address in zip(call.site.arguments, call.arguments, strict=True):
            root = address.root
            if root and root.kind is Kind.OBJECT and (value := self.values.get(root.name)) and value.root:
                just_before = Moment(self.moment.tick - 1, self.moment.block)
                self.cells.change(
                    root, Change(just_before, Value(root), given.size or self.trace.pointer_size, value)
                )

    def _clobber(self, root: Unknown, change: Change) -> None:
        self.cells.change(root, change)
        is_variable = root.kind is Kind.OBJECT and root.name in self.variables
        if is_variable and self.cells.touches(change, Value(root), (), None):
            self._set(root.name, Value(left := self._opaque(root.name)))
            self.trace.left_by[left] = root, self.moment

    def _result_by_entry(self, call: TracedCall, model: Model) -> Value | None:
        position, is_exact = (returned := returned_argument(model)) or (0, False)
        if len(call.arguments) < max(model.arity, 1) or not (given := call.arguments[position]).root:
            return None
        if "length" in model.flags:
            return Value.of(self.cells.length(given, self.moment))
        if "compare" in model.flags and call.touches and len(call.arguments) > 1:
            distance = Value.of(given.number.minus(call.arguments[1].number))
            return compute(COMPARED, distance, Value(self._opaque()))
        if not returned:
            return None
        found = given if is_exact else given.plus(self._natural())
        # It is a join, since the result may also be null.
        choices = [Choice(self.moment.block, found, ()), Choice(self.moment.block, Value(None), ())]
        self.trace.joins[unknown := self._opaque(call.site.result)] = Join(-self.moment.tick, choices)
        return Value(unknown)

    def _result(self, call: TracedCall) -> Value:
        site = call.site
        self.trace.results[unknown := self._opaque(site.result)] = call
        self.trace.result_of[site.id] = unknown
        return Value(unknown)
