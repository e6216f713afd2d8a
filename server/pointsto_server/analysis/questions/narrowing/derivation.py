"""How a walk came to an address: a chain of statements in which every return matches its call."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pointsto_solver.engines.witness import Move
from pointsto_solver.statements import ADDRESS, CALL, STORE, Statement

from .contexts import Context, without_mark
from .graph import Input, Node
from .walk import Walk

_Link = tuple[Node, Input]


class Derivation(NamedTuple):
    moves: list[Move]  # from the object on
    start: str  # a variable that fell back on its solved set, unless the chain begins at the object
    statements: set[Statement]  # on any chain


def derive(walk: Walk, is_sought: Callable[[int, Context], bool]) -> Derivation | None:
    """For a walk that has ended. The test takes a location, and the context of its object."""
    owners = walk.index.memory.owner_of
    sought = {
        (owners[location], context)
        for location, context in walk.addresses.each(walk.root.addresses)
        if is_sought(location, without_mark(context))
    }

    def has_it(node: Node) -> bool:
        return any((owners[at], context) in sought for at, context in walk.addresses.each(node.addresses))

    onward: dict[Node, _Link | None] = {walk.root: None}
    waiting, ends, statements = deque([walk.root] if sought else []), list[_Link](), set[Statement]()
    while waiting:
        node = waiting.popleft()
        for given in node.inputs:
            if given.source is None:
                if given.statement and not _takes_one_of(walk, given.statement, sought):
                    continue
                ends.append((node, given))
            elif not has_it(given.source):
                continue
            elif given.source not in onward:
                onward[given.source] = node, given
                waiting.append(given.source)
            statements.update(each.statement for each in _moves(walk, node, given))
    link = next((each for each in ends if each[1].statement), ends[0] if ends else None)
    if link is None:
        return None
    found = Derivation([], "" if link[1].statement else link[0].variable, statements)
    while link:
        found.moves.extend(_moves(walk, *link))
        link = onward[link[0]]
    return found


def _takes_one_of(walk: Walk, statement: Statement, sought: set[tuple[str, Context]]) -> bool:
    memory = walk.index.memory
    return memory.owner_of[memory.location(statement.b)] in {owner for owner, _ in sought}


def _moves(walk: Walk, node: Node, given: Input) -> Iterator[Move]:
    source, statement, through = given
    holder = source.variable if source else ""
    if statement and statement.kind == CALL:
        yield Move(statement, 0, holder, node.variable, through)
        return
    if statement and statement.kind == STORE:
        cells = sorted(walk.index.statements.solved(statement.a))
        through = cells[0] if through is None else through
        origin, holder = holder, walk.index.memory.locations[through].name
        yield Move(statement, 0, origin, holder, through)
    elif statement and statement.a:
        yield Move(statement, 0, "" if statement.kind == ADDRESS else holder, statement.a, None)
        holder = statement.a
    if node.load and through is not None:
        yield Move(node.load, 0, holder, node.variable, through)
    if node.trails and statement:
        yield from node.trails.get(statement, ())
