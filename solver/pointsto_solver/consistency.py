"""Checks that statements from outside make sense together, since the solver trusts its input."""

from collections.abc import Iterator, Sequence
from typing import Final

from .c_memory import layout
from .c_memory.memory import Location
from .statements import ADDRESS, CALL, OBJECT, PUN, Call, Shape, Statement, Step

STEP_KINDS: Final = (
    "field",
    "bytes",
    "stride",
    "whole",
    "body",
    "holds",
    "fits",
    "as",
    "own",
    "force",
    "reused",
    "chunks",
    "punnable",
    "sibling",
    "hidden",
    "shadow",
    "room",
    "via",
    "copy",
    "named",
    "bytewise",
    "variant",
    "block",
    "resized",
)
_WRAPPERS: Final = (layout.ARRAY, layout.OPEN)
_COMPOUND: Final = (layout.RECORD, layout.UNION, layout.FUNCTION, layout.POINTER, *_WRAPPERS)
SHAPE_KINDS: Final = (
    *_COMPOUND,
    layout.BYTE,
    layout.NUMBER,
    layout.WORD,
    layout.TEXT,
    layout.RAW,
    layout.LITERAL,
    layout.EXTERNAL,
    layout.VARIABLE,
)
# Layout questions recurse through members, and visit a shared member once for each use of it.
MAX_SHAPE_DEPTH: Final = 100
MAX_SHAPE_PARTS: Final = 100_000


def first_problem(statements: Sequence[Statement]) -> tuple[int, str] | None:
    """The index of a statement that the solver could not take, and the cause."""
    return next(_problems(statements), None)


def _problems(statements: Sequence[Statement]) -> Iterator[tuple[int, str]]:
    shapes: dict[str, Shape] = {}
    declared_at: dict[str, int] = {}
    for index, statement in enumerate(statements):
        if isinstance(shape := statement.detail, Shape):
            declared_at.setdefault(shape.key, index)
            if shapes.setdefault(shape.key, shape) != shape:
                yield index, f"shape {shape.key!r} is already declared with another layout"
    for index, statement in enumerate(statements):
        for cause in _own_problems(statement):
            yield index, cause
        for key in _keys_used(statement):
            if key and key not in shapes:
                yield index, f"shape {key!r} is not declared"
    for key, cause in _nesting_problems(shapes):
        yield declared_at[key], cause


def _keys_used(statement: Statement) -> list[str]:
    detail = statement.detail
    if isinstance(detail, Step):
        return [detail.shape] if detail.kind == "hidden" else [detail.shape, detail.slot]
    if isinstance(detail, Call):
        return [detail.signature]
    if isinstance(detail, Shape):
        return [key for _, _, key in detail.members]
    if statement.kind == PUN:
        return [statement.a, statement.b]
    return [statement.b] if statement.kind == OBJECT else []


def _own_problems(statement: Statement) -> Iterator[str]:
    detail = statement.detail
    if not statement.a and statement.kind != CALL:
        yield "a name is empty"
    if statement.kind == ADDRESS:
        try:
            Location.parse(statement.b)
        except ValueError:
            yield "the location's offset is too large"
    if isinstance(detail, Step):
        if detail.kind not in STEP_KINDS:
            yield f"unknown step kind {detail.kind!r}: choose {', '.join(STEP_KINDS)}"
        if detail.kind == "field" and detail.offset < 0:
            yield "a field's offset is negative"
    if isinstance(detail, Shape):
        yield from _shape_problems(detail)


def _shape_problems(shape: Shape) -> Iterator[str]:
    if shape.kind not in SHAPE_KINDS:
        yield f"unknown shape kind {shape.kind!r}: choose {', '.join(SHAPE_KINDS)}"
    if shape.size < 0:
        yield "the size is negative"
    if any(offset < 0 for offset, _, _ in shape.members):
        yield "a member's offset is negative"
    if shape.kind in _WRAPPERS and len(shape.members) != 1:
        yield f"an {shape.kind} shape has exactly one member"
    if shape.kind not in _COMPOUND and shape.members:
        yield f"a shape of kind {shape.kind} has no members"


def _nesting_problems(shapes: dict[str, Shape]) -> Iterator[tuple[str, str]]:
    """Walks without recursion, as the nesting may be of any depth. Stops at the first problem."""
    depth, parts = {"": 0}, {"": 1}
    for root in shapes:
        path = {root: iter(shapes[root].members)}
        while path:
            key = next(reversed(path))
            inner = next((member for _, _, member in path[key] if member not in depth), None)
            if inner is None:
                del path[key]
                members = [member for _, _, member in shapes[key].members]
                depth[key] = 1 + max((depth[member] for member in members), default=0)
                parts[key] = 1 + sum(parts[member] for member in members)
                if depth[key] > MAX_SHAPE_DEPTH:
                    yield key, f"shape {key!r} is nested more than {MAX_SHAPE_DEPTH} deep"
                    return
                if parts[key] > MAX_SHAPE_PARTS:
                    yield key, f"shape {key!r} has more than {MAX_SHAPE_PARTS} parts"
                    return
            elif inner in path:
                yield inner, f"shape {inner!r} contains itself"
                return
            else:
                path[inner] = iter(shapes[inner].members)
