"""Applies an entry of the library's table to one call."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final

from pointsto_extractor import library
from pointsto_extractor.facts import IN_INTEGER, Argument
from pointsto_extractor.library.model import (
    ARGUMENT,
    FRESH,
    MEMBER,
    OWNED,
    RESULT,
    SLOT,
    Copy,
    Flow,
    Model,
    Term,
)
from pointsto_extractor.shapes import ANY_POINTER, BYTE, EXTERNAL, HANDLE, TEXT, copy_step
from pointsto_solver.c_memory.layout import FUNCTION, POINTER, RECORD
from pointsto_solver.c_memory.rooms import ARRAYS_AND_TEXT
from pointsto_solver.statements import CALL, Call, Shape, Statement, Step

from . import outside
from .fragments import Fragment
from .heap import BODY, RESIZED, Allocation
from .members import members_named
from .plan import Plan
from .symbols import Module

_UNUSED_STRUCT: Final = HANDLE.key  # for one that no code of the program's looks into
_FOR_POINTERS: Final = Step("room", "", ARRAYS_AND_TEXT, ANY_POINTER.key)
_MOST_PARAMETERS: Final = 12  # of a callback whose type is not known


@dataclass(slots=True)
class ModelledCall:
    fragment: Fragment
    plan: Plan
    module: Module
    function: str
    model: Model
    nodes: list[str]
    named: int  # how many of those come before the ones that `...` takes
    result: str
    site: str
    allocation: Allocation
    # These are not known for a function that is called through a pointer.
    arguments: Sequence[Argument] = ()
    returns: str = ""  # the shape of what the result points to
    views: tuple[str, ...] = ()  # the structs that the caller takes the result for
    _temporaries: int = 0
    _made: dict[tuple[Term, bool], str] = field(default_factory=dict)

    def apply(self, is_copied: bool = False) -> None:
        """If `is_copied`, the caller's own statements already do its copy."""
        self.result = self.result or f"{self.site}#result"
        for flow in filter(self._may_happen, self.model.flows):
            node = self._node(flow.value, flow.to == RESULT)
            is_resized = flow.to == RESULT and flow.value in self.model.moves and self._resizes
            self._assign(flow.to, self.fragment.moved(node, RESIZED) if is_resized else node)
        for copy in () if is_copied else self.model.copies:
            self._copy(copy)

    @property
    def _resizes(self) -> bool:
        """As `realloc` does. `mremap` and other libraries also take memory that is no whole block."""
        return library.is_modelled(self.function) and not any(each.guard for each in self.model.flows)

    def _may_happen(self, flow: Flow) -> bool:
        return flow.guard is None or flow.guard.allows(self._constant(flow.guard.argument))

    def _argument(self, position: int) -> Argument | None:
        return self.arguments[position] if 0 <= position < len(self.arguments) else None

    def _constant(self, position: int) -> int | None:
        argument = self._argument(position)
        return argument.constant if argument else None

    def _assign(self, to: Term | None, value: str) -> None:
        if to and to.operator == "*":
            self.fragment.store(self._cells(to.operands[0]), value)
        elif to:
            self.fragment.copy(outside.KEPT if to.operator == "outside" else self._node(to), value)

    def _copy(self, copy: Copy) -> None:
        fragment, to, source = self.fragment, self._node(copy.to), self._node(copy.source)
        if copy.to == Term("new") and copy.source in self.model.moves:
            if (grown_from := self.allocation.grown_from(self.plan.layouts)) is None:
                return  # its result has the old block too
            source = fragment.moved(source, grown_from)
            if self.allocation.has_header:
                fragment.store(
                    fragment.moved(fragment.moved(to, BODY), copy_step(None)), fragment.moved(source, BODY)
                )
        size = None if copy.length is None else self._constant(copy.length)
        fragment.store(fragment.moved(to, copy_step(size)), source)

    def _node(self, term: Term, is_result: bool = False) -> str:
        if (term, is_result) not in self._made:
            self._made[term, is_result] = self._new_node(term, is_result)
        return self._made[term, is_result]

    def _new_node(self, term: Term, is_result: bool) -> str:
        fragment, operator = self.fragment, term.operator
        if operator == "call":
            return self._call(term.operands[0], term.operands[1:])
        if operator in FRESH:
            return self._fresh(term)
        if operator in OWNED:
            return self._owned(operator, is_result)
        if operator == "*":
            return fragment.load(self._cells(term.operands[0]))
        operands = [self._node(each) for each in term.operands]
        if operator == "+":
            inside, argument = fragment.anywhere_in(operands[0]), self._argument(term.operands[0].position)
            if (
                argument
                and argument.pointee == BYTE.key
                and Flow(Term("*", (term,)), term) in self.model.flows
            ):
                return fragment.moved(
                    inside, _FOR_POINTERS
                )  # as for the list of names that `getgrnam_r` makes
            return inside
        if operator == MEMBER:
            return self._member(term) or fragment.anywhere_in(operands[0])
        if operator == SLOT:
            return fragment.hidden(operands[0], term.name)
        if operator == "cast" and term.operands[0].operator in ("own", "outside"):
            fragment.taken_in.update(self._pointees(term))
        if operator == "outside":
            fragment.taken_in.update(self._declared, [self.returns] if is_result else ())
            return fragment.address(outside.MEMORY)
        return self._any_of(operands or self._variables(term))

    def _variables(self, term: Term) -> list[str]:
        passed = zip(self.nodes, self.arguments, strict=False)
        return {
            ARGUMENT: self.nodes[term.position : term.position + 1],
            "r": [self.result],
            "rest": self.nodes[self.named :],
            "all": self.nodes,
            "pointers": [node for node, each in passed if each.passes != IN_INTEGER],
            "none": [],
            "$": [f"${term.name}"],
            "%": [f"{self.site}#{term.name}"],
            "@": [term.name],
        }[term.operator]

    def _any_of(self, nodes: list[str]) -> str:
        nodes = list(filter(None, nodes))
        if len(nodes) <= 1:
            return nodes[0] if nodes else ""
        merged = self._temporary()
        for node in nodes:
            self.fragment.copy(merged, node)
        return merged

    def _temporary(self) -> str:
        self._temporaries += 1
        return f"{self.site}#{self._temporaries}"

    def _fresh(self, term: Term) -> str:
        """One object for each word. Where the library chooses the type, `new` is storage for any."""
        allocation, layouts, kind = self.allocation, self.plan.layouts, term.operator
        if kind == "handle":
            records = (each for each in self._pointees(term) if layouts.shapes[each].kind == RECORD)
            return allocation.declare(self.fragment, next(records, HANDLE.key))
        is_callers = term in self.model.results and not self.returns.endswith("...")
        if not (is_callers or library.is_modelled(self.function)):
            allocation = Allocation(allocation.name, allocation.source, ())
            kind = "pages" if kind == "new" else kind
        return allocation.address(self.fragment, layouts, kind)

    @property
    def _declared(self) -> set[str]:
        """The shapes as which it may hand out the library's memory."""
        functions = self.module.function_values
        passed = (functions.get(each.base.removeprefix("&"), each.pointee) for each in self.arguments)
        return {*passed, *self.views} - {""}

    def _owned(self, kind: str, is_result: bool) -> str:
        shape = TEXT.key if kind == "owntext" else (is_result and self.returns) or EXTERNAL.key
        self.fragment.taken_in |= {shape, *self._declared} if kind == "own" else set()
        name = self.function.rpartition(":")[2]
        return outside.external(
            self.fragment, f"({name} gives {shape})", shape, f"memory from {name}()", self.allocation.source
        )

    # Members

    def _cells(self, address: Term) -> str:
        """To load or store through. A member that is not found gets a slot, so that entries still agree."""
        if address.operator != MEMBER:
            return self._node(address)
        if found := self._member(address):
            return found
        holder = address.operands[0]
        if self._pointees(holder) == [_UNUSED_STRUCT]:
            return self.fragment.hidden(self._node(holder), address.name)
        # Unknown code finds it in the struct itself, so this slot need not be opened to that.
        slot = self.fragment.moved(self._node(holder), Step("hidden", slot=address.name))
        return self._any_of([slot, self._node(address)])

    def _member(self, address: Term) -> str:
        """Empty if the struct is not known, or has no such member."""
        layouts, holder = self.plan.layouts, address.operands[0]
        steps = [
            Step("field", key, offset, dict(layouts.slots(key))[offset] if shape.kind == POINTER else "")
            for key in self._pointees(holder)
            if layouts.shapes[key].kind == RECORD
            for offset, shape in members_named(layouts, key, address.name)
        ]
        return self._any_of([self.fragment.moved(self._node(holder), each) for each in steps])

    def _pointees(self, term: Term, asking: frozenset[Term] = frozenset()) -> list[str]:
        """The shapes that it is known to point to. A variable may be computed from one that is `asking`."""
        layouts, operator = self.plan.layouts, term.operator
        if argument := self._argument(term.position):
            return [key] if (key := argument.pointee or argument.hidden) else []
        if operator == "r":
            return [self.returns.removesuffix("...")] if self.returns.endswith("...") else []
        if operator == "cast":
            return self._records(f"struct {term.name}")
        alike = (self._pointees(each, asking | {term}) for each in self._alike(term) if each not in asking)
        keys = next(filter(None, alike), [])
        if operator == MEMBER:
            return [shape.key for key in keys for _, shape in members_named(layouts, key, term.name)]
        if operator == "*":
            pointers = [layouts.shapes[key] for key in keys if layouts.shapes[key].kind == POINTER]
            return [key for each in pointers for key in self._targets_of(each)]
        return keys

    def _alike(self, term: Term) -> list[Term]:
        """The terms that it gets its type from."""
        flows = self.model.flows
        if term.operator in FRESH:
            casts = [each.value for each in flows if each.value[:2] == ("cast", (term,))]
            return casts + [each.to for each in flows if each.to and each.value == term]
        if term.operator == "%":
            return [each.value for each in flows if each.to == term]
        return list(term.operands) if term.operator in ("*", "+", "|", MEMBER) else []

    def _targets_of(self, pointer: Shape) -> list[str]:
        return [pointer.members[0][2]] if pointer.members else self._records(pointer.name)

    def _records(self, name: str) -> list[str]:
        return self.plan.records_for(self.fragment, self.module, name) or [_UNUSED_STRUCT]

    # Callbacks

    def _call(self, callee: Term, terms: tuple[Term, ...]) -> str:
        passed: list[str] = []
        for index, term in enumerate(terms):
            if term.operator == "...":
                passed = self._spread(callee, passed, self._node(term), terms[index + 1 :])
                break
            passed += self.nodes[self.named :] if term.operator == "rest" else [self._node(term)]
        pointer, returned = self._node(callee), self._temporary()
        if pointer:
            self.fragment.statements.append(Statement(CALL, returned, pointer, Call(tuple(passed))))
        return returned

    def _spread(self, callee: Term, first: list[str], between: str, last: tuple[Term, ...]) -> list[str]:
        """`f(x, y..., z)` gives z to the last parameter of f, which may have left out those from z on."""
        taken = self._parameters(callee)
        if taken is None or len(taken) < len(first) + len(last):
            return first + [self._any_of([between, *map(self._node, last)])] * _MOST_PARAMETERS
        found = first + [between] * (len(taken) - len(first))
        for index, term in enumerate(last, len(taken) - len(last)):
            names = {"void", *(self.plan.layouts.shapes[key].name for key in self._pointees(term))}
            is_meant = self._node(term) and taken[index].name in names
            found[index] = self._any_of([self._node(term), "" if is_meant else between])
        return found

    def _parameters(self, callee: Term) -> list[Shape] | None:
        """Those of a function that the call names, whatever it is cast to."""
        argument, shapes = self._argument(callee.position), self.plan.layouts.shapes
        name = argument.base.removeprefix("&") if argument else ""
        function = shapes[self.module.function_values.get(name, "")]
        is_known = function.kind == FUNCTION and not function.name
        return [shapes[key] for _, _, key in function.members[1:]] if is_known else None
