"""Which units stand for a file that is compiled in several ways."""

from collections.abc import Iterable, Mapping, Sequence

from pointsto_extractor.variants import numbered

from ..link_sets import LinkSet
from .symbols import Module


def distinct_units(
    modules: dict[str, Module], link_sets: Sequence[LinkSet]
) -> tuple[dict[str, Module], list[LinkSet]]:
    """Variants that come out the same count once. The link sets then name the units that are left."""
    variants = sorted((each for each in modules.values() if each.unit.variant), key=lambda each: each.path)
    if not variants:
        return modules, list(link_sets)
    kept: dict[tuple[str, str], str] = {}
    meanings: dict[str, list[str]] = {}
    for module in variants:
        unit = module.unit
        name = kept.setdefault((unit.path, unit.fingerprint), module.path)
        meanings[numbered(unit.path, unit.variant)] = [name]
        meanings.setdefault(unit.path, []).append(name)
    repeats = {each.path for each in variants}.difference(kept.values())
    return {name: module for name, module in modules.items() if name not in repeats}, [
        each._replace(
            objects=_units(each.objects, meanings),
            libraries=tuple(_units(files, meanings) for files in each.libraries),
        )
        for each in link_sets
    ]


def _units(files: Iterable[str], meanings: Mapping[str, list[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for file in files for name in meanings.get(file, [file])))
