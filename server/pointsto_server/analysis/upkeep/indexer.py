"""Keeps every unit's facts up to date with the files: from the cache, a worker, or an edit in place."""

import os
import time
from collections.abc import Callable, Collection
from functools import cached_property, partial
from typing import TYPE_CHECKING

import msgspec

from pointsto_extractor.facts import Unit, Unread
from pointsto_extractor.jobs import DONE, EXHAUSTED, Job, Service, Setup
from pointsto_extractor.letter_case import IGNORES_CASE, folded
from pointsto_extractor.library import Library
from pointsto_extractor.other_sources import OtherSources
from pointsto_extractor.preprocessor import Toolchain, detect_toolchain
from pointsto_extractor.preprocessor.toolchain import refused_compiler
from pointsto_extractor.sources import SourceError, Sources

from ...link_sets import LinkSet
from ...linking.symbols import Module
from ...project import Project, discover
from ..state.settings import Settings
from .cache import Cache
from .decoding import decode_symbols, decode_unit
from .failures import scanned, unreadable
from .forecast import Forecast
from .garbage import collect_if_paused
from .memory import FOR_WORKING_AHEAD
from .model_files import read_library
from .packing import PackedModule, pack, unpacked
from .planning import plan_jobs, plans_alike
from .scheduler import Priority, Scheduler
from .workers import WorkerJob

if TYPE_CHECKING:
    from pointsto_extractor.extraction import Extractor, LiveUnit, Skeleton

_FLAG_FILES = ("compile_commands.json", "compile_flags.txt")
_READ_AT_DISCOVERY = ("overrides", "allocators", "models")  # settings
# Sizes of source text, in characters. To start a worker costs about as much as to extract 50,000.
_LEAST_FOR_WORKERS = 150_000
_OF_USUAL_HEADERS = 10_000
_LEAST_TO_SHARE_OUT = 1_500_000
_MOST_TO_KEEP_UNPACKED = 100  # units
_SECONDS_TO_WAIT = 0.05  # for workers, between two looks at the memory
_SECONDS_TO_WAIT_FOR_SHARE = 0.005


