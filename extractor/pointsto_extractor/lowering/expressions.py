"""Expressions: one method for each kind of node."""

import os
from collections import defaultdict
from collections.abc import Callable
from typing import Final
from zlib import crc32

from tree_sitter import Node

from pointsto_solver.statements import Step

from ..c_types import ARRAY, FUNCTION, POINTER, POINTER_SIZE, RECORD, UNKNOWN, VOID, CType, arithmetic_result
from ..facts import Dereference, Object, Pointer
from ..scope import CONSTANT, GLOBAL, TYPEDEF, Symbol
from ..shapes import LITERAL
from ..syntax.parsing import child, kind_id
from . import literals
from .builtins import Builtins
from .emitter import ANY_BYTE
from .flow import COPY_OF, term_of
from .values import Operand, Place, SizeHint, Span, Value

_LEAVES: Final = (kind_id("number_literal"), kind_id("identifier"))
_FIELD: Final = kind_id("field_expression")
_SUBSCRIPT: Final = kind_id("subscript_expression")
_CALL: Final = kind_id("call_expression")
_PREFIXED: Final = kind_id("pointer_expression")
_SELECTABLE: Final = frozenset((_FIELD, _SUBSCRIPT, _CALL, _PREFIXED))
_BINARY: Final = kind_id("binary_expression")
_CONDITIONAL: Final = kind_id("conditional_expression")
_COMMA: Final = kind_id("comma_expression")
_BLOCK: Final = kind_id("compound_statement")
_POINTING: Final = frozenset((POINTER, ARRAY, UNKNOWN))
_DIGITS: Final = frozenset("0123456789")
_LONGEST_LABEL: Final = 40
_FUNCTION_NAMES: Final = ("__func__", "__FUNCTION__", "__PRETTY_FUNCTION__")


