"""Chooses the places in a file at which a benchmark hovers and types. The choice is seeded."""

from pathlib import Path
from random import Random
from typing import NamedTuple

from pointsto_extractor.extraction import Extractor
from pointsto_extractor.preprocessor import detect_toolchain
from pointsto_extractor.sources import Sources
from pointsto_server.project import Overrides, discover


class Site(NamedTuple):
    """A function's pointer parameter, and the offset at which its body begins."""

    name: str
    declared: int
    body: int


class Subject(NamedTuple):
    root: Path
    file: Path
    text: str
    pointers: list[int]  # offsets of pointer variables and members, shuffled
    sites: list[Site]  # shuffled

    def position(self, offset: int) -> str:
        """As the command line takes it."""
        line, column = self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)
        return f"{self.file}:{line}:{column}"


def study(root: Path, file: Path | None) -> Subject:
    """Without a file, the project's largest is taken."""
    sources = Sources()
    project = discover(str(root), Overrides(), sources)
    if file is None and not project.units:
        raise SystemExit(f"{root}: no C files found")
    path = str(file) if file else max(project.units, key=lambda each: Path(each).stat().st_size)
    unit = Extractor(sources, detect_toolchain()).open(path, path, project.options_for(path)).lower()
    text, pointers, sites = sources.read(path), set(), []
    for routine, offset in zip(unit.routines, unit.offsets, strict=True):
        if routine.path != path or not routine.is_function:
            continue
        pointers |= {offset + each.anchor_start for each in routine.source.pointers}
        for parameter in routine.parameters:
            declared = offset + parameter.start
            body = text.find("{", declared, offset + routine.length) + 1
            is_plain = parameter.type.endswith("*") and "void" not in parameter.type
            if is_plain and body and text.startswith(parameter.name, declared):
                sites.append(Site(parameter.name, declared, body))
                break
    if not sites:
        raise SystemExit(f"{path} has no function with a pointer parameter: name another with --file")
    random = Random(0)
    return Subject(
        root,
        Path(path),
        text,
        random.sample(sorted(pointers), len(pointers)),
        random.sample(sites, len(sites)),
    )