class Indexer:
    """For one thread only. Each `advance` does a little, so that newer edits can come first."""

    def __init__(self, root: str, settings: Settings, is_folder: bool, scheduler: Scheduler) -> None:
        self.root = root
        self.sources = Sources()
        self.modules: dict[str, Module] = {}
        self.failures: dict[str, Unread] = {}
        self.project: Project | None = None
        self.library = Library()
        self._library_notices: list[str] = []
        self.wanted: dict[str, None] = {}  # files that the user is asking about
        self.total = 0
        self.is_folder = is_folder
        self.is_background = False
        self.reads_only_wanted = False
        self.sample: list[str] = []  # files that are read all the same, of the folders that are asked about
        self.solves_ahead = False  # a command does so only if it is told to, and an editor always
        self.in_hand = ""  # the unit that this process is extracting
        self._lowering: LiveUnit | None = None  # that one, once it has been read for the first time
        self.refused: dict[str, str] = {}  # units that are never read, each with the cause
        self.sent: dict[str, WorkerJob] = {}  # by unit
        self._service: Service | None = None  # for workers, with the files as they are now
        self._settings = settings
        self._scheduler, self._checkpoint = scheduler, scheduler.checkpoint
        self._cache = Cache()
        self._jobs: dict[str, Job] = {}
        self._shown: list[str] = []  # the units that the user is looking at
        self._dirty: dict[str, None] = {}  # not yet looked for in the cache
        self._uncached: dict[str, None] = {}
        self._edited: set[str] = set()  # dirty only because of their own text
        self._live: dict[str, LiveUnit] = {}
        self._must_discover = self._must_plan = True
        self._has_new_facts = False  # that a plan rests on
        # While a folder is first read: the units of the wanted files' programs, once all of those are.
        self.first: frozenset[str] = frozenset()
        self._forecast: Forecast | None = None
        self._has_read_all = False

    @property
    def remaining(self) -> int:
        return len(self._dirty) + len(self._uncached) + len(self.sent)

    @property
    def is_busy(self) -> bool:
        return self._must_discover or self._must_plan or self.remaining > 0

    @property
    def notices(self) -> list[str]:
        found = self._compiler_notices + self._library_notices
        if self.project:
            found += self.project.notices if self._has_read_all else self.project.early_notices
        return found + sorted({each.cause for each in self.failures.values()})

    @property
    def unread(self) -> list[Unread]:
        """The files that are part of the build, and of no unit."""
        lost = self.project.unreadable if self.project else {}
        files = {path: unreadable(path, cause) for path, cause in lost.items()} | self.failures
        return list(dict.fromkeys(files[path] for path in sorted(files) if path not in self.modules))

    @cached_property
    def _compiler_notices(self) -> list[str]:
        compiler = refused_compiler([self.root] * self.is_folder)
        reason = "lies in the workspace, from which nothing is run, so its headers and macros are not used"
        return [f"the compiler {compiler} {reason}"] if compiler else []

    @property
    def others(self) -> OtherSources:
        return self.project.others if self.project else OtherSources()

    @property
    def link_sets(self) -> list[LinkSet]:
        return self.project.link_sets if self.project else []

    @cached_property
    def _toolchain(self) -> Toolchain:
        return detect_toolchain([self.root] * self.is_folder)

    @cached_property
    def _extractor(self) -> "Extractor":
        # Imported late, as a project that is all in the cache needs no parser.
        from pointsto_extractor.extraction import Extractor

        return Extractor(self.sources, self._toolchain, self._checkpoint)

    @property
    def planned(self) -> Collection[str]:
        return self._jobs.keys()

    def smaller_half(self, folders: Collection[str]) -> list[str]:
        """Of the files in those folders that are being read."""
        inside = tuple(os.path.join(each, "") for each in folders)
        paths = {job.path for job in self._jobs.values() if job.path.startswith(inside)} - self.wanted.keys()
        return sorted(paths, key=lambda path: (self._size(path), path))[: len(paths) // 2]

    def being_lowered(self, path: str, text: str) -> "LiveUnit | None":
        unit = self._lowering
        return unit if unit and unit.path == path and self.sources.overlays.get(path) == text else None

    def skeleton_of(self, path: str, text: str) -> "Skeleton":
        """It has an extractor of its own, as the other may be in the middle of a file."""
        from pointsto_extractor.extraction import Extractor, Skeleton

        job, sources = self._jobs[path], Sources()
        sources.set_overlay(path, text)
        return Skeleton(Extractor(sources, self._toolchain), path, job.label, job.options, (), 0)

    def configure(self, settings: Settings) -> None:
        self._must_discover |= any(
            getattr(settings, each) != getattr(self._settings, each) for each in _READ_AT_DISCOVERY
        )
        self._settings = settings

    def open_modules(self) -> list[Module]:
        return [self.modules[path] for path in self._shown if path in self.modules]

    def want(self, path: str, wanted: bool) -> None:
        if wanted != (path in self.wanted):
            self._must_plan = True
            if wanted:
                self.wanted[path] = None
            else:
                del self.wanted[path]

    def changed(self, path: str, overlay: str | None) -> None:
        """The file's buffer, or with None the file on disk, has new content. It may also be a folder."""
        sources = self.sources
        is_typing = overlay is not None and sources.exists(path)
        for name in self._units_of({path}) if is_typing else ():
            if name not in self._dirty and name not in self._uncached:
                self._go_live(name)  # now, while the text that its facts belong to is still there
        sources.set_overlay(path, overlay)
        self._must_discover |= overlay is None or self._is_flag_file(path)
        touched = {path}
        may_be_folder = not (path.endswith((".c", ".h")) or sources.exists(path))
        if may_be_folder or (IGNORES_CASE and not is_typing):  # units may know it in another case
            sources.invalidate_folder(path)
            units = [module.unit for module in self.modules.values()]
            known = {each.path for each in self.failures.values()}.union(
                *(each.files for each in units), *(each.absent for each in units)
            )
            inside = folded(path + os.sep)
            touched.update(each for each in known if folded(each + os.sep).startswith(inside))
        for unit_path, module in self.modules.items():
            unit = module.unit
            outdated = [
                each for each in unit.files.keys() & touched if sources.digest(each) != unit.files[each]
            ]
            if not is_typing:
                outdated += filter(sources.exists, touched.intersection(unit.absent))
                outdated += filter(self._is_renamed, unit.files.keys() & touched)
                outdated += [link for link, target in unit.links.items() if sources.resolve(link) != target]
            if outdated == [unit.path] and (unit_path not in self._dirty or unit_path in self._edited):
                self._edited.add(unit_path)
            elif outdated or (unit_path in self._dirty and unit.path not in touched):
                # A unit that was only edited may since have come to include this file.
                self._edited.discard(unit_path)
            if outdated:
                self._dirty[unit_path] = None
        self._dirty.update((name, None) for name, each in self.failures.items() if each.path in touched)
        if path not in self._jobs:  # it may be a header of theirs
            for name, failure in list(self.failures.items()):
                self._fail(name, failure.cause)
        self._service = None
        for sent in self.sent.values() if overlay is not None and path not in self._jobs else ():
            sent.service = self._current_service()  # or their copy of the header would be out of date

    def _units_of(self, files: Collection[str]) -> list[str]:
        return [name for name, module in self.modules.items() if module.unit.path in files]

    def _is_flag_file(self, path: str) -> bool:
        return os.path.basename(path) in _FLAG_FILES or path == self._settings.overrides.compile_commands

    def advance_open_files(self) -> bool:
        if self._must_discover:
            self._discover()
        elif self._must_plan:
            self._has_new_facts = True
            self._plan()
        elif (path := self._urgent()) is not None:
            self._extract_here(path)
        else:
            return False
        self._finish_if_done()
        return True

    def advance(self) -> bool:
        if self.sent:
            if not self._advance_forecast():
                self._scheduler.wait(_SECONDS_TO_WAIT)
        elif self._dirty:
            self._checkpoint()
            path = next(iter(self._dirty))
            del self._dirty[path]
            self._edited.discard(path)
            if path in self.refused or not self._load(self._jobs[path]):
                self._uncached[path] = None
        elif self._uncached:
            self._extract_uncached()
        else:
            return False
        self._finish_if_done()
        return True

    def _finish_if_done(self) -> None:
        if not self.is_busy:
            project, has_new_facts, self._has_new_facts = self.project, self._has_new_facts, False
            if (
                has_new_facts
                and project
                and (project.unbuilt.paths or self.wanted.keys() - project.units.keys())
            ):
                self._plan()
            self._cache.trim()
        if not self.is_busy:
            self.recall()
            self.first, self._forecast, self._has_read_all = frozenset(), None, True

    def _advance_forecast(self) -> bool:
        """False if there is nothing to do for it but wait for the workers."""
        if self._has_read_all or not self._shown or not (self.is_background or self._may_work_ahead()):
            return False
        forecast = self._forecast = self._forecast or Forecast(
            {job.path for job in self._jobs.values()}, self.sources, self.solves_ahead
        )
        before, unread = set(forecast.files), {self._jobs[name].path for name in self.sent}
        has_worked = forecast.advance({self._jobs[name].path for name in self._shown}, unread, self.modules)
        if new := forecast.files - before:
            jobs = [sent for name, sent in self.sent.items() if self._jobs[name].path in new]
            self._scheduler.promote(Priority.FORECAST_UNIT, jobs)
        self.first = forecast.units
        return has_worked

    def _may_work_ahead(self) -> bool:
        return self.solves_ahead and not self._scheduler.memory.is_past(FOR_WORKING_AHEAD)

    def recall(self) -> None:
        """Takes back what the workers have not done. They end, and with them what they know of the files."""
        for name, sent in self.sent.items():
            self._scheduler.cancel(sent)
            self._uncached[name] = None
        self.sent, self._service = {}, None
        self._scheduler.keep_core(False)
        self._scheduler.stop_idle_workers()

    def drop_what_is_not_linked(self) -> None:
        """Makes room for the solver. No further program can be linked, so this is for commands."""
        if vars(self).pop("_extractor", None) is not None:
            collect_if_paused()
        for module in self.modules.values():
            if isinstance(module, PackedModule):
                module.encoded = None

    def prepare_for_typing(self) -> bool:
        """Readies one open file whose facts came from elsewhere for quick edits. False if none is left."""
        return not self.is_busy and any(map(self._go_live, self._units_of(self.sources.overlays)))

    def _go_live(self, path: str) -> bool:
        if path in self._live:
            return False
        try:
            live = self._open(self._jobs[path])
        except SourceError:
            return False
        is_adopted = live.adopt(unpacked(self.modules[path]).unit)
        self._live[path] = live
        if not is_adopted:
            self._accept(Module(live.lower(self._checkpoint)))
        return True

    def _discover(self) -> None:
        self._must_discover, self._must_plan = False, True
        root = self.root if self.is_folder else os.devnull
        self.project = discover(root, self._settings.overrides, self.sources)
        self.library, self._library_notices = read_library(self.root, self._settings, self.sources)

    def _plan(self) -> None:
        assert self.project
        self._must_plan = False
        unread = self.project.units if self.reads_only_wanted else self.failures
        jobs = plan_jobs(self.root, self.project, self.wanted, self.modules, unread)
        if self.reads_only_wanted:
            chosen = {*self.wanted, *self.sample}
            jobs = {path: job for path, job in jobs.items() if job.focus or job.path in chosen}
        for path, job in self._jobs.items():
            if jobs.get(path) != job:
                self._forget_work_on(job)
            if path not in jobs:
                self.modules.pop(path, None)
                self.failures.pop(path, None)
            if jobs.get(path) != job or not self._is_open(job):
                self._live.pop(path, None)
        self._dirty.update((path, None) for path, job in jobs.items() if self._jobs.get(path) != job)
        self._jobs, self.total = jobs, len(jobs)
        self._shown = [path for path, job in jobs.items() if job.focus or job.path in self.wanted]

    def _forget_work_on(self, job: Job) -> None:
        self._edited.discard(job.name)
        self._dirty.pop(job.name, None)
        self._uncached.pop(job.name, None)
        if sent := self.sent.pop(job.name, None):
            self._scheduler.cancel(sent)

    def _is_open(self, job: Job) -> bool:
        return not self.sources.overlays.keys().isdisjoint((job.path, *job.focus))

    def _urgent(self) -> str | None:
        """A unit that the user is looking at, and that is not up to date."""
        if not self.sources.overlays or not self.remaining:
            return None
        for path in self._shown:
            job = self._jobs[path]
            if (job.focus or job.path in self.sources.overlays) and (
                path in self._dirty or path in self._uncached or path in self.sent
            ):
                return path
        return None

    def _size(self, path: str) -> int:
        try:
            return len(self.sources.read(path))
        except SourceError:
            return 0

    def _extract_uncached(self) -> None:
        sizes = {path: self._size(self._jobs[path].path) for path in self._uncached}
        largest = max(sizes, key=sizes.__getitem__)
        total = sum(sizes.values()) + _OF_USUAL_HEADERS * len(sizes)
        cores = self._cores
        # Workers that are still there know the headers already.
        is_little = not self._scheduler.workers and (len(sizes) == 1 or total < _LEAST_FOR_WORKERS)
        if cores == 1 or is_little:
            self._extract_here(next(iter(sizes)))
        elif sizes[largest] >= max(_LEAST_TO_SHARE_OUT, total // cores):
            self._extract_here(largest)
        else:
            for name in sorted(sizes):
                self.sent[name] = WorkerJob(
                    self._current_service(), self._jobs[name], partial(self._collect, name)
                )
            self._uncached = {}
            self._scheduler.send(Priority.UNIT, self.sent.values())

    @property
    def _cores(self) -> int:
        return 1 if self.reads_only_wanted else self._scheduler.cores

    def _current_service(self) -> Service:
        if self._service is None:
            setup = Setup(self._toolchain, self.sources.overlays, self.is_background)
            self._service = Service("pointsto_extractor.worker:extracting", msgspec.msgpack.encode(setup))
        return self._service

    def _open(self, job: Job) -> "LiveUnit":
        return self._extractor.open(job.path, job.label, job.options, job.focus, job.variant)

    def _extract_here(self, path: str) -> None:
        collect_if_paused()  # the types of the unit before
        job, live = self._jobs[path], self._live.pop(path, None)
        try:
            if path in self.refused:
                raise SourceError(self.refused[path])
            self.in_hand = path
            if live:
                update = live.edit if path in self._edited else live.reread
                unit, before = update(self._checkpoint), self.modules.get(path)
                self._accept(before.succeeded_by(unit) if before else Module(unit))
            elif path in self._uncached or not self._load(job):
                live = self._lowering = self._open_in_shares(job)
                self._accept(module := Module(live.lower(self._checkpoint)))
                self._store(job, lambda: pack(module, msgspec.msgpack.encode(module.unit)))
        except SourceError as error:
            self._fail(path, str(error))
        else:
            if live and self._is_open(job):
                self._live[path] = live
        self.in_hand, self._lowering = "", None
        self._forget_work_on(job)

    def _open_in_shares(self, job: Job) -> "LiveUnit":
        """Every core lowers a share of a huge file. A share that does not arrive is left to `lower`."""
        self._checkpoint()  # a preview goes ahead of the workers' start
        count = self._cores
        if count == 1 or self._size(job.path) < _LEAST_TO_SHARE_OUT:
            return self._open(job)
        service = self._current_service()
        shares = [WorkerJob(service, msgspec.structs.replace(job, share=(n, count))) for n in range(1, count)]
        self._scheduler.send(Priority.SHARE, shares)
        try:
            live = self._open(job)
            live.lower_share(0, count, self._checkpoint)
            for share in shares:
                while share.reply is None:
                    self._checkpoint()
                    time.sleep(_SECONDS_TO_WAIT_FOR_SHARE)
                if share.reply.startswith(DONE):
                    live.adopt(decode_unit(memoryview(share.reply)[1:]))
            return live
        finally:
            for share in shares:
                self._scheduler.cancel(share)
            self._scheduler.stop_idle_workers()

    def _collect(self, name: str) -> None:
        if name not in self.sent or (reply := self.sent[name].reply) is None:
            return  # it was cancelled, and may have been sent again
        del self.sent[name]
        job = self._jobs[name]
        data, stays_packed = memoryview(reply)[1:], not self._is_likely_linked(job.path)
        decode = decode_symbols if stays_packed else decode_unit
        if reply == EXHAUSTED:
            self._uncached[name] = None
        elif not reply.startswith(DONE):
            self._fail(name, str(data, "utf-8") or f"{job.path}: the process that extracts it keeps stopping")
        elif outdated := self._outdated(unit := decode(data)):
            self._dirty[name], self._service = None, None
            # The worker may have seen a change on disk that nobody has told us of yet.
            for path in outdated - self.sources.overlays.keys():
                self.changed(path, None)
        elif stays_packed:
            self._accept(PackedModule(memoryview(packed := pack(Module(unit), data))))
            self._store(job, lambda: packed)
        else:
            self._accept(module := Module(unit))
            self._store(job, lambda: pack(module, data))
        self._finish_if_done()

    def _is_likely_linked(self, path: str) -> bool:
        """Such a unit is unpacked as it arrives, which saves decoding it twice."""
        if self.total <= _MOST_TO_KEEP_UNPACKED:
            return True
        if not self._may_work_ahead():
            return False
        return any(path.startswith(os.path.join(os.path.dirname(each), "")) for each in self._shown)

    def _outdated(self, unit: Unit) -> set[str]:
        """The files that are no longer as the unit saw them."""
        sources = self.sources
        found = {path for path, digest in unit.files.items() if sources.digest(path) != digest}
        found.update(link for link, target in unit.links.items() if sources.resolve(link) != target)
        return found.union(filter(sources.exists, unit.absent))

    def _is_renamed(self, path: str) -> bool:
        """The file can still be read by that name, which has become a link or has another case."""
        return self.sources.resolve(path) != path

    def _load(self, job: Job) -> bool:
        data = self._cache.read((job, self._toolchain)) if self._settings.use_cache else None
        try:
            module = PackedModule(data) if data else None
        except msgspec.DecodeError:
            return False
        if module is None or self._outdated(module.unit) or any(map(self._is_renamed, module.unit.files)):
            return False
        self._accept(module)
        return True

    def _store(self, job: Job, packed: Callable[[], bytes]) -> None:
        if self._settings.use_cache:
            self._cache.write((job, self._toolchain), packed())

    def _accept(self, module: Module) -> None:
        before, self.modules[module.path] = self.modules.get(module.path), module
        self._has_new_facts |= not (before and plans_alike(before, module))
        self.failures.pop(module.path, None)

    def _fail(self, path: str, cause: str) -> None:
        job, self._has_new_facts = self._jobs[path], True
        self.modules.pop(path, None)
        self.failures[path] = (
            unreadable(job.path, cause)
            if path in self.refused  # there is no memory for its words either
            else scanned(job.path, cause, job.options, self._extractor.preprocessor)
        )
