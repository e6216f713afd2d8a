"""Notes the expressions that the user can ask about: those with a token of their own, and whole macros."""

from typing import Final

from ..c_types import ARRAY, FUNCTION, POINTER, UNKNOWN
from ..ir import NEVER, Load, Operand, Place, Reference, Span
from ..scope import Symbol
from .builder import Builder

POINTING: Final = frozenset((POINTER, ARRAY, UNKNOWN))


def note_pointer(code: Builder, found: Operand, span: Span, anchor: Span) -> None:
    if type(found) is Place and found.symbol and found.symbol.is_variable and found.type.kind == POINTER:
        found = code.add(Load(found.type, None, code.flow.block, found, timing=NEVER))  # its value just here
    code.function.pointers.append(Reference(found, span, anchor))


def note_lvalue(code: Builder, place: Place, anchor: Span) -> None:
    if place.last and place.span and place.type.kind != FUNCTION:
        code.function.lvalues.append(Reference(place, place.span, anchor))


def note_expression(code: Builder, found: Operand, first: int, last: int, selector: int | None) -> None:
    """`selector` is the token that selects it on hover, if its form has one."""
    source = code.source
    if selector is None and not source.is_whole_macro(first, last):
        return
    if found.type.kind in POINTING:
        if selector is not None and source.is_written(selector):
            note_pointer(code, found, source.span(first, last), source.token_span(selector))
        elif source.is_whole_macro(first, last):
            anchor = last if source.is_written(first) else first
            note_pointer(code, found, source.span(first, last), source.token_span(anchor))
    if type(found) is Place:
        anchor = found.last if selector == last else found.first
        if selector in (first, last) and source.is_written(anchor):
            note_lvalue(code, found, source.token_span(anchor))
        elif source.is_whole_macro(first, last):
            note_lvalue(code, found, source.token_span(anchor if source.is_written(first) else first))


def note_declaration(code: Builder, place: Place, token: int, is_initialised: bool) -> None:
    if place.type.kind != FUNCTION:
        place.span = code.source.token_span(token)
        code.function.declarations.append((place, is_initialised))


def note_declared_pointer(code: Builder, symbol: Symbol, token: int) -> None:
    """It stands for all that the variable ever holds."""
    if symbol.type.kind in POINTING and code.source.is_written(token):
        span = code.source.token_span(token)
        code.function.pointers.append(Reference(code.named(symbol), span, span, symbol.type.kind == POINTER))
