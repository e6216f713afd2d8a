"""Runs the preprocessor on unit after unit, with the caches that they share."""

import os
from collections.abc import Callable
from functools import lru_cache, partial

from msgspec.structs import replace

from pointsto_extractor.preprocessor.bodies import insides_of_functions
from pointsto_extractor.preprocessor.editing import MainFile
from pointsto_extractor.preprocessor.includes import Location, SearchPath
from pointsto_extractor.preprocessor.invocations import Invocations
from pointsto_extractor.preprocessor.macros import Macro
from pointsto_extractor.preprocessor.model import Chunk, Dropped, Options, Problem, Region
from pointsto_extractor.preprocessor.outline import Outline
from pointsto_extractor.preprocessor.predefined import initial_macros
from pointsto_extractor.preprocessor.reuse import HeaderCache, Output
from pointsto_extractor.preprocessor.targets import Target, resolve_target
from pointsto_extractor.preprocessor.toolchain import Toolchain
from pointsto_extractor.preprocessor.translation import Reading, Translation
from pointsto_extractor.sources import Sources

_OPTION_SETS_KEPT = 64


class Preprocessed:
    """The tokens of a unit, what went wrong in it, and what it depends on."""

    def __init__(self, main: MainFile, digest: str, output: Output, search: SearchPath) -> None:
        self._main = main
        self._search = search
        path = main.location.path
        self.chunks: list[Chunk] = output.chunks
        # Those at offset -1 come from the command line, so they stay at the top through any edit.
        self._problems = list(dict.fromkeys(output.problems))
        self.problems: list[Problem] = _clamped(self._problems)
        # Every file that was read, with its digest at the time.
        self.files: dict[str, str] = {path: digest} | output.files
        # Creating any of these changes the unit.
        self.absent: set[str] = set()
        # So does making one of these lead to another file.
        self.links: dict[str, str] = {}
        # For each project file, the regions that were skipped every time that it was read.
        self.inactive: dict[str, list[Region]] = always_inactive([*output.inactive, (path, main.inactive)])
        self._note_absent(output)

    def reexpand(self, start: int, end: int, text: str) -> Chunk | None:
        """Replaces [start, end) of the main file by `text`, and returns the tokens of that text alone.

        Returns None, with nothing changed, if only a full run can tell the effect. Otherwise `problems` and
        `inactive` follow the edit. `chunks` and the main file's digest do not.
        """
        edit = self._main.replace(start, end, text)
        if edit is None:
            return None
        path = self._main.location.path
        shift = len(text) - (end - start)
        kept = [
            replace(problem, offset=problem.offset + shift)
            if problem.path == path and problem.offset >= end
            else problem
            for problem in self._problems
            if problem.path != path or not start <= problem.offset < end
        ]
        self._problems = list(dict.fromkeys(kept + edit.output.problems))
        self.problems = _clamped(self._problems)
        self.inactive.pop(path, None)
        self.inactive |= always_inactive([(path, self._main.inactive)])
        self.files |= edit.output.files
        self._note_absent(edit.output)
        return edit.chunk

    def expand_again(self, start: int, text: str) -> Chunk:
        """A rough expansion of part of the main file, from the macros in force at its start."""
        return self._main.expand(start, text)

    def _note_absent(self, output: Output) -> None:
        for lookup in output.lookups:
            location, absent, looked_up = self._search.resolve(lookup)
            self.absent.update(absent)
            if location and looked_up != location.path:
                self.links[looked_up] = location.path


class Preprocessor:
    """One instance serves many units and reuses headers between them. It is for one thread at a time."""

    def __init__(
        self, sources: Sources, toolchain: Toolchain, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        """`checkpoint` is called often in a long file."""
        self._checkpoint = checkpoint
        self.sources = sources
        self.toolchain = toolchain
        self._headers = HeaderCache(sources)
        self._invocations = Invocations()
        self._initial_macros = lru_cache(_OPTION_SETS_KEPT)(initial_macros)
        self._targets = lru_cache(_OPTION_SETS_KEPT)(partial(resolve_target, toolchain))
        self._searches: dict[Options, SearchPath] = {}
        self._generation = sources.generation

    def run(self, path: str, options: Options, with_bodies: bool = True) -> Preprocessed:
        """Preprocesses the file at a normalised path. Raises SourceError only if that file is unreadable."""
        self.sources.use_charset(options.charset)
        reading = Reading(Location(path, path, "", system=False), Outline(self.sources.read(path)))
        if not with_bodies:
            reading.left_out = insides_of_functions(reading.text)[::-1]
        macros, messages = self._initial_macros(
            self.target(options).predefined, options.standard, options.defines
        )
        translation = self._translation(options, macros.copy(), reading)
        for message in messages:
            translation.report(-1, message)
        for name in options.macro_includes:
            translation.force_include(name)
        reading.output.chunks.clear()
        for name in options.forced_includes:
            translation.force_include(name)
        translation.read()
        self._headers.trim()
        main = MainFile(reading, translation, macros, partial(self._translation, options))
        return Preprocessed(main, self.sources.digest(path), reading.output, self._search(options, path))

    def scan(self, path: str, options: Options) -> Dropped:
        """For a unit that cannot be run. Raises SourceError if the file is unreadable."""
        reading = Reading(Location(path, path, "", system=False), Outline(""))
        macros, _ = self._initial_macros(self.target(options).predefined, options.standard, options.defines)
        forced = "".join(f'#include "{name}"\n' for name in options.macro_includes + options.forced_includes)
        scanner = self._translation(options, macros, reading).scanner
        return scanner.text(forced + self.sources.read(path), reading.location, reading.output)

    def target(self, options: Options) -> Target:
        return self._targets(
            Options(
                target=options.target,
                compiler_paths=options.compiler_paths,
                library_paths=options.library_paths,
                standard_headers=options.standard_headers,
            )
        )

    def _translation(self, options: Options, macros: dict[str, Macro], reading: Reading) -> Translation:
        search = self._search(options, reading.location.path)
        return Translation(
            self.sources, search, self._headers, self._invocations, macros, reading, self._checkpoint
        )

    def _search(self, options: Options, unit: str) -> SearchPath:
        if self._generation != self.sources.generation or len(self._searches) > _OPTION_SETS_KEPT:
            self._generation = self.sources.generation
            self._searches.clear()
        folders = replace(
            options, defines=(), forced_includes=(), macro_includes=(), standard="", variants=()
        )
        if folders not in self._searches:
            self._searches[folders] = SearchPath(self.sources, folders, self.target(options))
        return self._searches[folders].for_units_in(os.path.dirname(unit))


def _clamped(problems: list[Problem]) -> list[Problem]:
    return [replace(problem, offset=0) if problem.offset < 0 else problem for problem in problems]


def always_inactive(readings: list[tuple[str, list[Region]]]) -> dict[str, list[Region]]:
    by_path: dict[str, list[Region]] = {}
    for path, regions in readings:
        known = by_path.get(path)
        by_path[path] = regions if known is None or known == regions else _intersection(known, regions)
    nonempty = {
        path: [region for region in regions if region[0] < region[1]] for path, regions in by_path.items()
    }
    return {path: regions for path, regions in nonempty.items() if regions}


def _intersection(first: list[Region], second: list[Region]) -> list[Region]:
    shared = []
    i = j = 0
    while i < len(first) and j < len(second):
        low, high = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if low < high:
            shared.append((low, high))
        if first[i][1] < second[j][1]:
            i += 1
        else:
            j += 1
    return shared
