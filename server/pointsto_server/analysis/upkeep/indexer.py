"""Keeps every unit's facts up to date with the files: from the cache, a worker, or an edit in place."""

import os
from collections.abc import Callable, Collection
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec

from pointsto_extractor.facts import Unit, Unread
from pointsto_extractor.jobs import DONE, EXHAUSTED, Job, Setup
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
from .head_start import HeadStart
from .memory import FOR_HEAD_START, FOR_SOLVING
from .model_files import read_library
from .packing import PackedModule, pack, unpacked
from .planning import plan_jobs
from .pool import Pool
from .processes import worker_count
from .turns import Turns

if TYPE_CHECKING:
    from pointsto_extractor.extraction import Extractor, LiveUnit, Skeleton

_FLAG_FILES = ("compile_commands.json", "compile_flags.txt")
_READ_AT_DISCOVERY = ("overrides", "allocators", "models")  # settings
# Sizes of source text, in characters. To start a worker costs about as much as to extract 50,000.
_LEAST_FOR_WORKERS = 150_000
_OF_USUAL_HEADERS = 10_000
_LEAST_TO_SHARE_OUT = 1_500_000
_MOST_TO_KEEP_UNPACKED = 100  # units
_FEWEST_TO_FORECAST = 40  # units still to be read
_WAIT_SECONDS = 0.005
_WAIT_SECONDS_WITH_NO_EDITOR = 0.05


