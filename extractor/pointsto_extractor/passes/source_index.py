"""Ties the source to nodes and bytes: the pointers to hover over, the lvalues, and which are written."""

from typing import Final

from pointsto_solver.statements import Step

from ..c_types import ARRAY, CType
from ..facts import Dereference, Mention, Point, Pointer, Term
from ..ir import NEVER, Call, Convert, Copy, Function, Load, Operand, Place, Reference, Return, Span, Store
from .derivations import base_of, record_around
from .nodes import Nodes
from .timeline import Recorder

_LARGEST_SIZE: Final = 1 << 62


def index_source(function: Function, nodes: Nodes, recorder: Recorder) -> None:
    source, descriptions = nodes.routine.source, dict[CType, tuple[str, str]]()
    for reference in function.pointers:
        operand, (start, end), (anchor_start, anchor_end) = (
            reference.operand,
            reference.span,
            reference.anchor,
        )
        type_ = operand.field.type if type(operand) is Place and operand.field else operand.type
        if type_ not in descriptions:
            descriptions[type_] = type_.spelling(), nodes.shapes.pointee(type_)
        spelling, pointee = descriptions[type_]
        is_null = type(operand) is not Place and operand.constant == 0
        source.pointers.append(
            Pointer(
                start,
                end,
                anchor_start,
                anchor_end,
                _node_of(reference, nodes),
                spelling,
                pointee,
                is_null,
                reference.is_declaration,
                *_value_of(operand),
                () if type(operand) is Store else recorder.reads_of(operand),
            )
        )
    source.dereferences = [_dereference(each, nodes) for each in function.dereferences]
    if not nodes.routine.system:
        source.mentions = [_lvalue(each, nodes) for each in function.lvalues]
    for place, is_initialised in function.declarations:
        assert place.span
        source.mentions.append(found := _mention(place, place.span, place.span, nodes))
        found.is_declaration = True
        if is_initialised:  # that is one write of the whole, since it zeroes what it leaves out
            source.writes.append(found)
    for each in function.instructions:
        if (type(each) is Store or type(each) is Copy) and each.timing != NEVER:
            place = each.place
            if place.last and place.span:
                source.writes.append(_mention(place, place.span, function.token_span(place.last), nodes))
        elif (type(each) is Call or type(each) is Return) and each.timing != NEVER:
            for value in each.arguments if type(each) is Call else [each.value]:
                if (record := value.record) and record.last and record.span:
                    source.passed.append(_mention(record, record.span, record.span, nodes))
    source.writes.sort(key=lambda each: each.start)


def _node_of(reference: Reference, nodes: Nodes) -> str:
    operand = reference.operand
    if type(operand) is Store and not operand.node:
        operand = operand.place
    if not isinstance(operand, Place):
        return operand.node
    if reference.is_declaration:
        return nodes.cell(operand)
    return nodes.address_of(operand) if operand.type.kind == ARRAY else nodes.content(operand)


def _value_of(operand: Operand) -> tuple[Term, Point]:
    while type(operand) is Convert:
        operand = operand.operand
    if type(operand) is Load or type(operand) is Store:
        place = operand.place
        if place.symbol and place.symbol.is_variable:
            return place.object, (operand.block, operand.order)
        return place.term, (0, 0)
    return operand.term, (0, 0)


def _dereference(place: Place, nodes: Nodes) -> Dereference:
    address = place.address or nodes.address_of(place)
    record = None if place.record else place.type.record
    if record and record.is_complete and not record.is_union:
        address = nodes.move(address, Step("field", nodes.shapes.key(place.type)))
    assert place.span
    return Dereference(place.span[0], place.span[1], address)


def _lvalue(reference: Reference, nodes: Nodes) -> Mention:
    operand = reference.operand
    if type(operand) is Load:  # a variable that has no parts
        start, end = reference.span
        return Mention(start, end, start, end, operand.place.object, "", "", 0, operand.type.width, True)
    assert type(operand) is Place
    return _mention(operand, reference.span, reference.anchor, nodes)


def _mention(place: Place, span: Span, anchor: Span, nodes: Nodes) -> Mention:
    field, type_ = place.field, place.type
    is_bit_field = field is not None and field.is_bits and not place.union
    address = "" if place.object else place.address or nodes.address_of(place)
    record = record_around(place)
    return Mention(
        span[0],
        span[1],
        anchor[0],
        anchor[1],
        place.object,
        address,
        nodes.shapes.key(record) if record else "",
        place.offset if place.offset < _LARGEST_SIZE else _LARGEST_SIZE,
        1 if is_bit_field else type_.width or min(max(type_.size, 0), _LARGEST_SIZE),
        base_of(place)[:1] == "&",
        field.name if field else "",
        is_bit_field,
    )
