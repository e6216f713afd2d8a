"""Keeps the memory model's declarations in step with edits, and notices when its answers go stale."""

from collections.abc import Iterable

from ..statements import ADDRESS, OBJECT, Shape, Statement
from .memory import Location, Memory


class Declarations:
    """`add` and `remove` return False if the change contradicts answers that the model has given."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._objects: dict[str, list[Statement]] = {}  # the last declaration of an object holds
        self._addresses: dict[str, int] = {}  # how many statements take an address in each object

    def add(self, statement: Statement) -> bool:
        shape = statement.detail
        redefines = isinstance(shape, Shape) and self._memory.layouts.shapes.get(shape.key, shape) != shape
        if statement.kind == OBJECT:
            self._objects.setdefault(statement.a, []).append(statement)
        return self._memory.declare(statement) and not redefines

    def remove(self, statement: Statement) -> bool:
        if not self._memory.undeclare(statement):
            return False
        if statement.kind != OBJECT:
            return True
        remaining = self._objects[statement.a]
        remaining.remove(statement)
        if not remaining:
            del self._objects[statement.a]
        return not remaining or self._memory.declare(remaining[-1])

    def count_address(self, statement: Statement, change: int) -> None:
        owner = _owner(statement)
        self._addresses[owner] = self._addresses.get(owner, 0) + change

    def outdate_an_address(self, changed: Iterable[Statement]) -> bool:
        """Whether an object whose address is still taken now has another shape than it was solved with."""
        if not self._memory.locations:
            return False
        owners = {_owner(statement) for statement in changed if statement.kind in (ADDRESS, OBJECT)}
        return any(self._addresses.get(owner) and self._memory.has_outdated_shape(owner) for owner in owners)


def _owner(statement: Statement) -> str:
    if statement.kind == OBJECT:
        return statement.a
    return Location.parse(statement.b).object if "+" in statement.b else statement.b
