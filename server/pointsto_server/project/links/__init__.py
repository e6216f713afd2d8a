"""Reads which files the build links together, from what it has left or says. Nothing is run."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator

from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.link_sets import LinkSet
from pointsto_server.project.database import Database
from pointsto_server.project.links import make, ninja
from pointsto_server.project.links.graph import link_sets
from pointsto_server.project.links.limits import Budget, OverBudget
from pointsto_server.project.relocation import Paths
from pointsto_server.project.steps import Step, steps_of_script
from pointsto_server.project.walk import MAKEFILES, NINJA_FILE

_SIGN_OF_C = re.compile(r"\.[co]\b|\b(?:CC|OBJ)")


def read_link_sets(
    root: str,
    build_files: list[str],
    database: Database | None,
    units: Collection[str],
    sources: Sources,
    notices: list[str],
) -> list[LinkSet]:
    """What a generator has written counts before makefiles, which may be for another way to build."""
    folders = sorted({os.path.dirname(each) for each in build_files}, key=lambda each: (len(each), each))
    compiled = database.steps if database else []
    paths = database.paths if database else Paths(sources)
    built_in = database.folders if database else folders
    steps = list(_generated(built_in, paths, sources, notices))
    steps = steps or _of_makefiles(dict.fromkeys(built_in + folders), units, sources, notices)
    return link_sets(compiled + steps, units, root)


def _of_makefiles(
    folders: Iterable[str], units: Collection[str], sources: Sources, notices: list[str]
) -> list[Step]:
    steps, budget, with_units = list[Step](), Budget(), set(map(os.path.dirname, units))
    for folder in folders:
        path = next(filter(sources.exists, (os.path.join(folder, name) for name in MAKEFILES)), None)
        if not path or budget.is_spent or os.path.isdir(os.path.join(folder, "CMakeFiles")):
            continue
        try:
            if folder in with_units or _SIGN_OF_C.search(sources.read(path)):
                steps += make.read_steps(path, sources, budget)
        except (SourceError, OverBudget) as error:
            notices.append(f"{path} is not used to tell what is linked: {error}")
    return steps


def _generated(folders: list[str], paths: Paths, sources: Sources, notices: list[str]) -> Iterator[Step]:
    for folder in folders:
        scripts = sorted(glob.glob(os.path.join(glob.escape(folder), "CMakeFiles", "*.dir", "link.txt")))
        for path in filter(sources.exists, [os.path.join(folder, NINJA_FILE), *scripts]):
            try:
                if path.endswith(NINJA_FILE):
                    yield from ninja.read_steps(path, paths, sources)
                else:
                    yield from steps_of_script(sources.read(path), folder, paths, sources)
            except (SourceError, OverBudget) as error:
                notices.append(f"{path} is not used to tell what is linked: {error}")
