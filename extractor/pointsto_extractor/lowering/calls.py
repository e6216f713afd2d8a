"""Calls. The linker binds them, since only it knows what each name is."""

from typing import Final

from ..c_types import FUNCTION, POINTER, RECORD
from ..ir import Operand, Place, Value
from ..library import is_look_up, plain_name
from ..syntax.declarations import Tokens
from ..syntax.keywords import ALLOCATING, words
from . import literals
from .builder import Builder

_TYPED_LIKE_FIRST_TARGET: Final = ("__atomic_", "__sync_", "__c11_atomic_", "__builtin_nontemporal_load")
# These return a second time, after any later part of the function has run.
RETURNING_TWICE: Final = words(
    """setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp _setjmp3 _setjmpex getcontext swapcontext vfork
    savectx"""
)


def call(
    code: Builder, callee: Operand, given: list[Value], tokens: list[tuple[int, int]], first: int, last: int
) -> Value:
    """A callee that is a place is a function's name. `tokens` has the first and last of each argument."""
    function = callee.type.inner if callee.type.kind == POINTER else callee.type
    if function.kind != FUNCTION:
        function = code.basic.implicit_function
    declared, source = function.parameters or (), code.source
    values = [
        code.convert(each, declared[i], first) if i < len(declared) else each for i, each in enumerate(given)
    ]
    linked = callee.object if isinstance(callee, Place) else ""
    name, returned = linked.rpartition(":")[2], function.inner
    if name.startswith(_TYPED_LIKE_FIRST_TARGET) and values:
        returned = values[0].type.inner
    spans = [source.span(*each) for each in tokens]
    made = code.call(plain_name(linked), function, values, spans, source.span(first, last), returned)
    if function.variadic or "printf" in name or is_look_up(name):
        made.format = _first_literal(source.texts, tokens)
    if isinstance(callee, Place):
        index = code.scope.index
        made.is_library = name not in index.definitions
        made.allocates = not ALLOCATING.isdisjoint(index.attributes.get(name, ()))
        if callee.symbol and callee.symbol.never_returns:
            code.flow.stop()
    else:
        made.pointer = callee
    return code.record_at(made, returned) if returned.kind == RECORD else made


def _first_literal(texts: Tokens, tokens: list[tuple[int, int]]) -> str | None:
    for first, last in tokens:
        end = first
        while end < len(texts) and texts[end][-1] == '"':
            end += 1
        if end > last:
            return "".join(map(literals.contents, texts[first:end]))
    return None
