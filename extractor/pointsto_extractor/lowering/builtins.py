"""Forms that look like calls but take types, or do not evaluate their arguments."""

from collections.abc import Callable
from functools import reduce
from itertools import islice, takewhile
from typing import Final

from tree_sitter import Node

from ..c_types import POINTER, RECORD, CType
from ..facts import ASSEMBLY
from ..ir import Copy, Input, NextArgument, Operand, Place, SizeHint, Value
from ..syntax import keywords
from ..type_rules import compatible
from . import literals
from .cleanups import leave_for
from .expressions import Expressions

_Lower = Callable[[Expressions, list[Node], int], Operand]

# These take every value by its address and may be of any type: the (to, from) arguments of their copies.
_ATOMIC_COPIES: Final = {
    "__atomic_load": ((1, 0),),
    "__atomic_store": ((0, 1),),
    "__atomic_exchange": ((2, 0), (0, 1)),
    "__atomic_compare_exchange": ((1, 0), (0, 2)),
}
_UNRESERVED: Final = keywords.words("va_arg va_start va_copy va_end offsetof asm")


def builtin(lower: Expressions, name: str, nodes: list[Node], token: int) -> Operand | None:
    """None for a plain call."""
    if (name[0] != "_" and name not in _UNRESERVED) or lower.scope.lookup(name):
        return None
    if name in keywords.ASM:
        return _assembly(lower, nodes, token)
    if name in _ATOMIC_COPIES and len(nodes) > len(_ATOMIC_COPIES[name]) + 1:
        return _atomic(lower, _ATOMIC_COPIES[name], nodes, token)
    fewest, form = _FORMS.get(name.removeprefix("__builtin_").removeprefix("c23_"), (0, None))
    return form(lower, nodes, token) if form and len(nodes) >= fewest else None


def _atomic(lower: Expressions, copies: tuple[tuple[int, int], ...], nodes: list[Node], token: int) -> Value:
    code, pointers = lower.code, [lower.value(node) for node in nodes]
    type_, span = pointers[0].type.inner, lower.source.token_span(token)
    for to, from_ in copies:
        place = Place(type_, "", pointers[to], None, pointers[to], None, token, token, span)
        code.emit(Copy(type_, None, code.flow.block, place, Place(type_, "", pointers[from_]), span[0]))
    return code.number(None)


def _extra_arguments(lower: Expressions, _nodes: list[Node], _token: int) -> Value:
    code = lower.code
    return code.add(Input(code.basic.void.pointer(), None, code.flow.block, None))


def _start_arguments(lower: Expressions, nodes: list[Node], token: int) -> Value:
    return _set_arguments(lower, nodes[0], _extra_arguments(lower, nodes, token), token)


def _copy_arguments(lower: Expressions, nodes: list[Node], token: int) -> Value:
    return _set_arguments(lower, nodes[0], lower.value(nodes[-1]), token)


def _set_arguments(lower: Expressions, node: Node, arguments: Value, token: int) -> Value:
    if isinstance(place := lower.operand(node), Place):
        lower.code.assign(place, arguments, token)
    return lower.code.some(lower.basic.void)


def _next_argument(lower: Expressions, nodes: list[Node], _token: int) -> Value:
    code, arguments, type_ = lower.code, lower.value(nodes[0]), lower.type_at(nodes[1])
    found = code.add(NextArgument(type_, None, code.flow.block, arguments))
    return code.record_at(found, type_) if type_.kind == RECORD else found


def _offset_of(lower: Expressions, nodes: list[Node], _token: int) -> Value:
    type_ = lower.type_at(nodes[0])
    lower.code.function.offsets.append(place := _designated(lower, type_, nodes[1]))
    return Value(lower.basic.size, place.constant, hint=SizeHint(type_, False))


def _designated(lower: Expressions, type_: CType, node: Node) -> Place:
    children = node.children
    place = _designated(lower, type_, children[0]) if children else Place(type_, constant=0)
    if len(children) == 4:
        return place.element(lower.value(children[2]).constant)
    record = place.type.record
    path = record.path(lower.texts[node.end_point[0]]) if record else ()
    for field in path:
        place = place.member(field)
    return place if path else Place(lower.basic.unknown)


def _types_compatible(lower: Expressions, nodes: list[Node], _token: int) -> Value:
    answer = compatible(lower.type_at(nodes[0]).unqualified(), lower.type_at(nodes[1]).unqualified())
    return lower.code.number(None if answer is None else int(answer))


def _choose(lower: Expressions, nodes: list[Node], _token: int) -> Operand:
    choice = lower.unevaluated(nodes[0])
    if isinstance(choice, Value) and choice.constant is not None:
        return lower.operand(nodes[1 if choice.constant else 2])
    return _any_of(lower, nodes[1:3])


