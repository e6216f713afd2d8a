"""Gives a local pointer one variable for each assignment, so that a use sees only those that reach it.

This is SSA form (Braun and others, CC 2013). The variable's own name holds all of its versions. One whose
address is taken has no versions, and nor has any in a function with jumps that its graph does not show.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import filterfalse
from zlib import crc32

from ..c_types import POINTER
from ..facts import VERSION
from ..ir import NEVER, Address, Function, Graph, Load, Store


class Versions:
    """Each is a number. 0 is none, as in code that cannot be reached."""

    def __init__(self) -> None:
        self.variables = [""]
        self.sources: dict[int, list[int]] = {}  # of those that merge others
        self._names: dict[int, str] = {}
        self._assigned: dict[str, None] = {}
        self._used: dict[int, None] = {}

    def new(self, variable: str, name: str = "") -> int:
        self.variables.append(variable)
        if name:
            self._names[len(self.variables) - 1] = f"{variable}{VERSION}{name}"
        return len(self.variables) - 1

    def assigned(self, version: int, node: str) -> str:
        """Names it after its value, so that an edit leaves the other versions' names alone."""
        name = self._names[version] = self._hashed(version, node)
        self._assigned[name] = None
        return name

    def used(self, version: int) -> str:
        self._used[version] = None
        return self._names.get(version) or self._name_merge(version)

    def _hashed(self, version: int, meaning: str) -> str:
        return f"{self.variables[version]}{VERSION}{crc32(meaning.encode('utf-8', 'replace')):x}"

    def _name_merge(self, version: int) -> str:
        names, waiting = self._names, [version]
        while waiting:
            sources = self.sources[waiting[-1]]
            if unnamed := list(filterfalse(names.__contains__, sources)):
                waiting += unnamed
                continue
            merged, distinct = waiting.pop(), sorted({names[each] for each in sources})
            names[merged] = distinct[0] if len(distinct) == 1 else self._hashed(merged, " ".join(distinct))
        return names[version]

    def copies(self) -> Iterator[tuple[str, str]]:
        """The (to, from) that join the versions that are used."""
        yield from ((name.rpartition(VERSION)[0], name) for name in self._assigned)
        waiting, seen, found = list(self._used), set(self._used), dict[tuple[str, str], None]()
        while waiting:
            version = waiting.pop()
            name, sources = self.used(version), self.sources.get(version)
            if sources == []:
                found[name, self.variables[version]] = None
            for source in sources or ():
                found[name, self.used(source)] = None
                if source not in seen:
                    seen.add(source)
                    waiting.append(source)
        yield from (pair for pair in found if pair[0] != pair[1])


def number_versions(function: Function) -> Versions:
    """Notes the version on each load and store of such a variable."""
    versions = Versions()
    tracked = _reassigned_pointers(function) if function.graph.is_whole else set()
    if tracked:
        reaching = _Reaching(function.graph, versions, tracked)
        for each in function.instructions:
            if type(each) is Load:
                if each.place.object in tracked:
                    each.version = reaching.at_end_of(each.place.object, each.block)
            elif type(each) is Store and each.place.object in tracked and each.timing != NEVER:
                variable = each.place.object
                each.version = reaching.latest[variable][each.block] = versions.new(variable)
        reaching.close_loops()
    return versions


def _reassigned_pointers(function: Function) -> set[str]:
    pointers = {each.name for each in function.locals if each.is_variable and each.type.kind == POINTER}
    if not pointers:
        return pointers
    instructions = function.instructions
    counts = Counter([each.place.object for each in instructions if type(each) is Store])
    pointers = {each for each in pointers if counts[each] > 1}
    return pointers and pointers - {each.place.object for each in instructions if type(each) is Address}


class _Reaching:
    def __init__(self, graph: Graph, versions: Versions, variables: set[str]) -> None:
        self.latest: dict[str, dict[int, int]] = {each: {} for each in variables}  # by block
        self._versions = versions
        self._predecessors = graph.predecessors
        self._heads: dict[int, int] = {}  # blocks that later code jumps back to, numbered
        self._open: list[tuple[int, int]] = []  # the merges there, whose sources are not known yet
        passed = set()
        for block in graph.order:
            passed.add(block)
            for successor in graph.successors[block]:
                if successor in passed:
                    self._heads.setdefault(successor, len(self._heads))

    def at_end_of(self, variable: str, block: int) -> int:
        """For a block that is not finished, at the point that it has got to."""
        latest, predecessors, versions = self.latest[variable], self._predecessors, self._versions
        waiting = [block]
        while waiting:
            at = waiting[-1]
            if at in latest:
                waiting.pop()
            elif at in self._heads:
                latest[waiting.pop()] = version = versions.new(variable, f"in{self._heads[at]}")
                self._open.append((version, at))
            elif len(before := predecessors[at]) == 1:
                if before[0] in latest:
                    latest[waiting.pop()] = latest[before[0]]
                else:
                    waiting.append(before[0])
            elif None in (arriving := set(map(latest.get, before))):
                waiting += filterfalse(latest.__contains__, before)
            else:
                latest[waiting.pop()] = self._merged(variable, sorted(filter(None, arriving)))
        return latest[block]

    def _merged(self, variable: str, sources: list[int]) -> int:
        if len(sources) < 2:
            return sum(sources)
        version = self._versions.new(variable)
        self._versions.sources[version] = sources
        return version

    def close_loops(self) -> None:
        while self._open:
            version, block = self._open.pop()
            variable = self._versions.variables[version]
            arriving = {self.at_end_of(variable, each) for each in self._predecessors[block]}
            self._versions.sources[version] = sorted(arriving - {0, version})
