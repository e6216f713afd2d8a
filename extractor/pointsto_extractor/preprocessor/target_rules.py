"""Applies the rules of `targets.txt`, which explains their notation."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Final, NamedTuple

_CONDITION: Final = re.compile(r"(\w+)(!?)=(.*)")
_PLACEHOLDER: Final = re.compile(r"\{(\w+)(?:!([ul]))?\}")


class _Rule(NamedTuple):
    conditions: list[tuple[str, str, str]]  # the setting, "!" or nothing, and the pattern
    effects: list[str]


class Outcome:
    def __init__(self, words: Iterable[str]) -> None:
        self.settings: defaultdict[str, str] = defaultdict(str)
        self.defines: list[str] = []  # as for -D and -U, in order
        on_words, others = _rules()
        for word in filter(is_known_word, words):
            self.settings["word"] = word
            for rule in on_words:
                self._apply(rule)
        for rule in others:
            self._apply(rule)

    def _apply(self, rule: _Rule) -> None:
        groups: list[str] = []
        for key, negation, pattern in rule.conditions:
            match = _compiled(self._filled(pattern, ())).fullmatch(self.settings[key])
            if bool(match) == bool(negation):
                return
            groups += match.groups("") if match else ()
        for effect in rule.effects:
            effect = self._filled(effect, groups)
            key, _, value = effect[1:].partition("=")
            if effect[0] != "$":
                self.defines.append(effect)
            elif not (key.endswith("?") and self.settings[key[:-1]]):
                self.settings[key.removesuffix("?")] = value

    def _filled(self, text: str, groups: Sequence[str]) -> str:
        def value(match: re.Match[str]) -> str:
            found = groups[int(match[1]) - 1] if match[1].isdigit() else self.settings[match[1]]
            return {"u": found.upper(), "l": found.lower()}.get(match[2], found)

        return _PLACEHOLDER.sub(value, text) if "{" in text else text


_compiled = cache(re.compile)


@lru_cache(maxsize=4096)
def is_known_word(word: str) -> bool:
    return _known_words().fullmatch(word) is not None


@cache
def _known_words() -> re.Pattern[str]:
    return re.compile("|".join(rule.conditions[0][2] for rule in _rules()[0]))


@cache
def _rules() -> tuple[list[_Rule], list[_Rule]]:
    text = files(__package__).joinpath("targets.txt").read_text(encoding="utf-8")
    on_words, others = list[_Rule](), list[_Rule]()
    for entry in re.split(r"\n(?=\S)", re.sub(r"(?m)^#.*", "", text).strip()):
        conditions, _, effects = entry.partition("->")
        rule = _Rule(_CONDITION.findall("\n".join(conditions.split())), effects.split())
        (on_words if entry.startswith("word=") else others).append(rule)
    return on_words, others
