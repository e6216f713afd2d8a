"""Finds the file that an #include names, in gcc's order.

Where gcc would give up, it tries the inferred folders, then any letter case, and then the templates.
"""

import os
import re
from copy import copy
from functools import partial
from typing import NamedTuple

from pointsto_extractor import platforms
from pointsto_extractor.preprocessor.model import Options
from pointsto_extractor.preprocessor.targets import Target
from pointsto_extractor.preprocessor.templates import header_made_from
from pointsto_extractor.sources import Sources

HEADER_NAME = re.compile(r'"([^"]+)"|<([^>]+)>')

_ISO_C = """
    assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg
    stdatomic stdbool stddef stdint stdio stdlib stdnoreturn string tgmath time uchar wchar wctype
"""
# The C libraries of most small systems have these too.
_WIDESPREAD = "alloca malloc memory strings sys/types"
_BORROWABLE = frozenset(name + ".h" for name in f"{_ISO_C} {_WIDESPREAD}".split())


class Location(NamedTuple):
    """A file and how it was reached: everything about its place that can change its tokens."""

    path: str
    spelling: str  # Differs from `path` for a link, whose neighbours are those of the link.
    search_folder: str  # Where #include_next goes on from. Empty if it was not found along the search path.
    system: bool
    choices: tuple[str, ...] = ()  # If it is a guess between several, all of them, with this one first.


class Lookup(NamedTuple):
    name: str
    quoted: bool
    is_next: bool
    folder: str  # The including file's own.
    search_folder: str  # The including file's, for #include_next.
    from_system: bool


def lookup_from(includer: Location, name: str, quoted: bool, is_next: bool = False) -> Lookup:
    folder = os.path.dirname(includer.spelling)
    return Lookup(name, quoted, is_next, folder, includer.search_folder if is_next else "", includer.system)


class Resolution(NamedTuple):
    location: Location | None
    absent: tuple[str, ...]  # The paths that were tried first.
    looked_up: str  # The path that led to it, with no link resolved.


