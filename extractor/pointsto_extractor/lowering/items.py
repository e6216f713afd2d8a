"""Lowers one item: a function definition, or a file-scope declaration."""

from typing import Final

from ..c_types import ARRAY, FUNCTION, POINTER, RECORD, BasicTypes, CType
from ..facts import Gap, MemberDeclaration, Object, Routine
from ..ir import BEFOREHAND, Call, Copy, Input, Parameter, Place, Store
from ..limits import MAX_RECORD_MEMBERS
from ..passes import run_passes
from ..scope import GLOBAL, LOCAL, TYPEDEF, Scope, Symbol
from ..shapes import ShapeTable
from ..syntax.declarations import BadSyntax, Declaration, Declarator, Tokens
from ..syntax.items import Item, aliased
from ..syntax.keywords import HOOKING, PUNCTUATORS
from ..syntax.parsing import parse_body, parse_declaration, parse_fragment
from . import variable_sizes
from .builder import Builder, Owner
from .builtins import builtin
from .calls import RETURNING_TWICE
from .declarations import INITIALISED, declare_local, note_section
from .expressions import Expressions, Forms
from .folding import ConstantConditions
from .initialisers import compound_literal, initialise
from .references import note_declaration, note_declared_pointer
from .statements import statement, statement_expression
from .tokens import Source

# Error recovery can leave a tree in a shape that no valid C has.
MALFORMED_TREE = (AssertionError, IndexError, KeyError, ValueError, OverflowError)
_MOST_NAMELESS_KEPT = 20_000
_FORMS: Final = Forms(statement_expression, compound_literal, builtin, variable_sizes.in_type_name)
_NOBODY: Final = Owner("", "", "", False)

_nameless: dict[tuple[BasicTypes, str], tuple[CType, int | None]] = {}


def evaluate(scope: Scope, tokens: Tokens) -> tuple[CType, int | None]:
    """The type and value of a constant expression, or of typeof's operand."""
    depth = len(tokens) // 2
    is_one_token = len(tokens) % 2 and tokens == ["("] * depth + [tokens[depth]] + [")"] * depth
    symbol = scope.lookup(tokens[depth]) if is_one_token else None
    if symbol and symbol.kind != TYPEDEF:
        return symbol.type, symbol.value
    key = scope.basic, " ".join(tokens)  # such as `1 << 3`, in an enumeration that every unit includes
    found = _nameless.get(key)
    if found is None:
        found = _parse_and_evaluate(scope, tokens)
        if all(each[0].isdigit() for each in set(tokens) - PUNCTUATORS):
            if len(_nameless) > _MOST_NAMELESS_KEPT:
                _nameless.clear()
            _nameless[key] = found
    return found


def _parse_and_evaluate(scope: Scope, tokens: Tokens) -> tuple[CType, int | None]:
    try:
        parsed = parse_fragment(tokens, scope.names_type)
        if isinstance(parsed, Declaration):
            return scope.type_name(parsed), None
    except BadSyntax:
        return scope.basic.unknown, None
    if parsed.root.has_error:
        return scope.basic.unknown, None
    nowhere = [0] * len(tokens)
    lower = Expressions(Builder(_NOBODY, scope, Source(tokens, nowhere, nowhere)), _FORMS)
    lower.notes = parsed.notes
    found = lower.operand(parsed.root)
    if isinstance(found, Place):
        return found.type, None
    has_effect = any(
        type(each) in (Store, Copy, Call) for each in lower.code.function.instructions if not each.timing
    )
    return found.type.unqualified(), None if has_effect else found.constant


def lower_item(item: Item, scope: Scope, shapes: ShapeTable, in_focus: bool) -> Routine:
    """Never fails: what cannot be lowered becomes a gap."""
    lowering = _Item(item, scope, shapes)
    try:
        scope.at_file_scope(lowering.lower, in_focus)
        return lowering.routine
    except BadSyntax as problem:
        cause = str(problem)
    except RecursionError:
        cause, scope.is_reusable = "it is nested too deeply", False
    except MALFORMED_TREE:
        cause, scope.is_reusable = "it has a syntax error", False
    return _Item(item, scope, shapes).give_up(cause)


