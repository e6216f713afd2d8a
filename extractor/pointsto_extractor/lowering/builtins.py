"""Forms that look like calls but take types, or do not evaluate their arguments."""

from typing import Any

from tree_sitter import Node

from ..c_types import POINTER, RECORD, UNKNOWN, VOID, CType, arithmetic_result
from ..syntax import keywords
from .emitter import ASSEMBLY
from .mentions import Mentions
from .values import Operand, Place, SizeHint, Value

_EXTRAS = "%(...)"
# These take every value by its address and may be of any type: the (to, from) arguments of their copies.
_ATOMIC_COPIES = {
    "__atomic_load": ((1, 0),),
    "__atomic_store": ((0, 1),),
    "__atomic_exchange": ((2, 0), (0, 1)),
    "__atomic_compare_exchange": ((1, 0), (0, 2)),
}


class Builtins(Mentions):
    def type_at(self, node: Node) -> CType:
        """The type that the node stands for. One from a missing header may have been read as a name."""
        name = self.notes.get(node.start_point[0])
        return self.scope.type_name(name) if name else self.basic.unknown

    def unevaluated(self, node: Node) -> Operand:
        routine = self.routine
        lists: tuple[list[Any], ...] = (
            routine.statements,
            routine.statement_starts,
            routine.calls,
            routine.events,
            routine.dereferences,
            routine.writes,
        )
        lengths = [len(each) for each in lists]
        was_evaluated, self.is_evaluated = self.is_evaluated, False
        found = self.operand(node)
        self.is_evaluated = was_evaluated
        for each, length in zip(lists, lengths, strict=True):
            del each[length:]
        return found

    def either(self, one: Value, other: Value) -> Value:
        if one.place and other.place:
            pointer = self.merge(self.address_of(one.place), self.address_of(other.place))
            return Value(one.type, place=Place(one.type, pointer=pointer))
        pointers = [each for each in (one, other) if each.type.kind in (POINTER, UNKNOWN, RECORD, VOID)]
        typed = [each for each in pointers if each.constant is None] or pointers
        type_ = typed[0].type if typed else arithmetic_result(one.type, other.type)
        if len(typed) == 2 and typed[1].type.kind == POINTER and typed[1].type.inner.kind == VOID:
            type_ = typed[1].type
        found = Value(type_, self.merge(one.node, other.node), place=one.place or other.place)
        found.fragment = self.merge(one.fragment, other.fragment)
        only = other if not one.node else one if not other.node else None
        found.base, found.delta = (only.base, only.delta) if only else (found.node, 0)
        if only:
            found.original, found.stepped_from = only.original, only.stepped_from
            found.is_interior, found.is_array = only.is_interior, only.is_array
        # In `n ? n : sizeof(long)` the type is only a floor for a size that comes from elsewhere.
        if (hint := one.hint or other.hint) and all(x.hint or x.constant is not None for x in (one, other)):
            same = one.hint == other.hint or not (one.hint and other.hint)
            found.hint = hint if same else SizeHint(hint.type, False)
        return found

    def builtin(self, name: str, nodes: list[Node], token: int) -> Operand | None:
        if name[0] != "_" and name not in ("va_arg", "va_start", "va_copy", "va_end", "offsetof", "asm"):
            return None
        if self.scope.lookup(name):
            return None
        if name in keywords.ASM:
            return self._assembly(nodes, token)
        plain, count = name.removeprefix("__builtin_").removeprefix("c23_"), len(nodes)
        if name in _ATOMIC_COPIES and count > len(_ATOMIC_COPIES[name]) + 1:
            return self._atomic(_ATOMIC_COPIES[name], nodes, token)
        if plain == "va_arg" and count == 2:
            return self._next_extra(self.value(nodes[0]), self.type_at(nodes[1]))
        if plain in ("va_start", "va_copy") and count:
            extras = (
                Value(self.basic.void.pointer(), _EXTRAS) if plain == "va_start" else self.value(nodes[-1])
            )
            if isinstance(place := self.operand(nodes[0]), Place):
                self.token = token
                self.assign(place, extras)
            return Value(self.basic.void)
        if plain == "va_arg_pack":
            return Value(self.basic.void.pointer(), _EXTRAS)
        if plain == "offsetof" and count == 2:
            type_ = self.type_at(nodes[0])
            return Value(
                self.basic.size,
                constant=self._designated(type_, nodes[1]).constant,
                hint=SizeHint(type_, False),
            )
        if plain == "types_compatible_p" and count == 2:
            return Value(
                self.basic.integer, constant=int(self.type_at(nodes[0]).matches(self.type_at(nodes[1])))
            )
        if plain == "choose_expr" and count == 3:
            choice = self.unevaluated(nodes[0])
            if isinstance(choice, Value) and choice.constant is not None:
                return self.operand(nodes[1 if choice.constant else 2])
            return self.either(self.value(nodes[1]), self.value(nodes[2]))
        if plain in ("expect", "expect_with_probability") and count:
            return self.value(nodes[0])
        if plain in ("va_end", "constant_p", "object_size", "dynamic_object_size", "classify_type"):
            return Value(self.basic.integer)
        if plain in ("unreachable", "trap"):
            self.flow.stop()
            return Value(self.basic.void)
        return self._generic(nodes) if name == "_Generic" and count >= 3 else None

    def _atomic(self, copies: tuple[tuple[int, int], ...], nodes: list[Node], token: int) -> Value:
        pointers = [self.value(node) for node in nodes]
        type_ = pointers[0].type.inner
        self.token = token
        for to, from_ in copies:
            self.note_atomic_write(Place(type_, pointer=pointers[to].node), token)
            self.copy_record(
                Place(type_, pointer=pointers[to].node), Place(type_, pointer=pointers[from_].node)
            )
        return Value(self.basic.integer)

    def _next_extra(self, extras: Value, type_: CType) -> Value:
        if type_.kind == RECORD:
            return Value(type_, place=Place(type_, pointer=extras.node))
        node = self.typed(extras.node, type_) if type_.carries_address else ""
        return Value(type_, node, base=extras.node, delta=None)

    def _designated(self, type_: CType, node: Node) -> Place:
        children = node.children
        place = self._designated(type_, children[0]) if children else Place(type_, constant=0)
        if len(children) == 4:
            return self.element(place, self.value(children[2]).constant)
        record = place.type.record
        path = record.path(self.texts[node.end_point[0]]) if record else ()
        for field in path:
            place = self.member(place, field)
        return place if path else Place(self.basic.unknown)

    def _generic(self, nodes: list[Node]) -> Operand:
        is_type = nodes[0].start_point[0] in self.notes and not nodes[0].children
        subject = (self.type_at(nodes[0]) if is_type else self.unevaluated(nodes[0]).type).decayed()
        choices = list(zip(nodes[1::2], nodes[2::2], strict=False))
        defaults = [choice for label, choice in choices if self.texts[label.start_point[0]] == "default"]
        choices = [(label, choice) for label, choice in choices if choice not in defaults]
        matching = [choice for label, choice in choices if self.type_at(label).matches(subject)]
        if subject.kind == UNKNOWN or any(self.type_at(label).kind == UNKNOWN for label, _ in choices):
            matching += defaults
        tokens = self.texts[nodes[0].start_point[0] : nodes[0].end_point[0]]
        if subject.kind == POINTER and ("." in tokens or "->" in tokens):
            # A member is const if its owner is, which its own type does not say.
            other = subject.inner.qualified(const=True).pointer()
            matching += [choice for label, choice in choices if self.type_at(label).matches(other)]
        possible = list(dict.fromkeys(matching)) or defaults or nodes[2::2]
        if len(possible) == 1:
            return self.operand(possible[0])
        found = self.value(possible[0])
        for choice in possible[1:]:
            found = self.either(found, self.value(choice))
        return found

    def _assembly(self, nodes: list[Node], token: int) -> Value:
        """Unknown code that is given the inputs. Each output may be an input or come from outside."""
        operands = [(self.texts[node.start_point[0] - 1], self.operand(node)) for node in nodes]
        inputs = [
            self.pointer_to(each, each.type.pointer())
            if "m" in constraint and isinstance(each, Place)
            else self.read(each)
            for constraint, each in operands
            if "=" not in constraint or "m" in constraint
        ]
        outputs = [each for constraint, each in operands if constraint[1:2] in ("=", "+")]
        self.token = token
        spans = [(token, token)] * len(inputs)
        made = self.add_call(
            ASSEMBLY, "", self.basic.implicit_function, inputs, spans, self.basic.unknown, token, token
        ).result
        given = ""
        for value in inputs:
            given = self.merge(given, value.node)
        for output in outputs:
            if isinstance(output, Place):
                self.assign(
                    output,
                    Value(self.basic.unknown, self.merge(given, made if output.type.kind == POINTER else "")),
                )
        return Value(self.basic.void)
