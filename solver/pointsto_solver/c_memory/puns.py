"""Which shapes are used on objects of which others."""


class Puns:
    """`add` and `discard` return False if the change contradicts an answer that was already given."""

    def __init__(self) -> None:
        self._actual: dict[str, set[str]] = {}
        self._asked: set[tuple[str, str]] = set()
        self._asked_of_all: set[str] = set()

    def add(self, used: str, actual: str) -> bool:
        self._actual.setdefault(used, set()).add(actual)
        return self._is_unasked(used, actual)

    def discard(self, used: str, actual: str) -> bool:
        self._actual[used].discard(actual)
        return self._is_unasked(used, actual)

    def _is_unasked(self, used: str, actual: str) -> bool:
        return used not in self._asked_of_all and (used, actual) not in self._asked

    def has(self, used: str, actual: str) -> bool:
        self._asked.add((used, actual))
        return actual in self._actual.get(used, ())

    def of(self, used: str) -> set[str]:
        self._asked_of_all.add(used)
        return self._actual.setdefault(used, set())
