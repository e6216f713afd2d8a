"""The expressions inside a variably modified type, which run where the type is written."""

from itertools import dropwhile
from typing import Final

from ..c_types import CType
from ..scope import GLOBAL, LOCAL
from ..syntax.declarations import BadSyntax, Declaration, Declarator, Specifiers, Tokens
from ..syntax.keywords import CONST, RESTRICT, is_name
from ..syntax.parsing import parse_fragment
from ..type_rules import is_variably_modified
from .expressions import Expressions

_IN_BRACKETS: Final = CONST | RESTRICT | {"static", "volatile"}  # of a parameter


def in_type_name(lower: Expressions, name: Declaration, type_: CType, token: int) -> None:
    in_specifiers(lower, name.specifiers, type_, token)
    in_declarator(lower, name.declarators[0], token)


def in_specifiers(lower: Expressions, specifiers: Specifiers, type_: CType, token: int) -> None:
    """They are written at `token` or after it."""
    if specifiers.typeof and is_variably_modified(type_):
        _evaluate(lower, specifiers.typeof, token)
    for member in (specifiers.tag and specifiers.tag.members) or ():
        for declarator in member.declarators:
            in_declarator(lower, declarator, token)


def in_declarator(lower: Expressions, declarator: Declarator, token: int) -> None:
    for step in declarator.derivations:
        if step.length and len(step.length) > 1:
            length = list(dropwhile(_IN_BRACKETS.__contains__, step.length))
            symbols = map(lower.scope.lookup, filter(is_name, length))
            if '"' in "".join(length) or any(each and each.kind in (LOCAL, GLOBAL) for each in symbols):
                _evaluate(lower, length, token)


def _evaluate(lower: Expressions, tokens: Tokens, token: int) -> None:
    start = lower.source.find(tokens, token)
    if start is None:
        return
    try:
        parsed = parse_fragment(tokens, lower.scope.names_type, start)
    except BadSyntax as problem:
        lower.code.leave_out(start, start + len(tokens) - 1, str(problem))
        return
    if isinstance(parsed, Declaration):
        in_type_name(lower, parsed, lower.scope.type_name(parsed), start)
    elif parsed.root.has_error:
        lower.unreadable(parsed.root)
    else:
        lower.notes.update(parsed.notes)
        lower.value(parsed.root)
