"""Links the programs again when units have changed: quickly at first, then in full."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from heapq import nlargest

from msgspec.structs import replace

from pointsto_extractor.library import Library

from ...linking.linker import Linked, Surroundings, link, link_bodies
from ...linking.symbols import Module
from ..state.program import Program
from ..state.results import PARTIAL_PREVIEW, Results, Superseded
from .deepening import Deepener
from .grouping import Group, Grouping
from .indexer import Indexer
from .memory import FOR_SECOND_SOLVER
from .packing import unpacked
from .scheduler import Scheduler

_MOST_PROGRAMS_TO_BORROW_FROM = 2


class Relinker:
    def __init__(self, results: Results, scheduler: Scheduler) -> None:
        self.modules: dict[str, Module] = {}  # as they were at the last link
        self.must_link = True
        self.is_settled = True
        self._results = results
        self._scheduler = scheduler
        self._grouping = Grouping(results.root, scheduler.checkpoint)
        self._first: frozenset[str] = frozenset()
        self._library = Library()
        self._notices: list[str] = []  # the indexer's, at the last link

    def is_due(self, indexer: Indexer) -> bool:
        results = self._results
        if not indexer.is_busy:
            is_same = indexer.modules == self.modules and indexer.notices == self._notices
            is_same &= indexer.link_sets == self._grouping.link_sets
            is_same &= indexer.others == self._grouping.others and indexer.unread == self._grouping.unread
            is_same &= indexer.library == self._library
            return self.must_link or bool(results.analysed_texts) or not is_same
        if indexer.first and indexer.first != self._first:
            return True
        # While other files are being extracted, only those that the user is looking at are worth a link.
        return bool(results.buffers) and any(
            self.modules.get(each.path) is not each for each in indexer.open_modules()
        )

    def link(self, indexer: Indexer, scope: tuple[str, ...] | None, deepener: Deepener) -> None:
        results, modules = self._results, dict(indexer.modules)
        preview, self._library = results.preview, indexer.library
        has_guessed, self._first = indexer.solves_ahead and bool(self._first), indexer.first
        if indexer.first:
            chosen = indexer.first.union(each.path for each in indexer.open_modules())
            modules = {path: module for path, module in modules.items() if path in chosen}
        if indexer.is_busy and not results.programs and not indexer.first:
            preview = preview if preview and preview.name != PARTIAL_PREVIEW else Program("")
            opened = list(map(unpacked, indexer.open_modules()))
            groups = [
                (preview, opened, Surroundings(library=indexer.library, is_whole=False), frozenset[str]())
            ]
        else:
            if has_guessed:
                self._grouping.choose_none()
            found = self._groups(indexer, modules, scope)
            if has_guessed and not self._are_linked(found):
                # Even the rounds and witnesses must be those of a command that made no guess.
                with self._scheduler.lock:
                    results.programs = {}
                deepener.forget_programs()
            groups = [
                (results.programs.get(name) or Program(name), members, surroundings, silent)
                for name, members, surroundings, silent in found
            ]
        units_left = sum(len(members) for _, members, *_ in groups)
        links = {program: program.linked for program, *_ in groups}
        for program, members, surroundings, _ in groups:
            units_left -= len(members)
            if (
                program.linked.surroundings != surroundings
                or list(program.linked.modules.values()) != members
            ):
                links[program] = self._quickest_link(program.linked, members, surroundings, links.values())
                if program is not results.preview and program.name not in results.programs:
                    program.take_first(links[program], self._scheduler.checkpoint)
                    if units_left >= len(members):
                        deepener.offer_to_worker(program)
        with self._scheduler.lock:
            for program, _, _, silent in groups:
                program.silent = silent
                if links[program] is not program.linked:
                    program.take(links[program], self._has_room_for_successor)
            if preview and groups and groups[0][0] is preview:
                results.preview = preview
            else:
                results.programs = {program.name: program for program in links}
                if results.analysed_texts:
                    results.preview = None
            results.analysed_texts = {}
            results.mains = self._grouping.mains
            self._notices = indexer.notices
            results.notices = self._notices + ([] if indexer.is_busy else self._about_program())
            results.generation += 1
        # A preview leaves the real programs still to be linked.
        self.modules, self.must_link = modules, indexer.is_busy and not results.programs
        self.is_settled = all(program.linked.is_settled for program in results.programs.values())

    @property
    def _has_room_for_successor(self) -> bool:
        return not self._scheduler.memory.is_past(FOR_SECOND_SOLVER)

    def _about_program(self) -> list[str]:
        results = self._results
        if not results.main or results.main in results.mains:
            return []
        return [f"the setting program is ignored: {results.main} is not an analysed file that defines `main`"]

    def _groups(
        self, indexer: Indexer, modules: dict[str, Module], scope: tuple[str, ...] | None
    ) -> list[Group]:
        grouping = self._grouping
        grouping.unread = indexer.unread
        is_all = indexer.solves_ahead or not indexer.first
        grouping.update(modules, indexer.others, indexer.link_sets, self._results.main, is_all)
        if scope is None or (indexer.is_background and grouping.is_small and not indexer.first):
            grouping.choose_all()
        else:
            grouping.choose(indexer.wanted, scope)
        return grouping.groups(indexer.wanted, indexer.library)

    def _are_linked(self, groups: list[Group]) -> bool:
        links = {name: program.linked for name, program in self._results.programs.items()}
        linked = {name: (list(each.modules.values()), each.surroundings) for name, each in links.items()}
        return linked == {each.name: (each.modules, each.surroundings) for each in groups}

    def _quickest_link(
        self, before: Linked, modules: list[Module], surroundings: Surroundings, others: Iterable[Linked]
    ) -> Linked:
        is_same = _without_places(before.surroundings) == _without_places(surroundings)
        if is_same and (quick := link_bodies(before, modules)):
            quick.surroundings = surroundings
            return quick
        paths = {module.path for module in modules}
        closest = nlargest(
            _MOST_PROGRAMS_TO_BORROW_FROM, others, key=lambda each: len(paths & each.modules.keys())
        )
        return link(before, modules, surroundings, self._scheduler.checkpoint, closest[::-1])

    def settle(self, is_superseded: Callable[[], bool]) -> bool:
        """Follows one quick link with a full one, unless the user types again. True if it did."""

        def checkpoint() -> None:
            self._scheduler.checkpoint()
            if is_superseded():
                raise Superseded

        for program in self._results.programs.values():
            if not (before := program.linked).is_settled:
                with suppress(Superseded):
                    linked = link(before, list(before.modules.values()), before.surroundings, checkpoint)
                    with self._scheduler.lock:
                        program.take(linked, self._has_room_for_successor)
                        self._results.generation += 1
                    return True
                return False
        self.is_settled = True
        return False


def _without_places(surroundings: Surroundings) -> Surroundings:
    """Each keystroke moves the unread code that comes after it."""
    return surroundings._replace(unread=tuple(replace(each, offset=0) for each in surroundings.unread))
