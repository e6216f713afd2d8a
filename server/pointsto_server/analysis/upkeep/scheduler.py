"""One queue of jobs, by priority, for the analysis thread and a pool of worker processes.

A job for the thread does a slice of work at each call, and returns False if it has none. Most stay in the
queue and look at the state each time, so work that an edit has made pointless is never begun.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum, auto

from pointsto_extractor.jobs import EXHAUSTED

from .memory import FOR_SOLVING, MemoryLimit
from .workers import Worker, WorkerJob, worker_count

Job = Callable[[], bool]


class Priority(IntEnum):
    """The most urgent comes first."""

    PREVIEW = auto()  # one function of a huge file. It also runs at the checkpoints of other jobs.
    CHANGES = auto()  # edits and settings
    OPEN_FILES = auto()
    LINK = auto()
    FIRST_ANSWERS = auto()
    QUERY = auto()  # callers that wait for those
    REPLY = auto()  # from a worker
    SOLVE_AHEAD = auto()  # of the forecast programs, while the rest is read
    INDEX = auto()
    FULL_LINK = auto()
    SOLVE = auto()
    WAIT = auto()  # for a worker, or a pause in the typing. What follows runs only at rest.
    REPORT = auto()
    IDLE = auto()  # callers that wait for rest
    REFINE = auto()  # better answers to questions that have been asked
    PREPARE = auto()  # what the next edit would need
    # For workers.
    SHARE = auto()  # of a huge file, for which the thread waits
    PROGRAM = auto()
    FORECAST_UNIT = auto()
    UNIT = auto()


class Stopped(Exception):
    """Raised on the analysis thread once the scheduler is closed."""


class Scheduler:
    def __init__(self, memory: MemoryLimit) -> None:
        self.memory = memory
        self.lock = threading.RLock()  # held to read or to change the results
        self.readers: list[None] = []  # one entry for each that reads or waits to
        self.workers: list[Worker] = []
        self.has_room_for_workers = True
        self._changed = threading.Condition()  # guards the queue and the pool
        self._jobs: dict[Priority, list[Job]] = {each: [] for each in Priority if each < Priority.SHARE}
        self._worker_jobs: dict[Priority, list[WorkerJob]] = {
            each: [] for each in Priority if each >= Priority.SHARE
        }
        self._unanswered: set[WorkerJob] = set()
        self._waiting: set[WorkerJob] = set()  # those that no worker has taken
        self._wake = threading.Event()
        self._keeps_core = self._is_closed = False

    # From any thread.

    def add(self, priority: Priority, job: Job) -> None:
        with self._changed:
            self._jobs[priority].append(job)
        self.wake()

    def remove(self, priority: Priority, job: Job) -> None:
        with self._changed:
            self._jobs[priority].remove(job)

    def once(self, priority: Priority, action: Callable[[], None]) -> None:
        def job() -> bool:
            self.remove(priority, job)
            action()
            return True

        self.add(priority, job)

    def has_jobs(self, *priorities: Priority) -> bool:
        return any(self._jobs[each] for each in priorities)

    def wake(self) -> None:
        self._wake.set()

    def close(self) -> None:
        self._is_closed = True
        self.stop_workers()
        self.wake()

    @contextmanager
    def reading(self) -> Iterator[None]:
        self.readers.append(None)
        try:
            with self.lock:
                yield
        finally:
            self.readers.pop()

    def let_other_readers_in(self) -> None:
        if len(self.readers) > 1:
            self.lock.release()
            try:
                time.sleep(0.001)
            finally:
                self.lock.acquire()

    # On the analysis thread.

    def run_next(self) -> Priority | None:
        """Runs a slice of the most urgent job that has work, if any has."""
        self._wake.clear()
        # A job that is added later may be after a change that the more urgent ones have not seen.
        with self._changed:
            jobs = [(each, job) for each, queued in self._jobs.items() for job in queued]
        self._yield()
        return next((priority for priority, job in jobs if job()), None)

    def run_all(self, *priorities: Priority) -> None:
        for job in [job for each in priorities for job in self._jobs[each]]:
            job()

    def wait(self, seconds: float | None = None) -> bool:
        """Until there may be work that the last `run_next` did not see. False if the time ran out."""
        return self._wake.wait(seconds)

    def checkpoint(self) -> None:
        """For a long job to call often, outside the lock. Raises MemoryError at the limit."""
        self._yield()
        self.run_all(Priority.PREVIEW)
        self.memory.check()

    def _yield(self) -> None:
        if self._is_closed:
            raise Stopped
        while self.readers:
            time.sleep(0.0005)
        if self.workers and self.memory.is_past(FOR_SOLVING):
            self.do_without_workers()

    # The pool.

    @property
    def cores(self) -> int:
        return worker_count() if self.has_room_for_workers else 1

    @property
    def has_spare_core(self) -> bool:
        """Besides that of the analysis thread."""
        return len(self._unanswered) + 1 < self.cores

    def send(self, priority: Priority, jobs: Iterable[WorkerJob]) -> None:
        with self._changed:
            self._worker_jobs[priority] += (jobs := list(jobs))
            self._unanswered.update(jobs)
            self._waiting.update(jobs)
            while len(self.workers) < min(self.cores, len(self._unanswered)) and not self._is_closed:
                self.workers.append(worker := Worker())
                threading.Thread(target=self._serve, args=(worker,), daemon=True).start()
            self._changed.notify_all()

    def promote(self, priority: Priority, jobs: Iterable[WorkerJob]) -> None:
        with self._changed:
            self._worker_jobs[priority] += jobs

    def cancel(self, job: WorkerJob) -> None:
        """It gets no reply from now on."""
        with self._changed:
            self._unanswered.discard(job)
            self._waiting.discard(job)

    def keep_core(self, keeps: bool) -> None:
        """For the analysis thread: meanwhile, one worker takes no new job."""
        with self._changed:
            self._keeps_core = keeps
            self._changed.notify_all()

    def stop_idle_workers(self) -> None:
        with self._changed:
            if not self._waiting:
                self._stop([each for each in self.workers if each.job not in self._unanswered])

    def stop_workers(self) -> None:
        """Their jobs come back with the reply EXHAUSTED."""
        with self._changed:
            self._stop(self.workers)
            for job in list(self._unanswered):
                self._answer(job, EXHAUSTED)

    def do_without_workers(self) -> None:
        """One process needs less memory than several."""
        self.has_room_for_workers = False
        self.stop_workers()
        self.memory.forget_reading()

    def _stop(self, workers: list[Worker]) -> None:
        self.workers = [each for each in self.workers if each not in workers]
        for worker in workers:
            worker.kill()
        for jobs in self._worker_jobs.values() if not self.workers else ():
            jobs.clear()
        self._changed.notify_all()

    def _serve(self, worker: Worker) -> None:
        while job := self._take(worker):
            reply = worker.run(job)
            with self._changed:
                if reply == EXHAUSTED:
                    self.do_without_workers()
                self._answer(job, reply)
        worker.close()

    def _take(self, worker: Worker) -> WorkerJob | None:
        with self._changed:
            worker.job = None
            while worker in self.workers:
                place, jobs = self.workers.index(worker), next(filter(None, self._worker_jobs.values()), None)
                if not jobs or (self._keeps_core and 0 < place == self.cores - 1):
                    self._changed.wait()
                # Neighbouring files share headers, so each worker keeps to its own part of the queue.
                elif (job := jobs.pop(len(jobs) * place // len(self.workers))) in self._waiting:
                    self._waiting.remove(job)
                    worker.job = job
                    return job
        return None

    def _answer(self, job: WorkerJob, reply: bytes) -> None:
        if job in self._unanswered:
            self.cancel(job)
            job.reply = reply
            if job.on_reply:
                self.once(Priority.REPLY, job.on_reply)
            self.wake()
