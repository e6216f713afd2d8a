"""Reads the steps of a build.ninja, as CMake, Meson and GN write it."""

import os
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping

from pointsto_extractor.sources import Sources
from pointsto_server.project.links.limits import Budget
from pointsto_server.project.relocation import Paths
from pointsto_server.project.steps import OBJECT, SOURCE, Step, by_inputs, steps_of_script

_MOST_CHARACTERS = 500_000_000  # generated files are long, and quick to read
_CONTINUATION = re.compile(r"(\$\$)|\$\n *")
_STATEMENT = re.compile(r"^([\w.-]+) *(.*)((?:\n +.*|\n#.*)*)", re.MULTILINE)
_BINDING = re.compile(r"^ +([\w.-]+) *= *(.*)", re.MULTILINE)
_WORD = re.compile(r"(?:\$.|[^ :|$])+|[:|]")
_REFERENCE = re.compile(r"\$(?:\{([\w.-]+)\}|([\w-]+)|(.))")


def read_steps(path: str, sources: Sources, paths: Paths) -> list[Step]:
    return list(_Reader(os.path.dirname(path), paths, sources).read(path, ChainMap()))


def _quoted(paths: list[str]) -> str:
    """Windows has no single quotes."""
    return " ".join(f'"{each}"' for each in paths)


class _Reader:
    def __init__(self, folder: str, paths: Paths, sources: Sources) -> None:
        self._folder = folder
        self._paths = paths
        self._sources = sources
        self._budget = Budget(_MOST_CHARACTERS)
        self._rules: dict[str, dict[str, str]] = {}

    def read(self, path: str, scope: ChainMap[str, str]) -> Iterator[Step]:
        text = _CONTINUATION.sub(r"\1", self._budget.spend(self._sources.read(path)))
        for keyword, rest, bindings in _STATEMENT.findall(text):
            if rest.startswith("="):
                scope[keyword] = self._expand(rest[1:].lstrip(), scope.get)
            elif keyword == "rule":
                self._rules[rest.strip()] = dict(_BINDING.findall(bindings))
            elif keyword == "build":
                yield from self._build(_WORD.findall(rest), bindings, scope)
            elif keyword in ("include", "subninja"):
                inner = self._paths.find(self._folder, self._expand(rest.strip(), scope.get))
                with self._budget.nested():
                    yield from self.read(inner, scope if keyword == "include" else scope.new_child())

    def _build(self, words: list[str], bindings: str, scope: Mapping[str, str]) -> Iterator[Step]:
        """The words are `OUTPUTS [| ...] : RULE INPUTS [| ...]`."""
        colon = words.index(":") if ":" in words[:-1] else 0
        if not colon or words[colon + 1] == "phony":
            return
        rule = self._rules.get(words[colon + 1], {})
        outputs, inputs = (
            [self._expand(word, scope.get) for word in part[: [*part, "|"].index("|")]]
            for part in (words[:colon], words[colon + 2 :])
        )
        if outputs and inputs and OBJECT.search(outputs[0]) and SOURCE.search(inputs[0]):
            output, source = (self._paths.find(self._folder, each[0]) for each in (outputs, inputs))
            yield Step(output, (source,))
            return
        own = {name: self._expand(value, scope.get) for name, value in _BINDING.findall(bindings)}
        own |= {"in": _quoted(inputs), "in_newline": _quoted(inputs), "out": _quoted(outputs)}

        def value(name: str) -> str:
            if name in own or name not in rule:
                return own.get(name, scope.get(name, ""))
            with self._budget.nested():
                return self._expand(rule[name], value)

        command = value("command")
        if response_file := value("rspfile"):
            command = command.replace(f"@{response_file}", value("rspfile_content"))
        steps = list(steps_of_script(command, self._folder, self._paths, self._sources))
        yield from steps or by_inputs("".join(outputs[:1]), inputs, self._folder, self._paths)

    def _expand(self, text: str, value: Callable[[str], str | None]) -> str:
        return _REFERENCE.sub(
            lambda each: each[3] or self._budget.spend(value(each[1] or each[2]) or ""), text
        )
