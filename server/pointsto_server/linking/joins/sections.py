"""Tables that the linker gathers in a named section, and that the program walks from a symbol at their edge.

The address of such a symbol stands for the address of every variable in the section. A table that
the program does not walk is for the system to read, as a kernel does a module's.
"""

import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Final

from pointsto_extractor.facts import CALLBACK_TABLE, Argument, CallSite, Routine
from pointsto_extractor.other_sources import OtherSources
from pointsto_solver.statements import ADDRESS, COPY, Statement

from .rewriting import Changes

_EDGE: Final = "(?:start|begin|first|base|stop|end|last|limit)"
# As ld and armlink make them, and as linker scripts usually name them.
_BOUND: Final = re.compile(
    rf"_*(?:{_EDGE}_(\w+)|(?:Image\$\$)?(\w+?)(?:_list)?(?:_|\$\$)?{_EDGE}_*)|_[se]_?(\w+)", re.IGNORECASE
)
_SYSTEM: Final = "the system"  # as a callee
_KIND_OF_DATA: Final = re.compile(r"^(?:__\w+,_*|\.(?:ro)?data\.)")


@lru_cache(maxsize=1 << 14)
def _named_after(symbol: str) -> str:
    match = _BOUND.fullmatch(symbol)
    return (match[1] or match[2] or match[3]).strip("_").lower() if match else ""


def _names(section: str) -> tuple[str, ...]:
    """`.cmds.10` and `.rodata.cmds` both lie in `cmds`."""
    plain = _KIND_OF_DATA.sub("", section).strip("._").lower()
    return plain.replace(".", "_"), re.split(r"[.$]", plain)[0].strip("_")


def bounded_sections(
    symbols: Iterable[str], sections: Collection[str], others: OtherSources
) -> dict[str, set[str]]:
    """For each of the symbols that stands at the edge of some of the sections, those sections."""
    if not sections:
        return {}
    patterns: dict[str, list[str]] = {}
    for symbol, pattern in others.bounds:
        patterns.setdefault(symbol, []).append(pattern)
    found = {}
    for symbol in symbols:
        if symbol in patterns:
            found[symbol] = {
                each for each in sections if any(fnmatchcase(each, one) for one in patterns[symbol])
            }
        if not found.get(symbol) and (name := _named_after(symbol)):
            found[symbol] = {each for each in sections if name in _names(each)}
    return {symbol: each for symbol, each in found.items() if each}


def join(changes: Changes, others: OtherSources) -> None:
    sections = {section for module in changes.modules for section in module.unit.sections}
    bounds = bounded_sections(changes.undefined, sections, others) if sections else {}
    for symbol, bounded in sorted(bounds.items()):
        offsets = set[str]()
        for module in changes.modules:
            for routine in module.offsets if symbol in module.needs else ():
                if symbol in routine.linkage.uses:
                    changes.by_routine[routine].addresses[symbol] = f"$section.{symbol}"
                    offsets |= _offsets_named(routine, symbol)
        for module in changes.modules:
            for routine in module.offsets if module.unit.sections else ():
                for variable, section in routine.linkage.sections:
                    if section in bounded:
                        _add_element(changes, routine, variable, symbol, offsets)
    if unwalked := sections.difference(*bounds.values()):
        _hand_to_system(changes, unwalked)


def _hand_to_system(changes: Changes, sections: set[str]) -> None:
    """The variables in those sections that no code refers to."""
    for module in (each for each in changes.modules if not sections.isdisjoint(each.unit.sections)):
        used = {
            name for each in module.offsets for name in each.linkage.uses if name not in each.linkage.defines
        }
        for routine in module.offsets:
            for variable, section in routine.linkage.sections if routine.linkage.uses else ():
                is_used = variable in used or any(variable in each.needs for each in changes.modules)
                if section in sections and not is_used:
                    found = next(each for each in routine.linkage.objects if each.name == variable)
                    change, node, at = changes.by_routine[routine], f"$symbol.{variable}", found.start
                    change.added[Statement(ADDRESS, node, variable)] = at
                    table = Argument(
                        node, CALLBACK_TABLE, "", None, None, at, at, read_only=True, pointee=found.shape
                    )
                    change.calls.append(CallSite(f"#{node}", _SYSTEM, "", "", "", "", [table], 1, at, at, 0))


def _offsets_named(routine: Routine, symbol: str) -> set[str]:
    """Those of the members that it names without a pointer, as in `__start_cmds[i].run`."""
    statements = [
        *routine.constraints.statements,
        *(each for group in routine.constraints.temporaries.values() for each in group),
    ]
    names = {name for each in statements for name in (each.a, each.b)}
    names.update(each.node for each in routine.source.pointers)
    for call in routine.calls:
        names.update((call.pointer, *(each.node for each in call.arguments)))
    return {name.partition("+")[2] for name in names if name.partition("+")[0] == symbol}


def _add_element(changes: Changes, routine: Routine, variable: str, symbol: str, offsets: set[str]) -> None:
    change = changes.by_routine[routine]
    found = next(each for each in routine.linkage.objects if each.name == variable)
    if not found.shape.endswith("]"):
        change.arrays.add(variable)
    changes.called_inside.add(variable)
    for offset in sorted(offsets):
        own, shared = (f"{name}+{offset}" if offset else name for name in (variable, symbol))
        pointer = f"$section.{symbol}.{offset}" if offset else f"$section.{symbol}"
        change.added[Statement(ADDRESS, pointer, own)] = found.start
        change.added[Statement(COPY, shared, own)] = found.start
