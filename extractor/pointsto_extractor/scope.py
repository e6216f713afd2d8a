"""Names, and the types that declarations give them.

A file-scope name gets its type when it is first looked up, so the thousands of declarations that a
file includes and never uses cost nothing. The next unit keeps that type, unless a declaration that it
was worked out from is different there.
"""

import weakref
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Final, ParamSpec, TypeVar

from msgspec import Struct

from . import c_types
from .c_types import ARRAY, VOID, CType, Member, Record, basic_types
from .dependents import Dependents, Subject
from .machine import MACHINE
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
_LARGEST_ALIGNMENT: Final = 16
_MODE_WIDTHS: Final = {"QI": 1, "HI": 2, "SI": 4, "DI": 8, "TI": 16}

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
        self._statics: dict[Subject, str] = {}  # the names of those symbols, without the unit's

    def turn_to(self, index: Index, unit: str, outdated: set[Subject]) -> None:
        """Goes on with another unit, or another version of this one, without what no longer holds."""
        self.dependents.forget(outdated)
        self.index, self.unit = index, unit
        for table in (self._file_symbols, self._tag_types, self._statics):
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
            type_ = self._evaluate(declarator.contents or [])[0].decayed()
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
        self._declare_constants(tag, self._file_symbols.__setitem__)
        self.dependents.note_names(names)
        self.dependents.tie(names)
        for name in names:
            self.is_reusable &= (
                self.index.names[name].enumeration is tag and name not in self.index.definitions
            )

    def typedef(self, specifiers: Specifiers, declarator: Declarator, type_: CType) -> Symbol:
        type_ = type_.qualified(alias=declarator.name)
        if attributes := specifiers.attributes | declarator.attributes:
            type_.aligned = self._alignment(attributes) or type_.aligned
            type_.may_alias |= "may_alias" in attributes or "vector_size" in attributes
            if type_.record:
                if type_.may_alias or "transparent_union" in attributes:
                    # Whether another name for the record has these depends on which is looked up first.
                    self.is_reusable &= specifiers.tag is not None and not specifiers.tag.name
                type_.record.may_alias |= type_.may_alias
                type_.record.is_transparent |= "transparent_union" in attributes
            elif type_.kind in (c_types.INTEGER, c_types.FLOAT):
                mode = "".join(attributes.get("mode", ())).strip("_")
                width = self.basic.machine.pointer if mode in ("word", "pointer") else _MODE_WIDTHS.get(mode)
                width = max(self.constant(attributes.get("vector_size")) or 0, 0) or width or type_.width
                type_.resize(min(width, 1 << 10))
        return Symbol(TYPEDEF, type_)

    def _alignment(self, attributes: dict[str, Tokens]) -> int:
        """What those attributes ask for, or 0."""
        wanted = 0
        if "aligned" in attributes:
            wanted = self.constant(attributes["aligned"]) or _LARGEST_ALIGNMENT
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
        if len(tokens) == 1 and tokens[0].isdecimal() and tokens[0][0] != "0" and len(tokens[0]) < 20:
            return int(tokens[0])
        return self._evaluate(tokens)[1]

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
        else:
            type_ = self.basic.named(*specifiers.words)
        return type_.qualified(const=True) if specifiers.const else type_

    def _undeclared(self, name: str) -> CType:
        return (
            self.basic.named(name) if name in PREDEFINED_TYPES else self.basic.unknown.qualified(alias=name)
        )

    def derive(self, type_: CType, declarator: Declarator) -> CType:
        for step in declarator.derivations:
            if step.operator == "*":
                type_ = type_.pointer()
                if step.const or step.restrict:
                    type_ = type_.qualified(step.const, step.restrict)
            elif step.operator == "[":
                length = self.constant(step.length)
                if declarator.contents and step is declarator.derivations[-1]:
                    length = self._count_elements(declarator.contents, type_)
                if length is not None and not 0 <= length < 1 << 40:
                    length = None
                type_ = type_.array(length, step.restrict)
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
        types = tuple([self.type_name(each).decayed() for each in function.parameters])
        return () if types[0].kind == VOID else types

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
            self._tag_types[identity] = self._work_out(identity, self._new_tag_type, tag, at_file_scope=True)
        return self._tag_types[identity]

    def _define_local_tag(self, tag: Tag) -> CType:
        type_ = self._new_tag_type(tag, at_file_scope=False)
        # An earlier `typedef struct s s;` in this function meant the struct that is defined here.
        forward = self._tag_types.get(name := self.dependents.note_tag_name(tag))
        if forward and forward.record and type_.record and not forward.record.is_complete:
            forward.record.members, forward.record.packed = type_.record.members, type_.record.packed
            forward.record.pack = type_.record.pack
            type_, self.is_reusable = self._tag_types.pop(name), False
        self.declare(f"struct {tag.name}", Symbol(TYPEDEF, type_))
        if type_.record:
            _ = type_.record.fields  # now, while the block's names are in scope
        else:
            self._declare_constants(tag, self.declare)
        return type_

    def _new_tag_type(self, tag: Tag, at_file_scope: bool) -> CType:
        if tag.keyword == "enum":
            is_short = "packed" in tag.attributes or self.basic.machine.short_enums
            width = self._short_enum_width(tag) if is_short else self.basic.integer.width
            plain = self.basic.scalar(c_types.INTEGER, c_types.ENUMERATION, width)
            underlying = self.base_type(tag.underlying) if tag.underlying else plain
            return underlying.qualified(alias=f"enum {tag.name}".strip())
        names = (each.name for member in tag.members or () for each in member.declarators)
        record = Record(tag.keyword, tag.name or f"{{{', '.join(islice(names, 3))}}}", self.basic)
        record.packed = "packed" in tag.attributes
        record.pack = tag.pack or self.basic.machine.pack
        record.may_alias = "may_alias" in tag.attributes
        record.is_transparent = "transparent_union" in tag.attributes

        # A cycle would keep the whole unit until the next garbage collection.
        scope: Scope = weakref.proxy(self)

        def members() -> list[Member]:
            return scope._work_out(tag, scope._members, tag) if at_file_scope else scope._members(tag)

        if tag.members is not None:
            record.members = members
        return self.basic.of_record(record)

    def _short_enum_width(self, tag: Tag) -> int:
        self.enter()
        try:
            constants = self._declare_constants(tag, self.declare)
        finally:
            self.leave()
        values = [each.value for each in constants if each.value is not None] or [0]
        is_signed = min(values) < 0
        bits = max(max(values), ~min(values)).bit_length() + is_signed
        return next((width for width in (1, 2, 4) if bits <= 8 * width), 8)

    def _members(self, tag: Tag) -> list[Member]:
        found = []
        for member in tag.members or ():
            base = self.base_type(member.specifiers)
            if not member.declarators and base.record:
                found.append(Member("", base))
            for declarator in member.declarators:
                field = Member(declarator.name, base)
                if declarator.bits is not None:
                    bits = self.constant(declarator.bits)
                    field.bits = 1 if bits is None or bits < 0 else bits
                if declarator.derivations:
                    field.type = self.derive(base, declarator)
                    if field.type.kind == ARRAY and any(step.length for step in declarator.derivations):
                        field.type = _with_some_length(field.type)
                if member.specifiers.attributes or declarator.attributes:
                    attributes = member.specifiers.attributes | declarator.attributes
                    field.alignment, field.packed = self._alignment(attributes), "packed" in attributes
                found.append(field)
        if found and tag.attributes:
            # To align a record is to align its first member.
            found[0].alignment = max(found[0].alignment, self._alignment(tag.attributes))
        return found

    def _declare_constants(self, tag: Tag, declare: Callable[[str, Symbol], None]) -> Iterable[Symbol]:
        symbols = {name: Symbol(CONSTANT, self.basic.integer) for name, _ in tag.constants or ()}
        for name, symbol in symbols.items():
            declare(name, symbol)
        value: int | None = -1
        for name, tokens in tag.constants or ():
            value = self.constant(tokens) if tokens else None if value is None else value + 1
            symbols[name].value = value
        return symbols.values()


def _with_some_length(type_: CType) -> CType:
    """An array of unknown length would take no room, and so lie over the member that follows it."""
    if type_.kind != ARRAY or type_.size or type_.length == 0:
        return type_
    length, element = type_.length or _GUESSED_LENGTH, _with_some_length(type_.inner)
    return element.array(length, is_guess=not type_.length)
