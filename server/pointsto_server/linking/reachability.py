"""What a name leads to, along edges between names."""

from collections.abc import Iterable, Mapping


def reachable(edges: Mapping[str, Iterable[str]], start: str, avoided: Iterable[str] = ()) -> set[str]:
    """It has `start` only if a cycle leads back to it."""
    found, waiting = set[str](), [start]
    while waiting:
        new = set(edges.get(waiting.pop(), ())).difference(found, avoided)
        found |= new
        waiting += new
    return found