class SearchPath:
    """The folders of one set of options. Its answers stand for one generation of the sources."""

    def __init__(self, sources: Sources, options: Options, target: Target) -> None:
        self._sources = sources
        standard = target.include_paths + target.borrowed_paths
        system = self._distinct(options.system_paths + standard + options.after_paths)
        self._restricted = set() if target.has_posix else set(self._distinct(target.borrowed_paths))
        self._restricted.difference_update(self._distinct(options.system_paths + options.after_paths))
        self._templates = options.templates
        self._namesakes = options.namesakes
        self._system = target.machine.system
        self._listings: dict[str, dict[str, str]] = {}
        # As in gcc, naming a system folder with -I does not move it forward.
        self._angled = [path for path in self._distinct(options.include_paths) if path not in system] + system
        self._quoted = [
            path for path in self._distinct(options.quote_paths) if path not in system
        ] + self._angled
        self._fallback = self._distinct(options.fallback_paths)
        self._system_prefixes = tuple(os.path.join(path, "") for path in system)
        self._resolutions: dict[Lookup, Resolution] = {}
        self._unit_folder = ""
        self._guesses: dict[Lookup, Resolution] = {}  # those that hold only for units in that folder
        self._nearest_first: dict[str, list[str]] = {}
        self._by_folder: dict[str, SearchPath] = {}

    def for_units_in(self, folder: str) -> "SearchPath":
        """Where each board has its own `pins.h`, a shared header must get that of the unit's board."""
        if self._fallback and folder not in self._by_folder:
            own = self._by_folder[folder] = copy(self)
            own._unit_folder, own._guesses, own._nearest_first = folder, {}, {}
        return self._by_folder.get(folder, self)

    def resolve(self, lookup: Lookup) -> Resolution:
        resolution = self._resolutions.get(lookup) or self._guesses.get(lookup)
        if resolution is None:
            resolution, is_guess = self._search(lookup)
            (self._guesses if is_guess else self._resolutions)[lookup] = resolution
        return resolution

    def _remoteness(self, origin: str, folder: str) -> tuple[int, int, int]:
        up, down = distance(origin, folder)
        return up, distance(self._unit_folder, folder)[0] if up or down else 0, down

    def _fallback_from(self, origin: str) -> list[str]:
        if origin not in self._nearest_first:
            self._nearest_first[origin] = sorted(self._fallback, key=partial(self._remoteness, origin))
        return self._nearest_first[origin]

    def _among_namesakes(self, lookup: Lookup, nearest: tuple[Location, str]) -> tuple[Location, str]:
        """Passes over those for other systems. It is a choice if another lies in the same direction."""
        ending = os.sep + os.path.normpath(lookup.name)
        folders = [path.removesuffix(ending) for path in self._namesakes if path.endswith(ending)]
        if nearest[0].path.removesuffix(ending) not in folders:
            return nearest
        shared = os.path.commonpath(folders)
        fits = {each: platforms.fit(each.removeprefix(shared) + ending, self._system) for each in folders}
        own = [each for each in folders if fits[each] > platforms.FOREIGN] or folders
        ways = {each: self._remoteness(lookup.folder, each) for each in own}
        first, *others = sorted(
            own, key=lambda each: (ways[each][:2], ways[each][2] > 0, -fits[each], ways[each])
        )
        location, looked_up = self._first_in([first], lookup.name, [], on_search_path=False) or nearest
        if ways[first][2] and any(ways[first][:2] == ways[each][:2] for each in others):
            location = location._replace(choices=tuple(each + ending for each in (first, *others)))
        return location, looked_up

    def _distinct(self, paths: tuple[str, ...]) -> list[str]:
        return list(dict.fromkeys(map(self._sources.resolve, paths)))

    def _search(self, lookup: Lookup) -> tuple[Resolution, bool]:
        """With whether it was found in an inferred folder."""
        folders = self._quoted if lookup.quoted or lookup.is_next else self._angled
        if lookup.search_folder in folders:
            folders = folders[len(folders) - folders[::-1].index(lookup.search_folder) :]
        if self._restricted and not lookup.from_system and lookup.name not in _BORROWABLE:
            folders = [folder for folder in folders if folder not in self._restricted]
        absent: list[str] = []
        found = None
        if lookup.quoted and not lookup.is_next:
            found = self._first_in([lookup.folder], lookup.name, absent, on_search_path=False)
        found = found or self._first_in(folders, lookup.name, absent, on_search_path=True)
        is_guess = found is None and not lookup.from_system and not lookup.is_next
        if is_guess:
            nearest_first = self._fallback_from(lookup.folder)
            found = self._first_in(nearest_first, lookup.name, absent, on_search_path=False)
            found = (
                (found and self._among_namesakes(lookup, found))
                or self._in_any_case([lookup.folder] * lookup.quoted + folders + nearest_first, lookup.name)
                or self._template(lookup)
            )
            if found is None and not lookup.name.islower():
                absent.append(os.path.join(lookup.folder, lookup.name.lower()))
        location, looked_up = found or (None, "")
        return Resolution(location, tuple(absent), looked_up), is_guess and found is not None

    def _in_any_case(self, folders: list[str], name: str) -> tuple[Location, str] | None:
        """As Windows and macOS would find it."""
        for folder in folders:
            parts: list[str] = []
            for part in name.replace("\\", "/").split("/"):
                listing = self._listing(os.path.join(folder, *parts))
                if part not in (".", "..") and part.lower() not in listing:
                    break
                parts.append(listing.get(part.lower(), part))
            else:
                if found := self._first_in([folder], "/".join(parts), [], on_search_path=False):
                    return found
        return None

    def _listing(self, folder: str) -> dict[str, str]:
        if folder not in self._listings:
            try:
                names = sorted(os.listdir(folder))
            except (OSError, ValueError):
                names = []
            self._listings[folder] = {name.lower(): name for name in names}
        return self._listings[folder]

    def _template(self, lookup: Lookup) -> tuple[Location, str] | None:
        """The nearest that makes a header of that name. One in a folder of that name comes first."""
        name = os.path.normpath(lookup.name)
        made = {path: header_made_from(path) or "" for path in self._templates}
        fitting = [path for path in made if os.path.basename(made[path]) == os.path.basename(name)]
        if not lookup.quoted and os.path.dirname(name):  # such as <sys/config.h>, which is the system's
            fitting = [path for path in fitting if os.path.basename(os.path.dirname(name)) in path]
        for path in sorted(
            fitting,
            key=lambda each: (
                not made[each].endswith(os.sep + name),
                distance(lookup.folder, os.path.dirname(each)),
            ),
        ):
            if found := self._first_in([os.path.dirname(path)], os.path.basename(path), [], False):
                return found
        return None

    def _first_in(
        self, folders: list[str], name: str, absent: list[str], on_search_path: bool
    ) -> tuple[Location, str] | None:
        sources = self._sources
        # Code written on Windows may separate folders with backslashes.
        subfolder, base = os.path.split(name.replace("\\", "/"))
        for folder in folders:
            spelling = os.path.join(
                sources.resolve(os.path.join(folder, subfolder)) if subfolder else folder, base
            )
            if sources.exists(spelling):
                system = spelling.startswith(self._system_prefixes) or (
                    on_search_path and os.path.join(folder, "") in self._system_prefixes
                )
                location = Location(
                    sources.resolve(spelling), spelling, folder if on_search_path else "", system
                )
                return location, os.path.join(folder, subfolder, base)
            absent.append(spelling)
        return None


def distance(origin: str, folder: str) -> tuple[int, int]:
    """The steps up, then down, that lead from one folder to another."""
    origin_parts, parts = origin.split(os.sep), folder.split(os.sep)
    shared = 0
    for mine, theirs in zip(origin_parts, parts, strict=False):
        if mine != theirs:
            break
        shared += 1
    return len(origin_parts) - shared, len(parts) - shared
