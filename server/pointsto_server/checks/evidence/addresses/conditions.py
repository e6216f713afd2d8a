"""What branches say about unknowns, and whether all of it can hold at once.

The test is Fourier-Motzkin elimination, rounding each inequality for whole numbers. It ends because each
pass removes an unknown. Past a fixed size it answers "possible".
"""

import operator
from collections.abc import Callable, Iterable
from functools import lru_cache
from math import gcd
from typing import Final, NamedTuple

from .sums import ZERO, Kind, Sum, Unknown, Value, shared

_MOST_ROWS: Final = 150

COMPARED: Final = "strcmp"  # of the distance between two strings and their contents: 0 if that distance is

_TESTS: Final[dict[str, Callable[[int, int], bool]]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OPPOSITES: Final = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_FOLDED: Final[dict[str, Callable[[int, int], int]]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}


class Condition(NamedTuple):
    """`value relation 0`"""

    value: Sum
    relation: str = ">="  # or == or !=


def at_most(small: Sum, large: Sum) -> Condition:
    return Condition(large.minus(small))


def opposites(condition: Condition) -> list[Condition]:
    """It fails if one of these holds."""
    value, relation = condition
    return (
        [Condition(value, "==")]
        if relation == "!="
        else [
            Condition(ZERO.minus(value).shifted(-1)),
            *([Condition(value.shifted(-1))] if relation == "==" else []),
        ]
    )


def is_comparison(symbol: str) -> bool:
    return symbol in _TESTS


def compute(symbol: str, left: Value, right: Value) -> Value:
    """The result of an operator that a sum cannot express."""
    if symbol in _TESTS:
        difference = left.number.minus(right.number)
        if not difference.terms:
            return Value(None, Sum(_TESTS[symbol](difference.constant, 0)))
        return Value(shared(Kind.COMPUTED, symbol, (Value.of(difference), Value(None))))
    a, b = left.constant, right.constant
    if symbol == COMPARED and a == 0:
        return left
    if a is not None and b is not None:
        if symbol in _FOLDED:
            return Value(None, Sum(_FOLDED[symbol](a, b)))
        if symbol in ("/", "%") and a >= 0 and b > 0:
            return Value(None, Sum(a // b if symbol == "/" else a % b))
    for known in (a, b):
        if known is not None and symbol == ("||" if known else "&&"):
            return Value(None, Sum(bool(known)))
    return Value(shared(Kind.COMPUTED, symbol, (left.bare, right.bare)))


def conditions_for(value: Value, is_true: bool) -> list[Condition]:
    """What follows from a value being true, or false."""
    test = value.root
    if test and test.kind is Kind.COMPUTED and value.offset == ZERO:
        if test.name == ("&&" if is_true else "||"):
            return [each for part in test.parts for each in conditions_for(part, is_true)]
        if test.name in _TESTS:
            symbol = test.name if is_true else _OPPOSITES[test.name]
            if symbol in ("==", "!="):
                return conditions_for(test.parts[0], symbol == "!=")
            difference = ZERO.plus(test.parts[0].number, 1 if symbol[0] == ">" else -1)
            return [Condition(difference.shifted(-(symbol in ("<", ">"))))]
    return [Condition(value.number, "!=" if is_true else "==")]


def needs_wrapping(test: Condition, natural: list[Condition]) -> bool:
    """As `a + b < b` does, for unsigned numbers. `natural` is about those that the test reads."""
    constant, terms = test.value
    if test.relation != ">=" or constant >= 0 or not terms:
        return False
    if all(factor < 0 and unknown.is_natural for unknown, factor in terms):
        return True
    return bool(natural) and not can_hold([test, *natural])


def limits(joined: Sum, ways: list[tuple[Sum, tuple[Condition, ...]]]) -> list[Condition]:
    """What is plain about a number that has one of two values: that it is their minimum, say."""
    (first, if_first), (second, if_second) = ways
    if not first.terms and not second.terms:
        low, high = sorted((first, second))
        is_flag = high.constant - low.constant == 1
        return [] if is_flag else [at_most(low, joined), at_most(joined, high)]

    def shows(known: tuple[Condition, ...], small: Sum, large: Sum) -> bool:
        return any(each in known for each in (at_most(small, large), at_most(small.shifted(1), large)))

    if shows(if_first, first, second) and shows(if_second, second, first):
        return [at_most(joined, first), at_most(joined, second)]
    if shows(if_first, second, first) and shows(if_second, first, second):
        return [at_most(first, joined), at_most(second, joined)]
    return []


def common_range(ways: list[tuple[Condition, ...]]) -> list[Condition]:
    """For `case` labels that share their code: the bounds that every way puts on the tag."""
    found = []
    for terms in {each.value.terms: None for way in ways for each in way if each.relation == "=="}:
        own, negated = Sum(0, terms), ZERO.minus(Sum(0, terms))
        for side, opposite in ((own, negated), (negated, own)):
            margins = set()
            for way in ways:
                if (margin := _margin(way, side, opposite)) is None:
                    break
                margins.add(margin)
            else:
                found += [Condition(side.shifted(max(margins)))] * (len(margins) > 1)
    return found


def _margin(known: tuple[Condition, ...], number: Sum, opposite: Sum) -> int | None:
    """The least that is known to bring the number up to 0."""
    found = [each.constant for each, relation in known if each.terms == number.terms and relation != "!="]
    found += [-each.constant for each, relation in known if each.terms == opposite.terms and relation == "=="]
    return min(found, default=None)


def can_hold(conditions: Iterable[Condition]) -> bool:
    return all(map(_can_hold_together, _groups(conditions)))


def _groups(conditions: Iterable[Condition]) -> list[tuple[Condition, ...]]:
    """Splits them where they share no unknown. Most groups come up again and again."""
    groups: list[tuple[set[Unknown], tuple[Condition, ...]]] = []
    for condition in dict.fromkeys(conditions):
        unknowns = {each for unknown, _ in condition.value.terms for each in _tied_to(unknown)}
        members: tuple[Condition, ...] = ()
        apart = []
        for group in groups:
            if unknowns.isdisjoint(group[0]):
                apart.append(group)
            else:
                unknowns, members = unknowns | group[0], members + group[1]
        groups = [*apart, (unknowns, (*members, condition))]
    return sorted((members for _, members in groups), key=len)


def _tied_to(unknown: Unknown) -> list[Unknown]:
    operand = {"/": 0, "%": 1}.get(unknown.name)
    return [unknown] if operand is None else [unknown, *unknown.parts[operand].unknowns]


@lru_cache(maxsize=4096)
def _can_hold_together(given: tuple[Condition, ...]) -> bool:
    rows: list[Sum] = []
    differing: list[Sum] = []
    for value, relation in given:
        if relation == "==" and [each.kind for each, _ in value.terms] == [Kind.OBJECT] * 2:
            return False  # two variables, or two functions
        if relation == "!=":
            differing.append(value)
        else:
            rows += [value, ZERO.minus(value)] if relation == "==" else [value]
    for unknown in {unknown: None for each in given for unknown, _ in each.value.terms}:
        rows += _bounds(unknown)
    if not _is_solvable(rows):
        return False
    bounded = {unknown for row in rows for unknown, _ in row.terms}
    return all(
        _is_solvable([*rows, value.shifted(-1)]) or _is_solvable([*rows, ZERO.minus(value).shifted(-1)])
        for value in differing
        if all(unknown in bounded for unknown, _ in value.terms)
    )


def _bounds(unknown: Unknown) -> list[Sum]:
    own = Sum.of(unknown)
    if unknown.kind is Kind.OBJECT:
        return [own.shifted(-1)]  # it is not null
    found = [own] if unknown.is_natural else []
    if unknown.kind is Kind.COMPUTED and len(unknown.parts) == 2 and (unknown.parts[1].constant or 0) > 0:
        left, right = (each.number for each in unknown.parts)
        if unknown.name == "/":  # as for a size or an index, which is not negative
            remainder = left.plus(own, -right.constant)
            found += [remainder, right.minus(remainder).shifted(-1)]
        elif unknown.name in ("%", "&"):
            found += [own, right.minus(own).shifted(-(unknown.name == "%"))]
    elif unknown.kind is Kind.COMPUTED and unknown.name == "%" and unknown.parts[1].constant is None:
        found += [own, unknown.parts[1].number.minus(own).shifted(-1)]
    return found


def _is_solvable(inequalities: list[Sum]) -> bool:
    """Whether all can be at least 0."""
    rows: dict[tuple[tuple[Unknown, int], ...], int] = {}
    while True:
        for constant, terms in inequalities:
            if not terms:
                if constant < 0:
                    return False
                continue
            if (divisor := gcd(*(factor for _, factor in terms))) > 1:
                constant, terms = constant // divisor, tuple((each, n // divisor) for each, n in terms)
            rows[terms] = min(constant, rows.get(terms, constant))
        if not rows or len(rows) > _MOST_ROWS:
            return True
        inequalities = _eliminate(rows)


def _eliminate(rows: dict[tuple[tuple[Unknown, int], ...], int]) -> list[Sum]:
    """Takes the rows of some unknown away, and returns what they imply about the others."""
    signs: dict[Unknown, list[int]] = {}
    for terms in rows:
        for unknown, factor in terms:
            signs.setdefault(unknown, [0, 0])[factor < 0] += 1
    if free := {unknown for unknown, counts in signs.items() if 0 in counts}:
        for terms in [each for each in rows if any(unknown in free for unknown, _ in each)]:
            del rows[terms]
        return []
    chosen = min(signs, key=lambda each: signs[each][0] * signs[each][1])
    taken = [(n, Sum(rows.pop(terms), terms)) for terms in list(rows) for each, n in terms if each is chosen]
    return [
        ZERO.plus(lower, -down).plus(upper, up)
        for up, lower in taken
        if up > 0
        for down, upper in taken
        if down < 0
    ]
