"""Expressions: one method for each kind of node."""

import os
from collections import defaultdict
from collections.abc import Callable
from typing import Final, NamedTuple
from zlib import crc32

from tree_sitter import Node

from ..c_types import ARRAY, FUNCTION, POINTER, RECORD, UNKNOWN, VOID, CType
from ..facts import Object
from ..ir import NEVER, Binary, Choose, Load, Operand, Place, Reference, SizeHint, Updated, Value
from ..scope import CONSTANT, GLOBAL, TYPEDEF, Symbol
from ..shapes import LITERAL
from ..syntax.declarations import Declaration
from ..syntax.parsing import child, kind_id
from ..type_rules import is_variably_modified
from . import calls, literals
from .builder import Builder
from .references import POINTING, note_expression, note_lvalue, note_pointer
from .repeats import Repeats

_LEAVES: Final = (kind_id("number_literal"), kind_id("identifier"))
_FIELD: Final = kind_id("field_expression")
_SUBSCRIPT: Final = kind_id("subscript_expression")
_CALL: Final = kind_id("call_expression")
_PREFIXED: Final = kind_id("pointer_expression")
_SELECTABLE: Final = frozenset((_FIELD, _SUBSCRIPT, _CALL, _PREFIXED))
_PARENTHESISED: Final = kind_id("parenthesized_expression")
_BINARY: Final = kind_id("binary_expression")
_CONDITIONAL: Final = kind_id("conditional_expression")
_COMMA: Final = kind_id("comma_expression")
_BLOCK: Final = kind_id("compound_statement")
_DIGITS: Final = frozenset("0123456789")
_LONGEST_LABEL: Final = 40
_FUNCTION_NAMES: Final = ("__func__", "__FUNCTION__", "__PRETTY_FUNCTION__")


class Forms(NamedTuple):
    """The expressions that other modules lower, as those have expressions inside them in turn."""

    block: "Callable[[Expressions, Node], Value]"
    compound_literal: "Callable[[Expressions, Node], Operand]"
    builtin: "Callable[[Expressions, str, list[Node], int], Operand | None]"
    sizes: "Callable[[Expressions, Declaration, CType, int], None]"


