"""Lowers one item: a function definition, or a file-scope declaration."""

from pointsto_solver.statements import COPY, Statement, parameter

from ..c_types import ARRAY, FUNCTION, POINTER, RECORD, BasicTypes, CType
from ..facts import PRIVATE, Gap, MemberDeclaration, Object, Parameter, Routine
from ..limits import MAX_RECORD_MEMBERS
from ..scope import GLOBAL, TYPEDEF, Scope
from ..shapes import ShapeTable
from ..syntax.declarations import BadSyntax, Declaration, Declarator, Tokens
from ..syntax.items import Item
from ..syntax.keywords import HOOKING, PUNCTUATORS
from ..syntax.parsing import parse_body, parse_declaration, parse_fragment
from .access_types import access_type
from .folding import ConstantConditions
from .statements import INITIALISED, Statements
from .values import Place, Value
from .versions import assignment_counts

# A caller that has seen no prototype passes extra arguments by position.
_UNPROTOTYPED_EXTRAS = 6
# Error recovery can leave a tree in a shape that no valid C has.
MALFORMED_TREE = (AssertionError, IndexError, KeyError, ValueError, OverflowError)
_MOST_NAMELESS_KEPT = 20_000

_nameless: dict[tuple[BasicTypes, str], tuple[CType, int | None]] = {}


def evaluate(scope: Scope, shapes: ShapeTable, tokens: Tokens) -> tuple[CType, int | None]:
    """The type and value of a constant expression, or of typeof's operand."""
    depth = len(tokens) // 2
    is_one_token = len(tokens) % 2 and tokens == ["("] * depth + [tokens[depth]] + [")"] * depth
    symbol = scope.lookup(tokens[depth]) if is_one_token else None
    if symbol and symbol.kind != TYPEDEF:
        return symbol.type, symbol.value
    key = scope.basic, " ".join(tokens)  # such as `1 << 3`, in an enumeration that every unit includes
    found = _nameless.get(key)
    if found is None:
        found = _parse_and_evaluate(scope, shapes, tokens)
        if all(each[0].isdigit() for each in set(tokens) - PUNCTUATORS):
            if len(_nameless) > _MOST_NAMELESS_KEPT:
                _nameless.clear()
            _nameless[key] = found
    return found


def _parse_and_evaluate(scope: Scope, shapes: ShapeTable, tokens: Tokens) -> tuple[CType, int | None]:
    try:
        parsed = parse_fragment(tokens, scope.names_type)
        if isinstance(parsed, Declaration):
            return scope.type_name(parsed), None
    except BadSyntax:
        return scope.basic.unknown, None
    if parsed.root.has_error:
        return scope.basic.unknown, None
    nowhere = [0] * len(tokens)
    lowering = Statements(Routine("", "", "", False, False, 0), scope, shapes, tokens, nowhere, nowhere)
    lowering.notes = parsed.notes
    found = lowering.operand(parsed.root)
    return found.type, found.constant if isinstance(found, Value) else None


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


