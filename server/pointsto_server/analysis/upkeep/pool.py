"""Runs a batch of extraction jobs on worker processes, and replaces any that die."""

import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue

import msgspec

from pointsto_extractor.jobs import FAILED, Job, Setup, receive, send

_ATTEMPTS = 3
_MOST_WORKERS = 8
# -P keeps the current folder, which may be the user's project, off the import path.
_COMMAND = [sys.executable, "-P", "-c", "from pointsto_extractor.worker import main; main()"]

_running: set[int] = set()  # of every pool


def worker_ids() -> list[int]:
    return list(_running)


def worker_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_WORKERS)


class Pool:
    def __init__(self, setup: Setup, jobs: list[Job]) -> None:
        self.unfinished = set(jobs)
        self.processes: list[subprocess.Popen[bytes]] = []
        self._setup = msgspec.msgpack.encode(setup)
        self._replies: SimpleQueue[tuple[Job, bytes]] = SimpleQueue()
        self._closed = False
        self._lock = threading.Lock()
        self._urgent: deque[Job] = deque()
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

    def withdraw(self, job: Job) -> None:
        """No reply will come for it."""
        self.unfinished.discard(job)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self.processes:
                process.kill()
        for process in self.processes:
            process.wait()
            _running.discard(process.pid)

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise EOFError
            process = subprocess.Popen(_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self.processes.append(process)
            _running.add(process.pid)
        return process

    def _next_job(self, own: deque[Job]) -> Job | None:
        """An urgent one, or one from the worker's own run, and then from the far end of the longest other."""
        with self._lock:
            while not self._closed and (run := self._urgent or own or max(self._runs, key=len)):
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
                    _stop(process)
                    process = None
            self._replies.put((job, reply))
        _stop(process)


def _stop(process: subprocess.Popen[bytes] | None) -> None:
    if process is not None:
        process.kill()
        process.wait()
        _running.discard(process.pid)
        for stream in (process.stdin, process.stdout):
            with suppress(OSError):
                assert stream
                stream.close()
