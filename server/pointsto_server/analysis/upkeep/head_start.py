"""Finds the folders that a command's files have to do with, to solve those while the others are read.

Solving takes one core, and a project often carries a library that it does not use as configured. Only the
order of work rests on this guess. The early solve counts only if, once all is read, the programs are made of
the very same units and surroundings.
"""

from collections.abc import Iterable, Mapping
from os.path import dirname
from typing import Final

from pointsto_extractor.jobs import Job
from pointsto_extractor.library import is_modelled
from pointsto_extractor.sources import Sources

from ...linking.symbols import Module
from .pool import Pool
from .words import Words

# With less to read meanwhile, the gain is not worth the work that a wrong guess loses.
_FEWEST_PUT_OFF = 40  # units
_LEAST_SHARE_PUT_OFF: Final = 0.25


class HeadStart:
    def __init__(self, jobs: Mapping[str, Job], wanted: Iterable[str], sources: Sources) -> None:
        self.units: frozenset[str] = frozenset()  # set once all of those folders are read
        self._jobs = jobs
        self._folders = set(map(dirname, wanted))
        self._hurried: set[str] = set()
        self._words = Words({job.path for job in jobs.values()}, sources)
        self._is_over = not self._folders

    def advance(self, pool: Pool, modules: Mapping[str, Module]) -> bool:
        """False if there is nothing to do for it but wait for the workers."""
        self._is_over = self._is_over or not self._is_promising(pool)
        if self._is_over:
            return False
        if self._words.read_more():
            return True
        if not self._hurried:
            self._folders |= self._folders_that_call(self._seemingly_defined())
        elif any(dirname(job.path) in self._folders for job in pool.unfinished):
            return False
        else:
            read = [module for path, module in modules.items() if dirname(path) in self._folders]
            self._folders |= self._folders_linked_to(read)
            if self._folders == self._hurried:
                self.units, self._is_over = frozenset(each.path for each in read), True
                return False
        if self._is_promising(pool):
            new, self._hurried = self._folders - self._hurried, set(self._folders)
            pool.hurry([job for path, job in self._jobs.items() if dirname(path) in new])
        return False

    def _is_promising(self, pool: Pool) -> bool:
        put_off = sum(dirname(job.path) not in self._folders for job in pool.unfinished)
        return put_off >= max(_FEWEST_PUT_OFF, _LEAST_SHARE_PUT_OFF * len(self._jobs))

    def _seemingly_defined(self) -> set[str]:
        definers = self._words.definers.items()
        return {name for name, paths in definers if not self._folders.isdisjoint(map(dirname, paths))}

    def _folders_that_call(self, names: set[str]) -> set[str]:
        return {dirname(path) for path, called in self._words.calls.items() if not called.isdisjoint(names)}

    def _folders_linked_to(self, read: list[Module]) -> set[str]:
        offered = {name for each in read if "main" not in each.exports for name in each.exports}
        needed = {name for each in read for name in each.needs.difference(each.unit.from_system)}
        lacking = {name for name in needed - offered if not is_modelled(name)}
        lacking.update(name for each in read for name in each.unit.looked_up)
        words = self._words
        definers = (words.definers.get(name) or words.beside_main.get(name, ()) for name in lacking)
        return {dirname(path) for paths in definers for path in paths} | self._folders_that_call(offered)
