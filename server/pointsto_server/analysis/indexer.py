"""Keeps every unit's facts up to date with the files: from the cache, a worker, or an edit in place."""

import os
from collections.abc import Callable

import msgspec

from pointsto_extractor.extraction import Extractor, LiveUnit
from pointsto_extractor.facts import Unit
from pointsto_extractor.preprocessor import detect_toolchain
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.sources import SourceError, Sources

from ..linking.symbols import Module
from ..project import Project, discover
from . import worker
from .cache import Cache
from .pool import Pool, worker_count
from .settings import Settings
from .worker import Job, Setup

_FLAG_FILES = ("compile_commands.json", "compile_flags.txt")
_FEWEST_JOBS_FOR_WORKERS = 6
_decoder = msgspec.msgpack.Decoder(Unit)


class Indexer:
    """For one thread only. Each `advance` does a little, so that newer edits can come first."""

    def __init__(
        self, root: str, settings: Settings, is_folder: bool, checkpoint: Callable[[], None]
    ) -> None:
        self.root = root
        self.sources = Sources()
        self.modules: dict[str, Module] = {}
        self.failures: dict[str, str] = {}
        self.project: Project | None = None
        self.wanted: dict[str, None] = {}  # files that the user is asking about
        self.total = 0
        self._settings = settings
        self.is_folder = is_folder
        self._checkpoint = checkpoint
        self._cache = Cache()
        self._extractor: Extractor | None = None
        self._jobs: dict[str, Job] = {}
        self._dirty: dict[str, None] = {}
        self._uncached: dict[str, None] = {}
        self._edited: set[str] = set()  # dirty only because of their own text
        self._live: dict[str, LiveUnit] = {}
        self._pool: Pool | None = None
        self._must_discover = self._must_plan = True

    @property
    def remaining(self) -> int:
        return len(self._dirty) + len(self._uncached) + (len(self._pool.unfinished) if self._pool else 0)

    @property
    def is_busy(self) -> bool:
        return self._must_discover or self._must_plan or self.remaining > 0

    @property
    def has_urgent_work(self) -> bool:
        return self._must_discover or self._must_plan or self._urgent() is not None

    @property
    def extractor(self) -> Extractor:
        if self._extractor is None:
            self._extractor = Extractor(self.sources, self._toolchain)
        return self._extractor

    def configure(self, settings: Settings) -> None:
        self._must_discover |= settings.overrides != self._settings.overrides
        self._settings = settings

    def want(self, path: str, wanted: bool) -> None:
        if wanted != (path in self.wanted):
            self._must_plan = True
            if wanted:
                self.wanted[path] = None
            else:
                del self.wanted[path]
                self._live.pop(path, None)

    def changed(self, path: str, overlay: str | None) -> None:
        """The file's buffer, or with None the file on disk, has new content. It may also be a folder."""
        sources = self.sources
        existed, before = sources.exists(path), sources.digest(path) if overlay is None else None
        inside = path + os.sep
        sources.set_overlay(path, overlay)
        sources.invalidate(path)
        is_source = path.endswith((".c", ".h"))
        is_folder = overlay is None and not is_source and not sources.exists(path)
        if (
            os.path.basename(path) in _FLAG_FILES
            or is_folder
            or path == self._settings.overrides.compile_commands
        ):
            self._must_discover = True
        elif overlay is None and is_source:
            self._must_discover |= existed != sources.exists(path) or path.endswith(".c")
        if overlay is None and not is_folder and before == sources.digest(path) and path in self.modules:
            return
        for unit_path, module in self.modules.items():
            unit = module.unit
            below = (
                [each for each in (*unit.files, *unit.absent) if each.startswith(inside)] if is_folder else []
            )
            for each in below:
                sources.invalidate(each)
            if below or path in unit.files or (not existed and path in unit.absent):
                if unit_path != path:
                    self._edited.discard(unit_path)
                    self._live.pop(unit_path, None)
                elif path not in self._dirty:
                    self._edited.add(path)
                self._dirty[unit_path] = None
        if path in self._jobs and path not in self.modules:
            self._dirty[path] = None

    def advance(self) -> None:
        if self._must_discover:
            self._discover()
        elif self._must_plan:
            self._plan()
        elif (path := self._urgent()) is not None:
            self._extract_here(path)
        elif self._pool:
            self._collect(self._pool)
        elif self._dirty:
            path = next(iter(self._dirty))
            del self._dirty[path]
            if not self._load(self._jobs[path]):
                self._uncached[path] = None
        elif len(self._uncached) >= _FEWEST_JOBS_FOR_WORKERS and worker_count() > 1:
            jobs = [self._jobs[path] for path in self._uncached]
            self._uncached = {}
            self._pool = Pool(Setup(self._toolchain, dict(self.sources.overlays)), jobs)
        elif self._uncached:
            self._extract_here(next(iter(self._uncached)))
        if not self.is_busy and self._headers_without_context():
            self._plan()

    def close(self) -> None:
        if self._pool:
            self._pool.close()
            self._pool = None

    def _discover(self) -> None:
        self._must_discover, self._must_plan = False, True
        self._toolchain = detect_toolchain([self.root])
        self.project = discover(
            self.root if self.is_folder else os.devnull, self._settings.overrides, self.sources
        )

    def _plan(self) -> None:
        """Decides which units there are, and which headers each lowers in full."""
        assert self.project
        self._must_plan = False
        paths = dict(self.project.units)
        focus: dict[str, list[str]] = {}
        for path in sorted(self.wanted.keys() - paths.keys()):
            context = self._context_of(path)
            if context is not None:
                focus.setdefault(context, []).append(path)
            elif not path.endswith(".h") or all(
                each in self.modules or each in self.failures for each in self.project.units
            ):
                paths[path] = self.project.options_for(path)
        jobs = {
            path: Job(path, self._label(path), options, tuple(focus.get(path, ())))
            for path, options in paths.items()
        }
        for path in self._jobs.keys() - jobs.keys():
            for table in (self.modules, self.failures, self._dirty, self._uncached, self._live):
                table.pop(path, None)
        for path, job in jobs.items():
            if self._jobs.get(path) != job:
                self._dirty[path] = None
                self._edited.discard(path)
                self._live.pop(path, None)
        self._jobs, self.total = jobs, len(jobs)

    def _label(self, path: str) -> str:
        return os.path.relpath(path, self.root) if path.startswith(self.root) else path

    def _context_of(self, header: str) -> str | None:
        """The unit to analyse a header in: the one of the same name if it includes it, else the nearest."""
        assert self.project
        twin = os.path.splitext(header)[0] + ".c"
        if twin in self.project.units and twin not in self.modules and twin not in self.failures:
            return twin
        users = [
            path
            for path in self.project.units
            if path in self.modules and header in self.modules[path].unit.files
        ]
        folder = os.path.dirname(header)
        return min(
            users, key=lambda path: (path != twin, distance(folder, os.path.dirname(path))), default=None
        )

    def _headers_without_context(self) -> bool:
        assert self.project
        focus = {header: job.path for job in self._jobs.values() for header in job.focus}
        return any(
            focus.get(path) != (context := self._context_of(path))
            or (context is None) != (path in self._jobs)
            for path in self.wanted.keys() - self.project.units.keys()
        )

    def _urgent(self) -> str | None:
        for path, job in self._jobs.items() if self.wanted and (self._dirty or self._uncached) else ():
            if (path in self._dirty or path in self._uncached) and (job.focus or path in self.wanted):
                return path
        return None

    def _extract_here(self, path: str) -> None:
        job, live = self._jobs[path], self._live.pop(path, None)
        unit = None
        try:
            if live and path in self._edited:
                unit = live.edit()
            if unit is None and not (path in self._dirty and path not in self._edited and self._load(job)):
                live = self.extractor.open(job.path, job.label, job.options, job.focus)
                unit = live.lower(self._checkpoint)
                if path not in self._edited:
                    self._store(job, msgspec.msgpack.encode(unit))
        except SourceError as error:
            self._fail(path, str(error))
        if unit is not None:
            self._accept(unit)
            if live and path in self.sources.overlays:
                self._live[path] = live
        self._edited.discard(path)
        self._dirty.pop(path, None)
        self._uncached.pop(path, None)

    def prepare_for_typing(self) -> bool:
        """Readies one open file whose facts came from elsewhere for quick edits. False if none is left."""
        for path in self.sources.overlays.keys() & self.modules.keys() - self._live.keys():
            job = self._jobs[path]
            try:
                live = self.extractor.open(job.path, job.label, job.options, job.focus)
            except SourceError:
                continue
            if not live.adopt(self.modules[path].unit):
                self._accept(live.lower(self._checkpoint))
            self._live[path] = live
            return True
        return False

    def _collect(self, pool: Pool) -> None:
        job, reply = pool.next_reply(timeout=0.01) or (None, b"")
        if job and self._jobs.get(job.path) == job and job.path not in self._live:
            data = reply[1:]
            if reply[:1] == worker.FAILED:
                self._fail(job.path, data.decode())
            elif self._is_current(unit := _decoder.decode(data)):
                self._accept(unit)
                self._store(job, data)
            else:
                self._dirty[job.path] = None
        if not pool.unfinished:
            self.close()
            if self._settings.use_cache:
                self._cache.trim()

    def _is_current(self, unit: Unit) -> bool:
        digest, exists = self.sources.digest, self.sources.exists
        if all(digest(path) == then for path, then in unit.files.items()) and not any(
            map(exists, unit.absent)
        ):
            return True
        # A worker may have seen a change on disk that nobody has told us of yet.
        for path in (*unit.files, *unit.absent) if self._pool else ():
            self.sources.invalidate(path)
        return False

    def _load(self, job: Job) -> bool:
        data = self._cache.read((job, self._toolchain)) if self._settings.use_cache else None
        try:
            unit = _decoder.decode(data) if data else None
        except msgspec.DecodeError:
            return False
        if unit is None or not self._is_current(unit):
            return False
        self._accept(unit)
        return True

    def _store(self, job: Job, data: bytes) -> None:
        if self._settings.use_cache:
            self._cache.write((job, self._toolchain), data)

    def _accept(self, unit: Unit) -> None:
        self.modules[unit.path] = Module(unit)
        self.failures.pop(unit.path, None)

    def _fail(self, path: str, cause: str) -> None:
        self.modules.pop(path, None)
        self.failures[path] = cause
