"""Reads which files the build links together, from what it has left or says. Nothing is run."""

import glob
import os
import re
from collections.abc import Callable, Collection, Iterable
from functools import partial

from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.link_sets import LinkSet
from pointsto_server.project.database import Database
from pointsto_server.project.links import cmake_lists, make, ninja
from pointsto_server.project.links.graph import link_sets
from pointsto_server.project.links.limits import Budget, OverBudget
from pointsto_server.project.relocation import Paths
from pointsto_server.project.steps import UNKNOWN, Step, steps_of_script
from pointsto_server.project.walk import CMAKE_FILES, CMAKE_LISTS, MAKEFILES, NINJA_FILE

_SIGN_OF_C = re.compile(r"\.[co]\b|\b(?:CC|OBJ)")
# Where CMake and Meson keep the objects of one target.
_TARGET_FOLDER = re.compile(rf".*?(?:{CMAKE_FILES}[/\\][^/\\]+\.dir|\.p)(?=[/\\])")


def read_link_sets(
    root: str,
    build_files: list[str],
    database: Database | None,
    units: Collection[str],
    sources: Sources,
    notices: list[str],
) -> list[LinkSet]:
    """What a generator has written counts before what people have, which may be for another way to build."""
    reader = _Reader(database.paths if database else Paths(sources), sources, notices)
    built_in = database.folders if database else []
    folders = sorted({os.path.dirname(each) for each in build_files}, key=lambda each: (len(each), each))
    compiled = database.steps if database else []
    steps = reader.generated(built_in) or reader.generated(each for each in folders if each not in built_in)
    if not steps:
        targets = ((_TARGET_FOLDER.match(each.output), each.output) for each in compiled)
        steps = [Step(folder[0], (output, UNKNOWN)) for folder, output in targets if folder]
        steps = steps or reader.written(root, dict.fromkeys(built_in + folders), units)
    variants = database.variants if database else {}
    steps = [
        step._replace(inputs=tuple(variants.get((step.output, each), each) for each in step.inputs))
        for step in compiled + steps
    ]
    return link_sets(steps, [*units, *variants.values()], root)


class _Reader:
    def __init__(self, paths: Paths, sources: Sources, notices: list[str]) -> None:
        self._paths = paths
        self._sources = sources
        self._notices = notices
        self._budget = Budget()

    def generated(self, folders: Iterable[str]) -> list[Step]:
        steps = []
        for folder in folders:
            steps += self._read(
                os.path.join(folder, NINJA_FILE), partial(ninja.read_steps, paths=self._paths)
            )
            for path in sorted(
                glob.glob(os.path.join(glob.escape(folder), CMAKE_FILES, "*.dir", "link.txt"))
            ):
                steps += self._read(path, partial(self._script, folder=folder))
        return steps

    def written(self, root: str, folders: Iterable[str], units: Collection[str]) -> list[Step]:
        with_units, lists = set(map(os.path.dirname, units)), os.path.join(root, CMAKE_LISTS)
        steps = self._read(lists, partial(cmake_lists.read_steps, budget=self._budget))
        for folder in folders:
            path = next(
                filter(self._sources.exists, (os.path.join(folder, name) for name in MAKEFILES)), None
            )
            if path and not self._budget.is_spent and not os.path.isdir(os.path.join(folder, CMAKE_FILES)):
                steps += self._read(path, partial(self._makefile, is_beside_c=folder in with_units))
        return steps

    def _script(self, path: str, sources: Sources, folder: str) -> Iterable[Step]:
        return steps_of_script(sources.read(path), folder, self._paths, sources)

    def _makefile(self, path: str, sources: Sources, is_beside_c: bool) -> Iterable[Step]:
        is_for_c = is_beside_c or _SIGN_OF_C.search(sources.read(path))
        return make.read_steps(path, sources, self._budget) if is_for_c else ()

    def _read(self, path: str, read: Callable[[str, Sources], Iterable[Step]]) -> list[Step]:
        try:
            return list(read(path, self._sources)) if self._sources.exists(path) else []
        except (SourceError, OverBudget) as error:
            self._notices.append(f"{self._sources.resolve(path)} is not used to tell what is linked: {error}")
            return []
