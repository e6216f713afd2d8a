"""Strongly connected components of the inclusion graph, found by scipy."""

from array import array
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .edge_log import EdgeLog, Pairs

_NODES_PER_PAUSE = 3000

Nodes = NDArray[np.intc]


class Components(NamedTuple):
    cycles: list[list[int]]  # of leaders
    order: "array[int]"  # all the nodes, mostly along the edges
    ranks: "array[int]"  # each node's position in that
    lagging: int  # so many come first in it, and are those that the largest loop does not depend on


def components(log: EdgeLog, leader: "array[int]") -> Generator[None, None, Components]:
    """The log's feeds order the work but do not make sets equal. Only speed depends on the order.

    It pauses often, and no edge may come or go meanwhile.
    """
    count, leaders = len(leader), _nodes(leader)
    sources, destinations = yield from _distinct(*_ends(log.edges, leaders))
    log.edges.sources, log.edges.destinations = _array(sources), _array(destinations)
    yield
    tight = _labels(sources, destinations, count)
    yield
    cycles: dict[int, list[int]] = {}
    in_cycle = np.flatnonzero(np.bincount(tight)[tight] > 1)
    for node, label in zip(in_cycle.tolist(), tight[in_cycle].tolist(), strict=True):
        cycles.setdefault(label, []).append(node)
    nodes = np.arange(count, dtype=np.intc)
    heads = nodes.copy()
    for cycle in cycles.values():
        heads[cycle] = cycle[0]
    yield
    pointers, filled = _ends(log.feeds, leaders)
    sources, destinations = yield from _distinct(
        heads.take(np.concatenate((sources, pointers))), heads.take(np.concatenate((destinations, filled)))
    )
    yield
    loose = _labels(sources, destinations, count)
    yield
    is_inner = loose.take(sources) == loose.take(destinations)
    starts = _starts(sources[is_inner], count)
    yield
    roots = np.flatnonzero(degrees := np.diff(starts))
    busiest_first = roots[np.argsort(-degrees[roots], kind="stable")]
    finished = yield from _postorder(busiest_first.data, starts.data, destinations[is_inner].data)
    # scipy numbers a component after all those that it reaches. Each node's key is its own.
    lateness = nodes.copy()
    lateness[finished] = nodes[: len(finished)]
    order = np.argsort(-(loose.astype(np.int64) << 32 | lateness)).astype(np.intc)
    largest = np.bincount(loose).argmax()
    lagging = int(np.count_nonzero(loose < largest))
    order = np.roll(order, lagging)
    yield
    ranks = np.empty_like(nodes)
    ranks[order] = nodes
    return Components(list(cycles.values()), _array(order), _array(ranks), lagging)


def _nodes(numbers: "array[int]") -> Nodes:
    """A copy, as an array cannot grow while numpy has a view of it."""
    return np.array(numbers, np.intc)


def _array(nodes: Nodes) -> "array[int]":
    return array("I", nodes.tobytes())


def _ends(pairs: Pairs, leaders: Nodes) -> tuple[Nodes, Nodes]:
    return leaders.take(_nodes(pairs.sources)), leaders.take(_nodes(pairs.destinations))


def _distinct(sources: Nodes, destinations: Nodes) -> Generator[None, None, tuple[Nodes, Nodes]]:
    """The edges between two nodes, each once, by source."""
    yield
    keys = (sources.astype(np.int64) << 32 | destinations)[sources != destinations]
    yield
    keys.sort()
    yield
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return (keys >> 32).astype(np.intc), keys.astype(np.intc)


def _starts(sources: Nodes, count: int) -> Nodes:
    return np.bincount(sources + 1, minlength=count + 1).cumsum(dtype=np.intc)


def _labels(sources: Nodes, destinations: Nodes, count: int) -> Nodes:
    edges = csr_array((np.ones(len(sources)), destinations, _starts(sources, count)), shape=(count, count))
    return np.asarray(connected_components(edges, connection="strong")[1])


def _postorder(
    roots: Sequence[int], starts: Sequence[int], successors: Sequence[int]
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