def _generic(lower: Expressions, nodes: list[Node], _token: int) -> Operand:
    is_type = nodes[0].start_point[0] in lower.notes and not nodes[0].children
    operand = lower.code.some(lower.type_at(nodes[0])) if is_type else lower.unevaluated(nodes[0])
    subject = operand.type if is_type else operand.type.decayed().unqualified()
    # Compilers differ on the type of a bit-field.
    is_certain = not (isinstance(operand, Place) and operand.field and operand.field.bits)
    possible = []
    for label, choice in zip(nodes[1::2], nodes[2::2], strict=False):
        is_default = lower.texts[label.start_point[0]] == "default"
        fits = None if is_default else compatible(lower.type_at(label), subject)
        if fits and is_certain:
            return lower.operand(choice)
        if fits is not False or not is_certain:
            possible.append(choice)
    return _any_of(lower, possible or nodes[2::2])


def _any_of(lower: Expressions, nodes: list[Node]) -> Operand:
    """The compiler takes one of them, and we cannot tell which. If all are lvalues, so is the result."""
    if len(nodes) == 1:
        return lower.operand(nodes[0])
    code, flow = lower.code, lower.code.flow
    before, ends, operands = flow.block, [], []
    for node in nodes:
        flow.branch_from(before)
        operands.append(lower.operand(node))
        ends.append(flow.block)
    for end in ends[:-1]:
        flow.join(end)
    places = [each for each in operands if isinstance(each, Place)]
    is_lvalue = len(places) == len(operands) and all(compatible(each.type, places[0].type) for each in places)
    found = reduce(code.any_of, map(code.address, places) if is_lvalue else map(code.read, operands))
    return code.target_of(found) if is_lvalue else found


def _first(lower: Expressions, nodes: list[Node], _token: int) -> Value:
    first, *_ = [lower.value(node) for node in nodes]
    return first


def _some_number(lower: Expressions, _nodes: list[Node], _token: int) -> Value:
    return lower.code.number(None)


def _stop(lower: Expressions, _nodes: list[Node], _token: int) -> Value:
    lower.code.flow.stop()
    return lower.code.some(lower.basic.void)


def _assembly(lower: Expressions, nodes: list[Node], token: int) -> Value:
    """Unknown code that is given the inputs. Each output may be an input or come from outside."""
    code, basic = lower.code, lower.basic
    operands = [(lower.texts[node.start_point[0] - 1], lower.operand(node)) for node in nodes]
    inputs = [
        code.address(each) if "m" in constraint and isinstance(each, Place) else code.read(each)
        for constraint, each in operands
        if "=" not in constraint or "m" in constraint
    ]
    span, texts = lower.source.token_span(token), lower.texts
    made = code.some(basic.unknown)
    template = takewhile(lambda each: each.endswith('"'), islice(texts, texts.index("(", token) + 1, None))
    if not inputs or any(
        map(literals.contents, template)
    ):  # an empty one only hides values from the compiler
        made = code.call(ASSEMBLY, basic.implicit_function, inputs, [span] * len(inputs), span, basic.unknown)
    given = reduce(code.any_of, inputs, code.some(basic.unknown))
    for constraint, output in operands:
        if constraint[1:2] in ("=", "+") and isinstance(output, Place):
            code.assign(output, code.any_of(given, made) if output.type.kind == POINTER else given, token)
    for label in _labels_of_assembly(lower.texts, token):
        before = code.flow.block
        code.flow.branch_from(before)
        leave_for(code, label)
        code.flow.branch_from(before)
    return code.some(basic.void)


def _labels_of_assembly(texts: list[str], token: int) -> list[str]:
    """Those that `asm goto` lists last."""
    opening = texts.index("(", token)
    if "goto" not in texts[token:opening]:
        return []
    end, depth = opening, 1
    while depth:
        end += 1
        depth += (texts[end] == "(") - (texts[end] == ")")
    start = next(at for at in range(end, opening - 1, -1) if texts[at] in (":", "::", "("))
    return list(filter(keywords.is_name, texts[start:end]))


# With the fewest arguments that each takes.
_FORMS: Final[dict[str, tuple[int, _Lower | None]]] = {
    "_Generic": (3, _generic),
    "choose_expr": (3, _choose),
    "types_compatible_p": (2, _types_compatible),
    "offsetof": (2, _offset_of),
    "va_start": (1, _start_arguments),
    "va_copy": (1, _copy_arguments),
    "va_arg": (2, _next_argument),
    "va_arg_pack": (0, _extra_arguments),
    **dict.fromkeys(("expect", "expect_with_probability"), (1, _first)),
    **dict.fromkeys(
        ("va_end", "constant_p", "object_size", "dynamic_object_size", "classify_type"), (0, _some_number)
    ),
    **dict.fromkeys(("unreachable", "trap"), (0, _stop)),
}
