"""Tracks which file-scope names each result was worked out from, so that the next unit can keep the rest."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import compress
from operator import is_not

from .syntax.declarations import Tag
from .syntax.items import Entry, Index, Item

# A name, a tag's name after its keyword, the body of a tag, or the item that a routine is lowered from.
Subject = str | Tag | Item


class Dependents:
    def __init__(self) -> None:
        self.subject: Subject | None = None  # what is being worked out, if it is to be kept
        self._of: defaultdict[Subject, set[Subject]] = defaultdict(set)
        self._names: set[str] = set()
        self._tags: dict[str, str] = {}  # with and without the keyword

    def note(self, source: Subject) -> None:
        if self.subject:
            self._of[source].add(self.subject)

    def note_names(self, names: Iterable[str]) -> None:
        if self.subject:
            for name in names:
                self._names.add(name)
                self._of[name].add(self.subject)

    def tie(self, others: Iterable[Subject]) -> None:
        """Makes them depend on the subject."""
        if self.subject:
            self._of[self.subject].update(others)

    def note_tag_name(self, tag: Tag) -> str:
        """Returns the subject that stands for it."""
        name = f"{tag.keyword} {tag.name}"
        self._tags[name] = tag.name
        self.note(name)
        return name

    def outdated(self, old: Index, new: Index) -> set[Subject]:
        """All that may not hold in the new index."""
        names = self._names
        if old.opening and old.opening is new.opening:
            names = names & (old.later_names | new.later_names)
        changed = names & (old.statics ^ new.statics | old.weak ^ new.weak)
        changed.update(name for name, _ in old.attributes.items() ^ new.attributes.items() if name in names)
        changed.update(_redeclared(names, old.names, new.names))
        changed.update(_redeclared(names, old.definitions, new.definitions))
        waiting: list[Subject] = [*changed]
        waiting += [key for key, name in self._tags.items() if old.tags.get(name) is not new.tags.get(name)]
        outdated = set(waiting)
        while waiting:
            more = self._of.get(waiting.pop(), set()) - outdated
            outdated |= more
            waiting += more
        return outdated

    def forget(self, outdated: set[Subject]) -> None:
        for subject in outdated:
            self._of.pop(subject, None)
        self._names.difference_update(outdated)


def _redeclared(names: set[str], old: Mapping[str, Entry], new: Mapping[str, Entry]) -> list[str]:
    moved = compress(names, map(is_not, map(old.get, names), map(new.get, names)))
    return [name for name in moved if not _say_the_same(old.get(name), new.get(name))]


def _say_the_same(old: Entry | None, new: Entry | None) -> bool:
    """Many headers declare `size_t`. Each body of a tag is a type of its own, however it reads."""
    return bool(old and new and not old.item.tags and old.item.texts == new.item.texts)
