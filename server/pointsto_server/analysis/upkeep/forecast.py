"""Guesses the open files' programs from the words of every file, so that those are read and solved first.

Only the order of work rests on it. No answer is complete until the whole folder has been read.
"""

import os
from collections.abc import Collection, Iterable, Mapping

from pointsto_extractor.library import is_modelled
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.sources import Sources

from ...linking.symbols import Module
from .words import Words


class Forecast:
    def __init__(self, paths: Iterable[str], sources: Sources) -> None:
        self.units: set[str] = set()
        self.words = Words(paths, sources)
        self._starts: set[str] = set()

    def add_program_of(self, path: str) -> None:
        """That of the nearest `main` that needs the file, or else what the file itself needs."""
        folder = os.path.dirname(path)
        mains = sorted(self.words.mains, key=lambda each: distance(folder, os.path.dirname(each)))
        start = path if path in mains else next((each for each in mains if path in self._closure(each)), path)
        self._starts |= {start, path}
        self._add({start, path})

    def _add(self, paths: set[str]) -> None:
        """With what they call in their own folders. A call to another is often in an inactive branch."""
        for path in paths - self.units:
            self.units |= self._closure(path, within_folder=True)

    def confirm(self, modules: Mapping[str, Module]) -> frozenset[str]:
        """Once its units are extracted: those that are really needed. It adds any that they lack."""
        units = [modules[path] for path in sorted(self.units & modules.keys())]
        exporters = {name: each.path for each in units if "main" not in each.exports for name in each.exports}
        needed = set(self._starts & modules.keys())
        waiting = list(needed)
        while waiting:
            user = modules[waiting.pop()]
            looked_up = {path for name in user.unit.looked_up for path in self.words.definers.get(name, ())}
            self._add(looked_up)
            new = {exporters[name] for name in user.needs & exporters.keys()} | (looked_up & modules.keys())
            new -= needed
            needed |= new
            waiting += new
            lacking = user.needs.difference(exporters, user.unit.from_system)
            self._add(self._providers(lacking, user.path, self.units))
            for name in (lacking & self.words.beside_main.keys()) - self.words.definers.keys():
                self.units.update(self.words.beside_main[name])
            if not all(name in self.words.definers or is_modelled(name) for name in lacking):
                folder = os.path.dirname(user.path)
                self.units.update(each for each in self.words.inscrutable if os.path.dirname(each) == folder)
        return frozenset(needed)

    def _closure(self, first: str, within_folder: bool = False) -> set[str]:
        found, waiting, folder = {first}, [first], os.path.dirname(first)
        while waiting:
            user = waiting.pop()
            new = self._providers(self.words.calls.get(user, frozenset()), user, found) - found
            if within_folder:
                new = {each for each in new if os.path.dirname(each) == folder}
            found |= new
            waiting += sorted(new)
        return found

    def _providers(self, names: frozenset[str], user: str, chosen: Collection[str]) -> set[str]:
        folder = os.path.dirname(user)
        return {
            min(definers, key=lambda each: (each not in chosen, distance(folder, os.path.dirname(each))))
            for definers in {tuple(self.words.definers[name]) for name in names & self.words.definers.keys()}
        }
