"""Decides which units there are, and in which unit each header that the user asks about is analysed."""

import os
from collections.abc import Collection, Mapping
from itertools import filterfalse

from pointsto_extractor.jobs import Job
from pointsto_extractor.library import is_modelled
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.variants import unit_name, variants_of

from ...linking.symbols import Module
from ...project import Project


def plan_jobs(
    root: str,
    project: Project,
    wanted: Collection[str],
    modules: Mapping[str, Module],
    unread: Collection[str],
) -> dict[str, Job]:
    """A header's place depends on the units extracted so far, so the plan can change once they all are."""
    paths = dict(project.units)
    focus: dict[str, list[str]] = {}
    done = modules.keys() | set(unread)
    pending = {
        path
        for path, options in project.units.items()
        if path not in unread and not done.issuperset(unit_name(path, each) for each in variants_of(options))
    }
    if project.unbuilt.paths:
        # Until every unit is known, so is not what they lack.
        so_far = (modules.keys() - project.for_other_systems.keys()).intersection(project.unbuilt.paths)
        unbuilt = so_far if pending else _needed_unbuilt(project, modules)
        paths.update((path, project.options_for(path)) for path in sorted(unbuilt))
    for path in sorted(set(wanted) - paths.keys()):
        context = _context_of(path, project, modules, pending)
        if context is not None:
            focus.setdefault(context, []).append(path)
        elif path in project.for_other_systems:
            paths = project.beside(path) | paths
        elif not path.endswith(".h") or not pending:
            paths[path] = project.options_for(path)
    prefix = os.path.join(root, "")
    jobs = (
        Job(path, label, own, tuple(focus.get(path, ())), variant=variant)
        for path, options in paths.items()
        for label in [path.removeprefix(prefix).replace(os.sep, "/")]
        for variant, own in variants_of(options).items()
    )
    return {job.name: job for job in jobs}


def plans_alike(old: Module, new: Module) -> bool:
    """Whether `plan_jobs` cannot tell them apart."""
    has_same_files = old.unit.files.keys() == new.unit.files.keys()
    return has_same_files and (old.exports, old.needs, old.unit.from_system) == (
        new.exports,
        new.needs,
        new.unit.from_system,
    )


def _needed_unbuilt(project: Project, modules: Mapping[str, Module]) -> set[str]:
    """The files outside the build that define what the units use and lack, and what those files lack."""
    found = set[str]()
    users = [module for _, module in sorted(modules.items()) if module.unit.path in project.units]
    defined = set[str]().union(*(module.exports for module in users))
    while users:
        user = users.pop(0)
        if lacking := (user.needs - defined).difference(user.unit.from_system):
            for path in sorted(
                project.unbuilt.providers({*filterfalse(is_modelled, lacking)}, user.path) - found
            ):
                found.add(path)
                if path in modules:
                    users.append(modules[path])
                    defined |= modules[path].exports
    return found


def _context_of(
    header: str, project: Project, modules: Mapping[str, Module], pending: set[str]
) -> str | None:
    """The unit of the same name if it includes the header, else the nearest that does."""
    twin = os.path.splitext(header)[0] + ".c"
    if twin in pending:
        return twin
    users = sorted(
        project.units.keys() & {each.unit.path for each in modules.values() if header in each.unit.files}
    )
    folder = os.path.dirname(header)
    return min(users, key=lambda path: (path != twin, distance(folder, os.path.dirname(path))), default=None)
