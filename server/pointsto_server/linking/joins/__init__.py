"""What the linker, the loader and the run time join where no C file shows it.

Each kind of join has a file here, which says how some routines of a program change. The linker gets the
changed routines, and so needs to know none of this.
"""

from pointsto_extractor.other_sources import OtherSources

from ..symbols import Module
from . import aliases, callers, coroutines, duplicates, look_ups, sections, thread_keys, wrapping
from .rewriting import Changes, Rewriter

__all__ = ["Changes", "Rewriter", "changes_to"]


def changes_to(modules: list[Module], others: OtherSources, maybe_linked: set[str]) -> Changes:
    """`maybe_linked` are the units that only a guess has put in this program."""
    changes = Changes(modules)
    aliases.join(changes)
    wrapping.join(changes, maybe_linked)
    duplicates.join(changes)
    sections.join(changes, others)
    look_ups.join(changes)
    thread_keys.join(changes)
    coroutines.join(changes)
    callers.join(changes, others)
    return changes