class Indexer:
    """For one thread only. Each `advance` does a little, so that newer edits can come first."""

    def __init__(self, root: str, settings: Settings, is_folder: bool, turns: Turns) -> None:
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
        self.seeks_head_start = False  # for a command. An editor has the forecast.
        self.in_hand = ""  # the unit that this process is extracting
        self.refused: dict[str, str] = {}  # units that are never read, each with the cause
        self.pool: Pool | None = None
        self._helpers: Pool | None = None
        # The first batch can show that a few more units are needed, and its workers know the headers.
        self._rested_pool: Pool | None = None
        self._is_first_batch = True
        self._settings = settings
        self._checkpoint, self._memory = turns.checkpoint, turns.memory
        self._works_alone = False
        self._cache = Cache()
        self._jobs: dict[str, Job] = {}
        self._shown: list[str] = []  # the units that the user is looking at
        self._dirty: dict[str, None] = {}  # not yet looked for in the cache
        self._uncached: dict[str, None] = {}
        self._edited: set[str] = set()  # dirty only because of their own text
        self._live: dict[str, LiveUnit] = {}
        self._must_discover = self._must_plan = True
        # While a folder is first read: the units of the open files' programs, once all of those are.
        self.first: frozenset[str] = frozenset()
        self._forecast: Forecast | None = None
        self._head_start: HeadStart | None = None
        self._forecast_for: set[str] = set()
        self._is_forecast_open = self._has_read_all = False

    @property
    def remaining(self) -> int:
        pool = self.pool
        return len(self._dirty) + len(self._uncached) + (len(pool.unfinished) if pool else 0)

    @property
    def is_busy(self) -> bool:
        return self._must_discover or self._must_plan or self.remaining > 0

    @property
    def has_urgent_work(self) -> bool:
        return self._must_discover or self._must_plan or self._urgent() is not None

    @property
    def notices(self) -> list[str]:
        found = [
            *(self.project.notices if self.project else ()),
            *sorted({each.cause for each in self.failures.values()}),
        ]
        return self._compiler_notices + self._library_notices + found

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
        if self.pool and overlay is not None and path not in self._jobs:
            self._recall_jobs(self.pool)  # their copy of the header is out of date

    def _units_of(self, files: Collection[str]) -> list[str]:
        return [name for name, module in self.modules.items() if module.unit.path in files]

    def _is_flag_file(self, path: str) -> bool:
        return os.path.basename(path) in _FLAG_FILES or path == self._settings.overrides.compile_commands

    def advance(self) -> None:
        if self._must_discover:
            self._discover()
        elif self._must_plan:
            self._plan()
        elif (path := self._urgent()) is not None:
            self._extract_here(path)
        elif self.pool and self._memory.is_past(FOR_SOLVING):
            self.do_without(self.pool)
        elif self.pool:
            guess = self._advance_head_start if self.seeks_head_start else self._advance_forecast
            if self.pool.has_reply or not guess(self.pool):
                self._collect(self.pool)
        elif self._dirty:
            self._checkpoint()
            path = next(iter(self._dirty))
            del self._dirty[path]
            self._edited.discard(path)
            if path in self.refused or not self._load(self._jobs[path]):
                self._uncached[path] = None
        elif self._uncached:
            self._extract_uncached()
        if not self.is_busy:
            if self.project and (self.project.spares.paths or self.wanted.keys() - self.project.units.keys()):
                self._plan()
            self._cache.trim()
        if not self.is_busy:
            self.close()
            self.first = frozenset()
            self._forecast, self._head_start, self._has_read_all = None, None, True

    def _advance_head_start(self, pool: Pool) -> bool:
        if self._has_read_all or self.first or self._memory.is_past(FOR_HEAD_START):
            return False
        guess = self._head_start = self._head_start or HeadStart(self._jobs, self._shown, self.sources)
        has_worked = guess.advance(pool, self.modules)
        if guess.units:
            self.first = guess.units
            pool.free_a_core()
        return has_worked

    def _advance_forecast(self, pool: Pool) -> bool:
        """False if there is nothing to do for it but wait for the workers."""
        if self._has_read_all or not self.is_background:
            return False
        if not (opened := {module.path for module in self.open_modules()}):
            return False
        if self._forecast is None and len(pool.unfinished) < _FEWEST_TO_FORECAST:
            return False
        forecast = self._forecast = self._forecast or Forecast(
            {job.path for job in self._jobs.values()}, self.sources
        )
        if forecast.words.read_more():
            return True
        before = set(forecast.units)
        for path in opened - self._forecast_for:
            forecast.add_program_of(path)
            self._is_forecast_open = True
        self._forecast_for |= opened
        if self._is_forecast_open and not any(job.path in forecast.units for job in pool.unfinished):
            count, needed = len(forecast.units), forecast.confirm(self.modules)
            self._is_forecast_open = len(forecast.units) > count
            # With little left, to solve now would only mean solving again.
            if not self._is_forecast_open and 4 * len(pool.unfinished) > len(needed):
                self.first = needed
        pool.hurry([self._jobs[path] for path in sorted(forecast.units - before) if path in self._jobs])
        return False

    def close(self) -> None:
        """May also be called from another thread."""
        pools, self.pool, self._rested_pool = (self.pool, self._rested_pool, self._helpers), None, None
        for pool in filter(None, pools):
            pool.close()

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
            jobs = {path: job for path, job in jobs.items() if job.focus or job.path in self.wanted}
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
        if pool := self.pool:
            pool.withdraw(job)
            if not pool.unfinished:
                self.close()

    def _recall_jobs(self, pool: Pool) -> None:
        self._uncached.update((path, None) for path, job in self._jobs.items() if job in pool.unfinished)
        self.close()

    def do_without(self, pool: Pool) -> None:
        """For lack of memory. One process needs less than several."""
        self._works_alone = True
        self._recall_jobs(pool)
        self._memory.forget_reading()

    def _is_open(self, job: Job) -> bool:
        return not self.sources.overlays.keys().isdisjoint((job.path, *job.focus))

    def _urgent(self) -> str | None:
        """A unit that the user is looking at, and that is not up to date."""
        pool = self.pool
        if not self.sources.overlays or not self.remaining:
            return None
        for path in self._shown:
            job = self._jobs[path]
            if (job.focus or job.path in self.sources.overlays) and (
                path in self._dirty or path in self._uncached or (pool and job in pool.unfinished)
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
        if self._rested_pool and (self.sources.overlays or sizes[largest] >= _LEAST_TO_SHARE_OUT):
            self.close()
        if pool := self._rested_pool:
            self.pool, self._rested_pool, self._uncached = pool, None, {}
            pool.extend([self._jobs[path] for path in sorted(sizes)])
        elif (
            self._works_alone
            or self.reads_only_wanted
            or worker_count() == 1
            or len(sizes) == 1
            or total < _LEAST_FOR_WORKERS
        ):
            self._extract_here(next(iter(sizes)))
        elif sizes[largest] >= max(_LEAST_TO_SHARE_OUT, total // worker_count()):
            self._extract_here(largest)
        else:
            self.pool = self._start_pool([self._jobs[path] for path in sorted(sizes)])
            self._uncached = {}

    def _start_pool(self, jobs: list[Job]) -> Pool:
        return Pool(Setup(self._toolchain, dict(self.sources.overlays), self.is_background), jobs)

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
                live = self._open_with_helpers(job)
                self._accept(module := Module(live.lower(self._checkpoint)))
                self._store(job, lambda: pack(module, msgspec.msgpack.encode(module.unit)))
        except SourceError as error:
            self._fail(path, str(error))
        else:
            if live and self._is_open(job):
                self._live[path] = live
        self.in_hand = ""
        self._forget_work_on(job)

    def _open_with_helpers(self, job: Job) -> "LiveUnit":
        """Every core lowers a share of a huge file. A share that does not arrive is left to `lower`."""
        self._checkpoint()  # a glimpse goes ahead of the workers' start
        count = worker_count()
        if count == 1 or self.reads_only_wanted or self._size(job.path) < _LEAST_TO_SHARE_OUT:
            return self._open(job)
        shares = [msgspec.structs.replace(job, share=(number, count)) for number in range(1, count)]
        helpers = self._helpers = self._start_pool(shares)
        try:
            live = self._open(job)
            live.lower_share(0, count, self._checkpoint)
            while helpers.unfinished:
                self._checkpoint()
                _, reply = helpers.next_reply(_WAIT_SECONDS) or (None, b"")
                if reply.startswith(DONE):
                    live.adopt(decode_unit(memoryview(reply)[1:]))
            return live
        finally:
            helpers.close()
            self._helpers = None

    def _collect(self, pool: Pool) -> None:
        wait = _WAIT_SECONDS if self.is_background else _WAIT_SECONDS_WITH_NO_EDITOR
        job, reply = pool.next_reply(wait) or (None, b"")
        data = memoryview(reply)[1:]
        stays_packed = job is not None and not self._is_likely_linked(job.path)
        decode = decode_symbols if stays_packed else decode_unit
        if job and reply == EXHAUSTED:
            self._uncached[job.name] = None
            self.do_without(pool)
        elif job and not reply.startswith(DONE):
            self._fail(job.name, str(data, "utf-8"))
        elif job and (outdated := self._outdated(unit := decode(data))):
            self._dirty[job.name] = None
            # The worker may have seen a change on disk that nobody has told us of yet.
            for path in outdated - self.sources.overlays.keys():
                self.changed(path, None)
        elif job and stays_packed:
            self._accept(PackedModule(memoryview(packed := pack(Module(unit), data))))
            self._store(job, lambda: packed)
        elif job:
            self._accept(module := Module(unit))
            self._store(job, lambda: pack(module, data))
        if pool is self.pool and not pool.unfinished:
            self._end_batch(pool)

    def _end_batch(self, pool: Pool) -> None:
        is_first, self._is_first_batch = self._is_first_batch, False
        if is_first and not self.is_background and not self.sources.overlays:
            self.pool, self._rested_pool = None, pool
        else:
            self.close()

    def _is_likely_linked(self, path: str) -> bool:
        """Such a unit is unpacked as it arrives, which saves decoding it twice."""
        if self.total <= _MOST_TO_KEEP_UNPACKED:
            return True
        if not self.seeks_head_start or self._memory.is_past(FOR_HEAD_START):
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
        self.modules[module.path] = module
        self.failures.pop(module.path, None)

    def _fail(self, path: str, cause: str) -> None:
        job = self._jobs[path]
        self.modules.pop(path, None)
        self.failures[path] = (
            unreadable(job.path, cause)
            if path in self.refused  # there is no memory for its words either
            else scanned(job.path, cause, job.options, self._extractor.preprocessor)
        )
