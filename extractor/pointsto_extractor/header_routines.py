"""Hands the routines of headers, such as inline functions, from one unit to the next that includes them.

Their facts differ between units only in the prefix of static names, so they are kept as JSON, where
that can be replaced as text.
"""

from collections.abc import Iterable

import msgspec

from .dependents import Subject
from .facts import Routine
from .syntax.items import Item

_PLACEHOLDER = b"\0"  # JSON has none of its own
_MANY = 50

_decoder = msgspec.json.Decoder(Routine)


class HeaderRoutines:
    def __init__(self) -> None:
        self._kept: dict[Subject, bytes] = {}

    def are_mostly(self, outdated: set[Subject]) -> bool:
        """Whether many are, and more than are not."""
        count = len(self._kept.keys() & outdated)
        return count >= _MANY and 2 * count > len(self._kept)

    def forget(self, outdated: Iterable[Subject]) -> None:
        for subject in outdated:
            self._kept.pop(subject, None)

    def find(self, item: Item, label: str) -> Routine | None:
        data = self._kept.get(item)
        return _decoder.decode(data.replace(_PLACEHOLDER, _prefix(label))) if data else None

    def keep(self, item: Item, routine: Routine, label: str) -> None:
        if f"{label}:" in item.path + "".join(item.texts) or not label.endswith(".c"):
            return  # the prefix could not be told from other text
        self._kept[item] = msgspec.json.encode(routine).replace(_prefix(label), _PLACEHOLDER)


def _prefix(label: str) -> bytes:
    return msgspec.json.encode(f"{label}:")[1:-1]
