"""What a unit defines and needs, summed up once per extraction."""

from collections import Counter
from collections.abc import Iterator, Set
from copy import copy
from functools import cached_property
from operator import itemgetter

from msgspec.structs import replace

from pointsto_extractor.facts import PRIVATE, Routine, Unit, Unread
from pointsto_extractor.library import is_modelled
from pointsto_extractor.variants import unit_name
from pointsto_solver.c_memory.layout import FUNCTION
from pointsto_solver.statements import SHAPE, Statement


def is_static(name: str) -> bool:
    return ":" in name


def _symbols(routine: Routine) -> object:
    callees = [call.callee for call in routine.calls]
    return (
        routine.linkage.defines,
        routine.linkage.is_weak,
        routine.linkage.aliases,
        list(routine.linkage.uses.items()),
        routine.linkage.disguised,
        callees,
    )


class Module:
    """A unit, as the linker sees it."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.path = unit_name(unit.path, unit.variant)  # a file's only for its first variant
        self.offsets = dict(zip(unit.routines, unit.offsets, strict=True))
        self.definitions = {name: routine for routine in unit.routines for name in routine.linkage.defines}
        self.calls = Counter(call.callee for routine in unit.routines for call in routine.calls)
        self.calls.pop("", None)
        self.uses = {name: shape for routine in unit.routines for name, shape in routine.linkage.uses.items()}
        functions = {shape.key for shape in unit.shapes if shape.kind == FUNCTION}
        self.function_values = {name: shape for name, shape in self.uses.items() if shape in functions}
        disguised = {name for routine in unit.routines for name in routine.linkage.disguised}
        self.openly_used = self.function_values.keys() - disguised
        self.aliases = dict(each for routine in unit.routines for each in routine.linkage.aliases)
        self.exports = frozenset(name for name in self.definitions if not is_static(name))
        used = self.calls.keys() | self.function_values.keys() | (self.uses.keys() - self.definitions.keys())
        self.references = frozenset(name for name in used if not is_static(name))
        self.weak = frozenset(name for name in self.exports if self.definitions[name].linkage.is_weak)
        self.needs = (self.references - self.exports) | self.weak

    def succeeded_by(self, unit: Unit) -> "Module":
        """As `Module(unit)`. Most keystrokes change no symbol, and then it visits only what was edited."""
        before = self.unit
        if len(before.routines) != len(unit.routines) or before.shapes != unit.shapes:
            return Module(unit)
        edited = [
            (old, new) for old, new in zip(before.routines, unit.routines, strict=True) if old is not new
        ]
        if any(_symbols(old) != _symbols(new) for old, new in edited):
            return Module(unit)
        after = copy(self)
        for name in ("by_file", "unread", "gapped", "most_parameters", "exported_functions"):
            vars(after).pop(name, None)
        after.unit, after.offsets = unit, dict(zip(unit.routines, unit.offsets, strict=True))
        after.definitions = self.definitions | {
            name: new for old, new in edited for name in old.linkage.defines if self.definitions[name] is old
        }
        return after

    @cached_property
    def gapped(self) -> list[Routine]:
        return [each for each in self.offsets if each.gaps]

    @cached_property
    def most_parameters(self) -> int:
        return max((len(each.parameters) for each in self.offsets), default=0)

    @cached_property
    def unread(self) -> list[Unread]:
        """All its code that was not analysed, as other units see it."""
        found = [replace(each, statics=(), enclosing=()) for each in self.unit.unread]
        for routine in self.gapped:
            for gap in routine.gaps:
                uses = tuple(name for name in gap.variables if not is_static(name) and PRIVATE not in name)
                found.append(
                    Unread(
                        routine.path, self.offsets[routine] + gap.start, gap.cause, uses, tuple(gap.defines)
                    )
                )
        return found

    @cached_property
    def wrappers(self) -> list[str]:
        """The functions that it defines for `ld --wrap`."""
        return sorted(name for name in self.exports if name.startswith("__wrap_"))

    @cached_property
    def exported_functions(self) -> list[tuple[str, Routine]]:
        """In the order of their names."""
        found = ((name, self.definitions.get(self.aliases.get(name, name))) for name in sorted(self.exports))
        return [(name, routine) for name, routine in found if routine and routine.is_function]

    @cached_property
    def shape_statements(self) -> list[Statement]:
        return [Statement(SHAPE, shape.key, "", shape) for shape in self.unit.shapes]

    def shape_of(self, name: str) -> str:
        """For a name that this unit defines."""
        return next(each.shape for each in self.definitions[name].linkage.objects if each.name == name)

    def users_of(self, names: Set[str]) -> Iterator[tuple[Routine, str]]:
        """Each routine that calls one of those or takes its address, with the name."""
        for routine in self.offsets if names else ():
            for name in names & (routine.linkage.uses.keys() | {call.callee for call in routine.calls}):
                yield routine, name

    def private_name(self, name: str) -> str:
        """For a function of which another unit's definition is the program's."""
        return f"{self.path.replace(PRIVATE, '(percent)')}:{name}"

    @cached_property
    def by_file(self) -> dict[str, list[tuple[int, Routine]]]:
        found: dict[str, list[tuple[int, Routine]]] = {}
        for routine, offset in self.offsets.items():
            found.setdefault(routine.path, []).append((offset, routine))
        for routines in found.values():
            routines.sort(key=itemgetter(0))
        return found


def linkable(modules: list[Module], has_main: bool) -> set[str]:
    """The external names that other code could share with these units."""
    units = [each for each in modules if not (has_main and "main" in each.exports)]
    names = set[str]().union(*(each.exports | each.needs for each in units))
    # Nothing calls `main`, and a library's function gives access to nothing of the program's.
    defined = set[str]().union(*(each.exports for each in units))
    return {name for name in names - {"main"} if name in defined or not is_modelled(name)}


def lacking(modules: list[Module]) -> set[str]:
    """What they need that other code of the project could define."""
    needed = set[str]().union(*(each.needs.difference(each.unit.from_system) for each in modules))
    return {
        name
        for name in needed.difference(*(each.exports - each.weak for each in modules))
        if not is_modelled(name)
    }
