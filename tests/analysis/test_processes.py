"""A worker is the process that we started, and its messages are its own."""

import sys

import psutil

from pointsto_extractor.jobs import receive, send
from pointsto_server.analysis.upkeep import memory, workers

BALLAST_MIB = 200
WORKER = f"""
import os, sys
from pointsto_extractor.jobs import listen
messages, answer = listen()
messages.get()
import numpy, scipy.sparse.csgraph  # while the other thread waits for a message
print("a stray line", flush=True)
ballast = b"x" * ({BALLAST_MIB} << 20)
answer(repr((os.getpid(), sys.prefix, os.read(0, 1))).encode())
messages.get()
"""


def test_a_worker_imports_numpy_as_it_listens_and_its_memory_counts():
    limit = memory.MemoryLimit((psutil.Process().memory_info().rss >> 20) + BALLAST_MIB)
    assert not limit.is_past(1)
    process = workers.start([sys.executable, "-c", WORKER])
    try:
        send(process.stdin, b"")
        assert receive(process.stdout).decode() == repr((process.pid, sys.prefix, b""))
        limit.forget_reading()
        assert limit.is_past(1)
    finally:
        workers.stop(process)
    limit.forget_reading()
    assert not limit.is_past(1)
