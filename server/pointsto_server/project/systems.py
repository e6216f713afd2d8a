"""Finds the files that are for other systems, where a project has one for each."""

import os
from collections import defaultdict

from pointsto_extractor import platforms


def files_for_other_systems(root: str, paths: list[str], system: str) -> dict[str, str]:
    """Each with its system. A name counts only beside one for this system, so a lone `win32.c` stays."""
    prefix = os.path.join(root, "")
    parts_of = {path: tuple(path.removeprefix(prefix).split(os.sep)) for path in paths}
    native: defaultdict[tuple[str, ...], set[tuple[str, ...]]] = defaultdict(set)
    for parts in parts_of.values():
        for depth, name in enumerate(parts):
            if platforms.fit(name, system) >= platforms.OF_FAMILY:
                native[parts[:depth]].add(platforms.without_system(name))
    found = {}
    for path, parts in parts_of.items() if native else ():
        is_among_systems = False
        for depth, name in enumerate(parts):
            siblings = native.get(parts[:depth], set())
            fit = platforms.fit(name, system)
            is_among_systems |= bool(siblings)
            if fit == platforms.FOREIGN and (
                platforms.without_system(name) in siblings
                or (is_among_systems and platforms.is_certain(name))
            ):
                found[path] = platforms.named_system(name)
            elif fit == platforms.OWN:
                found.pop(path, None)
    return found
