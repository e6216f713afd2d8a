"""Follows a build's steps back from each thing that it links, to the C files."""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import chain

from pointsto_server.link_sets import LinkSet
from pointsto_server.project.steps import ARCHIVE, LIBRARY, OBJECT, UNKNOWN, Step


def link_sets(steps: Iterable[Step], units: Collection[str], root: str) -> list[LinkSet]:
    return _Graph(steps, units, root).link_sets()


class _Graph:
    def __init__(self, steps: Iterable[Step], units: Collection[str], root: str) -> None:
        self._inside = os.path.join(root, "")
        self._steps: dict[str, list[Step]] = {}
        for step in dict.fromkeys(steps):
            self._steps.setdefault(step.output, []).append(step)
        self._libraries: dict[str, list[str]] = {}  # by the flag that names them
        for path in filter(LIBRARY.search, self._steps):
            name = LIBRARY.sub("", os.path.basename(path)).removeprefix("lib")
            self._libraries.setdefault(f"-l{name}", []).append(path)
        self._made = {path: LinkSet(path, (path,)) for path in units}
        self._by_stem: dict[str, list[str]] = {}
        for path in units:
            self._by_stem.setdefault(os.path.basename(path)[:-2], []).append(path)

    def link_sets(self) -> list[LinkSet]:
        inputs = {output: dict(chain(*map(self._inputs, steps))) for output, steps in self._steps.items()}
        order = TopologicalSorter(inputs)
        with suppress(CycleError):  # what depends on the cycle is never ready, and so has no link set
            order.prepare()
        found = []
        while ready := order.get_ready():
            order.done(*ready)
            for output in filter(inputs.__contains__, ready):
                made = self._made[output] = self._joined(output, inputs[output])
                if (made.objects or made.libraries) and not (OBJECT.search(output) or ARCHIVE.search(output)):
                    found.append(made._replace(is_library=bool(LIBRARY.search(output))))
        return sorted(found)

    def _inputs(self, step: Step) -> Iterable[tuple[str, bool]]:
        """Each with whether all of it is linked."""
        for word in step.inputs:
            files = [word]
            if word.startswith("-l"):
                built = self._libraries.get(word, [])
                files = [each for each in built if os.path.dirname(each) in step.folders] or built
                files = [*files, UNKNOWN] if len(set(map(os.path.dirname, files))) > 1 else files
            for file in files:
                if file != step.output:
                    yield file, word in step.whole or not LIBRARY.search(file)

    def _joined(self, output: str, inputs: dict[str, bool]) -> LinkSet:
        objects, libraries, is_exact = list[str](), list[tuple[str, ...]](), True
        for file, is_whole in inputs.items():
            part = self._made.get(file) or self._guessed(file)
            objects += part.objects if is_whole else ()
            libraries += part.libraries if is_whole else (part.objects, *part.libraries)
            is_exact &= part.is_exact
        return LinkSet(
            output, tuple(dict.fromkeys(objects)), tuple(dict.fromkeys(filter(None, libraries))), is_exact
        )

    def _guessed(self, file: str) -> LinkSet:
        """For a file that no step makes. An object is the one C file whose path ends like its own."""
        if not OBJECT.search(file):
            return LinkSet(file, is_exact=bool(LIBRARY.search(file)) and not file.startswith(self._inside))
        *folders, stem = OBJECT.sub("", file).removesuffix(".c").split(os.sep)
        best, ending = self._by_stem.get(stem, []), stem
        while best[1:] and folders:
            ending = os.path.join(folders.pop(), ending)
            best = [path for path in best if path[:-2].endswith(os.sep + ending)]
        return LinkSet(file, tuple(best)) if len(best) == 1 else LinkSet(file, is_exact=False)
