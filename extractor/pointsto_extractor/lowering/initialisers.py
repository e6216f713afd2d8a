"""Initialisers, with designators and with braces left out."""

from dataclasses import dataclass
from typing import Final

from tree_sitter import Node

from ..c_types import ARRAY, INTEGER, RECORD, UNKNOWN
from ..facts import Object
from ..scope import local_symbol
from ..syntax.parsing import kind_id
from .expressions import Expressions
from .values import Operand, Place

_LIST: Final = kind_id("initializer_list")
_PARENTHESISED: Final = kind_id("parenthesized_expression")
_PAIR: Final = kind_id("initializer_pair")


@dataclass(slots=True)
class _Cursor:
    """An aggregate being filled, and which of its parts comes next."""

    place: Place
    index: int = 0
    single: bool = False  # a union takes one initialiser

    @property
    def is_full(self) -> bool:
        type_ = self.place.type
        if type_.record:
            return self.single or self.index >= len(type_.record.fields)
        return type_.kind == ARRAY and type_.length is not None and self.index >= type_.length


class Initialisers(Expressions):
    def compound_literal(self, node: Node) -> Operand:
        children = node.children
        type_ = self.type_at(children[1])
        label = f"({type_.spelling()}){{…}}"
        symbol = local_symbol(type_, self.unique("%:(literal)"))
        kind = "local" if self.routine.is_function else "global"
        start = self.starts[node.start_point[0]] - self.origin
        self.variables[symbol.name] = Object(symbol.name, label, kind, "", start)
        self.initialise(self.named(symbol), children[-1])
        return self.named(symbol)

    def initialise(self, place: Place, node: Node) -> None:
        if node.kind_id == _LIST:
            self._fill(place, node)
        elif place.type.kind != ARRAY:
            value = self.value(node)
            self.token = node.start_point[0]
            self.assign(place, value)

    def _fill(self, whole: Place, braces: Node) -> None:
        cursors = [_Cursor(whole)]
        for element in braces.named_children:
            if element.kind_id == _PAIR:
                *designators, element = element.named_children
                cursors = self._designate(whole, designators)
            while len(cursors) > 1 and cursors[-1].is_full:
                cursors.pop()
                self._advance(cursors[-1])
            if cursors[-1].is_full:
                self.initialise(Place(whole.type.inner), element)  # one too many: only its effects count
                continue
            place = self._part(cursors[-1])
            if element.kind_id == _LIST:
                self._fill(place, element)
            else:
                self._fill_next_scalar(cursors, place, element)
            self._advance(cursors[-1])

    def _fill_next_scalar(self, cursors: list[_Cursor], place: Place, element: Node) -> None:
        token = element.start_point[0]
        inner = element
        while inner.kind_id == _PARENTHESISED:
            inner = inner.children[1]
        is_string = self.texts[inner.start_point[0]][-1] == '"' and not inner.children
        value = None if is_string else self.value(element)
        while place.type.kind in (ARRAY, RECORD):
            if is_string and place.type.kind == ARRAY and place.type.inner.kind == INTEGER:
                return
            if value and value.type.record and value.type.record is place.type.record:
                break
            if _Cursor(place).is_full:
                return
            if place.type.is_guess:
                self.doubt_statement(token, "braces are left out around an array of unknown length")
            cursors.append(_Cursor(place))
            place = self._part(cursors[-1])
        value = value or self.value(element)
        self.token = token
        self.assign(place, value)

    @staticmethod
    def _advance(cursor: _Cursor) -> None:
        cursor.index += 1
        record = cursor.place.type.record
        cursor.single = record is not None and record.is_union

    def _part(self, cursor: _Cursor) -> Place:
        place = cursor.place
        if place.type.record:
            return self.member(place, place.type.record.fields[cursor.index])
        return self.element(place, cursor.index) if place.type.kind == ARRAY else place

    def _designate(self, whole: Place, designators: list[Node]) -> list[_Cursor]:
        cursors: list[_Cursor] = []
        for designator in designators:
            place = self._part(cursors[-1]) if cursors and not cursors[-1].is_full else whole
            last = designator.end_point[0]
            if self.texts[last] == "]":
                cursors.append(
                    _Cursor(place, max(self.value(designator.named_children[-1]).constant or 0, 0))
                )
                continue
            record = place.type.record
            path = record.path(self.texts[last]) if record else ()
            if not path:
                if place.type.kind != UNKNOWN:
                    self.doubt_statement(
                        last, f"`{place.type.spelling()}` has no member `{self.texts[last]}`"
                    )
                cursors.append(_Cursor(self._somewhere_in(place)))
            for field in path:
                assert place.type.record
                cursors.append(_Cursor(place, place.type.record.fields.index(field)))
                place = self._part(cursors[-1])
        return cursors
