"""Declarations inside a function."""

from contextlib import nullcontext
from typing import Final

from tree_sitter import Node

from ..c_types import FUNCTION, CType
from ..facts import Object
from ..ir import BEFOREHAND, NEVER
from ..scope import GLOBAL, LOCAL, TYPEDEF, Symbol, local_symbol
from ..syntax.declarations import Declarator, Specifiers
from ..syntax.parsing import kind_id
from . import variable_sizes
from .builder import Builder, Cleanup
from .expressions import Expressions
from .initialisers import initialise
from .references import note_declaration, note_declared_pointer

INITIALISED: Final = kind_id("init_declarator")


def lower_declaration(lower: Expressions, node: Node) -> None:
    code, first = lower.code, node.start_point[0]
    declaration = lower.notes.get(first)
    if declaration is None:
        lower.unreadable(node)
        return
    specifiers = declaration.specifiers
    base = lower.scope.base_type(specifiers)
    if specifiers.typeof or specifiers.tag:
        variable_sizes.in_specifiers(lower, specifiers, base, first)
    for declarator, part in zip(declaration.declarators, node.named_children[1:], strict=False):
        initialiser = part.children[-1] if part.kind_id == INITIALISED else None
        if initialiser is not None and not specifiers.has_type and not declarator.derivations:
            value = lower.value(initialiser)
            symbol = declare_local(code, specifiers, declarator, _inferred(value.type, specifiers))
            code.assign(code.named(symbol), value, declarator.index)
        else:
            variable_sizes.in_declarator(lower, declarator, declarator.index)
            symbol = declare_local(code, specifiers, declarator, lower.scope.derive(base, declarator))
            if initialiser is not None:
                with code.timed(BEFOREHAND) if specifiers.storage == "static" else nullcontext():
                    initialise(lower, code.named(symbol), initialiser)
        cleanup = declarator.attributes.get("cleanup") or specifiers.attributes.get("cleanup")
        if cleanup and (function := lower.scope.lookup(cleanup[0])):
            code.cleanups.append(Cleanup(symbol, function, declarator.index, _end_of_block(node)))


def _inferred(type_: CType, specifiers: Specifiers) -> CType:
    return type_.unqualified().qualified(specifiers.const, volatile=specifiers.volatile)


def _end_of_block(declaration: Node) -> int:
    block = declaration.parent
    while block and block.type == "labeled_statement":
        block = block.parent
    return (block or declaration).end_point[0]


def declare_local(code: Builder, specifiers: Specifiers, declarator: Declarator, type_: CType) -> Symbol:
    scope, name, token = code.scope, declarator.name, declarator.index
    if specifiers.storage == "typedef":
        symbol = scope.typedef(specifiers, declarator, type_)
    elif specifiers.storage == "extern" or type_.kind == FUNCTION:
        symbol = Symbol(GLOBAL, type_, scope.linker_name(name))
    else:
        is_static = specifiers.storage == "static"
        symbol = local_symbol(
            type_, code.unique(f"{code.owner.name if is_static else '%'}:{name}"), is_static
        )
        kind = "global" if is_static else "local"
        code.function.variables[symbol.name] = Object(symbol.name, name, kind, "", code.source.start(token))
        code.function.locals.append(symbol)
        if is_static:
            note_section(code, symbol, specifiers, declarator)
    scope.declare(name, symbol)
    if symbol.kind != TYPEDEF:
        note_declared_pointer(code, symbol, token)
        note_declaration(code, code.named(symbol), token, declarator.initialised)
    return symbol


def note_section(code: Builder, symbol: Symbol, specifiers: Specifiers, declarator: Declarator) -> None:
    if section := declarator.attributes.get("section") or specifiers.attributes.get("section"):
        if symbol.kind == LOCAL:
            with code.timed(NEVER):
                code.address(code.named(symbol))  # makes it an object
        code.function.sections.append((symbol.name, "".join(each.strip('"') for each in section)))
