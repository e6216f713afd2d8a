"""Names, and the types that declarations give them.

A file-scope name gets its type when it is first looked up, so the thousands of declarations that a
file includes and never uses cost nothing. The next unit keeps that type, unless a declaration that it
was worked out from is different there.
"""

import weakref
from collections.abc import Callable
from itertools import islice
from typing import Final, ParamSpec, TypeVar, cast

from msgspec import Struct

from . import c_types
from .c_types import ARRAY, VOID, CType, Enumeration, Layout, Record, basic_types
from .dependents import Dependents, Subject
from .machine import MACHINE, MICROSOFT, MS_STRUCT, SYSTEM_V
from .record_layout import Body, Member, lay_out
from .syntax.declarations import (
    PADDING,
    BadSyntax,
    Declaration,
    DeclarationReader,
    Declarator,
    Derivation,
    Specifiers,
    Tag,
    Tokens,
)
from .syntax.items import Entry, Index
from .syntax.keywords import PREDEFINED_TYPES, is_name

TYPEDEF: Final = "typedef"
CONSTANT: Final = "constant"
LOCAL: Final = "local"
GLOBAL: Final = "global"  # anything with static storage, and functions

_GUESSED_LENGTH: Final = 64
_LARGEST_NUMBER: Final = 1 << 10  # in bytes, for a vector or a `_BitInt`
_GUESSED_BITS: Final = 64
_MODE_WIDTHS: Final = {"QI": 1, "HI": 2, "SI": 4, "DI": 8, "TI": 16, "byte": 1}

# The type and, if it is a constant, the value of an expression or type name.
Evaluate = Callable[["Scope", Tokens], tuple[CType, int | None]]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Symbol(Struct, eq=False):
    kind: str
    type: CType
    name: str = ""  # in statements
    value: int | None = None
    never_returns: bool = False
    is_variable: bool = False  # a local that is not static, and holds one value


def local_symbol(type_: CType, name: str, is_static: bool = False) -> Symbol:
    return Symbol(LOCAL, type_, name, is_variable=not is_static and type_.kind not in (ARRAY, c_types.RECORD))


