"""Statements and local declarations."""

from contextlib import nullcontext
from typing import Final

from tree_sitter import Node

from ..c_types import ARRAY, FUNCTION, POINTER, UNKNOWN, CType
from ..facts import Object
from ..scope import GLOBAL, LOCAL, TYPEDEF, Symbol, local_symbol
from ..syntax.declarations import Declarator, Specifiers
from ..syntax.parsing import child, kind_id
from .flow import COPY_OF, RESULT, STRUCT_RESULT, term_of
from .initialisers import Initialisers
from .values import Value

_EXPRESSION: Final = kind_id("expression_statement")
_BLOCK: Final = kind_id("compound_statement")
_IF: Final = kind_id("if_statement")
_LONGEST_CASE: Final = 16  # tokens
_ARRAY_DECLARATOR: Final = kind_id("array_declarator")
_LABELED: Final = kind_id("labeled_statement")
DECLARATION: Final = kind_id("declaration")
INITIALISED: Final = kind_id("init_declarator")
_RETURN: Final = kind_id("return_statement")
_SIMPLE: Final = (_EXPRESSION, DECLARATION, _RETURN)


class Statements(Initialisers):
    def statement(self, node: Node) -> None:
        while (kind := node.kind_id) == _LABELED:
            self._label(node.start_point[0])
            node = node.children[-1]
        if kind in _SIMPLE and node.has_error:
            self._unreadable(node)
        elif kind == _EXPRESSION:
            if node.child_count == 2:
                self.operand(child(node, 0))
        elif kind == _BLOCK:
            self.scope.enter()
            earlier = len(self.variables)
            for each in node.named_children:
                self.statement(each)
            if len(self.variables) > earlier:
                end = self.span(node.start_point[0], node.end_point[0])[1]
                self.flow.end_scope(self.variables, earlier, end)
            self.scope.leave()
        elif kind == _IF:
            self._if(node)
        elif kind == DECLARATION:
            self._declaration(node)
        elif kind == _RETURN:
            self._return(node)
        else:
            getattr(self, f"_{node.type}", self._unreadable)(node)

    def statement_expression(self, node: Node) -> Value:
        self.scope.enter()
        found = Value(self.basic.void)
        children = node.named_children
        while children and children[-1].kind_id == _EXPRESSION and children[-1].child_count == 1:
            children.pop()
        for each in children[:-1]:
            self.statement(each)
        for last in children[-1:]:
            while last.kind_id == _LABELED:
                self._label(last.start_point[0])
                last = last.children[-1]
            if last.kind_id == _EXPRESSION and last.child_count == 2 and not last.has_error:
                found = self.value(last.children[0])
            else:
                self.statement(last)
        self.scope.leave()
        return found

    def _condition(self, node: Node | None) -> Value:
        if node is not None:
            if not node.has_error:
                return self.value(node)
            self._unreadable(node)
        return Value(self.basic.void)

    def _body(self, node: Node) -> None:
        if (body := node.child_by_field_name("body")) is not None:
            self.statement(body)

    def _if(self, node: Node) -> None:
        flow, ends = self.flow, []
        while True:  # a loop, as else-if chains can be very long
            if self.folded and (constant := self.folded.get(node.start_point[0])) is not None:
                condition = Value(self.basic.integer, constant=constant)
            else:
                condition = self._condition(node.child_by_field_name("condition"))
            before = flow.block
            flow.branch_from(before, condition, True)
            branch = node.child_by_field_name("consequence")
            if branch is not None and not (condition.constant == 0 and self.is_idle_expansion(branch)):
                self.statement(branch)
            ends.append(flow.block)
            flow.branch_from(before, condition, False)
            otherwise = node.child_by_field_name("alternative")
            if otherwise is None:
                break
            node = otherwise.children[-1]
            if node.kind_id != _IF:
                self.statement(node)
                break
        flow.branch_from(flow.block)
        for end in ends:
            flow.connect(end, flow.block)

    def _loop(self, node: Node, tests_first: bool) -> None:
        flow = self.flow
        top, again, after = flow.new_reentered_block(), flow.new_block(), flow.new_block()
        flow.go_on_in(top)
        condition = node.child_by_field_name("condition")
        if tests_first:
            always = Value(self.basic.integer, constant=1)
            flow.leave_unless(always if condition is None else self._condition(condition), after)
        flow.breaks.append(after)
        flow.continues.append(again)
        self._body(node)
        flow.breaks.pop()
        flow.continues.pop()
        flow.go_on_in(again)
        last = self._condition(node.child_by_field_name("update") if tests_first else condition)
        if not tests_first:
            flow.leave_unless(last, after)
        flow.jump(top)
        flow.block = after

    def _while_statement(self, node: Node) -> None:
        self._loop(node, tests_first=True)

    def _do_statement(self, node: Node) -> None:
        self._loop(node, tests_first=False)

    def _for_statement(self, node: Node) -> None:
        self.scope.enter()
        start = node.child_by_field_name("initializer")
        if start is not None and start.kind_id == DECLARATION:
            self.statement(start)
        else:
            self._condition(start)
        self._loop(node, tests_first=True)
        self.scope.leave()

    def _switch_statement(self, node: Node) -> None:
        flow = self.flow
        subject = self._condition(node.child_by_field_name("condition"))
        self.leniency.tags.update(filter(None, [subject.tag]))
        after = flow.new_block()
        flow.switches.append((flow.block, flow.operation(COPY_OF, subject.term)))
        flow.breaks.append(after)
        flow.jump(after)
        self._body(node)
        flow.switches.pop()
        flow.breaks.pop()
        flow.go_on_in(after)

    def _label(self, token: int) -> None:
        flow, name = self.flow, self.texts[token]
        if name not in ("case", "default"):
            flow.go_on_in(flow.label(name))
        elif flow.switches:
            flow.enter_case(self._case_value(token))

    def _case_value(self, token: int) -> int | None:
        """Unless it is a range, or very long."""
        label = self.texts[token + 1 : token + _LONGEST_CASE]
        if self.texts[token] != "case" or ":" not in label:
            return None
        label = label[: label.index(":")]
        if len(label) == 1 and (symbol := self.scope.lookup(label[0])):
            return symbol.value
        return None if "?" in label or "..." in label else self.scope.constant(label)

    def _break_statement(self, node: Node) -> None:
        self.flow.jump(self.flow.breaks[-1] if self.flow.breaks else None)

    def _continue_statement(self, node: Node) -> None:
        self.flow.jump(self.flow.continues[-1] if self.flow.continues else None)

    def _goto_statement(self, node: Node) -> None:
        self.flow.jump(self.flow.label(self.texts[node.start_point[0] + 1]))

    def _return(self, node: Node) -> None:
        if node.child_count == 3:
            expression = child(node, 1)
            value = self.value(expression)
            self.token = node.start_point[0]
            value = self.leaving(self.convert(value, self.returned))
            self.copy("%()", self.address_of(value.place) if value.place else value.node)
            if value.place:
                self.flow.assign(STRUCT_RESULT, self.flow.address(value.place))
            else:
                self.flow.assign(RESULT, term_of(value))
            if self.returned.kind == POINTER or value.place:
                self.flow.locate(self.span(expression.start_point[0], expression.end_point[0]))
            if value.constant == 0 and self.returned.kind == POINTER:
                self.routine.nulls.append("%()")
        self.flow.jump(None)

    def _declaration(self, node: Node) -> None:
        declaration = self.notes.get(node.start_point[0])
        if declaration is None:
            self._unreadable(node)
            return
        specifiers = declaration.specifiers
        base = self.scope.base_type(specifiers)
        for declarator, part in zip(declaration.declarators, node.named_children[1:], strict=False):
            initialiser = part.children[-1] if part.kind_id == INITIALISED else None
            if initialiser is not None and not specifiers.has_type and not declarator.derivations:
                value = self.value(initialiser)
                self.token = declarator.index
                self.assign(self.named(self.declare_local(specifiers, declarator, value.type)), value)
                continue
            while part.kind_id == _ARRAY_DECLARATOR:
                self._condition(part.child_by_field_name("size"))
                part = part.children[0]
            symbol = self.declare_local(specifiers, declarator, self.scope.derive(base, declarator))
            if initialiser is not None:
                with self.flow.paused() if specifiers.storage == "static" else nullcontext():
                    self.initialise(self.named(symbol), initialiser)

    def declare_local(self, specifiers: Specifiers, declarator: Declarator, type_: CType) -> Symbol:
        name, token = declarator.name, declarator.index
        if specifiers.storage == "typedef":
            symbol = self.scope.typedef(specifiers, declarator, type_)
        elif specifiers.storage == "extern" or type_.kind == FUNCTION:
            symbol = Symbol(GLOBAL, type_, self.scope.linker_name(name))
        else:
            is_static = specifiers.storage == "static"
            symbol = local_symbol(
                type_, self.unique(f"{self.routine.name if is_static else '%'}:{name}"), is_static
            )
            start = self.starts[token] - self.origin
            self.variables[symbol.name] = Object(
                symbol.name, name, "global" if is_static else "local", "", start
            )
            if is_static:
                self.note_section(symbol, specifiers, declarator)
            if type_.kind == POINTER and not is_static and self.assignments[name] > 1:
                self.versions.track(symbol.name)
        self.scope.declare(name, symbol)
        if symbol.kind == LOCAL and type_.is_unsigned:
            self.routine.unsigned.append(symbol.name)
        if symbol.kind != TYPEDEF:
            self.note_declared(symbol, token)
            self.note_variable(symbol, token, declarator.initialised)
        cleanup = declarator.attributes.get("cleanup") or specifiers.attributes.get("cleanup")
        if cleanup and (function := self.scope.lookup(cleanup[0])):
            address = self.pointer_to(self.named(symbol), type_.pointer())
            self.add_call(
                function.name, "", function.type, [address], [(token, token)], self.basic.void, token, token
            )
        return symbol

    def note_section(self, symbol: Symbol, specifiers: Specifiers, declarator: Declarator) -> None:
        if section := declarator.attributes.get("section") or specifiers.attributes.get("section"):
            if symbol.kind == LOCAL:
                self.address_of(self.named(symbol))  # makes it an object
            self.routine.sections.append((symbol.name, "".join(each.strip('"') for each in section)))

    def note_declared(self, symbol: Symbol, token: int) -> None:
        if symbol.type.kind in (POINTER, ARRAY, UNKNOWN) and self._is_written(token):
            span = self.token_span(token)
            self.add_pointer(self.named(symbol), span, span)
            if symbol.type.kind == POINTER:
                self.routine.pointers[-1].node, self.routine.pointers[-1].is_declaration = symbol.name, True
