"""Reads a makefile's rules, as a plain `make` would. What an undecided conditional assigns is UNKNOWN."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from pointsto_extractor.sources import Sources
from pointsto_server.project.links.limits import Budget
from pointsto_server.project.links.make_variables import Variables, outside_brackets, split_arguments, stem_of
from pointsto_server.project.steps import UNKNOWN

_BUILT_IN = """
CC = cc
CXX = c++
LD = ld
AR = ar
LINK.c = cc
LINK.o = cc
LINK.cc = c++
"""
_CONFIGURED = {"srcdir": ".", "EXEEXT": "", "OBJEXT": "o"}  # in Makefile.in. The rest is not known.
_PLACEHOLDER = re.compile(r"@(\w+)@")
_COMMENT = re.compile(r"(?<!\\)#.*")
_MODIFIERS = re.compile(r"^(?:(?:export|override|private)\s+)+(?![\s:+?!]*=)")
# With those of BSD's make and of nmake, which are never decided.
_CONDITIONAL = re.compile(
    r"(?:[.!]\s*)?(else\s*|el)?(if(?:n?eq|n?def|n?make)?|endif|(?<=else))(?=[\s(]|$)\s*(.*)", re.IGNORECASE
)
_DEFINE = re.compile(r"define\s+([^\s:+?=]+)\s*(\S*=)?")
_OPERATOR = re.compile(r"(.*?)\s*([+?!]|:*)")
_QUOTED = re.compile(r"""(["'])(.*?)\1""")
_DEPENDENCY_FILES = (".d", ".Po", ".Plo")  # the compiler writes them, and they name no link

_Assignment = tuple[str, str, str]  # the name, the operator and the text


@dataclass(slots=True)
class Rule:
    prerequisites: list[str] = field(default_factory=list)
    recipe: list[str] = field(default_factory=list)
    stem: str = ""
    assignments: list[_Assignment] = field(default_factory=list)  # that hold for this target only


class Makefile:
    def __init__(self, path: str, sources: Sources, budget: Budget) -> None:
        self.folder = os.path.dirname(path)
        self.variables = Variables(self.folder, budget, self._parse)
        self.rules: dict[str, Rule] = {}
        self.patterns: list[tuple[str, Rule]] = []
        self.search_paths: list[tuple[str, str]] = []  # vpath: a pattern and a folder
        self._sources = sources
        self._budget = budget
        self._open: list[Rule] = []  # those that the next line of a recipe belongs to
        # For each open conditional, whether each of its branches so far is taken. None is undecided.
        self._conditionals: list[list[bool | None]] = []
        self._parse(f"{_BUILT_IN}CURDIR := {self.folder}\nOS := {'Windows_NT' if os.name == 'nt' else ''}")
        self._include(path)

    def _include(self, path: str) -> None:
        text = self._sources.read(path)
        if path.endswith(".in"):
            text = _PLACEHOLDER.sub(lambda each: _CONFIGURED.get(each[1], UNKNOWN), text)
        self.variables.assign("MAKEFILE_LIST", "+=", path)
        with self._budget.nested():
            self._parse(text)

    @property
    def _is_taken(self) -> bool | None:
        states = {each[-1] for each in self._conditionals}
        return False if False in states else None if None in states else True

    def _parse(self, text: str) -> None:
        lines = iter(self._budget.spend(text).replace("\\\n", " ").split("\n"))
        for line in lines:
            if line.startswith("\t") and self._open:
                for rule in self._open if self._is_taken is not False else ():
                    rule.recipe.append(line)
            elif line := _MODIFIERS.sub("", _COMMENT.sub("", line).strip()):
                self._statement(line, lines)

    def _statement(self, line: str, following: Iterator[str]) -> None:
        keyword, *rest = line.split(None, 1)
        if conditional := _CONDITIONAL.fullmatch(line):
            self._branch(bool(conditional[1]), conditional[2].lower(), conditional[3])
        elif define := _DEFINE.fullmatch(line):
            body = "\n".join(takewhile(lambda each: each.split()[:1] != ["endef"], following))
            self._assign(define[1], define[2] or "=", body)
        elif self._is_taken is False:
            return
        elif keyword in ("include", "-include", "sinclude"):
            for name in self.variables.expand("".join(rest)).split():
                self._include_named(name, is_optional=keyword != "include")
        elif keyword == "vpath":
            words = self.variables.expand("".join(rest)).replace(":", " ").split()
            self.search_paths += [(words[0], each) for each in words[1:]]
        elif assignment := _assignment(line):
            self._open = []
            self._assign(*assignment)
        else:
            self._rule(line)

    def _branch(self, is_alternative: bool, test: str, operand: str) -> None:
        if test != "endif" and not is_alternative:
            self._conditionals.append([])
        if not self._conditionals:
            return
        earlier = self._conditionals.pop()
        if test != "endif":
            holds = True not in earlier and self._is_taken is not False and self._holds(test, operand)
            self._conditionals.append([*earlier, None if holds and None in earlier else holds])

    def _holds(self, test: str, operand: str) -> bool | None:
        expand = self.variables.expand
        if test in ("ifdef", "ifndef"):
            name = expand(operand).strip()
            text = self.variables.text(name)
            return None if UNKNOWN in name + text else bool(text) == (test == "ifdef")
        is_bracketed = operand.startswith("(")
        sides = (
            split_arguments(operand[1:-1]) if is_bracketed else [each[1] for each in _QUOTED.findall(operand)]
        )
        if test in ("ifeq", "ifneq") and len(sides) == 2:
            left, right = (expand(each.strip()) for each in sides)
            return None if UNKNOWN in left + right else (left == right) == (test == "ifeq")
        return None if test else True

    def _assign(self, name: str, operator: str, text: str) -> None:
        if self._is_taken is not False:
            self.variables.assign(self.variables.expand(name), operator, text if self._is_taken else UNKNOWN)

    def _include_named(self, name: str, is_optional: bool) -> None:
        if name.endswith(_DEPENDENCY_FILES):
            return
        named = (os.path.join(self.folder, each) for each in self.variables.wildcard(name))
        found = list(filter(self._sources.exists, map(self._sources.resolve, named)))
        if not found and (not is_optional or UNKNOWN in name):
            self.variables.undefined = UNKNOWN
        for path in found:
            self._include(path)

    def _rule(self, line: str) -> None:
        colon = next(outside_brackets(line, ":"), len(line))
        targets = self.variables.expand(line[:colon]).split()  # a line of only `$(eval ...)` ends here
        rest = line[colon:].lstrip(":")
        end = next(outside_brackets(rest, ";"), len(rest))
        self._open = []
        if assignment := _assignment(rest[:end].strip()):
            name, operator, text = assignment
            for target in targets:
                own = self.rules.setdefault(os.path.normpath(target), Rule()).assignments
                own.append((_MODIFIERS.sub("", name), operator, text if self._is_taken else UNKNOWN))
            return
        pattern, _, listed = self.variables.expand(rest[:end]).rpartition(":")
        words = [each for each in listed.partition("|")[0].split() if not each.endswith(".h")]
        words = [
            path for word in words for path in (self.variables.wildcard(word) if "*" in word else (word,))
        ] + ([] if self._is_taken else [UNKNOWN])
        for target in map(os.path.normpath, targets if colon < len(line) else ()):
            rule = Rule() if "%" in target else self.rules.setdefault(target, Rule())
            self.patterns += [(target, rule)] if "%" in target else []
            if pattern:
                rule.stem = stem_of(os.path.normpath(pattern.strip()), target) or ""
            rule.prerequisites += [each.replace("%", rule.stem, 1) for each in words] if pattern else words
            rule.recipe += [rest[end + 1 :]] if end < len(rest) else []
            self._budget.spend(listed)
            self._open.append(rule)


def _assignment(line: str) -> _Assignment | None:
    equals = next(outside_brackets(line, "="), None)
    head = _OPERATOR.fullmatch(line[:equals]) if equals else None
    if not equals or not head or next(outside_brackets(head[1], ":"), None) is not None:
        return None
    return head[1], f"{head[2]}=", line[equals + 1 :].lstrip()
