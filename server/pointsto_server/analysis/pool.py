"""Runs a batch of extraction jobs on worker processes, and replaces any that die."""

import os
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue

import msgspec

from . import worker
from .worker import Job, Setup

_ATTEMPTS = 3
_MOST_WORKERS = 8


def worker_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_WORKERS)


class Pool:
    def __init__(self, setup: Setup, jobs: list[Job]) -> None:
        self.unfinished = {job.path for job in jobs}
        self._setup = msgspec.msgpack.encode(setup)
        self._jobs = deque(jobs)
        self._replies: SimpleQueue[tuple[Job, bytes]] = SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._closed = False
        self._lock = threading.Lock()
        # Neighbouring files share headers, so half of the workers start from each end.
        for index in range(min(worker_count(), len(jobs))):
            threading.Thread(target=self._serve, args=(index % 2 == 1,), daemon=True).start()

    def next_reply(self, timeout: float) -> tuple[Job, bytes] | None:
        try:
            job, reply = self._replies.get(timeout=timeout)
        except Empty:
            return None
        self.unfinished.discard(job.path)
        return job, reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.kill()
        for process in self._processes:
            process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise EOFError
            # -P keeps the current folder, which may be the user's project, off the import path.
            command = [sys.executable, "-P", "-c", f"import {worker.__name__} as worker; worker.main()"]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            self._processes.append(process)
        return process

    def _serve(self, from_end: bool) -> None:
        process = None
        while not self._closed:
            try:
                job = self._jobs.pop() if from_end else self._jobs.popleft()
            except IndexError:
                break
            reply = worker.FAILED + f"{job.path}: the process that extracts it keeps stopping".encode(
                errors="replace"
            )
            for _ in range(_ATTEMPTS):
                try:
                    is_new, process = process is None, process or self._start()
                    assert process.stdin and process.stdout
                    if is_new:
                        worker.send(process.stdin, self._setup)
                    worker.send(process.stdin, msgspec.msgpack.encode(job))
                    reply = worker.receive(process.stdout)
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
        for stream in (process.stdin, process.stdout):
            with suppress(OSError):
                assert stream
                stream.close()
