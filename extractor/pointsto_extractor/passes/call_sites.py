"""Describes the function's parameters and calls for the linker, which alone knows what each name is."""

from typing import Final

from pointsto_solver.c_memory import layout
from pointsto_solver.c_memory.conversions import NUMBERS
from pointsto_solver.statements import Step

from .. import facts, ir
from ..c_types import ARRAY, FLOAT, FUNCTION, INTEGER, POINTER, RECORD, UNKNOWN, VOID, CType
from ..facts import Argument, CallSite, Parameter
from ..ir import NEVER, Function, Place, Span, Value
from ..library import standard_model
from ..library.model import ARGUMENT
from ..shapes import WORD, ShapeTable
from .access_types import access_type
from .byte_copies import ByteCopy, Locals, add_byte_copy
from .derivations import is_buffer
from .nodes import Nodes, place_at
from .split_addresses import copy_pieces

# The members that name the buffer of readv, sendmsg, aio_read and their like.
_BUFFER_MEMBERS: Final = frozenset({"iov_base", "aio_buf"})


def add_call_sites(function: Function, nodes: Nodes, locals_: Locals) -> None:
    routine = nodes.routine
    routine.parameters = [_parameter(each, nodes.shapes) for each in function.parameters]
    for each in function.instructions:
        if type(each) is ir.Call:
            if each.timing != NEVER:
                each.site = site = _site(each, nodes)
                routine.calls.append(site)
                if operands := _operands_of_copy(each):
                    _copy(*operands, each.span[0], nodes, locals_)
                    site.copied = True
        elif type(each) is ir.Store and (field := each.place.field) and field.name in _BUFFER_MEMBERS:
            routine.linkage.buffers.append(_argument(each.value, None, (each.start, each.start), nodes))


def _parameter(parameter: ir.Parameter, shapes: ShapeTable) -> Parameter:
    name, symbol, start = parameter
    if not name:
        return Parameter("", "", "", "", 0)
    type_ = symbol.type
    found = Parameter(name, symbol.name, shapes.outside(type_), type_.spelling(), start)
    found.restrict, found.copied_size = type_.restrict, type_.size if type_.kind == RECORD else 0
    found.conversion = shapes.conversion_to(type_)
    found.scalar = access_type(Place(type_.inner)) if type_.kind == POINTER else ""
    return found


def _site(call: ir.Call, nodes: Nodes) -> CallSite:
    function, values, shapes = call.function, call.arguments, nodes.shapes
    declared, pointer, signature = function.parameters or (), call.pointer.node if call.pointer else "", ""
    if pointer and function is not function.basic.implicit_function:
        typed = tuple(each.type for each in values) if function.parameters is None else None
        signature = shapes.key(function if typed is None else call.type.function(typed))
    site = CallSite(
        call.id,
        call.callee,
        pointer,
        signature,
        call.base,
        shapes.outside(call.type),
        [
            _argument(value, declared[i] if i < len(declared) else None, span, nodes)
            for i, (value, span) in enumerate(zip(values, call.spans, strict=True))
        ],
        len(declared) if function.variadic else len(values),
        call.span[0],
        call.span[1],
        call.block,
    )
    for argument in site.arguments if call.is_library else ():
        if argument.pointee == WORD.key:  # as for an atomic operation
            argument.node = nodes.move(argument.node, Step("holds", WORD.key, NUMBERS))
    site.allocates, site.format = call.allocates, call.format
    if hints := [each.hint for each in values if each.hint]:
        site.sizes = tuple(sorted({shapes.element_with_pointers(each.type) for each in hints} - {""}))
    return site


