"""Strongly connected components of the inclusion graph, found by scipy."""

import mmap
import sys
from collections.abc import Collection, Sequence
from itertools import chain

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
    flow: Sequence[Collection[int]], leader: list[int], feeds: list[tuple[int, int]]
) -> tuple[list[list[int]], list[int]]:
    """Returns the cycles among the leaders, and a rank per node that mostly rises along the edges.

    `feeds` are edges that order the work but do not make sets equal. Only speed depends on the ranks.
    """
    if not _has_room_for_scipy():
        return [], list(range(len(flow)))
    # Imported here because small programs never get this far, and the import takes longer than they do.
    import numpy as np
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count = len(flow)
    leaders = np.array(leader, dtype=np.int32)
    degrees = np.fromiter(map(len, flow), dtype=np.int32, count=count)
    sources = np.repeat(np.arange(count, dtype=np.int32), degrees)
    destinations = leaders[np.fromiter(chain.from_iterable(flow), dtype=np.int32, count=len(sources))]

    def labels(rows: "np.ndarray", columns: "np.ndarray") -> "np.ndarray":
        matrix = csr_array((np.ones(len(rows), dtype=np.bool_), (rows, columns)), shape=(count, count))
        return np.asarray(connected_components(matrix, directed=True, connection="strong")[1])

    tight = labels(sources, destinations)
    cycles: dict[int, list[int]] = {}
    in_cycle = np.flatnonzero(np.bincount(tight)[tight] > 1)
    for node, label in zip(in_cycle.tolist(), tight[in_cycle].tolist(), strict=True):
        cycles.setdefault(label, []).append(node)

    extra = leaders[np.array(feeds, dtype=np.int32).reshape(-1, 2)]
    loose = labels(np.concatenate((sources, extra[:, 0])), np.concatenate((destinations, extra[:, 1])))
    # scipy numbers a component after all those that it reaches.
    rank = np.empty(count, dtype=np.int64)
    rank[np.lexsort((-tight, -loose))] = np.arange(count)
    return list(cycles.values()), rank.tolist()
