"""The edges of the inclusion graph, and the statements that wait to add more."""

from collections.abc import Iterable, Iterator

from ..statements import OFFSET, Statement
from .sets import EMPTY

# (source, the statement behind it, when it was derived, the locations it was derived from).
# An edge that needs no other fact has time 0. The edge from a hub to a cell has no statement.
Edge = tuple[int, Statement | None, int, int]


class Rule:
    __slots__ = ("edges", "given", "kind", "moves", "other", "pointer", "seen", "statement")

    def __init__(self, statement: Statement, pointer: int, other: int, moves: dict[int, int]) -> None:
        self.statement = statement
        self.kind = statement.kind
        self.pointer = pointer
        self.other = other
        self.seen = EMPTY
        self.given = EMPTY  # for an offset: where its step leads from `seen`
        self.moves = moves  # and from other sets, as all the rules with that step have found
        self.edges: list[tuple[int, Edge]] = []


class Bundle(Rule):
    """The offset rules of one collapsed cycle that make the same step, which is then worked out once."""

    __slots__ = ("rules",)

    def __init__(self, rules: list[Rule]) -> None:
        super().__init__(rules[0].statement, rules[0].pointer, rules[0].other, rules[0].moves)
        self.rules = rules


def bundled(users: list[Rule]) -> list[Rule]:
    found: list[Rule] = []
    alike: dict[object, list[Rule]] = {}
    for rule in users:
        if rule.kind == OFFSET:
            alike.setdefault(rule.statement.detail, []).append(rule)
        else:
            found.append(rule)
    return found + [
        rules[0] if len(rules) == 1 else Bundle(list(unbundled(rules))) for rules in alike.values()
    ]


def unbundled(users: Iterable[Rule] | None) -> Iterator[Rule]:
    for rule in users or ():
        yield from rule.rules if isinstance(rule, Bundle) else (rule,)


def withdraw(users: list[Rule], rule: Rule) -> None:
    if rule in users:
        users.remove(rule)
    else:
        next(each for each in users if isinstance(each, Bundle) and rule in each.rules).rules.remove(rule)
