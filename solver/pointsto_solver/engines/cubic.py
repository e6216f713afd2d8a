"""AndersenAlgo, a set at a time: one worklist, where a store acts as soon as its pointer has a target.

ProcessEpsilon and ProcessRef are in `graph.py`, and Establish in `inclusions.py`.
"""

from collections.abc import Iterator

from .graph import Graph
from .rules import Rule


def andersen(graph: Graph) -> Iterator[None]:
    """Runs to the fixpoint from whatever the graph holds. It may be dropped at any pause."""

    def store_now(rule: Rule) -> None:
        graph.apply_store(rule, graph.set_of(rule.pointer))

    while graph.waiting_stores:
        store_now(graph.waiting_stores.popitem()[0])
        yield
    yield from graph.close(store_now)