class Scope:
    def __init__(self, index: Index, unit: str, evaluate: Evaluate) -> None:
        self.index = index
        self.unit = unit
        self._evaluate_tokens = evaluate
        self.basic = basic_types(MACHINE.get())
        self.locals: dict[str, Symbol | None] = {}  # those in sight; tags are here too, as "struct name"
        self._blocks: list[dict[str, Symbol | None]] = []  # what the names that each declares meant before
        self.dependents = Dependents()
        self.is_reusable = True  # until a type is changed after it was made, or is left half made
        self._file_symbols: dict[Subject, Symbol] = {}
        self._tag_types: dict[Subject, CType] = {}
        self._constants: dict[Subject, dict[str, Symbol]] = {}  # of those that are enums
        self._statics: dict[Subject, str] = {}  # the names of those symbols, without the unit's

    def turn_to(self, index: Index, unit: str, outdated: set[Subject]) -> None:
        """Goes on with another unit, or another version of this one, without what no longer holds."""
        self.dependents.forget(outdated)
        self.index, self.unit = index, unit
        for table in (self._file_symbols, self._tag_types, self._constants, self._statics):
            for subject in outdated:
                table.pop(subject, None)
        for subject, name in self._statics.items():
            self._file_symbols[subject].name = self.linker_name(name)

    def names_type(self, name: str) -> bool | None:
        if symbol := self.locals.get(name):
            return symbol.kind == TYPEDEF
        entry = self.index.names.get(name)
        if entry is None:
            return name in PREDEFINED_TYPES or None
        return entry.storage == "typedef"

    def lookup(self, name: str) -> Symbol | None:
        return self.locals.get(name) or self._file_symbols.get(name) or self.file_symbol(name)

    def file_symbol(self, name: str) -> Symbol | None:
        symbol = self._file_symbols.get(name)
        if symbol is None and (entry := self.index.definitions.get(name) or self.index.names.get(name)):
            self._file_symbols[name] = Symbol(TYPEDEF, self.basic.unknown)  # in case it is declared by itself
            symbol = self._file_symbols[name] = self._work_out(name, self._new_file_symbol, name, entry)
        return symbol

    def linker_name(self, name: str) -> str:
        return f"{self.unit}:{name}" if name in self.index.statics else name

    def _new_file_symbol(self, name: str, entry: Entry) -> Symbol:
        self.dependents.note_names([name])
        if entry.enumeration:
            self._work_out(entry.enumeration, self._declare_file_constants, entry.enumeration)
            return self._file_symbols[name]
        declaration, declarator = entry.item.declaration, entry.declarator
        assert declaration and declarator
        type_ = self.type_of(declaration.specifiers, declarator)
        if entry.storage == "typedef":
            return self.typedef(declaration.specifiers, declarator, type_)
        if declarator.initialised and not declaration.specifiers.has_type and not declarator.derivations:
            type_ = self._evaluate(declarator.contents or [])[0].decayed().unqualified()
        attributes = declaration.specifiers.attributes | declarator.attributes
        # Another unit may replace a weak alias, so that keeps its own name.
        original = attributes.get("alias")
        linked = original[0].strip('"') if original and "weak" not in attributes else name
        self.dependents.note_names([linked])
        if linked in self.index.statics:
            self._statics[name] = linked
        return Symbol(GLOBAL, type_, self.linker_name(linked), never_returns="noreturn" in attributes)

    def _declare_file_constants(self, tag: Tag) -> None:
        """They are made together, so they are dropped together."""
        names = [name for name, _ in tag.constants or ()]
        self.tag_type(tag)
        self._file_symbols.update(self._constants[tag])
        self.dependents.note_names(names)
        self.dependents.tie(names)
        for name in names:
            self.is_reusable &= (
                self.index.names[name].enumeration is tag and name not in self.index.definitions
            )

    def typedef(self, specifiers: Specifiers, declarator: Declarator, type_: CType) -> Symbol:
        type_ = type_.renamed(declarator.name)
        if attributes := specifiers.attributes | declarator.attributes:
            type_.aligned = self._alignment(attributes) or type_.aligned
            type_.may_alias |= "may_alias" in attributes or "vector_size" in attributes
            if type_.record:
                if type_.may_alias or "transparent_union" in attributes:
                    # Whether another name for the record has these depends on which is looked up first.
                    self.is_reusable &= specifiers.tag is not None and not specifiers.tag.name
                type_.record.may_alias |= type_.may_alias
                type_.record.is_transparent |= "transparent_union" in attributes
        return Symbol(TYPEDEF, type_)

    def _resized(self, type_: CType, attributes: dict[str, Tokens]) -> CType:
        """A number, as `mode` and the attributes that make vectors leave it."""
        if type_.kind not in (c_types.INTEGER, c_types.FLOAT):
            return type_
        mode = "".join(attributes.get("mode", ())).strip("_")
        width = self.basic.machine.pointer if mode in ("word", "pointer") else _MODE_WIDTHS.get(mode)
        if width and type_.kind == c_types.INTEGER:
            type_ = self.basic.integer_of(width, type_.is_unsigned).qualified(*type_.qualifiers)
        count = self.constant(attributes.get("ext_vector_type") or attributes.get("neon_vector_type")) or 0
        size = self.constant(attributes.get("vector_size")) or count * type_.width
        return self.basic.vector(type_, min(size, _LARGEST_NUMBER)) if size > 0 else type_

    def _alignment(self, attributes: dict[str, Tokens]) -> int:
        """What those attributes ask for, or 0."""
        wanted = self.constant(attributes.get("align")) or 0
        if "aligned" in attributes:
            wanted = self.constant(attributes["aligned"]) or self.basic.machine.biggest_alignment
        if tokens := attributes.get("alignas"):
            type_, number = self._evaluate(tokens)
            wanted = max(wanted, type_.alignment if number is None else number)
        return max(wanted, 0)

    def at_file_scope(
        self, work: Callable[_Arguments, _Result], *arguments: _Arguments.args, **named: _Arguments.kwargs
    ) -> _Result:
        return self._work_out(self.dependents.subject, work, *arguments, **named)

    def _work_out(
        self,
        subject: Subject | None,
        work: Callable[_Arguments, _Result],
        *arguments: _Arguments.args,
        **named: _Arguments.kwargs,
    ) -> _Result:
        """At file scope. The subject depends on all that is looked up meanwhile."""
        outer = self.locals, self._blocks, self.dependents.subject
        self.locals, self._blocks, self.dependents.subject = {}, [], subject
        try:
            return work(*arguments, **named)
        finally:
            self.locals, self._blocks, self.dependents.subject = outer

    def _evaluate(self, tokens: Tokens) -> tuple[CType, int | None]:
        self.dependents.note_names(filter(is_name, tokens))
        return self._evaluate_tokens(self, tokens)

    def enter(self) -> None:
        self._blocks.append({})

    def leave(self) -> None:
        self.locals.update(self._blocks.pop())

    def declare(self, name: str, symbol: Symbol) -> None:
        self._blocks[-1].setdefault(name, self.locals.get(name))
        self.locals[name] = symbol

    def constant(self, tokens: Tokens | None) -> int | None:
        if not tokens:
            return None
        return int(tokens[0]) if _is_small_number(tokens) else self._evaluate(tokens)[1]

    def nameless_constant(self, tokens: Tokens) -> int | None:
        return self._evaluate_tokens(self, tokens)[1]

    def type_name(self, name: Declaration) -> CType:
        return self.derive(self.base_type(name.specifiers), name.declarators[0])

    def type_of(self, specifiers: Specifiers, declarator: Declarator) -> CType:
        return self.derive(self.base_type(specifiers), declarator)

    def base_type(self, specifiers: Specifiers) -> CType:
        if specifiers.typedef:
            self.dependents.note_names((specifiers.typedef,))
            symbol = self.lookup(specifiers.typedef)
            type_ = symbol.type if symbol and symbol.kind == TYPEDEF else self._undeclared(specifiers.typedef)
        elif specifiers.tag:
            type_ = self.tag_type(specifiers.tag)
        elif specifiers.typeof:
            type_ = self._evaluate(specifiers.typeof)[0]
            if specifiers.drops_qualifiers:
                type_ = type_.unqualified()
        elif specifiers.bits:
            bits = min(max(self.constant(specifiers.bits) or _GUESSED_BITS, 1), 8 * _LARGEST_NUMBER)
            type_ = self.basic.bit_precise(bits, "unsigned" in specifiers.words)
        else:
            type_ = self.basic.named(*specifiers.words)
        if specifiers.attributes:
            type_ = self._resized(type_, specifiers.attributes)
        if specifiers.const or specifiers.volatile or specifiers.atomic:
            return type_.qualified(specifiers.const, False, specifiers.volatile, specifiers.atomic)
        return type_

    def _undeclared(self, name: str) -> CType:
        return self.basic.named(name) if name in PREDEFINED_TYPES else self.basic.unknown.renamed(name)

    def derive(self, type_: CType, declarator: Declarator) -> CType:
        if declarator.attributes:
            type_ = self._resized(type_, declarator.attributes)
        for step in declarator.derivations:
            if step.operator == "*":
                type_ = type_.pointer()
                if step.const or step.restrict or step.volatile or step.atomic:
                    type_ = type_.qualified(step.const, step.restrict, step.volatile, step.atomic)
            elif step.operator == "[":
                length, is_guess = self.constant(step.length), False
                is_variable = length is None and bool(step.length)
                if declarator.contents and step is declarator.derivations[-1]:
                    length = self._count_elements(declarator.contents, type_)
                    is_guess = length is None
                if length is not None and not 0 <= length < 1 << 40:
                    length, is_guess = None, True
                type_ = type_.array(length, step.restrict, is_guess, is_variable)
            else:
                type_ = type_.function(self._parameters(step), step.variadic)
        return type_

    def _count_elements(self, initialiser: Tokens, element: CType) -> int | None:
        """None where designators or missing braces would take more than counting commas."""
        if element.kind == c_types.INTEGER and initialiser[0][-1] == '"':
            return self._evaluate(initialiser)[0].length
        reader, count, i = DeclarationReader(initialiser + PADDING), 0, 1
        while initialiser[0] == "{" and i < len(initialiser) - 1:
            first = initialiser[i]
            if first == "[" or (first != "{" and element.kind in (ARRAY, c_types.RECORD)):
                return None
            if first[-1] == '"' and element.kind != c_types.POINTER:
                return None
            try:
                count, i = count + 1, reader.skip_expression(i) + 1
            except BadSyntax:
                return None
        return count or None

    def _parameters(self, function: Derivation) -> tuple[CType, ...] | None:
        if not function.parameters:
            return None
        types = tuple([self._parameter(each).decayed() for each in function.parameters])
        return () if types[0].kind == VOID else types

    def _parameter(self, parameter: Declaration) -> CType:
        type_, declarator = self.type_name(parameter), parameter.declarators[0]
        if declarator.is_alone_in_brackets:
            self.dependents.note_names((declarator.name,))
            if self.names_type(declarator.name):  # `int (T)` is a function that takes a T
                taken = self.base_type(Specifiers(typedef=declarator.name)).decayed()
                return type_.function(() if taken.kind == VOID else (taken,))
        return type_

    def tag_type(self, tag: Tag) -> CType:
        has_body = tag.members is not None or tag.constants is not None
        if self._blocks and has_body:
            return self._define_local_tag(tag)
        identity: Subject = tag
        if not has_body:
            if local := self.locals.get(f"struct {tag.name}"):
                return local.type
            name = self.dependents.note_tag_name(tag)
            tag = self.index.tags.get(tag.name, tag)
            identity = name if tag.members is None and tag.constants is None else tag
        self.dependents.note(identity)
        if identity not in self._tag_types:
            if tag.keyword == "enum":
                self._tag_types[identity] = self.basic.integer  # in case one of its constants mentions it
                constants = self._constants[identity] = {}
                self._tag_types[identity] = self._work_out(identity, self._new_enum, tag, constants)
            else:
                self._tag_types[identity] = self._new_record(tag, at_file_scope=True)
        return self._tag_types[identity]

    def _define_local_tag(self, tag: Tag) -> CType:
        constants: dict[str, Symbol] = {}
        is_enum = tag.keyword == "enum"
        type_ = self._new_enum(tag, constants) if is_enum else self._new_record(tag, at_file_scope=False)
        # An earlier `typedef struct s s;` in this function meant the struct that is defined here.
        forward = self._tag_types.get(name := self.dependents.note_tag_name(tag))
        if forward and forward.record and type_.record and not forward.record.is_complete:
            forward.record.lay_out = type_.record.lay_out
            type_, self.is_reusable = self._tag_types.pop(name), False
        self.declare(f"struct {tag.name}", Symbol(TYPEDEF, type_))
        if type_.record:
            type_.record.laid_out()  # now, while the block's names are in scope
        for name, symbol in constants.items():
            self.declare(name, symbol)
        return type_

    def _new_record(self, tag: Tag, at_file_scope: bool) -> CType:
        names = (each.name for member in tag.members or () for each in member.declarators)
        record = Record(tag.keyword, tag.name or f"{{{', '.join(islice(names, 3))}}}", self.basic)
        record.may_alias = "may_alias" in tag.attributes
        record.is_transparent = "transparent_union" in tag.attributes

        # A cycle would keep the whole unit until the next garbage collection.
        scope: Scope = weakref.proxy(self)

        def layout() -> Layout:
            body = scope._work_out(tag, scope._body, tag) if at_file_scope else scope._body(tag)
            return lay_out(body, tag.keyword == "union", scope.basic.machine)

        if tag.members is not None:
            record.lay_out = layout
        return self.basic.of_record(record)

    def _body(self, tag: Tag) -> Body:
        machine = self.basic.machine
        body = Body(self._members(tag), machine.records, 0, machine.packed, tag.pack)
        if attributes := tag.attributes:
            body.aligned = self._alignment(attributes)
            body.packed |= "packed" in attributes
            if "ms_struct" in attributes and body.rules == SYSTEM_V:
                body.rules = MS_STRUCT
            elif "gcc_struct" in attributes and body.rules == MS_STRUCT and not machine.is_clang:
                body.rules = SYSTEM_V
        return body

    def _members(self, tag: Tag) -> list[Member]:
        found = []
        for member in tag.members or ():
            base = self.base_type(member.specifiers)
            for declarator in member.declarators or ([Declarator()] if base.record else []):
                field = Member(declarator.name, base)
                if declarator.bits is not None:
                    bits = self.constant(declarator.bits)
                    field.bits = 1 if bits is None or bits < 0 else bits
                if declarator.derivations or declarator.attributes:
                    field.type = self.derive(base, declarator)
                    if field.type.kind == ARRAY and any(step.length for step in declarator.derivations):
                        field.type = _with_some_length(field.type)
                if member.specifiers.attributes or declarator.attributes:
                    attributes = member.specifiers.attributes | declarator.attributes
                    field.aligned, field.packed = self._alignment(attributes), "packed" in attributes
                found.append(field)
        return found

    def _new_enum(self, tag: Tag, constants: dict[str, Symbol]) -> CType:
        """Also fills in its constants, as their values decide its size."""
        basic = self.basic
        fixed = self.base_type(tag.underlying).unqualified() if tag.underlying else None
        self._evaluate_constants(tag, constants, fixed)
        values = [each.value for each in constants.values() if each.value is not None]
        integer = fixed or self._integer_for(tag, min(values, default=0), max(values, default=0))
        type_ = integer.renamed(f"enum {tag.name}".strip())
        type_.enumeration = Enumeration(integer, is_fixed=fixed is not None)
        if not fixed:
            type_.name, type_.is_guess = c_types.ENUMERATION, len(values) < max(len(constants), 1)
            if type_.is_guess:  # a value that is not known may be negative
                type_.is_unsigned, type_.enumeration.integer = False, basic.integer_of(integer.width, False)
        for symbol in constants.values():
            if fixed or symbol.type is not basic.integer:
                symbol.type = type_
        return type_

    def _evaluate_constants(self, tag: Tag, constants: dict[str, Symbol], fixed: CType | None) -> None:
        """One that an int cannot hold has the type of its value, until the enum is complete."""
        integer = self.basic.integer
        limit, is_microsoft = 1 << (8 * integer.width - 1), self.basic.machine.records == MICROSOFT
        constants.update({name: Symbol(CONSTANT, integer) for name, _ in tag.constants or ()})
        self.enter()
        try:
            type_, value = integer, cast(int | None, -1)
            for name, tokens in tag.constants or ():
                if not tokens:
                    value = None if value is None else value + 1
                elif _is_small_number(tokens):
                    type_, value = integer, int(tokens[0])
                else:
                    type_, value = self._evaluate(tokens)
                    value = value and type_.wrapped(value)
                symbol = constants[name]
                if value is not None and not -limit <= value < limit:
                    if is_microsoft and not fixed:
                        value = integer.wrapped(value)
                    else:
                        symbol.type = (
                            type_ if type_.wrapped(value) == value else self.basic.integer_of(8, False)
                        )
                symbol.value = value
                self.declare(name, symbol)
        finally:
            self.leave()

    def _integer_for(self, tag: Tag, least: int, most: int) -> CType:
        """The type that holds an enum with that range of values."""
        basic = self.basic
        if basic.machine.records == MICROSOFT:
            return basic.integer
        bits = max(most, ~least).bit_length() + (least < 0)
        is_short = "packed" in tag.attributes or basic.machine.short_enums
        width = max(-(-bits // 8), 1 if is_short else basic.integer.width)
        return basic.integer_of(min(width, 8), is_unsigned=least >= 0)


def _is_small_number(tokens: Tokens) -> bool:
    """A decimal that any int can hold."""
    return len(tokens) == 1 and tokens[0].isdecimal() and tokens[0][0] != "0" and len(tokens[0]) < 5


def _with_some_length(type_: CType) -> CType:
    """An array of unknown length would take no room, and so lie over the member that follows it."""
    if type_.kind != ARRAY or type_.size or type_.length == 0:
        return type_
    length, element = type_.length or _GUESSED_LENGTH, _with_some_length(type_.inner)
    return element.array(length, is_guess=not type_.length)
