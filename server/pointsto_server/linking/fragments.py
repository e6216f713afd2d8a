"""A fragment is the statements that one routine adds to a program, with the copies that it calls."""

from dataclasses import dataclass, field

from msgspec import Struct

from pointsto_extractor.facts import CallSite, Routine
from pointsto_extractor.shapes import ANY_BYTE
from pointsto_solver.statements import (
    ADDRESS,
    COPY,
    LOAD,
    OBJECT,
    OFFSET,
    SHAPE,
    STORE,
    Shape,
    Statement,
    Step,
)


class Source(Struct, frozen=True, gc=False):
    """A range in a routine of a unit."""

    unit: str
    routine: Routine
    start: int
    end: int


class Description(Struct, frozen=True, gc=False):
    """What to tell the user about an object. Without a label, the source text is its name."""

    label: str
    kind: str
    source: Source | None
    family: str = ""  # the constructor that made a heap object, unless its callers choose the type
    depth: int = 0  # how many calls lie between the one that names it and the allocator's


class BoundCall(Struct, eq=False, gc=False):
    caller: str  # an instance
    call: CallSite | None  # None for one that a library makes
    callee: str | Statement  # another, or the statement of a call through a pointer. Empty for a library's.
    unit: str = ""


@dataclass(slots=True)
class Fragment:
    statements: list[Statement] = field(default_factory=list)
    objects: dict[str, Description] = field(default_factory=dict)
    shapes: set[str] = field(default_factory=set)  # of its own objects
    handed_out: set[str] = field(default_factory=set)  # shapes that it hands to unknown code
    taken_in: set[str] = field(default_factory=set)  # those that it gets from libraries
    offered: set[str] = field(default_factory=set)  # and those of what it exports
    slots: set[str] = field(default_factory=set)  # in which it has libraries keep pointers
    instances: list[tuple[Routine, str]] = field(default_factory=list)
    calls: list[BoundCall] = field(default_factory=list)
    decisions: dict[tuple[str, str], object] = field(
        default_factory=dict
    )  # by (unit, name): what it relied on
    # Only when explaining: from each index on, statements come from that source.
    source_map: list[tuple[int, Source | None]] | None = None

    def note_source(self, source: Source | None) -> None:
        if self.source_map is not None:
            self.source_map.append((len(self.statements), source))

    def share_names(self) -> None:
        """Each mention of a name was spelt anew. As one string, it is kept and hashed only once."""
        share = dict[str, str]().setdefault
        self.statements = [
            Statement(each.kind, share(each.a, each.a), share(each.b, each.b), each.detail)
            for each in self.statements
        ]

    def copy(self, to: str, source: str) -> None:
        if to and source:
            self.statements.append(Statement(COPY, to, source))

    def store(self, pointer: str, value: str) -> None:
        if pointer and value:
            self.statements.append(Statement(STORE, pointer, value))

    def address(self, location: str) -> str:
        return self._derived(Statement(ADDRESS, f"#&{location};", location))

    def load(self, pointer: str) -> str:
        return pointer and self._derived(Statement(LOAD, f"{pointer}#*", pointer))

    def anywhere_in(self, pointer: str) -> str:
        return pointer and self._derived(Statement(OFFSET, f"{pointer}#any", pointer, ANY_BYTE))

    def moved(self, pointer: str, step: Step) -> str:
        name = f"{pointer}#{step.kind} {step.shape or step.slot} {step.offset};"
        return pointer and self._derived(Statement(OFFSET, name, pointer, step))

    def hidden(self, pointer: str, slot: str) -> str:
        self.slots.add(slot)
        return self.moved(pointer, Step("hidden", slot=slot))

    def _derived(self, statement: Statement) -> str:
        self.statements.append(statement)
        return statement.a

    def declare(self, name: str, shape: str, description: Description) -> None:
        self.statements.append(Statement(OBJECT, name, shape))
        self.objects[name] = description
        if description.kind not in ("external", "function"):
            self.shapes.add(shape)

    def define_shape(self, shape: Shape) -> str:
        self.statements.append(Statement(SHAPE, shape.key, "", shape))
        return shape.key
