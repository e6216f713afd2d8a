"""What a name leads to, along edges between names."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

_Name = TypeVar("_Name", str, int)


def reachable(
    edges: Mapping[_Name, Iterable[_Name]], start: _Name, avoided: Iterable[_Name] = ()
) -> set[_Name]:
    """It has `start` only if a cycle leads back to it."""
    found, waiting = set[_Name](), [start]
    while waiting:
        new = set(edges.get(waiting.pop(), ())).difference(found, avoided)
        found |= new
        waiting += new
    return found
