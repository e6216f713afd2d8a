"""Finds the file that an #include names, in gcc's order, and then in the inferred folders."""

import os
from typing import NamedTuple

from pointsto_extractor.preprocessor.model import Options
from pointsto_extractor.sources import Sources


class Location(NamedTuple):
    """A file and how it was reached: everything about its place that can change its tokens."""

    path: str
    spelling: str  # Differs from `path` for a link, whose neighbours are those of the link.
    search_folder: str  # Where #include_next goes on from. Empty if it was not found along the search path.
    system: bool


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

    def __init__(self, sources: Sources, options: Options, toolchain_paths: tuple[str, ...]) -> None:
        self._sources = sources
        system = self._distinct(options.system_paths + toolchain_paths)
        # As in gcc, naming a system folder with -I does not move it forward.
        self._angled = [path for path in self._distinct(options.include_paths) if path not in system] + system
        self._quoted = [
            path for path in self._distinct(options.quote_paths) if path not in system
        ] + self._angled
        self._fallback = self._distinct(options.fallback_paths)
        self._system_prefixes = tuple(os.path.join(path, "") for path in system)
        self._resolutions: dict[Lookup, Resolution] = {}

    def resolve(self, lookup: Lookup) -> Resolution:
        resolution = self._resolutions.get(lookup)
        if resolution is None:
            resolution = self._resolutions[lookup] = self._search(lookup)
        return resolution

    def _distinct(self, paths: tuple[str, ...]) -> list[str]:
        return list(dict.fromkeys(map(self._sources.resolve, paths)))

    def _search(self, lookup: Lookup) -> Resolution:
        folders = self._quoted if lookup.quoted or lookup.is_next else self._angled
        if lookup.search_folder in folders:
            folders = folders[len(folders) - folders[::-1].index(lookup.search_folder) :]
        absent: list[str] = []
        found = None
        if lookup.quoted and not lookup.is_next:
            found = self._first_in([lookup.folder], lookup.name, absent, on_search_path=False)
        found = found or self._first_in(folders, lookup.name, absent, on_search_path=True)
        if found is None and not lookup.from_system and not lookup.is_next:
            nearest_first = sorted(self._fallback, key=lambda folder: distance(lookup.folder, folder))
            found = self._first_in(nearest_first, lookup.name, absent, on_search_path=False)
        location, looked_up = found or (None, "")
        return Resolution(location, tuple(absent), looked_up)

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
