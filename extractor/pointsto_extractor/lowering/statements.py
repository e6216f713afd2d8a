"""Statements: one function for each kind of node."""

from collections import defaultdict
from collections.abc import Callable
from itertools import islice
from typing import Final

from tree_sitter import Node

from ..ir import Return, Switch, Value
from ..syntax.parsing import child, kind_id
from .cleanups import end_cleanups, leave_for, run_cleanups
from .control_flow import Target
from .declarations import lower_declaration
from .expressions import Expressions

_EXPRESSION: Final = kind_id("expression_statement")
_IF: Final = kind_id("if_statement")
_LABELED: Final = kind_id("labeled_statement")
_DECLARATION: Final = kind_id("declaration")
_RETURN: Final = kind_id("return_statement")
_SIMPLE: Final = (_EXPRESSION, _DECLARATION, _RETURN)
_LONGEST_CASE: Final = 16  # tokens


def statement(lower: Expressions, node: Node) -> None:
    while (kind := node.kind_id) == _LABELED:
        _label(lower, node.start_point[0])
        node = node.children[-1]
    if kind in _SIMPLE and node.has_error:
        lower.unreadable(node)
    elif kind != _EXPRESSION:
        _HANDLERS[kind](lower, node)
    elif node.child_count == 2:
        lower.operand(child(node, 0))


def block(lower: Expressions, node: Node, has_value: bool = False) -> Value:
    """One that is an expression has the value of its last statement."""
    code, first = lower.code, node.start_point[0]
    variables, found = code.function.variables, code.some(lower.basic.void)
    earlier, pending = len(variables), len(code.cleanups)
    lower.scope.enter()
    if has_labels := lower.texts[first + 1 : first + 2] == ["__label__"]:
        code.flow.open_local_labels(_local_labels(lower.texts, first + 1))
    children = node.named_children
    while has_value and children and children[-1].kind_id == _EXPRESSION and children[-1].child_count == 1:
        children.pop()
    last = children.pop() if has_value and children else None
    for each in children:
        statement(lower, each)
    while last is not None and last.kind_id == _LABELED:
        _label(lower, last.start_point[0])
        last = last.children[-1]
    if last is not None and last.kind_id == _EXPRESSION and last.child_count == 2 and not last.has_error:
        found = lower.value(last.children[0])
    elif last is not None:
        statement(lower, last)
    if len(code.cleanups) > pending:
        end_cleanups(code, pending)
    if len(variables) > earlier and not has_value:
        end = lower.source.span(first, node.end_point[0])[1]
        for name in islice(reversed(variables), len(variables) - earlier):
            code.function.scope_ends.setdefault(name, end)  # unless an inner block ended it
    if has_labels:
        code.flow.close_local_labels()
    lower.scope.leave()
    return found


def statement_expression(lower: Expressions, node: Node) -> Value:
    return block(lower, node, has_value=True)


def _local_labels(texts: list[str], token: int) -> list[str]:
    names = []
    while texts[token : token + 1] == ["__label__"] and ";" in texts[token:]:
        end = texts.index(";", token)
        names += texts[token + 1 : end : 2]
        token = end + 1
    return names


def _condition(lower: Expressions, node: Node | None) -> Value:
    if node is not None:
        if not node.has_error:
            return lower.value(node)
        lower.unreadable(node)
    return lower.code.some(lower.basic.void)


def _body(lower: Expressions, node: Node) -> None:
    if (body := node.child_by_field_name("body")) is not None:
        statement(lower, body)


def _if(lower: Expressions, node: Node) -> None:
    flow, ends = lower.code.flow, []
    while True:  # a loop, as else-if chains can be very long
        if lower.folded and (constant := lower.folded.get(node.start_point[0])) is not None:
            condition = lower.code.number(constant)
        else:
            condition = _condition(lower, node.child_by_field_name("condition"))
        before = flow.block
        flow.branch_from(before, condition, True)
        branch = node.child_by_field_name("consequence")
        if branch is not None and not (condition.constant == 0 and lower.is_idle_expansion(branch)):
            statement(lower, branch)
        ends.append(flow.block)
        flow.branch_from(before, condition, False)
        otherwise = node.child_by_field_name("alternative")
        if otherwise is None:
            break
        node = otherwise.children[-1]
        if node.kind_id != _IF:
            statement(lower, node)
            break
    flow.branch_from(flow.block)
    for end in ends:
        flow.connect(end, flow.block)


