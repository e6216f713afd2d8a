"""Solves some of a folder's programs on the other cores.

A helper sends back what the cache would keep: sets without edges. An editor needs the edges for the next
keystroke, so only commands use helpers.
"""

import gc
import os
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

import msgspec

from pointsto_extractor.jobs import listen, receive, send
from pointsto_solver import Solver, Statement

from ..state.program import Program
from ..state.taint import Sources
from ..state.widening import Widening
from .processes import Process, command_for, kill, start, stop, worker_count, worker_ids
from .solutions import encode_solution

# A smaller program is solved in about the time that it takes to start a process.
_FEWEST_STATEMENTS = 30_000
_COMMAND = command_for(__name__)


class _Task(msgspec.Struct):
    statements: list[Statement]
    routines: dict[str, int]
    taint_sources: Sources


class Helpers:
    def __init__(self) -> None:
        self.busy: dict[Program, Process] = {}
        self._idle: list[Process] = []  # to start another would mean all its imports again
        self._replies: SimpleQueue[tuple[Program, Process, bytes]] = SimpleQueue()
        self._is_off = False

    def would_take(self, program: Program) -> bool:
        at_work = max(len(self.busy), len(worker_ids()) - len(self._idle))  # some may be extracting
        has_core = not self._is_off and at_work + 1 < worker_count()
        return has_core and program.solver.bound < 0 and len(program.solver.statements) >= _FEWEST_STATEMENTS

    def take(self, program: Program) -> None:
        routines = {name: id(routine) for name, routine in program.routines().items()}
        try:
            task = msgspec.msgpack.encode(
                _Task(list(program.solver.statements), routines, program.taint_sources)
            )
            process = self.busy[program] = self._idle.pop() if self._idle else start(_COMMAND)
        except (OSError, UnicodeError):
            self.dismiss()
        else:
            threading.Thread(target=self._serve, args=(program, process, task), daemon=True).start()

    def next_solved(self, timeout: float) -> tuple[Program, bytes] | None:
        """A program with its encoded solution. Once a helper has failed, the rest is left to the caller."""
        with suppress(Empty):
            program, process, reply = self._replies.get(timeout=timeout)
            is_awaited = self.busy.pop(program, None) is not None
            if is_awaited and reply:
                self._idle.append(process)
                return program, reply
            stop(process)
            self._is_off = True
        return None

    def dismiss_idle(self) -> None:
        while self._idle:
            stop(self._idle.pop())

    def dismiss(self) -> None:
        self._is_off = True
        self.dismiss_idle()
        while self.busy:
            kill(self.busy.popitem()[1])
        while not self._replies.empty():
            stop(self._replies.get()[1])

    def _serve(self, program: Program, process: Process, task: bytes) -> None:
        assert process.stdin and process.stdout
        reply = b""
        with suppress(EOFError, OSError, MemoryError):
            send(process.stdin, task)
            reply = receive(process.stdout)
        if not reply or program not in self.busy:
            stop(process)
        self._replies.put((program, process, reply))


def _solve(encoded: bytes) -> bytes:
    task = msgspec.msgpack.decode(encoded, type=_Task)
    solver = Solver(task.statements)
    widening = Widening(solver)
    while not solver.complete:
        solver.solve()
        widening.revise(task.routines)
    return encode_solution(solver, widening, task.taint_sources)


def main() -> None:
    gc.disable()  # a solve makes no reference cycles
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tasks, answer = listen()
    with suppress(MemoryError):
        while True:
            answer(_solve(tasks.get()))
    os._exit(0)
