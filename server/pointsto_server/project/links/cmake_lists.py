"""Reads the targets of a CMakeLists.txt that has not been configured. No condition or loop is decided."""

import os
import re
from collections.abc import Iterator

from pointsto_extractor.sources import Sources
from pointsto_server.project.links.limits import Budget
from pointsto_server.project.steps import SOURCE, UNKNOWN, Step
from pointsto_server.project.walk import CMAKE_LISTS

_TOKEN = re.compile(r'#\[(=*)\[.*?(?:\]\1\]|\Z)|#[^\n]*|"((?:[^"\\]|\\.)*+)"?|([()]|[^\s()"#]+)', re.DOTALL)
_VARIABLE = re.compile(r"\$\{([^${}]*)\}")
_OBJECTS = re.compile(r"\$<TARGET_OBJECTS:(.*)>")
_BLOCKS = ("if", "foreach", "while")
_DEFINITIONS = ("function", "macro")


def read_steps(path: str, sources: Sources, budget: Budget) -> list[Step]:
    reader, folder = _Reader(sources, budget), os.path.dirname(path)
    reader.read(path, {"CMAKE_SOURCE_DIR": folder, "CMAKE_CURRENT_SOURCE_DIR": folder})
    return reader.steps


def _commands(text: str) -> Iterator[tuple[str, list[str]]]:
    depth, name, arguments = 0, "", list[str]()
    for _, quoted, plain in _TOKEN.findall(text):
        depth += (plain == "(") - (plain == ")")
        if depth > 0 and plain not in ("(", ")"):
            arguments.append(quoted or plain)
        elif depth <= 0 and plain == ")":
            yield name, arguments
            depth, arguments = 0, []
        elif depth <= 0:
            name = plain.lower() or name


class _Reader:
    def __init__(self, sources: Sources, budget: Budget) -> None:
        self.steps: list[Step] = []
        self._sources = sources
        self._budget = budget
        self._outputs: dict[str, str] = {}  # by target
        self._functions: set[str] = set()

    def read(self, path: str, variables: dict[str, str], is_certain: bool = True) -> None:
        blocks = definitions = 0
        for name, written in _commands(self._budget.spend(self._sources.read(path))):
            variables["CMAKE_CURRENT_LIST_DIR"] = os.path.dirname(path)
            blocks += (name in _BLOCKS) - (name.startswith("end") and name[3:] in _BLOCKS)
            definitions += (name in _DEFINITIONS) - (name.startswith("end") and name[3:] in _DEFINITIONS)
            words = [word for each in written for word in self._expand(each, variables).split(";") if word]
            if words and name in _DEFINITIONS:
                self._functions.add(words[0].lower())
            elif words and not definitions:
                with self._budget.nested():
                    self._obey(name, words, variables, is_certain and not blocks)

    def _expand(self, text: str, variables: dict[str, str]) -> str:
        text = _VARIABLE.sub(lambda each: self._budget.spend(variables.get(each[1], UNKNOWN)), text)
        return UNKNOWN if "${" in text else text

    def _obey(self, name: str, words: list[str], variables: dict[str, str], is_certain: bool) -> None:
        first, *rest = words
        folder = variables["CMAKE_CURRENT_SOURCE_DIR"]
        if name == "project":
            variables |= {"PROJECT_NAME": first, "PROJECT_SOURCE_DIR": folder}
        elif name == "set" and not first.startswith("CMAKE_"):
            is_plain = is_certain and {"CACHE", "PARENT_SCOPE"}.isdisjoint(rest)
            variables[first] = ";".join(rest) if is_plain else UNKNOWN
        elif name == "list" and rest and not rest[0].startswith("CMAKE_"):
            added = rest[1:] if is_certain else [UNKNOWN]
            variables[rest[0]] = (
                ";".join([variables.get(rest[0], ""), *added]) if first == "APPEND" else UNKNOWN
            )
        elif name == "include" and self._sources.exists(
            path := self._sources.resolve(os.path.join(folder, first))
        ):
            self.read(path, variables, is_certain)
        elif name == "add_subdirectory":
            inner = self._sources.resolve(os.path.join(folder, first))
            if self._sources.exists(path := os.path.join(inner, CMAKE_LISTS)):
                self.read(path, variables | {"CMAKE_CURRENT_SOURCE_DIR": inner})
        elif name in ("add_executable", "add_library"):
            suffix = ".a" if {"SHARED", "MODULE"}.isdisjoint(rest) else ".so"
            self._outputs[first] = os.path.join(
                folder, first if name == "add_executable" else f"lib{first}{suffix}"
            )
            self._add_sources(first, rest, folder)
        elif first in self._outputs and (name == "target_sources" or name in self._functions):
            self._add_sources(first, rest if is_certain and name == "target_sources" else [UNKNOWN], folder)
        elif first in self._outputs and name == "target_link_libraries":
            # Of two that conditions choose between, neither comes first.
            linked = [f"-l{each}" for each in rest] if is_certain else [UNKNOWN]
            self.steps.append(Step(self._outputs[first], tuple(linked)))

    def _add_sources(self, target: str, words: list[str], folder: str) -> None:
        inputs, whole = list[str](), list[str]()
        for word in words:
            if objects := _OBJECTS.fullmatch(word):
                whole.append(f"-l{objects[1]}")
            elif UNKNOWN in word or "$<" in word:
                inputs.append(UNKNOWN)
            elif SOURCE.search(word):
                inputs.append(self._sources.resolve(os.path.join(folder, word)))
        self.steps.append(Step(self._outputs[target], (*inputs, *whole), whole=tuple(whole)))