def _loop(lower: Expressions, node: Node, tests_first: bool = True) -> None:
    code, flow = lower.code, lower.code.flow
    top, again, after = flow.new_block(), flow.new_block(), flow.new_block()

    def aim(with_outer: bool) -> None:
        # A jump out of the loop's head leaves this loop for clang, and the one around it for gcc.
        for targets, own in ((flow.breaks, after), (flow.continues, again)):
            outer = targets[-2].blocks if with_outer and len(targets) > 1 else ()
            targets[-1] = Target((own, *outer), len(code.cleanups))

    flow.go_on_in(top)
    flow.breaks.append(Target((), 0))
    flow.continues.append(Target((), 0))
    condition = node.child_by_field_name("condition")
    if tests_first:
        aim(with_outer=True)
        flow.leave_unless(code.number(1) if condition is None else _condition(lower, condition), after)
    aim(with_outer=False)
    _body(lower, node)
    aim(with_outer=True)
    flow.go_on_in(again)
    last = _condition(lower, node.child_by_field_name("update") if tests_first else condition)
    flow.breaks.pop()
    flow.continues.pop()
    if not tests_first:
        flow.leave_unless(last, after)
    flow.connect(flow.block, top)
    flow.enter(after)


def _for(lower: Expressions, node: Node) -> None:
    pending = len(lower.code.cleanups)
    lower.scope.enter()
    start = node.child_by_field_name("initializer")
    if start is not None and start.kind_id == _DECLARATION:
        statement(lower, start)
    else:
        _condition(lower, start)
    _loop(lower, node)
    end_cleanups(lower.code, pending)
    lower.scope.leave()


def _switch(lower: Expressions, node: Node) -> None:
    code, flow = lower.code, lower.code.flow
    subject = _condition(lower, node.child_by_field_name("condition"))
    after = flow.new_block()
    flow.switches.append((flow.block, code.add(Switch(subject.type, None, flow.block, subject))))
    flow.breaks.append(Target((after,), len(code.cleanups)))
    flow.jump(after)
    _body(lower, node)
    flow.switches.pop()
    flow.breaks.pop()
    flow.go_on_in(after)


def _label(lower: Expressions, token: int) -> None:
    code, flow, name = lower.code, lower.code.flow, lower.texts[token]
    if name not in ("case", "default"):
        flow.place_label(name)
    elif flow.switches:
        above, (head, subject) = flow.block, flow.switches[-1]
        flow.branch_from(head)
        if (value := _case_value(lower, token)) is not None:
            code.assume(code.binary("==", subject, code.number(value)))
        flow.join(above)


def _case_value(lower: Expressions, token: int) -> int | None:
    """Unless it is a range, or very long."""
    label = lower.texts[token + 1 : token + _LONGEST_CASE]
    if lower.texts[token] != "case" or ":" not in label:
        return None
    label = label[: label.index(":")]
    if len(label) == 1 and (symbol := lower.scope.lookup(label[0])):
        return symbol.value
    return None if "?" in label or "..." in label else lower.scope.constant(label)


def _leave(lower: Expressions, targets: list[Target]) -> None:
    blocks, kept = targets[-1] if targets else Target((), 0)
    run_cleanups(lower.code, kept)
    lower.code.flow.jump(*blocks)


def _return(lower: Expressions, node: Node) -> None:
    code, token = lower.code, node.start_point[0]
    if lower.texts[token] == "goto":  # `goto *target` is spelt as a return
        lower.value(child(node, 1))
        code.flow.jump_to_any_taken_label()
        return
    if node.child_count == 3:
        expression = child(node, 1)
        value = code.convert(lower.value(expression), code.returned, token)
        span = lower.source.span(expression.start_point[0], expression.end_point[0])
        code.emit(Return(code.returned, None, code.flow.block, value, lower.source.start(token), span))
    if code.cleanups:
        run_cleanups(code, 0)
    code.flow.jump()


_HANDLERS: Final = defaultdict[int, Callable[[Expressions, Node], object]](
    lambda: Expressions.unreadable,
    {
        kind_id("compound_statement"): block,
        _IF: _if,
        _DECLARATION: lower_declaration,
        _RETURN: _return,
        kind_id("while_statement"): _loop,
        kind_id("do_statement"): lambda lower, node: _loop(lower, node, tests_first=False),
        kind_id("for_statement"): _for,
        kind_id("switch_statement"): _switch,
        kind_id("break_statement"): lambda lower, _: _leave(lower, lower.code.flow.breaks),
        kind_id("continue_statement"): lambda lower, _: _leave(lower, lower.code.flow.continues),
        kind_id("goto_statement"): lambda lower, node: leave_for(
            lower.code, lower.texts[node.start_point[0] + 1]
        ),
    },
)
