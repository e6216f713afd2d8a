"""Guesses the wanted files' programs from the words of every file, so that those are read and solved first.

Only the order of work rests on it. No answer is complete until the whole folder has been read.
"""

from collections.abc import Collection, Iterable, Mapping
from os.path import dirname
from typing import Final

from pointsto_extractor.library import is_modelled
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.sources import Sources

from ...linking.symbols import Module
from .words import Words

# With less to read meanwhile, the gain is not worth the work that a wrong guess loses.
_FEWEST_PUT_OFF = 40  # files
_LEAST_PUT_OFF_FOR_EACH: Final = 0.25  # of the files that are read first


class Forecast:
    """An editor wants one program soon. A command keeps its early solve only if no program turns out
    otherwise, so for it the guess is `exhaustive`: whole folders, with all that call them."""

    def __init__(self, paths: Collection[str], sources: Sources, exhaustive: bool) -> None:
        self.files: set[str] = set()  # to be read first
        self.units: frozenset[str] = frozenset()  # to be linked, once those are read
        self._paths, self._words, self._is_exhaustive = paths, Words(paths, sources), exhaustive
        self._wanted, self._starts = set[str](), set[str]()
        self._is_settled = True

    def advance(self, wanted: set[str], unread: set[str], modules: Mapping[str, Module]) -> bool:
        """False if it can only wait for more to be read."""
        if self._is_exhaustive:
            self._add(wanted)
        if len(unread - self.files) < max(_FEWEST_PUT_OFF, _LEAST_PUT_OFF_FOR_EACH * len(self.files)):
            return False
        if wanted and self._words.read_more():
            return True
        if new := wanted - self._wanted:
            self._wanted, self._is_settled = self._wanted | new, False
            if self._is_exhaustive:
                definers = self._words.definers.items()
                self._add_callers({name for name, paths in definers if not self.files.isdisjoint(paths)})
            for path in () if self._is_exhaustive else sorted(new):
                self._add_program_of(path)
            return True
        if self._is_settled or not self.files.isdisjoint(unread):
            return False
        count, needed = len(self.files), self._confirm(modules)
        if len(self.files) == count:
            self.units, self._is_settled = needed, True
        return True

    def _add_program_of(self, path: str) -> None:
        """That of the nearest `main` that needs the file, or else what the file itself needs."""
        folder = dirname(path)
        mains = sorted(self._words.mains, key=lambda each: distance(folder, dirname(each)))
        start = path if path in mains else next((each for each in mains if path in self._closure(each)), path)
        self._starts |= {start, path}
        self._add({start, path})

    def _add(self, paths: set[str]) -> None:
        """With what they call in their own folders. A call to another is often in an inactive branch."""
        if not self._is_exhaustive:
            for path in paths - self.files:
                self.files |= self._closure(path, within_folder=True)
        elif folders := set(map(dirname, paths - self.files)):
            self.files.update(each for each in self._paths if dirname(each) in folders)

    def _add_callers(self, names: Iterable[str]) -> None:
        offered = set(names)
        self._add({path for path, called in self._words.calls.items() if not called.isdisjoint(offered)})

    def _confirm(self, modules: Mapping[str, Module]) -> frozenset[str]:
        """Once its files are read: the units that are really needed. It adds any files that they lack."""
        units = [each for _, each in sorted(modules.items()) if each.unit.path in self.files]
        exporters = {name: each.path for each in units if "main" not in each.exports for name in each.exports}
        if self._is_exhaustive:
            self._starts.update(each.path for each in units)
            self._add_callers(exporters)
        needed = set(self._starts & modules.keys())
        waiting = list(needed)
        while waiting:
            user = modules[waiting.pop()]
            looked_up = {path for name in user.unit.looked_up for path in self._words.definers.get(name, ())}
            self._add(looked_up)
            new = {exporters[name] for name in user.needs & exporters.keys()} | (looked_up & modules.keys())
            new -= needed
            needed |= new
            waiting += new
            lacking = user.needs.difference(exporters, user.unit.from_system)
            self._add(self._providers(lacking, user.path, self.files))
            for name in (lacking & self._words.beside_main.keys()) - self._words.definers.keys():
                (self._add if self._is_exhaustive else self.files.update)(set(self._words.beside_main[name]))
            if not all(name in self._words.definers or is_modelled(name) for name in lacking):
                folder = dirname(user.path)
                self.files.update(each for each in self._words.inscrutable if dirname(each) == folder)
        return frozenset(needed)

    def _closure(self, first: str, within_folder: bool = False) -> set[str]:
        found, waiting, folder = {first}, [first], dirname(first)
        while waiting:
            user = waiting.pop()
            new = self._providers(self._words.calls.get(user, frozenset()), user, found) - found
            if within_folder:
                new = {each for each in new if dirname(each) == folder}
            found |= new
            waiting += sorted(new)
        return found

    def _providers(self, names: frozenset[str], user: str, chosen: Collection[str]) -> set[str]:
        if self._is_exhaustive:
            return {path for name in names for path in self._words.definers.get(name, ())}
        folder = dirname(user)
        return {
            min(definers, key=lambda each: (each not in chosen, distance(folder, dirname(each))))
            for definers in {
                tuple(self._words.definers[name]) for name in names & self._words.definers.keys()
            }
        }
