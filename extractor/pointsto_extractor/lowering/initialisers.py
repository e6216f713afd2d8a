"""Initialisers, with designators and with braces left out."""

from dataclasses import dataclass
from typing import Final

from tree_sitter import Node

from ..c_types import ARRAY, INTEGER, RECORD, UNKNOWN
from ..facts import Object
from ..ir import Operand, Place
from ..scope import local_symbol
from ..syntax.parsing import kind_id
from .expressions import Expressions

_LIST: Final = kind_id("initializer_list")
_PARENTHESISED: Final = kind_id("parenthesized_expression")
_PAIR: Final = kind_id("initializer_pair")


@dataclass(slots=True)
class _Cursor:
    """An aggregate being filled, and which of its parts comes next."""

    place: Place
    index: int = 0
    single: bool = False  # a union takes one initialiser
    is_exact: bool = True  # unless a designator has a range, or an index that is not known

    @property
    def is_full(self) -> bool:
        type_ = self.place.type
        if type_.record:
            return self.single or self.index >= len(type_.record.fields)
        return type_.kind == ARRAY and type_.length is not None and self.index >= type_.length


def compound_literal(lower: Expressions, node: Node) -> Operand:
    children = node.children
    type_ = lower.type_at(children[1])
    label = f"({type_.spelling()}){{…}}"
    symbol = local_symbol(type_, lower.code.unique("%:(literal)"))
    kind = "local" if lower.code.owner.is_function else "global"
    start = lower.source.start(node.start_point[0])
    lower.code.function.variables[symbol.name] = Object(symbol.name, label, kind, "", start)
    initialise(lower, lower.code.named(symbol), children[-1])
    return lower.code.named(symbol)


def initialise(lower: Expressions, place: Place, node: Node) -> None:
    if node.kind_id == _LIST:
        _fill(lower, place, node)
    elif place.type.kind != ARRAY:
        value = lower.value(node)
        lower.code.assign(place, value, node.start_point[0])


def _fill(lower: Expressions, whole: Place, braces: Node) -> None:
    cursors = [_Cursor(whole)]
    for element in braces.named_children:
        if element.kind_id == _PAIR:
            *designators, element = element.named_children
            cursors = _designate(lower, whole, designators)
        while len(cursors) > 1 and cursors[-1].is_full:
            cursors.pop()
            _advance(cursors[-1])
        if cursors[-1].is_full:
            initialise(lower, Place(whole.type.inner), element)  # one too many: only its effects count
            continue
        place = _part(lower, cursors[-1])
        if element.kind_id == _LIST:
            _fill(lower, place, element)
        else:
            _fill_next_scalar(lower, cursors, place, element)
        _advance(cursors[-1])


def _fill_next_scalar(lower: Expressions, cursors: list[_Cursor], place: Place, element: Node) -> None:
    token = element.start_point[0]
    inner = element
    while inner.kind_id == _PARENTHESISED:
        inner = inner.children[1]
    is_string = lower.texts[inner.start_point[0]][-1] == '"' and not inner.children
    value = None if is_string else lower.value(element)
    while place.type.kind in (ARRAY, RECORD):
        if is_string and place.type.kind == ARRAY and place.type.inner.kind == INTEGER:
            return
        if value and value.type.record and value.type.record is place.type.record:
            break
        if _Cursor(place).is_full:
            return
        if place.type.is_guess:
            lower.code.leave_out_statement(token, "braces are left out around an array of unknown length")
        cursors.append(_Cursor(place))
        place = _part(lower, cursors[-1])
    value = value or lower.value(element)
    lower.code.assign(place, value, token)


def _advance(cursor: _Cursor) -> None:
    cursor.index += 1
    record = cursor.place.type.record
    cursor.single = record is not None and record.is_union


def _part(lower: Expressions, cursor: _Cursor) -> Place:
    place = cursor.place
    if place.type.record:
        return place.member(place.type.record.fields[cursor.index])
    if place.type.kind != ARRAY:
        return place
    code = lower.code
    index = cursor.index if cursor.is_exact else None
    return code.element(place, code.number(index)) if place.union else place.element(index)


def _designate(lower: Expressions, whole: Place, designators: list[Node]) -> list[_Cursor]:
    cursors: list[_Cursor] = []
    for designator in designators:
        place = _part(lower, cursors[-1]) if cursors and not cursors[-1].is_full else whole
        last = designator.end_point[0]
        if lower.texts[last] == "]":
            index = lower.value(designator.named_children[-1]).constant
            is_exact = index is not None and len(designator.named_children) == 1
            cursors.append(_Cursor(place, max(index or 0, 0), is_exact=is_exact))
            continue
        record = place.type.record
        path = record.path(lower.texts[last]) if record else ()
        if not path:
            if place.type.kind != UNKNOWN:
                lower.lacks_member(place.type, last)
            cursors.append(_Cursor(lower.somewhere_in(place)))
        for field in path:
            assert place.type.record
            cursors.append(_Cursor(place, place.type.record.fields.index(field)))
            place = _part(lower, cursors[-1])
    return cursors
