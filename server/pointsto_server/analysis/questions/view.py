"""What every query starts from: the routines at a place, and the user's names for locations."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from pyroaring import AbstractBitMap, BitMap

from pointsto_extractor.facts import Routine
from pointsto_solver.c_memory.layout import ARRAY, RECORD, UNION, Layouts

from ...linking.fragments import Source
from ...linking.symbols import Module
from ..state.identities import Identity
from ..state.program import Program
from ..state.results import PARTIAL_PREVIEW, Results
from . import generated
from .evaluator import Evaluator
from .texts import File, Span

_MOST_SETS_KEPT = 32


class Placed(NamedTuple):
    """A routine as part of one program."""

    program: Program
    module: Module
    routine: Routine
    offset: int


@dataclass(slots=True)
class Target:
    id: str  # the same in every program, and after edits elsewhere
    name: str
    kind: str  # global, local, heap, function, string or external
    span: Span | None  # None only for "memory outside the program"
    function: str  # that a local, a string or a heap object belongs to
    members: list[str] = field(default_factory=list)  # the parts pointed to, unless it is the start
    fits: bool = True  # whether it has the type that the pointer is declared to point to
    locations: list[tuple[Program, int]] = field(default_factory=list, repr=False, compare=False)
    family: str = ""  # the constructor that made it and others, each for a different caller


class View:
    """Use one inside a single `workspace.reading()`, or on the working thread between two turns."""

    def __init__(self, workspace: Results) -> None:
        self.workspace = workspace
        self._files: dict[str, File] = {}
        self._evaluators: dict[str, Evaluator] = {}
        self._identities: dict[tuple[str, bytes], set[Identity]] = {}

    def file(self, path: str) -> File:
        if path not in self._files:
            self._files[path] = File(self.workspace, path)
        return self._files[path]

    def evaluator(self, program: Program) -> Evaluator:
        if program.name not in self._evaluators:
            self._evaluators[program.name] = Evaluator(program)
        return self._evaluators[program.name]

    def modules_with(self, path: str) -> list[tuple[Program, Module]]:
        def among(programs: Iterable[Program]) -> list[tuple[Program, Module]]:
            return [
                (program, module)
                for program in programs
                for module in program.linked.modules.values()
                if path in module.unit.files and module.path not in program.silent
            ]

        found, preview = among(self.workspace.programs.values()), self.workspace.preview
        if preview and (not found or any(program.solver.bound < 0 for program, _ in found)):
            return among([preview]) or found
        return found

    def has_whole_file(self, path: str) -> bool:
        return any(program.name != PARTIAL_PREVIEW for program, _ in self.modules_with(path))

    def routines_in(self, path: str) -> Iterator[Placed]:
        for program, module in self.modules_with(path):
            for offset, routine in module.by_file.get(path, ()):
                yield Placed(program, module, routine, offset)

    def routines_at(self, path: str, offset: int) -> Iterator[Placed]:
        for program, module in self.modules_with(path):
            routines = module.by_file.get(path, [])
            index = bisect_right(routines, offset, key=lambda each: each[0])
            # One macro can expand to several routines, which then share a range.
            while index and offset <= routines[index - 1][0] + routines[index - 1][1].length:
                index -= 1
                yield Placed(program, module, routines[index][1], routines[index][0])

    def all_routines(self) -> Iterator[Placed]:
        for program in self.workspace.programs.values():
            for module in program.linked.modules.values():
                for routine, offset in module.offsets.items() if module.path not in program.silent else ():
                    yield Placed(program, module, routine, offset)

    def span(self, placed: Placed, start: int, end: int) -> Span:
        return self.file(placed.routine.path).span(placed.offset + start, placed.offset + end)

    def original(self, span: Span) -> Span:
        """Where to send the user: for generated code, the line that it was made from."""
        return generated.original(span, self.workspace.root, self.file)

    def excerpt(self, placed: Placed, start: int, end: int) -> str:
        return self.file(placed.routine.path).excerpt(placed.offset + start, placed.offset + end)

    @staticmethod
    def place(program: Program, source: Source) -> Placed:
        module = program.linked.modules[source.unit]
        routine = source.routine
        if routine not in module.offsets:  # its body was edited, which relinks nothing else
            routine = module.definitions[routine.name]
        return Placed(program, module, routine, module.offsets[routine])

    def identities_in(self, program: Program, locations: AbstractBitMap) -> set[Identity]:
        """It must not be changed, as many pointers have the same set."""
        key = program.name, locations.serialize()
        if key not in self._identities:
            if len(self._identities) > _MOST_SETS_KEPT:
                self._identities.clear()
            self._identities[key] = program.places.identities(locations, partial(self.identity, program))
        return self._identities[key]

    def named(self, identities: list[Identity], locations: dict[Program, BitMap]) -> list[Target]:
        """The targets with those identities, each with those of the locations that are its own."""
        places: dict[Identity, list[tuple[Program, int]]] = {each: [] for each in identities}
        for program, found in locations.items():
            for identity in self.identities_in(program, found).intersection(places):
                places[identity] += [(program, at) for at in program.places.of[identity] & found]
        return [self.targets(sorted(places[each], key=itemgetter(1)))[0] for each in identities]

    def identity(self, program: Program, owner: str) -> Identity:
        if owner not in program.identities:
            program.identities[owner] = self._identity(program, owner)
        return program.identities[owner]

    def _identity(self, program: Program, owner: str) -> Identity:
        found = program.describe(owner)
        label, kind, source = found.label, found.kind, found.source
        if source is None or kind == "external" or (kind == "function" and not source.end):
            return Identity("", 0, label, kind == "external")
        placed = self.place(program, source)
        return Identity(
            placed.routine.path, placed.offset + source.start, label or str(source.end - source.start)
        )

    def targets(self, locations: Iterable[tuple[Program, int]]) -> list[Target]:
        found: dict[Identity, Target] = {}
        parts: dict[tuple[Program, str, int], Target] = {}
        for program, number in locations:
            memory = program.solver.memory
            owner, offset, _ = memory.locations[number]
            identity = self.identity(program, owner)
            target = found.get(identity)
            if target is None:
                target = found[identity] = self._new_target(program, owner)
            target.locations.append((program, number))
            if offset > 0:
                parts[program, owner, offset] = target
        # In the order of the layout, as that of the locations depends on the edits so far.
        named = [(key[2], _member_at(*key), target) for key, target in parts.items()]
        for _, member, target in sorted(named, key=itemgetter(0, 1)):
            if member and member not in target.members:
                target.members.append(member)
        return list(found.values())

    def _new_target(self, program: Program, owner: str) -> Target:
        found = program.describe(owner)
        label, kind, source = found.label, found.kind, found.source
        if source is None:
            return Target(owner, label, kind, None, "")
        placed = self.place(program, source)
        end = source.end if source.end > source.start else source.start + len(label) * label.isidentifier()
        name = label or self.excerpt(placed, source.start, source.end)
        function = (
            placed.routine.label
            if kind not in ("function", "external") and placed.routine.is_function
            else ""
        )
        return Target(owner, name, kind, self.original(self.span(placed, source.start, end)), function)


def _member_at(program: Program, owner: str, offset: int) -> str:
    memory = program.solver.memory
    return member_path(memory.layouts, memory.moves.body(memory.shape(owner).key).key, offset)


def member_path(layouts: Layouts, key: str, offset: int, to_leaf: bool = False) -> str:
    """Such as `queue.head` or `rows[].first`: the outermost member that starts there, or the innermost."""
    path, shape = "", layouts.shapes[key]
    while shape.kind in (RECORD, UNION, ARRAY) and (offset or to_leaf):
        start, name, member = next((each for each in shape.members[::-1] if each[0] <= offset), (0, "", ""))
        if shape.kind == UNION and not offset:
            break
        path += "[]" if shape.kind == ARRAY and path else f".{name}" if name else ""
        offset, shape = offset - start, layouts.shapes[member]
    return path.removeprefix(".")
