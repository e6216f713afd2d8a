"""Runs a batch of extraction jobs on worker processes, and replaces any that die."""

import threading
from collections import deque
from queue import Empty, SimpleQueue

import msgspec

from pointsto_extractor.jobs import FAILED, Job, Setup, receive, send

from .processes import Process, command_for, kill, start, stop, worker_count

_ATTEMPTS = 3
_FEWEST_FOR_NEW_WORKER = 20  # jobs. It has to read their headers afresh.
_COMMAND = command_for("pointsto_extractor.worker")


class Pool:
    def __init__(self, setup: Setup, jobs: list[Job]) -> None:
        self.unfinished = set(jobs)
        self.processes: list[Process] = []
        self._setup = msgspec.msgpack.encode(setup)
        self._replies: SimpleQueue[tuple[Job, bytes]] = SimpleQueue()
        self._closed = False
        self._lock = threading.Condition()
        self._urgent: deque[Job] = deque()
        self._retired: deque[Job] | None = None  # the run whose worker is to end
        self._has_retired = False
        self._started: set[Job] = set()
        # Neighbouring files share headers, so each worker has a run of them.
        count = min(worker_count(), len(jobs))
        self._runs = [
            deque(jobs[len(jobs) * i // count : len(jobs) * (i + 1) // count]) for i in range(count)
        ]
        for run in self._runs:
            threading.Thread(target=self._serve, args=(run,), daemon=True).start()

    def next_reply(self, timeout: float) -> tuple[Job, bytes] | None:
        try:
            job, reply = self._replies.get(timeout=timeout)
        except Empty:
            return None
        if job not in self.unfinished:
            return None
        self.unfinished.remove(job)
        return job, reply

    @property
    def has_reply(self) -> bool:
        return not self._replies.empty()

    def hurry(self, jobs: list[Job]) -> None:
        with self._lock:
            self._urgent.extend(jobs)

    def extend(self, jobs: list[Job]) -> None:
        with self._lock:
            self.unfinished.update(jobs)
            self._started.difference_update(jobs)
            self._runs[0].extend(jobs)
            self._lock.notify_all()

    def free_a_core(self) -> None:
        """One worker ends after the job in hand, and the others take over its run."""
        if len(self._runs) > 1:
            self._retired = self._runs[-1]

    def take_back_core(self) -> None:
        with self._lock:
            run, self._retired = self._retired, None
            has_ended, self._has_retired = self._has_retired, False
        if run is not None and has_ended and len(self.unfinished) >= _FEWEST_FOR_NEW_WORKER:
            threading.Thread(target=self._serve, args=(run,), daemon=True).start()

    def withdraw(self, job: Job) -> None:
        """No reply will come for it."""
        self.unfinished.discard(job)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._lock.notify_all()
            for process in self.processes:
                kill(process)

    def _start(self) -> Process:
        with self._lock:
            if self._closed:
                raise EOFError
            self.processes.append(process := start(_COMMAND))
        return process

    def _next_job(self, own: deque[Job]) -> Job | None:
        """An urgent one, or one from the worker's own run, and then from the far end of the longest other."""
        with self._lock:
            while not self._closed:
                if own is self._retired:
                    self._has_retired = True
                    break
                if not (run := self._urgent or own or max(self._runs, key=len)):
                    self._lock.wait()
                    continue
                job = run.popleft() if run is own else run.pop()
                if job in self.unfinished and job not in self._started:
                    self._started.add(job)
                    return job
        return None

    def _serve(self, own: deque[Job]) -> None:
        process = None
        while job := self._next_job(own):
            cause = f"{job.path}: the process that extracts it keeps stopping"
            reply = FAILED + cause.encode(errors="replace")
            for _ in range(_ATTEMPTS):
                try:
                    is_new, process = process is None, process or self._start()
                    assert process.stdin and process.stdout
                    if is_new:
                        send(process.stdin, self._setup)
                    send(process.stdin, msgspec.msgpack.encode(job))
                    reply = receive(process.stdout)
                    break
                except (EOFError, OSError, UnicodeError):
                    stop(process)
                    process = None
            self._replies.put((job, reply))
        stop(process)