class _Item:
    def __init__(self, item: Item, scope: Scope, shapes: ShapeTable) -> None:
        declarators = item.declaration.declarators if item.declaration else []
        label = declarators[-1].name if declarators else ""
        name = scope.linker_name(label) if item.function else f"{scope.unit}:{label}="
        owner = Owner(name, label, item.path, item.function is not None)
        self.item, self.scope, self.shapes, self.texts = item, scope, shapes, item.texts
        self.routine = Routine(*owner, item.system, max(item.ends) - item.starts[0])
        self.code = Builder(owner, scope, Source(item.texts, item.starts, item.ends))
        self.expressions = Expressions(self.code, _FORMS)

    def give_up(self, cause: str) -> Routine:
        """The name stays undefined, so that the linker treats it as unknown code or memory."""
        words = sorted(set(self.texts) & self.scope.index.names.keys())
        self.routine.gaps.append(
            Gap(0, self.routine.length, cause, [self.scope.linker_name(word) for word in words])
        )
        self.routine.linkage.looks_like_function = ") {" in " ".join(self.texts)
        return self.routine

    def lower(self, in_focus: bool) -> None:
        declaration, function = self.item.declaration, self.code.function
        if declaration is None:
            raise BadSyntax(0, self.item.error)
        if self.item.function:
            self._function(declaration, self.item.function)
        else:
            self._variables(declaration, in_focus)
        if in_focus:
            self._note_members()
        function.graph.is_whole &= not function.gaps and RETURNING_TWICE.isdisjoint(self.texts)
        self.routine.linkage.sections = function.sections
        run_passes(function, self.routine, self.shapes, self.scope.unit)
        for type_ in function.searched:
            self.shapes.key(type_)  # so that one that is too large gets its own notice
        for name in self.shapes.too_large_records()[:1]:
            cause = (
                f"`{name}` has more than the limit of {MAX_RECORD_MEMBERS:,} members, counting nested ones"
            )
            function.gaps = [(0, len(self.texts) - 1, cause)]
        self.routine.gaps = [self._gap(*each) for each in function.gaps]

    def _gap(self, first: int, last: int, cause: str) -> Gap:
        """With every variable that the code could have changed."""
        scope, first = self.scope, min(first, len(self.texts) - 1)
        used = set(self.texts[first : last + 1])
        names = [name for name, variable in self.code.function.variables.items() if variable.label in used]
        names += [scope.linker_name(word) for word in sorted(used) if word in scope.index.names]
        if "return" in used:
            names.append("%()")
        return Gap(*self.code.source.span(first, last), cause, names)

    def _define(self, name: str, declarator: Declarator, type_: CType) -> None:
        kind, linkage = "function" if type_.kind == FUNCTION else "global", self.routine.linkage
        start = self.code.source.start(declarator.index - self.item.first)
        linkage.defines.append(name)
        linkage.is_weak |= declarator.name in self.scope.index.weak
        if all(each.name != name for each in linkage.objects):
            linkage.objects.append(Object(name, declarator.name, kind, self.shapes.key(type_), start))

    def _function(self, declaration: Declaration, function: Declarator) -> None:
        scope, routine, code, lower = self.scope, self.routine, self.code, self.expressions
        type_, body = scope.type_of(declaration.specifiers, function), declaration.body - self.item.first
        declared = (function.derivations[-1].parameters or []) if type_.parameters else []
        names = [each.declarators[0].name for each in declared]
        folding = ConstantConditions(scope, self.texts, code.source.is_written, lower.repeats)
        parsed = parse_body(self.texts, body, names, scope.names_type, folding)
        lower.notes, lower.folded, code.function.gaps = parsed.notes, parsed.folded, parsed.gaps
        self._define(routine.name, function, type_)
        routine.linkage.is_hooked = (
            "__attribute__ ( )" in " ".join(self.texts[:body])  # a vendor's keyword, such as `__interrupt`
            or not HOOKING.isdisjoint(scope.index.attributes.get(function.name, ()))
            or not HOOKING.isdisjoint(self.texts[: function.index - self.item.first])
        )
        is_implicit_int = not declaration.specifiers.has_type and type_.inner is code.basic.integer
        code.returned = code.basic.unknown if is_implicit_int else type_.inner
        routine.variadic, routine.returns = type_.variadic, self.shapes.outside(type_.inner)
        scope.enter()
        for index, (each, own_type) in enumerate(zip(declared, type_.parameters or (), strict=True)):
            self._parameter(index, each, own_type)
        statement(lower, parsed.root)
        code.flow.finish()

    def _parameter(self, index: int, declaration: Declaration, type_: CType) -> None:
        code, written = self.code, declaration.declarators[0]
        if not written.name:
            code.function.parameters.append(Parameter("", Symbol(LOCAL, type_), 0))
            return
        token = written.index - self.item.first
        variable_sizes.in_declarator(self.expressions, written, token)
        symbol = declare_local(code, declaration.specifiers, Declarator(written.name, token), type_)
        place, start, block = code.named(symbol), code.source.start(token), code.flow.block
        code.function.parameters.append(Parameter(written.name, symbol, start))
        if type_.kind == RECORD or type_.carries_address:
            passed = code.add(Input(type_, None, block, index))
            if type_.kind == RECORD:
                code.emit(Copy(type_, None, block, place, Place(type_, "", passed), start, timing=BEFOREHAND))
            if type_.record is None or type_.record.is_transparent:
                code.emit(Store(type_, None, block, place, passed, start, timing=BEFOREHAND))

    def _variables(self, declaration: Declaration, in_focus: bool) -> None:
        code, initialised = self.code, []
        for declarator in declaration.declarators:
            symbol, token = self.scope.file_symbol(declarator.name), declarator.index - self.item.first
            if symbol and (target := aliased(declaration, declarator)):
                self._alias(declarator, symbol.type, self.scope.linker_name(target))
                continue
            if symbol is None or symbol.kind != GLOBAL or symbol.type.kind == FUNCTION:
                continue
            definition = self.scope.index.definitions.get(declarator.name)
            if definition and definition.declarator is declarator:
                self._define(symbol.name, declarator, symbol.type)
                note_section(code, symbol, declaration.specifiers, declarator)
            if in_focus:
                note_declared_pointer(code, symbol, token)
            if in_focus or declarator.initialised:
                note_declaration(code, code.named(symbol), token, declarator.initialised)
            if declarator.initialised and _holds_addresses(symbol.type):
                initialised.append(declarator.name)
        if initialised:
            self._initialise_variables(initialised)

    def _alias(self, declarator: Declarator, type_: CType, target: str) -> None:
        name, linkage = self.scope.linker_name(declarator.name), self.routine.linkage
        self._define(name, declarator, type_)
        linkage.aliases.append((name, target))
        linkage.uses[target] = self.shapes.key(type_)

    def _initialise_variables(self, names: list[str]) -> None:
        parsed, lower = parse_declaration(self.texts, self.scope.names_type), self.expressions
        if parsed.root.has_error:
            raise BadSyntax(0, "it has a syntax error")
        lower.notes, self.code.function.gaps = parsed.notes, parsed.gaps
        self.scope.enter()
        for declarator, child in zip(lower.notes[0].declarators, parsed.root.named_children[1:], strict=True):
            symbol = self.scope.file_symbol(declarator.name)
            if symbol and declarator.name in names and child.kind_id == INITIALISED:
                initialise(lower, self.code.named(symbol), child.children[-1])

    def _note_members(self) -> None:
        shapes, source = self.shapes, self.code.source
        for tag in self.item.tags:
            type_ = self.scope.at_file_scope(self.scope.tag_type, tag)
            declarators = [each for member in tag.members or () for each in member.declarators if each.name]
            for declarator in declarators:
                token, place = declarator.index - self.item.first, Place(type_)
                path = type_.record.path(declarator.name) if type_.record else ()
                for field in path:
                    place = place.member(field)
                if path:
                    place.record = type_
                    note_declaration(self.code, place, token, False)
                if path and (own := path[0].type).kind == POINTER and source.is_written(token):
                    keys = shapes.key(type_), path[0].offset
                    described = shapes.key(own), own.spelling(), shapes.pointee(own)
                    self.routine.source.members.append(
                        MemberDeclaration(*source.token_span(token), *keys, *described)
                    )


def _holds_addresses(type_: CType) -> bool:
    """Tables of numbers can be huge, and are not worth parsing."""
    while type_.kind in (ARRAY, FUNCTION):
        type_ = type_.inner
    fields = type_.record.fields if type_.record else []
    return type_.carries_address or any(_holds_addresses(field.type) for field in fields)