class Expressions:
    __slots__ = ("basic", "code", "folded", "forms", "notes", "repeats", "scope", "source", "texts")

    def __init__(self, code: Builder, forms: Forms) -> None:
        self.code, self.forms = code, forms
        self.scope, self.basic, self.source, self.texts = (
            code.scope,
            code.basic,
            code.source,
            code.source.texts,
        )
        self.notes: dict[int, Declaration] = {}  # as in Parsed
        self.folded: dict[int, int] = {}
        self.repeats = Repeats(code.source.texts, code.source.starts)

    def value(self, node: Node) -> Value:
        kind = node.kind_id
        if kind in _LEAVES:
            found = self._noted_leaf(node.start_point[0], True)
        elif kind == _FIELD:
            found = self._noted_field(node)
        else:
            found = self.operand(node, True)
        return self.code.read(found) if type(found) is Place else found

    def operand(self, node: Node, is_read: bool = False) -> Operand:
        """With `is_read`, the caller reads it at once, so a variable's value will do for its place."""
        kind = node.kind_id
        if kind in _LEAVES:
            return self._noted_leaf(node.start_point[0], is_read)
        if kind == _FIELD:
            return self._noted_field(node)
        if kind == _PARENTHESISED:
            return self._parenthesized(node, is_read)
        found = _HANDLERS[kind](self, node)
        if type(found) is Place or found.type.kind in POINTING:
            first, last = node.start_point[0], node.end_point[0]
            if last >= len(self.texts):
                last = len(self.texts) - 1
            selector = self._selector(node, kind, first, last) if kind in _SELECTABLE else None
            note_expression(self.code, found, first, last, selector)
        return found

    def unevaluated(self, node: Node) -> Operand:
        with self.code.timed(NEVER):
            return self.operand(node)

    def type_at(self, node: Node) -> CType:
        """The type that the node stands for. One from a missing header may have been read as a name."""
        token = node.start_point[0]
        return self._named_type(token) if token in self.notes else self.basic.unknown

    def _named_type(self, token: int) -> CType:
        name = self.notes[token]
        type_ = self.scope.type_name(name)
        if (
            name.specifiers.typeof
            or type_.inner.kind == ARRAY
            or type_.kind == ARRAY
            or type_.inner.kind == POINTER
        ):
            self.forms.sizes(self, name, type_, token)
        return type_

    def unreadable(self, node: Node) -> Operand:
        self.code.leave_out(node.start_point[0], node.end_point[0], "it has a syntax error")
        return self.code.some(self.basic.unknown)

    def is_idle_expansion(self, node: Node) -> bool:
        return not self.source.is_written(node.start_point[0]) and self.repeats.is_idle(node)

    def _noted_leaf(self, token: int, is_read: bool) -> Operand:
        text, source = self.texts[token], self.source
        if text[0] in _DIGITS:
            return literals.number(text, self.basic)
        symbol = self.scope.locals.get(text)
        span = start, end = source.starts[token] - source.origin, source.ends[token] - source.origin
        if is_read and symbol and symbol.is_variable and token not in self.notes:
            load = self.code.read_variable(symbol)
            load.span = span
            if end - start == len(text) or source.is_whole_macro(token, token):
                function, reference = self.code.function, Reference(load, span, span)
                function.lvalues.append(reference)
                if load.type.kind in POINTING:
                    function.pointers.append(reference)
            return load
        found = self._leaf(token)
        is_pointer = found.type.kind in POINTING
        if (is_pointer or type(found) is Place) and (
            end - start == len(text) or source.is_whole_macro(token, token)
        ):
            if is_pointer:
                note_pointer(self.code, found, span, span)
            if type(found) is Place:
                note_lvalue(self.code, found, span)
        return found

    def _noted_field(self, node: Node) -> Operand:
        first, last, source = node.start_point[0], node.end_point[0], self.source
        found = self._field(node, first, last)
        anchor = source.starts[last] - source.origin, source.ends[last] - source.origin
        if type(found) is Place and found.last == last and anchor[1] - anchor[0] == len(self.texts[last]):
            if found.type.kind in POINTING:
                span = found.span if found.span and found.first == first else source.span(first, last)
                self.code.function.pointers.append(Reference(found, span, anchor))
            note_lvalue(self.code, found, anchor)
        else:
            note_expression(self.code, found, first, last, last)
        return found

    def _selector(self, node: Node, kind: int, first: int, last: int) -> int:
        """The token that selects a pointer on hover."""
        if kind == _CALL:
            callee = child(node, 0)
            # The name of a function selects its result, but that of a pointer selects the pointer.
            symbol = self.scope.lookup(self.texts[first])
            is_direct = callee.kind_id in _LEAVES and (symbol is None or symbol.type.kind == FUNCTION)
            return first if is_direct else callee.end_point[0] + 1
        return first if kind == _PREFIXED else last

    def _leaf(self, token: int) -> Operand:
        text = self.texts[token]
        if token in self.notes:
            return self._size_of(self._named_type(token), self.texts[token - 1])
        symbol = self.scope.lookup(text) if text[0] not in "0123456789." else None
        if symbol and symbol.kind == CONSTANT:
            return Value(symbol.type, symbol.value)
        if symbol and symbol.kind != TYPEDEF:
            span = self.source.token_span(token)
            return Place(symbol.type, symbol.name, None, symbol, None, None, token, token, span)
        if text[-1] == '"':
            return self._string(token)
        if text[-1] == "'":
            return Value(*literals.character(text, self.basic))
        if text[0] in "0123456789.":
            return literals.number(text, self.basic)
        if text == "&&":
            label = self.texts[token + 1]
            self.code.flow.take_label(label)
            return self._constant_object(f"&&{label}", self.basic.void.pointer(), token, "local")
        return self._undeclared(text, token)

    def _undeclared(self, name: str, token: int) -> Operand:
        if name in ("true", "false"):
            return self.code.number(int(name == "true"))
        if name in ("nullptr", "NULL"):
            return Value(self.basic.void.pointer(), 0)
        if name in _FUNCTION_NAMES:
            label = self.code.owner.label
            type_ = self.basic.char.qualified(const=True).array(len(label) + 1)
            address = self._constant_object(f'"{label}"', type_, token, "string")
            return Place(type_, "", address, None, address)
        is_call = self.texts[token + 1 : token + 2] == ["("]
        return self.code.named(
            Symbol(GLOBAL, self.basic.implicit_function if is_call else self.basic.unknown, name)
        )

    def _string(self, token: int) -> Place:
        texts, last = self.texts, token
        while last + 1 < len(texts) and texts[last + 1][-1] == '"':
            last += 1
        label, type_ = literals.string(self.basic, *texts[token : last + 1])
        address = self._constant_object(label, type_, token, "string")
        return Place(type_, "", address, None, address, None, token, last, self.source.span(token, last))

    def _constant_object(self, label: str, type_: CType, token: int, kind: str) -> Value:
        owner, function, path, _ = self.code.owner
        if kind == "string" and path.endswith(".h"):
            owner = f"{os.path.basename(path)}:{function}"  # one object, for every unit that has it
        name = f"{owner}:{kind}.{crc32(label.encode(errors='replace')):x}"
        if len(label) > _LONGEST_LABEL:
            label = label[: _LONGEST_LABEL - 2] + '…"'
        return self.code.literal(Object(name, label, kind, LITERAL.key, self.source.start(token)), type_)

    def _size_of(self, type_: CType, keyword: str = "sizeof") -> Value:
        if keyword != "sizeof":
            return Value(self.basic.size, type_.alignment)
        size = type_.size if type_.kind != UNKNOWN else 0
        return Value(self.basic.size, size or None, hint=SizeHint(type_, True))

    def _sizeof(self, node: Node) -> Operand:
        operand, keyword = node.children[-1], self.texts[node.start_point[0]]
        type_ = self.unevaluated(operand).type
        if keyword == "sizeof" and type_.kind == ARRAY and is_variably_modified(type_):
            self.operand(operand)
        return self._size_of(type_, keyword)

    def _parenthesized(self, node: Node, is_read: bool) -> Operand:
        """Macros make most of them, around one name, and only a whole macro can be asked about."""
        first, last, starts = node.start_point[0], node.end_point[0], self.source.starts
        may_be_whole = not first or starts[first - 1] < starts[first]
        is_whole = may_be_whole and last < len(starts) and self.source.is_whole_macro(first, last)
        if last - first == 2:
            found = self._noted_leaf(first + 1, is_read and not is_whole)
        elif (inner := child(node, 1)).kind_id == _BLOCK:
            found = self.forms.block(self, inner)
        else:
            found = self.operand(inner, is_read and not is_whole)
        if is_whole:
            note_expression(self.code, found, first, last, None)
        return found

    def _dereference(self, place: Place, first: int, last: int) -> Place:
        place.first, place.last, place.span = first, last, self.source.span(first, last)
        if place.constant is None:
            self.code.function.dereferences.append(place)
        return place

    def _prefixed(self, node: Node) -> Operand:
        code, inner, first = self.code, child(node, 1), node.start_point[0]
        if self.texts[first] == "*":
            if inner.kind_id == _PREFIXED and self.texts[inner.start_point[0]] == "&":
                return self.operand(inner.children[1])  # `*&x`, from a macro that takes an address
            found = self.operand(inner, True)
            if type(found) is Place and found.type.kind in (ARRAY, FUNCTION):
                return found.element(0) if found.type.kind == ARRAY else found
            return self._dereference(code.target_of(code.read(found)), first, node.end_point[0])
        found = self.operand(inner)
        place = found if isinstance(found, Place) else found.record
        return code.address(place) if place else code.some(found.type.pointer())

    def _field(self, node: Node, first: int, last: int) -> Operand:
        code, through_pointer = self.code, self.texts[last - 1] == "->"
        # An owner of one token needs no node, and to make one costs more than to lower a name.
        if last - first == 2:
            found = self._noted_leaf(first, through_pointer)
        else:
            found = self.operand(child(node, 0), through_pointer)
        if isinstance(found, Place):
            if not through_pointer:
                place = found
            elif found.type.kind == ARRAY:
                place, through_pointer = found.element(0), False
            else:
                place = code.target_of(code.read(found))
        elif through_pointer:
            place = code.target_of(found)
        elif found.record:
            place = found.record
        else:
            return code.retyped(found, self.basic.unknown)
        record = place.type.record
        path = record.path(self.texts[last]) if record else ()
        for field in path:
            place = place.member(field)
        if not path:
            if record and record.is_complete:
                self.lacks_member(place.type, last)
                return Place(self.basic.unknown)
            place = self.somewhere_in(place)
        return (
            self._dereference(place, first, last) if through_pointer else self._ending_at(place, first, last)
        )

    def lacks_member(self, type_: CType, token: int) -> None:
        self.code.function.searched.append(type_)
        self.code.leave_out_statement(token, f"`{type_.spelling()}` has no member `{self.texts[token]}`")

    def _ending_at(self, place: Place, first: int, last: int) -> Place:
        place.first = place.first or first
        place.last, place.span = last, self.source.span(place.first, last)
        return place

    def somewhere_in(self, place: Place) -> Place:
        """A member of a record whose definition is missing."""
        code, part = self.code, place.part(self.basic.unknown, 0, None)
        if not place.object:
            whole = code.retyped(code.address(place), self.basic.size)
            part.pointer = code.binary("+", whole, code.some(self.basic.size))
            part.record, part.offset = None, 0
        return part

    def _subscript(self, node: Node) -> Operand:
        code, first, last = self.code, node.start_point[0], node.end_point[0]
        array, index = self.operand(child(node, 0)), self.operand(child(node, 2), True)
        if index.type.kind in (POINTER, ARRAY):
            array, index = index, array
        count = code.read(index)
        if isinstance(array, Place) and array.type.kind == ARRAY:
            return self._ending_at(code.element(array, count), first, last)
        pointer = code.read(array)
        if pointer.type.kind != POINTER:
            if pointer.type.kind != UNKNOWN:
                return array  # a vector, whose lanes are not told apart
            # The unknown type may be an array's as well as a pointer's.
            pointer = code.either(pointer, code.address(array)) if isinstance(array, Place) else pointer
            pointer = code.retyped(pointer, self.basic.unknown.pointer())
        return self._dereference(code.target_of(code.advance(pointer, count)), first, last)

    def _cast(self, node: Node) -> Operand:
        type_ = self.type_at(child(node, 1))
        value = self.value(child(node, 3))
        if type_.kind == VOID:
            return self.code.some(type_)
        if type_.kind == RECORD and value.type.record is not type_.record:
            return self.code.retyped(value, type_)
        return self.code.convert(value, type_, node.start_point[0])

    def _unary(self, node: Node) -> Operand:
        return self.code.unary(self.texts[node.start_point[0]], self.value(child(node, 1)))

    def _binary(self, node: Node) -> Operand:
        # Long chains lean left, and must not use a stack frame for each link.
        code, flow, chain = self.code, self.code.flow, [node.children]
        while chain[-1][0].kind_id == _BINARY:
            chain.append(chain[-1][0].children)
        left = self.value(chain[-1][0])
        while chain:
            _, operator, operand = chain.pop()
            symbol = operator.type
            if symbol in ("&&", "||") and (left.constant is None or bool(left.constant) == (symbol == "||")):
                if left.constant is not None and self.is_idle_expansion(operand):
                    left = code.number(int(symbol == "||"))
                    continue
                before = flow.block
                flow.branch_from(before, left, symbol == "&&")
                right = self.value(operand)
                flow.join(before)
            else:
                right = self.value(operand)
            left = code.binary(symbol, left, right)
            if symbol == "-" and right.type.kind == POINTER and type(left) is Binary:
                left.span = self.source.span(node.start_point[0], operand.end_point[0])
        return left

    def _assignment(self, node: Node) -> Operand:
        code, (left, operator, right) = self.code, node.children
        value = self.value(right)
        pointers = code.function.pointers
        noted = len(pointers)
        place = self.operand(left)
        symbol = operator.type
        if symbol != "=":
            value = code.binary(symbol[:-1], code.read(place), value)
        if not isinstance(place, Place):
            return value
        value = code.assign(place, value, operator.start_point[0])
        for reference in pointers[noted:]:
            if type(reference.operand) is Load and reference.operand.place is place:
                reference.operand = code.function.instructions[-1]  # the name shows its new value
        return value

    def _update(self, node: Node) -> Operand:
        code, (first, second) = self.code, node.children
        is_postfix = first.is_named
        place = self.operand(first if is_postfix else second)
        before = code.read(place)
        found = code.add(Updated(before.type, None, code.flow.block, before, True)) if is_postfix else None
        after = code.binary((second if is_postfix else first).type[0], before, code.number(1))
        if isinstance(place, Place):
            code.assign(place, after, node.start_point[0])
        return found or code.add(Updated(before.type, None, code.flow.block, after, False))

    def _conditional(self, node: Node) -> Operand:
        code, flow, choices, name = self.code, self.code.flow, [], self.code.unique("%?")
        while node.kind_id == _CONDITIONAL:  # a loop, as chains can be very long
            children = node.children
            condition = self.value(children[0])
            before = flow.block
            flow.branch_from(before, condition, True)
            yes = self.value(children[2]) if len(children) == 5 else condition
            code.emit(Choose(yes.type, None, flow.block, name, yes))
            choices.append((condition.constant, yes, flow.block))
            flow.branch_from(before, condition, False)
            node = children[-1]
        found = self.value(node)
        code.emit(Choose(found.type, None, flow.block, name, found))
        for condition_value, yes, after_yes in choices[::-1]:
            flow.join(after_yes)
            no, found = found, code.either(yes, found, name)
            if condition_value is not None:
                found.constant = (yes if condition_value else no).constant
        return found

    def _comma(self, node: Node) -> Operand:
        while node.kind_id == _COMMA:
            left, _, node = node.children
            self.value(left)
        return self.value(node)

    def _call(self, node: Node) -> Operand:
        function, arguments = node.children
        source, first, nodes = self.source, node.start_point[0], arguments.named_children
        if function.kind_id not in _LEAVES:
            callee = self.operand(function)
        elif special := self.forms.builtin(self, self.texts[first], nodes, first):
            return special
        else:
            callee = self._leaf(first)
            if callee.type.kind != FUNCTION and (
                source.is_written(first) or source.is_whole_macro(first, first)
            ):
                note_pointer(self.code, callee, source.token_span(first), source.token_span(first))
        is_direct = type(callee) is Place and callee.type.kind == FUNCTION and callee.object
        if not is_direct:
            callee = self.code.read(callee)
        given = [self.value(each) for each in nodes]
        tokens = [(each.start_point[0], each.end_point[0]) for each in nodes]
        return calls.call(self.code, callee, given, tokens, first, node.end_point[0])


_HANDLERS: Final = defaultdict[int, Callable[[Expressions, Node], Operand]](
    lambda: Expressions.unreadable,
    {
        kind_id("pointer_expression"): Expressions._prefixed,
        kind_id("subscript_expression"): Expressions._subscript,
        kind_id("cast_expression"): Expressions._cast,
        kind_id("unary_expression"): Expressions._unary,
        kind_id("binary_expression"): Expressions._binary,
        kind_id("assignment_expression"): Expressions._assignment,
        kind_id("update_expression"): Expressions._update,
        kind_id("conditional_expression"): Expressions._conditional,
        kind_id("comma_expression"): Expressions._comma,
        kind_id("call_expression"): Expressions._call,
        kind_id("sizeof_expression"): Expressions._sizeof,
        kind_id("compound_literal_expression"): lambda self, node: self.forms.compound_literal(self, node),
    },
)
