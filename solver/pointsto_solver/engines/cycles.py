"""Strongly connected components of the inclusion graph, found by scipy."""

import mmap
import sys
from collections.abc import Collection, Generator, Iterable, Sequence
from itertools import chain
from operator import attrgetter

from .rules import Rule

_NODES_PER_PAUSE = 3000
_BYTES_TO_IMPORT = 400 << 20


def _has_room_for_scipy() -> bool:
    """Under `ulimit -v`, its BLAS ends the process if it cannot reserve its buffers."""
    try:
        if "scipy.sparse.csgraph" not in sys.modules:
            mmap.mmap(-1, _BYTES_TO_IMPORT).close()
    except OSError:
        return False
    return True


def components(
    flow: Sequence[Collection[int]], leader: list[int], feeds: list[Rule]
) -> Generator[None, None, tuple[list[list[int]], list[int], list[int]]]:
    """Returns the leaders' cycles, the nodes in an order that mostly follows the edges, and their ranks.

    The rules in `feeds` order the work but do not make sets equal. Only speed depends on the order.
    It pauses often, and no edge may come or go meanwhile.
    """
    count = len(flow)
    if not count or not _has_room_for_scipy():
        return [], list(range(count)), list(range(count))
    # Imported here because small programs never get this far, and the import takes longer than they do.
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    def numbers(found: Iterable[int]) -> "np.ndarray":
        return np.fromiter(found, dtype=np.int32)

    def matrix(rows: "np.ndarray", columns: "np.ndarray") -> csr_array:
        return csr_array((np.ones(len(rows), dtype=np.bool_), (rows, columns)), shape=(count, count))

    def labels(rows: "np.ndarray", columns: "np.ndarray") -> Generator[None, None, "np.ndarray"]:
        edges = matrix(rows, columns)
        yield
        return np.asarray(connected_components(edges, connection="strong")[1])

    nodes, leaders = np.arange(count, dtype=np.int32), numbers(leader)
    parts = []
    for start in range(0, count, _NODES_PER_PAUSE):
        part = flow[start : min(start + _NODES_PER_PAUSE, count)]
        parts.append((numbers(map(len, part)), numbers(chain.from_iterable(part))))
        yield
    sources = np.repeat(nodes, np.concatenate([lengths for lengths, _ in parts]))
    destinations = leaders[np.concatenate([ends for _, ends in parts])]
    yield
    tight = yield from labels(sources, destinations)
    yield
    cycles: dict[int, list[int]] = {}
    in_cycle = np.flatnonzero(np.bincount(tight)[tight] > 1)
    for node, label in zip(in_cycle.tolist(), tight[in_cycle].tolist(), strict=True):
        cycles.setdefault(label, []).append(node)
    heads = nodes.copy()
    for cycle in cycles.values():
        heads[cycle] = cycle[0]
    yield
    sources = heads[np.concatenate((sources, leaders[numbers(map(attrgetter("pointer"), feeds))]))]
    yield
    destinations = heads[np.concatenate((destinations, leaders[numbers(map(attrgetter("other"), feeds))]))]
    yield
    loose = yield from labels(sources, destinations)
    yield
    is_inner = loose[sources] == loose[destinations]
    inner = matrix(sources[is_inner], destinations[is_inner])
    yield
    degrees = np.diff(inner.indptr)
    busiest_first = np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)]
    finished = yield from _postorder(busiest_first.tolist(), inner.indptr.data, inner.indices.data)
    lateness = np.zeros(count, dtype=np.int32)
    lateness[finished] = nodes[: len(finished)]
    # scipy numbers a component after all those that it reaches.
    order = np.argsort(-(loose.astype(np.int64) << 32 | lateness), kind="stable")
    yield
    ranks = np.empty_like(nodes)
    ranks[order] = nodes
    return list(cycles.values()), order.tolist(), ranks.tolist()


def _postorder(
    roots: list[int], starts: Sequence[int], successors: Sequence[int]
) -> Generator[None, None, list[int]]:
    """Backwards, it goes against an edge only where that closes a loop."""
    is_seen, finished = bytearray(len(starts)), list[int]()
    stack = [(-1, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if not is_seen[node]:
                is_seen[node] = 1
                stack.append((node, iter(successors[starts[node] : starts[node + 1]])))
                break
        else:
            finished.append(stack.pop()[0])
            if not len(finished) % _NODES_PER_PAUSE:
                yield
    return finished[:-1]
