"""A makefile's variables and text functions, as GNU make has them. What `shell` would give is UNKNOWN."""

import glob
import os
import posixpath
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from inspect import signature

from pointsto_server.project.links.limits import Budget
from pointsto_server.project.steps import UNKNOWN

_CALL = re.compile(r"([a-z-]+)\s+(.*)", re.DOTALL)
_SUBSTITUTION = re.compile(r"([^:]*):([^=]*)=(.*)", re.DOTALL)


def outside_brackets(text: str, characters: str, start: int = 0) -> Iterator[int]:
    """Where those characters stand, other than inside a reference."""
    depth = 0
    for match in re.compile(f"[(){{}}{characters}]").finditer(text, start):
        if match[0] in characters and depth <= 0:
            yield match.start()
        depth += (match[0] in "({") - (match[0] in ")}")


def split_arguments(text: str, most: int | None = None) -> list[str]:
    commas = list(outside_brackets(text, ","))[: most and most - 1]
    return [text[start + 1 : end] for start, end in zip([-1, *commas], [*commas, len(text)], strict=True)]


def stem_of(pattern: str, word: str) -> str | None:
    """What `%` stands for, if the word matches."""
    before, percent, after = pattern.partition("%")
    if not percent:
        return "" if word == pattern else None
    fits = word.startswith(before) and word[len(before) :].endswith(after)
    return word[len(before) : len(word) - len(after)] if fits else None


def _replaced(pattern: str, replacement: str, word: str) -> str:
    stem = stem_of(pattern.strip(), word)
    return word if stem is None else replacement.replace("%", stem, 1)


def _matches(patterns: str, word: str) -> bool:
    return any(stem_of(each, word) is not None for each in patterns.split() if "%" in each or each == word)


# Each is applied to every word of its last argument.
_OF_EACH_WORD: dict[str, Callable[..., str]] = {
    "patsubst": _replaced,
    "filter": lambda patterns, word: word if _matches(patterns, word) else "",
    "filter-out": lambda patterns, word: "" if _matches(patterns, word) else word,
    "addprefix": lambda prefix, word: prefix.strip() + word,
    "addsuffix": lambda suffix, word: word + suffix.strip(),
    "dir": lambda word: word[: word.rfind("/") + 1] or "./",
    "notdir": lambda word: posixpath.basename(word),
    "basename": lambda word: posixpath.splitext(word)[0],
    "strip": lambda word: word,
}
_OF_TEXT: dict[str, Callable[..., str]] = {
    "subst": lambda old, new, text: text.replace(old, new),
    "findstring": lambda part, text: part if part in text else "",
    "sort": lambda text: " ".join(sorted(set(text.split()))),
    "firstword": lambda text: "".join(text.split()[:1]),
    "lastword": lambda text: "".join(text.split()[-1:]),
}
_ARITY = {name: len(signature(each).parameters) for name, each in (_OF_EACH_WORD | _OF_TEXT).items()}


class Variables:
    def __init__(self, folder: str, budget: Budget, evaluate: Callable[[str], None]) -> None:
        self.undefined = ""  # the value of one that was never set
        self._folder = folder
        self._budget = budget
        self._evaluate = evaluate
        # The text of each, and whether it is expanded at each use.
        self._values: ChainMap[str, tuple[str, bool]] = ChainMap()

    def text(self, name: str) -> str:
        return self._values.get(name, (self.undefined,))[0]

    def assign(self, name: str, operator: str, text: str) -> None:
        old, is_recursive = self._values.get(name, (self.undefined, True))
        if operator == "+=":
            text = text if is_recursive else self.expand(text)
            self._values[name] = self._budget.spend(f"{old} {text}".lstrip()), is_recursive
        elif operator == "!=" or (operator == "?=" and old == UNKNOWN):
            self._values[name] = UNKNOWN, False
        elif operator.startswith(":"):
            self._values[name] = self.expand(text), False
        elif operator == "=" or name not in self._values:
            self._values[name] = text, True

    @contextmanager
    def scope(self, values: Mapping[str, str]) -> Iterator[None]:
        own = {name: (text, False) for name, text in values.items()}
        hidden = {name: self._values[name] for name in own if name in self._values}
        self._values.update(own)
        try:
            yield
        finally:
            for name in own:
                del self._values[name]
            self._values.update(hidden)

    @contextmanager
    def private(self) -> Iterator[None]:
        """Whatever is assigned meanwhile is forgotten afterwards."""
        self._values = self._values.new_child()
        try:
            yield
        finally:
            self._values = self._values.parents

    def expand(self, text: str) -> str:
        parts, at = [], 0
        while (dollar := text.find("$", at)) >= 0:
            parts.append(text[at:dollar])
            opener, at = text[dollar + 1 : dollar + 2], dollar + 2
            if opener in ("(", "{"):
                at = next(outside_brackets(text, ")}", at), len(text)) + 1
            with self._budget.nested():
                value = "$" if opener == "$" else self._reference(text[dollar + 2 : at - 1] or opener)
            parts.append(self._budget.spend(value))
        return "".join(parts) + text[at:]

    def value(self, name: str) -> str:
        text, is_recursive = self._values.get(name, (UNKNOWN if UNKNOWN in name else self.undefined, False))
        return self.expand(self._budget.spend(text)) if is_recursive else text

    def wildcard(self, word: str) -> list[str]:
        return [word] if UNKNOWN in word else sorted(glob.glob(word, root_dir=self._folder))

    def _reference(self, text: str) -> str:
        if call := _CALL.fullmatch(text):
            return self._function(*call.groups())
        name = self.expand(text)
        if not (substitution := _SUBSTITUTION.fullmatch(name)):
            return self.value(name)
        name, old, new = substitution.groups()
        return self._apply(
            "patsubst", [*((old, new) if "%" in old else (f"%{old}", f"%{new}")), self.value(name)]
        )

    def _function(self, name: str, text: str) -> str:
        if name in _ARITY:
            return self._apply(name, [self.expand(each) for each in split_arguments(text, _ARITY[name])])
        first, *rest = split_arguments(text, 3 if name in ("if", "foreach") else None)
        if name == "eval":
            self._evaluate(self.expand(text))
        elif name == "wildcard":
            return " ".join(path for word in self.expand(text).split() for path in self.wildcard(word))
        elif name in ("abspath", "realpath"):
            return " ".join(os.path.join(self._folder, word) for word in self.expand(text).split())
        elif name == "if" and rest and UNKNOWN not in (condition := self.expand(first).strip()):
            return self.expand(rest[0] if condition else "".join(rest[1:]))
        elif name == "foreach" and rest[1:]:
            return " ".join(
                self._bound({first.strip(): word}, rest[1]) for word in self.expand(rest[0]).split()
            )
        elif name == "call":
            arguments = {str(number): self.expand(each) for number, each in enumerate(rest, 1)}
            return self._bound(arguments, f"$({first.strip()})")
        return "" if name in ("eval", "info", "warning", "error") else UNKNOWN

    def _bound(self, values: Mapping[str, str], text: str) -> str:
        with self.scope(values):
            return self.expand(self._budget.spend(text))

    def _apply(self, name: str, arguments: list[str]) -> str:
        *fixed, text = arguments
        if len(arguments) != _ARITY[name] or UNKNOWN in "".join(arguments if name in _OF_TEXT else fixed):
            return UNKNOWN
        if name in _OF_TEXT:
            return _OF_TEXT[name](*arguments)
        words = (word if UNKNOWN in word else _OF_EACH_WORD[name](*fixed, word) for word in text.split())
        return " ".join(filter(None, map(self._budget.spend, words)))
