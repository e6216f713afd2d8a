"""Finds the names in a unit that its unread code could use."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import accumulate, chain
from typing import Final

from .facts import PRIVATE, VERSION, Enclosing, Routine, Unread
from .preprocessor import Problem
from .preprocessor.dropped import ANY_WORD, Words
from .syntax.items import Index, Item
from .syntax.keywords import is_name

_INCLUDE: Final = "#include"
_WORD: Final = re.compile(r"#[ \t]*include|(\w+)")
_NAME: Final = re.compile(r"[\w$]+")


class Lowered:
    """Many pieces of dropped text can lie in one item, so it keeps what each of them would work out."""

    def __init__(self, item: Item, routine: Routine, offset: int) -> None:
        self.item, self.routine = item, routine
        self.offset = offset  # where it is now. Its tokens keep the offsets that they were read with.
        self._statements: dict[int, set[str]] = {}

    def statement_at(self, offset: int) -> set[str]:
        """The words of the statement at an offset in its file. Nothing, between two statements."""
        if offset not in self._statements:
            self._statements[offset] = self._words_around(offset - self.offset + self.item.starts[0])
        return self._statements[offset]

    def _words_around(self, start: int) -> set[str]:
        texts = self.item.texts
        first = last = token = bisect_left(self._furthest_starts, start)
        while (
            first
            and texts[first - 1] != ";"
            and texts[max(first - 2, 0) : first] not in ([")", "{"], [";", "}"])
        ):
            first -= 1
        if first == token and self.item.starts[token : token + 1] != [start]:
            return set()
        while last < len(texts) and texts[last] != ";":
            last += 1
        return {text for text in set(texts[first:last]) if is_name(text) or text == "return"}

    @cached_property
    def _furthest_starts(self) -> list[int]:
        """A macro can put its arguments in any order."""
        return list(accumulate(self.item.starts, max))

    def enclosing(self, words: Words) -> Enclosing:
        labels = self._labels
        used = words.among(set(labels.values()))
        return Enclosing(
            self.routine.name,
            tuple(node for node, label in labels.items() if label in used),
            tuple(node for node in labels if VERSION in node),
        )

    @cached_property
    def _labels(self) -> dict[str, str]:
        """The nodes of its locals, in order, each with its name in the source."""
        routine = self.routine
        constraints = routine.constraints
        statements = chain(constraints.statements, *constraints.temporaries.values())
        nodes = {name for each in statements for name in (each.a, each.b)}
        nodes.update(each.node for each in routine.source.pointers)
        nodes.update(each.node for call in routine.calls for each in call.arguments)
        nodes.update(call.pointer for call in routine.calls)
        nodes.update(each.object for each in routine.source.mentions)
        nodes.update(each.name for each in routine.linkage.objects)
        labels = {
            node: match[0]
            for owner in (f"{PRIVATE}:", f"{routine.name}:")
            for node in nodes
            if node.startswith(owner) and (match := _NAME.match(node, len(owner)))
        }
        labels[f"{PRIVATE}()"] = "return"
        return dict(sorted(labels.items()))


def complete_gaps(item: Item, routine: Routine, index: Index) -> None:
    """Adds the external names that only the unread code itself declares, and those that it may define."""
    texts, origin = item.texts, item.starts[0]
    for gap in routine.gaps:
        depth, is_extern, found = 0, False, set(gap.variables)
        defines: set[str] = set()
        for text, start, before, after in zip(
            texts, item.starts, ["", *texts], [*texts[1:], ""], strict=False
        ):
            depth += (text == "{") - (text == "}")
            is_extern = text == "extern" or (is_extern and text != ";")
            if gap.start <= start - origin <= gap.end and is_name(text) and before not in (".", "->"):
                is_outermost = depth <= 0 and not routine.linkage.defines and text not in index.statics
                if is_outermost:
                    defines.add(text)
                if text not in index.names and (is_outermost or is_extern or after == "("):
                    found.add(text)
        gap.variables, gap.defines = sorted(found), sorted(defines)


def items_named(problems: Iterable[Problem], index: Index) -> set[Item]:
    """The definitions that dropped text could use, which may be a header's that nothing else does."""
    return {
        item
        for words in {each.dropped.words for each in problems if each.dropped}
        for name in Words(words).among(index.definitions)
        if not (item := index.definitions[name].item).system
    }


class UnreadFinder:
    def __init__(
        self, path: str, label: str, index: Index, lowered: list[Lowered], read: Callable[[str], str]
    ) -> None:
        self._path = path
        self._label = label
        self._index = index
        self._read = read
        self._words: dict[str, dict[str, list[int]]] = {}
        self._by_file: dict[str, list[Lowered]] = {}
        for each in lowered:
            if not each.item.system:
                self._by_file.setdefault(each.item.path, []).append(each)

    def unread(self, problem: Problem) -> Unread | None:
        """None if a guess at a header leaves out only declarations, or macros that are not used."""
        dropped, header = problem.dropped, problem.follows or problem.header
        assert dropped
        words, enclosing, places = set(dropped.words), [], list(self._places(problem))
        if header and not places and not (dropped.length and problem.path.endswith((".c", self._path))):
            return None
        for lowered, nearby in places:
            words |= nearby
            if lowered.routine.is_function and lowered.routine.linkage.defines:
                enclosing.append(lowered.enclosing(Words(nearby.union(dropped.words))))
        statics = Words(words).among(self._index.statics)
        if ANY_WORD in words:
            statics -= self._declared_after(problem) - words
        is_in_function = any(
            each.routine.is_function
            and each.offset < problem.offset
            and problem.offset + dropped.length < each.offset + each.routine.length
            for each in self._by_file.get(problem.path, ())
        )
        return Unread(
            problem.path,
            problem.offset,
            problem.message,
            tuple(sorted(words - self._index.statics)),
            dropped.macros if is_in_function else dropped.words,
            tuple(f"{self._label}:{name}" for name in sorted(statics)),
            tuple(enclosing),
            header=header,
        )

    def _places(self, problem: Problem) -> Iterator[tuple[Lowered, set[str]]]:
        """The items that the text is part of, each with the words of the statements that it is part of."""
        dropped = problem.dropped
        assert dropped
        start, end = problem.offset, problem.offset + dropped.length
        for path, items in self._by_file.items():
            # It also stands wherever its macros are used, and at any #include that may lead to it.
            words = [*dropped.macros, *([_INCLUDE] if problem.path not in (path, self._path) else [])]
            offsets = sorted(at for word in words for at in self._words_in(path).get(word, ()))
            for each in items if offsets or path == problem.path else ():
                last = each.offset + each.routine.length
                inside = offsets[bisect_left(offsets, each.offset) : bisect_left(offsets, last)]
                if path == problem.path and start < last and each.offset <= end:
                    inside.append(start)
                if inside:
                    yield each, set[str]().union(*map(each.statement_at, inside))

    def _words_in(self, path: str) -> dict[str, list[int]]:
        """Where each stands in the file's items."""
        if path not in self._words:
            found, text = self._words.setdefault(path, {}), self._read(path)
            for each in self._by_file[path]:
                for match in _WORD.finditer(text, each.offset, each.offset + each.routine.length):
                    found.setdefault(match[1] or _INCLUDE, []).append(match.start())
        return self._words[path]

    def _declared_after(self, problem: Problem) -> set[str]:
        items = self._index.items
        later = [each for each in self._by_file.get(problem.path, ()) if each.offset > problem.offset]
        if not later:
            return set()
        seen = {name for item in items[: items.index(later[0].item)] for name in item.declared_names()}
        return self._index.statics - seen
