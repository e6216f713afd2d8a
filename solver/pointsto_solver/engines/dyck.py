"""BellReachAlgo and D1-ReachAlgo: reachability over balanced `&` and `*` edges, by matrix products.

Entry [x, y] of a matrix is an edge from x to y. Each function is a generator that pauses after every
product and returns its result. None changes its arguments.

For x -> y the paper prints the `*` edge (y_{j+1}, x_j), where (x_{j+1}, y_j) is meant. Its y_i is read
as y_j, and only the pairs from x_1 to y_1 are returned.
"""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.bool_]
Work = Generator[None, None, Matrix]


def product(left: Matrix, right: Matrix) -> Work:
    """The Boolean product. It goes through floats, as numpy hands only those to BLAS."""
    found = np.zeros((left.shape[0], right.shape[1]), dtype=np.bool_)
    shared = np.flatnonzero(left.any(axis=0) & right.any(axis=1))
    if shared.size:
        # Most rows and columns of a real program's matrices are empty.
        left, right = left.take(shared, axis=1), right[shared]
        rows, columns = np.flatnonzero(left.any(axis=1)), np.flatnonzero(right.any(axis=0))
        counts = left[rows].astype(np.float32) @ right.take(columns, axis=1).astype(np.float32)
        found[np.ix_(rows, columns)] = counts > 0
    yield
    return found


def chain(first: Matrix, *others: Matrix) -> Work:
    for other in others:
        first = yield from product(first, other)
    return first


def extend(closed: Matrix, edges: Matrix) -> Work:
    """Adds edges to a reflexive and transitive relation, and closes it again by squaring.

    Returns `closed` itself if the edges are all in it.
    """
    new = edges & ~closed
    while new.any():
        closed = closed | new
        new = ((yield from product(closed, new)) | (yield from product(new, closed))) & ~closed
    return closed


def bell_reach(level: Matrix, up: Matrix, down: Matrix) -> Work:
    """BellReachAlgo: extends `level`, the closed ε edges, by every path that rises and then falls.

    The paper's graph G_i has three copies of each node, with `up` (&) from each copy to the next, and
    `down` (*) back. The paper prints the `*` edge for x → y as (y_{j+1}, x_j); it must be (x_{j+1}, y_j).
    Reachability in G_i is worked out copy by copy, from the top, which needs only n-by-n products.
    """
    while True:
        second = yield from extend(level, (yield from chain(up, level, down)))
        if second is level:
            # Every higher bell is made of these steps, so further doubling can add nothing either.
            return level
        level = yield from extend(second, (yield from chain(up, second, down)))
        up = yield from chain(level, (yield from chain(up, second, up)))  # x_1 ⇝ y_3
        down = yield from chain(down, second, down, level)  # x_3 ⇝ y_1


def d1_reach(level: Matrix, up: Matrix, down: Matrix) -> Work:
    """D1-ReachAlgo: all pairs joined by a balanced path. Each pass halves the peaks on such a path."""
    while (wider := (yield from bell_reach(level, up, down))) is not level:
        level = wider
    return level
