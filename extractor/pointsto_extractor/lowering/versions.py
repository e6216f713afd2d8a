"""Gives a local pointer one variable for each assignment, so that a use sees only those that reach it.

This is SSA form, built while the function is lowered (Braun and others, CC 2013). The variable's own name
holds all of its versions. Where the order cannot be trusted, each version takes all of that back.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import compress, count, filterfalse
from typing import Final
from zlib import crc32

from ..facts import VERSION
from ..syntax.declarations import Tokens
from .flow import Flow

_ASSIGNING: Final = frozenset(("=", "+=", "-=", "++", "--"))
_BEFORE_STATEMENT: Final = frozenset((";", "{", "}", ")", "else"))


def assignment_counts(texts: Tokens) -> Counter[str]:
    """Roughly how often each name is assigned. A wrong count costs only precision or time."""
    counts = Counter[str]()
    for index in compress(count(), map(_ASSIGNING.__contains__, texts)):
        before, after = index - 1, index + 1
        while before > 0 and texts[before] == ")":
            before -= 1
        is_stored_through = texts[before - 1] == "*" and texts[before - 2] in _BEFORE_STATEMENT
        if texts[before - 1] not in (".", "->") and not (is_stored_through and texts[index] == "="):
            counts[texts[before]] += 1
        while texts[index] in ("++", "--") and after < len(texts):
            if texts[after] != "(":
                counts[texts[after]] += texts[after + 1 : after + 2] != ["->"]
                break
            after += 1
    return counts


class Versions:
    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._latest: dict[str, dict[int, str]] = {}  # by variable and block; "" if it has no value there
        self.variables = self._latest.keys()
        self._merged: dict[str, list[str]] = {}
        self._open: dict[str, tuple[str, int]] = {}  # merges at blocks that may get more ways in
        self._used: dict[str, None] = {}
        self._assigned: dict[str, None] = {}
        self._ways_in: dict[int, int] = {}  # how many were known when a block's merges were made

    def track(self, variable: str) -> None:
        self._latest[variable] = {}

    def assign(self, variable: str, node: str) -> str:
        """Named after its value, so that an edit leaves the other versions' names alone."""
        version = self._latest[variable][self._flow.block] = _name(variable, node)
        self._assigned[version] = None
        return version

    def current(self, variable: str) -> str:
        """In code that cannot be reached, that is the variable with all its values."""
        block = self._flow.block
        version = self._latest[variable].get(block) or self._at_end_of(variable, block)
        if version:
            self._used[version] = None
        return version or variable

    def _at_end_of(self, variable: str, block: int) -> str:
        latest, ways_in = self._latest[variable], self._ways_in
        predecessors, reentered = self._flow.predecessors, self._flow.reentered
        waiting = [block]
        while waiting:
            at = waiting[-1]
            if at in latest:
                waiting.pop()
                continue
            if at in reentered:
                latest[waiting.pop()] = version = f"{variable}{VERSION}in{reentered[at]}"
                self._open[version] = variable, at
                continue
            before = predecessors[at]
            ways = len(before)
            if ways == 1 or ways == 2:
                one, other = before[0], before[-1]
                if one not in latest or other not in latest:
                    waiting.append(other if one in latest else one)
                    continue
                version = latest[one]
                if version != latest[other]:
                    version = self._merge(variable, sorted({version, latest[other]} - {""}))
            elif None in (versions := set(map(latest.get, before))):
                waiting += filterfalse(latest.__contains__, before)
                continue
            else:
                version = self._merge(variable, sorted(filter(None, versions)))
            ways_in.setdefault(waiting.pop(), ways)
            latest[at] = version
        return latest[block]

    def _merge(self, variable: str, versions: list[str]) -> str:
        if len(versions) < 2:
            return "".join(versions)
        merged = _name(variable, " ".join(versions))
        self._merged[merged] = versions
        return merged

    def copies(self, is_ordered: bool, escaped: Collection[str]) -> Iterator[tuple[str, str]]:
        """The (to, from) that join the versions. `escaped` has the variables whose address is taken."""
        ways_in = self._flow.predecessors
        is_ordered = is_ordered and all(
            len(ways_in[block]) == known for block, known in self._ways_in.items()
        )
        yield from ((version.rpartition(VERSION)[0], version) for version in self._assigned)
        waiting, seen = list(self._used), set(self._used)
        while waiting:
            version = waiting.pop()
            variable = version.rpartition(VERSION)[0]
            if not is_ordered or variable in escaped:
                yield version, variable
            elif version not in self._assigned:
                for source in self._merged.get(version) or self._arriving(version) or [variable]:
                    yield version, source
                    if source not in seen and source != variable:
                        seen.add(source)
                        waiting.append(source)

    def _arriving(self, version: str) -> list[str]:
        variable, block = self._open[version]
        before = self._flow.predecessors[block] + self._flow.computed_jumps_to(block)
        return sorted({self._at_end_of(variable, each) for each in before} - {"", version})


def _name(variable: str, meaning: str) -> str:
    return f"{variable}{VERSION}{crc32(meaning.encode('utf-8', 'replace')):x}"
