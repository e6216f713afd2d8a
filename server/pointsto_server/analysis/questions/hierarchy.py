"""What a call hierarchy shows besides calls: who takes a function's address, and the pointers to it."""

from collections.abc import Iterator
from typing import NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import NOWHERE, PRIVATE, VERSION, Mention, Routine
from pointsto_solver.c_memory.layout import FUNCTION
from pointsto_solver.statements import ADDRESS, LOAD, Step, result

from .calls import Call, Function, calls_at, definitions_at, function_of
from .extents import Extent
from .storage import Storage, lvalue_at
from .targets import NoPointer, Selection, select
from .texts import Position, Span
from .values.index import Index, index_of
from .view import Placed, Target, View


class Registration(NamedTuple):
    """A line that puts a function in a table or a pointer, or hands it to another function."""

    holder: Function  # the function with that line, or the variable that it initialises
    span: Span
    is_variable: bool
    given_to: str  # the function that it is passed to, if it is


def registrations(view: View, function: Position) -> list[Registration]:
    found: dict[Span, Registration] = {}
    for program, module, routine, _ in definitions_at(view, function):
        plan = program.linked.plan
        assert plan
        linked = plan.linked_name(module, routine.name)
        for user in program.linked.modules.values():
            for name in {routine.name, linked} & user.function_values.keys():
                for each, offset in user.offsets.items() if plan.linked_name(user, name) == linked else ():
                    placed = Placed(program, user, each, offset)
                    for start, callee in _mentions(each, name):
                        span = view.span(placed, start, start + len(routine.label))
                        found[span] = Registration(
                            _holder(view, placed, start), span, not each.is_function, callee
                        )
    return [found[each] for each in sorted(found)]


def _holder(view: View, placed: Placed, start: int) -> Function:
    routine = placed.routine
    declared = [
        each
        for each in routine.linkage.objects
        if each.name in routine.linkage.defines and each.start <= start
    ]
    if routine.is_function or not declared:
        return function_of(view, placed)
    last = max(declared, key=lambda each: each.start)
    name_span = view.span(placed, last.start, min(last.start + len(last.label), routine.length))
    return Function(last.label, view.span(placed, 0, routine.length), name_span)


def _mentions(routine: Routine, function: str) -> Iterator[tuple[int, str]]:
    """Where the routine stores, returns or passes that function's address, each with the callee."""
    if function not in routine.linkage.uses:
        return
    nodes = set[str]()
    for name, definitions in routine.constraints.temporaries.items():  # each comes after its operands
        if any(
            each.b == function if each.kind == ADDRESS else each.kind != LOAD and each.b in nodes
            for each in definitions
        ):
            nodes.add(name)
    for each, start in zip(routine.constraints.statements, routine.constraints.starts, strict=True):
        if start != NOWHERE and (each.b in nodes or (each.kind == ADDRESS and each.b == function)):
            yield start, ""
    for call in routine.calls:
        yield from (
            (each.start, call.callee.rpartition(":")[2]) for each in call.arguments if each.node in nodes
        )


def function_pointer_at(view: View, position: Position) -> Selection | None:
    """If the position is on the name of one."""
    try:
        selection = select(view, position, anchored=True)
    except NoPointer:
        return None
    shapes = (program.solver.memory.layouts.shapes.get(selection.pointee) for program in selection.locations)
    is_code = any(each and each.kind == FUNCTION for each in shapes)
    # The name of a function that returns one is that function's.
    return selection if is_code and not selection.expression.endswith(")") else None


def functions_in(view: View, position: Position) -> list[Target]:
    """Those that a function pointer holds, or a table or struct of them."""
    pointer = function_pointer_at(view, position)
    held = dict(pointer.locations) if pointer else {}
    try:
        occurrences = [] if pointer else lvalue_at(view, position, anchored=True).occurrences
    except NoPointer:
        return []
    for placed, mention in occurrences:
        evaluator = view.evaluator(placed.program)
        storage, memory = Storage(evaluator, [(placed, mention)]), evaluator.memory
        cells = BitMap(
            at
            for owner, places in storage.places.items()
            for name in memory.variables_of(owner)
            if any(
                0 <= memory.locations[at := memory.location(name)].offset - start < max(mention.size, 1)
                for start, _ in places
            )
        )
        found = evaluator.sets.members[evaluator.load(evaluator.sets.number(cells))]
        held[placed.program] = held.get(placed.program, BitMap()) | found
    targets = view.targets((program, at) for program, found in held.items() for at in found)
    return sorted(
        (each for each in targets if each.kind == "function"), key=lambda each: (each.name, each.id)
    )


def calls_through(view: View, position: Position) -> list[Call]:
    """The calls of what is read from that function pointer, or from that table."""
    try:
        occurrences = lvalue_at(view, position, anchored=True).occurrences
    except NoPointer:
        return []
    sites = []
    for program in dict.fromkeys(program for program, _ in view.modules_with(position.path)):
        index, own = index_of(view, program), [each for each in occurrences if each[0].program is program]
        storage = Storage(index.evaluator, own or occurrences[-1:])
        for module in program.linked.modules.values():
            for placed, call in index.edges.graph.calls_in(module, ""):
                if _is_read_from(index, storage, placed, call.pointer):
                    sites.append((placed, call))
    return calls_at(view, sites)


def _is_read_from(index: Index, storage: Storage, placed: Placed, node: str) -> bool:
    """Goes back through locals, parameters and results, as far as the loads."""
    waiting, seen = [(placed, node)], {(placed, node)}
    while waiting:
        placed, node = waiting.pop()
        nodes, routine = index.contexts.nodes(placed.routine), placed.routine
        if node and node not in routine.constraints.temporaries and _is_named(index, storage, placed, node):
            return True
        sources = []
        for each in nodes.definitions.get(node, ()):
            if each.kind == LOAD and storage.is_touched_through(
                routine, each.b, _extent(index, routine, each.b)
            ):
                return True
            sources += [] if each.kind in (ADDRESS, LOAD) else [(placed, each.b)]
        for edge in index.edges.into(placed) if node in nodes.parameters else ():
            given = () if edge.is_callback else edge.arguments_for(nodes.parameters[node])
            sources += [(edge.caller, edge.call.arguments[at].node) for at in given]
        for edge in index.edges.of(placed, nodes.calls[node]) if node in nodes.calls else ():
            sources += [(edge.callee, result(PRIVATE))] if edge.callee else []
        waiting += (new := set(sources) - seen)
        seen |= new
    return False


def _is_named(index: Index, storage: Storage, placed: Placed, node: str) -> bool:
    name, _, offset = node.partition(VERSION)[0].partition("+")
    size = index.memory.layouts.address_size
    return storage.is_touched_by_name(
        placed.routine, Mention(0, 0, 0, 0, name, "", "", int(offset) if offset.isdigit() else 0, size)
    )


def _extent(index: Index, routine: Routine, address: str) -> Extent:
    step = next((each.detail for each in routine.constraints.temporaries.get(address, ())), None)
    size = index.memory.layouts.address_size
    is_member = isinstance(step, Step) and step.kind == "field" and step.shape != step.slot
    return Extent(size, step.shape, step.offset) if isinstance(step, Step) and is_member else Extent(size)