class Expressions(Builtins):
    def statement_expression(self, node: Node) -> Value:
        raise NotImplementedError

    def compound_literal(self, node: Node) -> Operand:
        raise NotImplementedError

    def operand(self, node: Node, is_read: bool = False) -> Operand:
        """With `is_read`, the caller reads it at once, so a variable's value will do for its place."""
        kind = node.kind_id
        if kind in _LEAVES:
            return self._noted_leaf(node.start_point[0], is_read)
        if kind == _FIELD:
            return self._noted_field(node)
        found = _HANDLERS[kind](self, node)
        if type(found) is Place or found.type.kind in _POINTING:
            self._note(node, kind, found, node.start_point[0], node.end_point[0])
        return found

    def _noted_leaf(self, token: int, is_read: bool) -> Operand:
        text = self.texts[token]
        if text[0] in _DIGITS:
            return literals.number(text, self.basic)
        symbol = self.scope.locals.get(text)
        start, end = self.starts[token] - self.origin, self.ends[token] - self.origin
        found: Operand
        if is_read and symbol and symbol.is_variable and token not in self.notes:
            found = self.read_variable(symbol)
            if end - start == len(text) or self._is_whole_macro(token, token):
                if found.type.kind in _POINTING:
                    spelling, pointee = self._descriptions.get(found.type) or self._describe(found.type)
                    self.routine.pointers.append(
                        Pointer(start, end, start, end, found.node, spelling, pointee)
                    )
                self.note_scalar(symbol, start, end)
            return found
        found = self._leaf(token)
        is_pointer = found.type.kind in _POINTING
        if (is_pointer or type(found) is Place) and (
            end - start == len(text) or self._is_whole_macro(token, token)
        ):
            span = start, end
            if is_pointer:
                self.add_pointer(found, span, span)
            if type(found) is Place:
                self.note_mention(found, span)
        return found

    def _noted_field(self, node: Node) -> Operand:
        first, last = node.start_point[0], node.end_point[0]
        found = self._field(node, first, last)
        anchor = self.starts[last] - self.origin, self.ends[last] - self.origin
        if type(found) is Place and found.last == last and anchor[1] - anchor[0] == len(self.texts[last]):
            if found.type.kind in _POINTING:
                span = found.span if found.span and found.first == first else self.span(first, last)
                self.add_pointer(found, span, anchor)
            self.note_mention(found, anchor)
        else:
            self._note(node, _FIELD, found, first, last)
        return found

    def _note(self, node: Node, kind: int, found: Operand, first: int, last: int) -> None:
        """Lets the user ask about it, if it has a token of its own in the source or is all of a macro."""
        if last >= len(self.texts):
            last = len(self.texts) - 1
        is_selectable = kind in _SELECTABLE
        if not (is_selectable or self._is_whole_macro(first, last)):
            return
        if found.type.kind in _POINTING:
            if is_selectable and self._is_written(anchor := self._selector(node, kind, first, last)):
                self.add_pointer(found, self.span(first, last), self.token_span(anchor))
            elif self._is_whole_macro(first, last):
                anchor = last if self._is_written(first) else first
                self.add_pointer(found, self.span(first, last), self.token_span(anchor))
        if type(found) is Place:
            anchor = found.last if kind in (_FIELD, _SUBSCRIPT) else found.first
            if is_selectable and kind != _CALL and self._is_written(anchor):
                self.note_mention(found, self.token_span(anchor))
            elif self._is_whole_macro(first, last):
                self.note_mention(found, self.token_span(anchor if self._is_written(first) else first))

    def _selector(self, node: Node, kind: int, first: int, last: int) -> int:
        """The token that selects a pointer on hover."""
        if kind == _CALL:
            callee = child(node, 0)
            # The name of a function selects its result, but that of a pointer selects the pointer.
            symbol = self.scope.lookup(self.texts[first])
            is_direct = callee.kind_id in _LEAVES and (symbol is None or symbol.type.kind == FUNCTION)
            return first if is_direct else callee.end_point[0] + 1
        return first if kind == _PREFIXED else last

    def _is_written(self, token: int) -> bool:
        """Whether it stands in the source, rather than in the body of a macro."""
        return self.ends[token] - self.starts[token] == len(self.texts[token])

    def is_idle_expansion(self, node: Node) -> bool:
        return not self._is_written(node.start_point[0]) and self.repeats.is_idle(node)

    def _is_whole_macro(self, first: int, last: int) -> bool:
        starts, ends, texts = self.starts, self.ends, self.texts
        start, end = starts[first], ends[first]
        if end - start == len(texts[first]):
            start, end = starts[last], ends[last]
            if end - start == len(texts[last]):
                return False
        return (
            (not first or starts[first - 1] < start)
            and (last + 1 == len(starts) or starts[last + 1] >= end)
            and self.span(first, last) == (start - self.origin, end - self.origin)
        )

    def add_pointer(self, found: Operand, span: Span, anchor: Span) -> None:
        type_ = found.type
        if type(found) is Value:
            node, is_null = found.node, found.constant == 0
        else:
            node, is_null = self.address_of(found) if type_.kind == ARRAY else self.content(found), False
        spelling, pointee = self._descriptions.get(type_) or self._describe(type_)
        self.routine.pointers.append(
            Pointer(span[0], span[1], anchor[0], anchor[1], node, spelling, pointee, is_null)
        )

    def _describe(self, type_: CType) -> tuple[str, str]:
        description = self._descriptions[type_] = type_.spelling(), self.pointee(type_)
        return description

    def pointee(self, type_: CType) -> str:
        target = type_.inner
        return target.record.name if target.record else self.shapes.key(target)

    def _unreadable(self, node: Node) -> Operand:
        self.gaps.append((node.start_point[0], node.end_point[0], "it has a syntax error"))
        return Value(self.basic.unknown)

    def doubt_statement(self, token: int, cause: str) -> None:
        """Reports the whole statement around a token, since its value may go to any variable there."""
        texts, first, last = self.texts, token, token
        while first and texts[first - 1] != ";" and texts[max(first - 2, 0) : first] != [")", "{"]:
            first -= 1
        while last + 1 < len(texts) and texts[last] != ";":
            last += 1
        self.gaps.append((first, last, cause))

    def _leaf(self, token: int) -> Operand:
        text = self.texts[token]
        if token in self.notes:
            return self._size_of(self.scope.type_name(self.notes[token]), self.texts[token - 1])
        symbol = self.scope.lookup(text) if text[0] not in "0123456789." else None
        if symbol and symbol.kind == CONSTANT:
            return Value(symbol.type, constant=symbol.value)
        if symbol and symbol.kind != TYPEDEF:
            address, span = "&" + symbol.name, self.token_span(token)
            return Place(
                symbol.type,
                symbol.name,
                base=address,
                symbol=symbol,
                first=token,
                last=token,
                span=span,
                term=address,
            )
        if text[-1] == '"':
            return self._string(token)
        if text[-1] == "'":
            return Value(self.basic.integer, constant=literals.character(text, self.basic))
        if text[0] in "0123456789.":
            return literals.number(text, self.basic)
        if text == "&&":
            return self._constant_object(
                f"&&{self.texts[token + 1]}", self.basic.void.pointer(), token, "local"
            )
        return self._undeclared(text, token)

    @staticmethod
    def named(symbol: Symbol) -> Place:
        address = "&" + symbol.name
        return Place(symbol.type, symbol.name, base=address, symbol=symbol, term=address)

    def _undeclared(self, name: str, token: int) -> Operand:
        if name in ("true", "false"):
            return Value(self.basic.integer, constant=int(name == "true"))
        if name in ("nullptr", "NULL"):
            return Value(self.basic.void.pointer(), constant=0)
        if name in _FUNCTION_NAMES:
            return self._constant_object(
                f'"{self.routine.label}"', self.basic.char.pointer(), token, "string"
            )
        is_call = self.texts[token + 1 : token + 2] == ["("]
        return self.named(
            Symbol(GLOBAL, self.basic.implicit_function if is_call else self.basic.unknown, name)
        )

    def _string(self, token: int) -> Place:
        texts, last = self.texts, token
        while last + 1 < len(texts) and texts[last + 1][-1] == '"':
            last += 1
        label, type_ = literals.string(self.basic, *texts[token : last + 1])
        value = self._constant_object(label, type_, token, "string")
        return Place(
            type_, pointer=value.node, base=value.base, first=token, last=last, span=self.span(token, last)
        )

    def _constant_object(self, label: str, type_: CType, token: int, kind: str) -> Value:
        owner, path = self.routine.name, self.routine.path
        if kind == "string" and path.endswith(".h"):
            owner = f"{os.path.basename(path)}:{self.routine.label}"  # one object, for every unit that has it
        name = f"{owner}:{kind}.{crc32(label.encode(errors='replace')):x}"
        if len(label) > _LONGEST_LABEL:
            label = label[: _LONGEST_LABEL - 2] + '…"'
        self.add_object(Object(name, label, kind, LITERAL.key, self.starts[token] - self.origin))
        return Value(type_, self.address(name), base="&" + name)

    def _size_of(self, type_: CType, keyword: str = "sizeof") -> Value:
        if keyword != "sizeof":
            return Value(self.basic.size, constant=type_.alignment)
        size = type_.size if type_.kind != UNKNOWN else 0
        return Value(self.basic.size, constant=size or None, hint=SizeHint(type_, True))

    def _sizeof(self, node: Node) -> Operand:
        return self._size_of(self.unevaluated(node.children[-1]).type, self.texts[node.start_point[0]])

    def _parenthesized(self, node: Node) -> Operand:
        inner = child(node, 1)
        return self.statement_expression(inner) if inner.kind_id == _BLOCK else self.operand(inner)

    def _dereference(self, place: Place, first: int, last: int) -> Place:
        place.first, place.last = first, last
        start, end = place.span = self.span(first, last)
        if place.type.width > POINTER_SIZE and place.type.carries_address and not place.is_member:
            place.pointer = self.move(place.pointer, ANY_BYTE)  # a vector can cover several members
        if place.constant is None:
            address = self.address_of(place)
            record = None if place.record else place.type.record
            if record and record.is_complete and not record.is_union:
                address = self.move(address, Step("field", self.shapes.key(place.type)))
            self.routine.dereferences.append(Dereference(start, end, address))
        return place

    def _prefixed(self, node: Node) -> Operand:
        inner, first = child(node, 1), node.start_point[0]
        if self.texts[first] == "*":
            if inner.kind_id == _PREFIXED and self.texts[inner.start_point[0]] == "&":
                return self.operand(inner.children[1])  # `*&x`, from a macro that takes an address
            found = self.operand(inner, True)
            if isinstance(found, Place) and found.type.kind in (ARRAY, FUNCTION):
                return self.element(found, 0) if found.type.kind == ARRAY else found
            return self._dereference(self.target_of(self.read(found)), first, node.end_point[0])
        found = self.operand(inner)
        place = found if isinstance(found, Place) else found.place
        if place is None:
            return Value(found.type.pointer())
        pointer = self.pointer_to(place, place.type.pointer())
        if place.in_union and pointer.node == place.pointer:
            self.evidence.views.setdefault(pointer.node, []).append(place.type)
            pointer.node = self.typed(pointer.node, pointer.type) if place.type.record else pointer.node
        return pointer

    def _field(self, node: Node, first: int, last: int) -> Operand:
        through_pointer = self.texts[last - 1] == "->"
        # An owner of one token needs no node, and to make one costs more than to lower a name.
        if last - first == 2:
            found = self._noted_leaf(first, through_pointer)
        else:
            found = self.operand(child(node, 0), through_pointer)
        if type(found) is Place:
            if not through_pointer:
                place = found
            elif found.type.kind == ARRAY:
                place, through_pointer = self.element(found, 0), False
            else:
                place = self.target_of(self.read(found))
        elif through_pointer:
            place = self.target_of(found)
        else:
            place = found.place or Place(self.basic.unknown, pointer=found.node)
            if found.place is None:
                return Value(self.basic.unknown, found.node)
        record = place.type.record
        path = record.path(self.texts[last]) if record else ()
        for field in path:
            place = self.member(place, field)
        if not path:
            if record and record.is_complete:
                self.shapes.key(place.type)  # so that one that is too large gets its own notice
                cause = f"`{place.type.spelling()}` has no member `{self.texts[last]}`"
                self.doubt_statement(last, cause)
                return Place(self.basic.unknown)
            place = self._somewhere_in(place)
        return self._dereference(place, first, last) if through_pointer else self._ending_at(place, last)

    def _ending_at(self, place: Place, last: int) -> Place:
        place.last, place.span = last, self.span(place.first, last)
        return place

    def _somewhere_in(self, place: Place) -> Place:
        """A member of a record whose definition is missing."""
        part = place.part(self.basic.unknown, 0, None)
        if not place.object:
            part.pointer, part.record, part.offset = self.move(self.address_of(place), ANY_BYTE), None, 0
        return part

    def _subscript(self, node: Node) -> Operand:
        array, index = self.operand(child(node, 0)), self.operand(child(node, 2))
        if index.type.kind in (POINTER, ARRAY):
            array, index = index, array
        count = self.read(index)
        if isinstance(array, Place) and array.type.kind == ARRAY:
            place = self.element(array, count.constant)
            place.term, place.shift = self.flow.step(self.flow.address(array), count, place.type.size), 0
            return self._ending_at(place, node.end_point[0])
        pointer = self.read(array)
        if pointer.type.kind != POINTER:
            if pointer.type.kind != UNKNOWN:
                return array  # a vector, whose lanes are not told apart
            # The unknown type may be an array's as well as a pointer's.
            whole = self.address_of(array) if isinstance(array, Place) else ""
            pointer = Value(self.basic.unknown.pointer(), self.merge(pointer.node, whole))
        return self._dereference(
            self.target_of(self.advance(pointer, count)), node.start_point[0], node.end_point[0]
        )

    def _cast(self, node: Node) -> Operand:
        type_ = self.type_at(child(node, 1))
        value = self.value(child(node, 3))
        if type_.kind == VOID:
            return Value(type_)
        if type_.kind == RECORD and value.type.record is not type_.record:
            return Value(type_, value.node, place=value.place)
        self.token = node.start_point[0]
        return self.convert(value, type_)

    def _unary(self, node: Node) -> Operand:
        value = self.value(child(node, 1))
        symbol, number = self.texts[node.start_point[0]], value.constant
        if symbol == "!":
            return self.binary("==", value, Value(self.basic.integer, constant=0))
        type_ = arithmetic_result(value.type, self.basic.integer)
        if number is not None:
            number = {"-": -number, "~": ~number}.get(symbol, number)
            number = type_.wrapped(number) if type_.width < POINTER_SIZE else number
        term = self.flow.operation(symbol, 0, value.term) if number is None else None
        return Value(type_, value.node, number, term=term)

    def _binary(self, node: Node) -> Operand:
        # Long chains lean left, and must not use a stack frame for each link.
        chain = [node.children]
        while chain[-1][0].kind_id == _BINARY:
            chain.append(chain[-1][0].children)
        left = self.value(chain[-1][0])
        while chain:
            _, operator, operand = chain.pop()
            symbol = operator.type
            if symbol in ("&&", "||") and (left.constant is None or bool(left.constant) == (symbol == "||")):
                if left.constant is not None and self.is_idle_expansion(operand):
                    left = Value(self.basic.integer, constant=int(symbol == "||"))
                    continue
                before = self.flow.block
                self.flow.branch_from(before, left, symbol == "&&")
                right = self.value(operand)
                self.flow.join(before)
            else:
                right = self.value(operand)
            left = self.binary(symbol, left, right)
            if symbol == "-" and right.type.kind == POINTER:
                self.flow.locate(self.span(node.start_point[0], operand.end_point[0]))
        return left

    def _assignment(self, node: Node) -> Operand:
        left, operator, right = node.children
        value = self.value(right)
        noted = len(self.routine.pointers)
        place = self.operand(left)
        symbol = operator.type
        if symbol != "=":
            value = self.binary(symbol[:-1], self.read(place), value)
        self.token = operator.start_point[0]
        if not isinstance(place, Place):
            return value
        value = self.assign(place, value)
        if place.object in self.versioned:
            # A hover on the name that is assigned shows its new value.
            for pointer in self.routine.pointers[noted:]:
                pointer.node = self.content(place)
        return value

    def _update(self, node: Node) -> Operand:
        first, second = node.children
        prefix = not first.is_named
        place = self.operand(second if prefix else first)
        before = self.read(place)
        earlier = None if prefix else self.flow.operation(COPY_OF, before.term)
        after = self.binary(
            (first if prefix else second).type[0], before, Value(self.basic.integer, constant=1)
        )
        if isinstance(place, Place):
            self.token = node.start_point[0]
            self.assign(place, after)
        # The variable has moved on, so the distance from it is lost.
        held, term = (after.node, after.term) if prefix else (before.node, earlier)
        return Value(before.type, held, base=before.base, delta=None, term=term)

    def _conditional(self, node: Node) -> Operand:
        flow, choices, chosen = self.flow, [], self.unique("%?")
        while node.kind_id == _CONDITIONAL:  # a loop, as chains can be very long
            children = node.children
            condition = self.value(children[0])
            before = flow.block
            flow.branch_from(before, condition, True)
            yes = self.value(children[2]) if len(children) == 5 else condition
            flow.assign(chosen, term_of(yes))
            choices.append((condition.constant, yes, flow.block))
            flow.branch_from(before, condition, False)
            node = children[-1]
        found = self.value(node)
        flow.assign(chosen, term_of(found))
        for condition_value, yes, after_yes in choices[::-1]:
            flow.join(after_yes)
            no, found = found, self.either(yes, found)
            if condition_value is not None:
                found.constant = (yes if condition_value else no).constant
        found.term = chosen
        return found

    def _comma(self, node: Node) -> Operand:
        while node.kind_id == _COMMA:
            left, _, node = node.children
            self.value(left)
        return self.value(node)

    def _call(self, node: Node) -> Operand:
        function, arguments = node.children
        first, nodes = node.start_point[0], arguments.named_children
        if function.kind_id not in _LEAVES:
            callee = self.operand(function)
        elif special := self.builtin(self.texts[first], nodes, first):
            return special
        else:
            callee = self._leaf(first)
            if callee.type.kind != FUNCTION and (
                self._is_written(first) or self._is_whole_macro(first, first)
            ):
                self.add_pointer(callee, self.token_span(first), self.token_span(first))
        name = (
            callee.object.rpartition(":")[2] if type(callee) is Place and callee.type.kind == FUNCTION else ""
        )
        return self.lower_call(callee, name, nodes, first, node.end_point[0])


_HANDLERS: Final = defaultdict[int, Callable[[Expressions, Node], Operand]](
    lambda: Expressions._unreadable,
    {
        kind_id("parenthesized_expression"): Expressions._parenthesized,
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
        kind_id("compound_literal_expression"): lambda self, node: self.compound_literal(node),
    },
)