def _argument(value: Value, declared: CType | None, span: Span, nodes: Nodes) -> Argument:
    # A record travels as its address, and the callee copies from there.
    node, shapes = nodes.address_of(value.record) if value.record else value.node, nodes.shapes
    argument = Argument(node, facts.NO_ADDRESS, value.base, None, value.constant, span[0], span[1])
    argument.is_void = value.type.kind == POINTER and value.type.inner.kind == VOID
    if not node:
        return argument
    target = value.type if value.record else value.type.inner
    argument.passes = _passes(value, target, shapes)
    argument.is_cast = type(value) is ir.Convert and value.operand.type.kind == POINTER
    if value.type.kind in (POINTER, RECORD, UNKNOWN):
        argument.pointee = _pointee(value.type if value.type.kind == UNKNOWN else target, shapes)
    if value.type.kind == POINTER:
        argument.restrict = declared is not None and declared.restrict
        argument.read_only = target.const
        argument.is_buffer = is_buffer(value)
        if (original := value.derivation.original) and not original.element.is_byte:
            argument.hidden = _pointee(original, shapes)
        argument.size = 0 if target.kind in (VOID, FUNCTION, UNKNOWN) else target.size
    return argument


def _pointee(target: CType, shapes: ShapeTable) -> str:
    while target.kind == ARRAY:
        target = target.inner
    is_opaque = target.kind == VOID or (target.record and not target.record.is_complete)
    return "" if is_opaque else shapes.key(target)


def _passes(value: Value, target: CType, shapes: ShapeTable) -> str:
    if value.type.kind == INTEGER:
        return facts.IN_INTEGER
    if target.kind == FUNCTION:
        return facts.CALLBACK
    actual = value.derivation.original or target
    if actual.record and actual.record.is_complete and shapes.holds_function_pointer(actual):
        return facts.CALLBACK_TABLE
    if actual.kind not in (VOID, UNKNOWN, RECORD, ARRAY) and not actual.carries_address:
        return facts.PLAIN_DATA
    if target.const or value.record:
        return facts.READ_ONLY
    return facts.OUT_POINTER if target.kind == POINTER else facts.ANY_MEMORY


def _operands_of_copy(call: ir.Call) -> tuple[Value, Value, Value] | None:
    """The destination, source and size of a `memcpy` or the like."""
    model = standard_model(call.callee) if call.is_library else None
    if model is None or len(model.copies) != 1 or model.arity > len(call.arguments):
        return None
    to, source, _ = copy = model.copies[0]
    if copy.length is None or {to.operator, source.operator} != {ARGUMENT}:
        return None
    return call.arguments[to.position], call.arguments[source.position], call.arguments[copy.length]


def _copy(to: Value, from_: Value, size: Value, start: int, nodes: Nodes, locals_: Locals) -> None:
    """A memcpy. It goes member by member where the types show that it copies one to its like."""
    shapes = nodes.shapes
    destination, source = _covered(to, size, shapes), _covered(from_, size, shapes)
    if destination and source and shapes.key(destination.type) == shapes.key(source.type):
        nodes.copy_record(destination, source, start)
    else:
        to, from_ = (
            each.operand if type(each) is ir.Convert and each.operand.node else each for each in (to, from_)
        )
        reals = [each.type.inner.size for each in (to, from_) if each.type.inner.kind == FLOAT]
        copy_pieces(to, from_, start, nodes)
        if not locals_.replaces(to, from_) and not (reals and size.constant and size.constant <= max(reals)):
            add_byte_copy(ByteCopy([to], [from_], size.constant, start), nodes, locals_)


def _covered(pointer: Value, size: Value, shapes: ShapeTable) -> Place | None:
    """The typed place that a copy of `size` bytes stays inside, or inside an array of."""
    unknown = pointer.type.basic.unknown
    type_ = pointer.derivation.original or (pointer.type.inner if pointer.type.kind == POINTER else unknown)
    while type_.kind == ARRAY:
        type_ = type_.inner
    if type_.kind in (VOID, UNKNOWN, FUNCTION) or type_.is_byte or not type_.size:
        return None
    is_number = shapes.layouts.shapes[shapes.key(type_)].kind == layout.NUMBER
    if is_number and (size.constant or unknown.size) > type_.size:
        return None  # an array of numbers can be storage for anything
    sized = size.hint.type if size.hint and size.hint.exact else None
    while sized and sized.kind == ARRAY:
        sized = sized.inner
    fits = size.constant is not None and size.constant <= type_.size
    # A member's address is often the start of a run of members.
    is_run = pointer.derivation.is_interior and size.constant is not None
    repeats = sized is not None and sized.size == type_.size and not is_run
    return place_at(pointer.node, type_) if fits or repeats else None