class _Item(Statements):
    def __init__(self, item: Item, scope: Scope, shapes: ShapeTable) -> None:
        declarators = item.declaration.declarators if item.declaration else []
        label = declarators[-1].name if declarators else ""
        name = scope.linker_name(label) if item.function else f"{scope.unit}:{label}="
        routine = Routine(
            name, label, item.path, item.function is not None, item.system, max(item.ends) - item.starts[0]
        )
        super().__init__(routine, scope, shapes, item.texts, item.starts, item.ends)
        self.item = item

    def give_up(self, cause: str) -> Routine:
        """The name stays undefined, so that the linker treats it as unknown code or memory."""
        words = sorted(set(self.texts) & self.scope.index.names.keys())
        self.routine.gaps.append(
            Gap(0, self.routine.length, cause, [self.scope.linker_name(word) for word in words])
        )
        self.routine.looks_like_function = ") {" in " ".join(self.texts)
        return self.routine

    def lower(self, in_focus: bool) -> None:
        declaration, function = self.item.declaration, self.item.function
        if declaration is None:
            raise BadSyntax(0, self.item.error)
        if function:
            self._function(declaration, function)
        else:
            self._variables(declaration, in_focus)
        if in_focus:
            self._note_members()
        self.evidence.conclude(self.routine)
        for name in self.shapes.too_large_records()[:1]:
            cause = (
                f"`{name}` has more than the limit of {MAX_RECORD_MEMBERS:,} members, counting nested ones"
            )
            self.gaps = [(0, len(self.texts) - 1, cause)]
        self.leniency.conclude(self.routine)
        self.report_gaps()

    def _define(self, name: str, declarator: Declarator, type_: CType) -> None:
        kind = "function" if type_.kind == FUNCTION else "global"
        start = self.starts[declarator.index - self.item.first] - self.origin
        self.routine.defines.append(name)
        self.routine.is_weak |= declarator.name in self.scope.index.weak
        self.add_object(Object(name, declarator.name, kind, self.shapes.key(type_), start))

    def _function(self, declaration: Declaration, function: Declarator) -> None:
        scope, routine = self.scope, self.routine
        type_ = scope.type_of(declaration.specifiers, function)
        declared = (function.derivations[-1].parameters or []) if type_.parameters else []
        names = [each.declarators[0].name for each in declared]
        folding = ConstantConditions(scope, self.texts, self._is_written, self.repeats)
        parsed = parse_body(self.texts, declaration.body - self.item.first, names, scope.names_type, folding)
        self.notes, self.gaps, self.folded = parsed.notes, parsed.gaps, parsed.folded
        self._define(routine.name, function, type_)
        # A vendor's keyword, such as `__interrupt`, is read as an empty attribute.
        routine.is_hooked = "__attribute__ ( )" in " ".join(self.texts[: declaration.body - self.item.first])
        routine.is_hooked |= not HOOKING.isdisjoint(scope.index.attributes.get(function.name, ()))
        routine.is_hooked |= not HOOKING.isdisjoint(self.texts[: function.index - self.item.first])
        self.assignments = assignment_counts(self.texts)
        self.assignments.update(names)
        self.returned = (
            type_.inner
            if declaration.specifiers.has_type or type_.inner is not self.basic.integer
            else self.basic.unknown
        )
        routine.variadic, routine.returns = type_.variadic, self.outside_shape(type_.inner)
        scope.enter()
        for index, (each, own_type) in enumerate(zip(declared, type_.parameters or (), strict=True)):
            self._parameter(index, each, own_type)
        for index in range(len(declared), len(declared) + _UNPROTOTYPED_EXTRAS * type_.variadic):
            self.emit(Statement(COPY, "%(...)", parameter(PRIVATE, index)))
        self.statement(parsed.root)
        self.join_versions()

    def _parameter(self, index: int, declaration: Declaration, type_: CType) -> None:
        written = declaration.declarators[0]
        if not written.name:
            self.routine.parameters.append(Parameter("", "", "", "", 0))
            return
        self.token = written.index - self.item.first
        symbol = self.declare_local(declaration.specifiers, Declarator(written.name, self.token), type_)
        passed = parameter(PRIVATE, index)
        if type_.kind == RECORD:
            self.copy_record(self.named(symbol), Place(type_, pointer=passed))
            if type_.record and type_.record.is_transparent:
                self.assign(self.named(symbol), Value(self.basic.unknown, passed))
        elif type_.carries_address:
            self._put(self.named(symbol), passed)
        start = self.starts[self.token] - self.origin
        found = Parameter(written.name, symbol.name, self.outside_shape(type_), type_.spelling(), start)
        found.restrict, found.copied_size = type_.restrict, type_.size if type_.kind == RECORD else 0
        found.conversion = self.shapes.conversion_to(type_)
        found.scalar = access_type(Place(type_.inner)) if type_.kind == POINTER else ""
        self.routine.parameters.append(found)

    def _variables(self, declaration: Declaration, in_focus: bool) -> None:
        initialised = []
        for declarator in declaration.declarators:
            symbol = self.scope.file_symbol(declarator.name)
            if symbol is None or symbol.kind != GLOBAL or symbol.type.kind == FUNCTION:
                continue
            definition = self.scope.index.definitions.get(declarator.name)
            if definition and definition.declarator is declarator:
                self._define(symbol.name, declarator, symbol.type)
                self.note_section(symbol, declaration.specifiers, declarator)
            if in_focus:
                self.note_declared(symbol, declarator.index - self.item.first)
            if in_focus or declarator.initialised:
                self.note_variable(symbol, declarator.index - self.item.first, declarator.initialised)
            if declarator.initialised and self._holds_addresses(symbol.type):
                initialised.append(declarator.name)
        if initialised:
            self._initialise_variables(initialised)

    def _holds_addresses(self, type_: CType) -> bool:
        """Tables of numbers can be huge, and are not worth parsing."""
        while type_.kind in (ARRAY, FUNCTION):
            type_ = type_.inner
        fields = type_.record.fields if type_.record else []
        return type_.carries_address or any(self._holds_addresses(field.type) for field in fields)

    def _initialise_variables(self, names: list[str]) -> None:
        parsed = parse_declaration(self.texts, self.scope.names_type)
        if parsed.root.has_error:
            raise BadSyntax(0, "it has a syntax error")
        self.notes, self.gaps = parsed.notes, parsed.gaps
        self.scope.enter()
        for declarator, child in zip(self.notes[0].declarators, parsed.root.named_children[1:], strict=True):
            symbol = self.scope.file_symbol(declarator.name)
            if symbol and declarator.name in names and child.kind_id == INITIALISED:
                self.initialise(self.named(symbol), child.children[-1])

    def _note_members(self) -> None:
        for tag in self.item.tags:
            type_ = self.scope.at_file_scope(self.scope.tag_type, tag)
            declarators = [each for member in tag.members or () for each in member.declarators if each.name]
            for declarator in declarators:
                token = declarator.index - self.item.first
                self.note_member(type_, declarator.name, token)
                path = type_.record.path(declarator.name) if type_.record else ()
                if path and path[0].type.kind == POINTER and self._is_written(token):
                    own = path[0].type
                    keys = self.shapes.key(type_), path[0].offset
                    slot = self.shapes.slot(own, *keys)
                    start, end = self.span(token, token)
                    self.routine.members.append(
                        MemberDeclaration(start, end, *keys, slot, own.spelling(), self.pointee(own))
                    )
