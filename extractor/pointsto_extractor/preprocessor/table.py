"""The macros in force, and a record of which of them a header consulted and changed.

Other state that outlives a header (#pragma once, pack, push_macro, __COUNTER__) is kept here too, under
names that no macro can have. Header reuse and editing then need no special case for it.
"""

from bisect import insort
from operator import itemgetter

from pointsto_extractor.preprocessor.macros import Macro

# None stands for #undef.
Changes = dict[str, Macro | None]


def apply_changes(macros: dict[str, Macro], changes: Changes) -> None:
    for name, macro in changes.items():
        if macro is None:
            macros.pop(name, None)
        else:
            macros[name] = macro


class Usage:
    """What a header needs of the macros on entry, and how it leaves them."""

    __slots__ = ("changes", "defined", "removed", "undefined")

    def __init__(self) -> None:
        self.defined: dict[str, Macro] = {}
        self.undefined: set[str] = set()
        self.changes: Changes = {}
        self.removed: list[str] | None = None  # the changes that are #undef, once it has been replayed

    def holds_in(self, macros: dict[str, Macro]) -> bool:
        return self.defined.items() <= macros.items() and macros.keys().isdisjoint(self.undefined)

    def absorb(self, inner: "Usage") -> None:
        """Adds the usage of a header that this one includes."""
        changes = self.changes
        self.undefined |= inner.undefined.difference(changes)
        self.defined.update({name: macro for name, macro in inner.defined.items() if name not in changes})
        changes.update(inner.changes)


class MacroTable:
    def __init__(self, macros: dict[str, Macro]) -> None:
        self.macros = macros
        # Names looked up since the last change. Their values are read off in bulk, just before the next.
        self.consulted: set[str] = set()
        # One entry for each header being read. The main file has none, since it is never reused.
        self.usages: list[Usage] = []
        # The main file's changes, each with the offset of its cause.
        self.history: list[tuple[int, Changes]] = []

    def get(self, name: str) -> Macro | None:
        self.consulted.add(name)
        return self.macros.get(name)

    def set(self, name: str, macro: Macro | None, offset: int) -> None:
        if self.usages:
            if self.consulted:
                self._settle()
            self.usages[-1].changes[name] = macro
        else:
            # A `_Pragma("pack")` is obeyed after the text around it is expanded.
            insort(self.history, (offset, {name: macro}), key=itemgetter(0))
        if macro is None:
            self.macros.pop(name, None)
        else:
            self.macros[name] = macro

    def enter_header(self) -> None:
        self._settle()
        self.usages.append(Usage())

    def leave_header(self, offset: int) -> Usage:
        self._settle()
        usage = self.usages.pop()
        self._credit(usage, offset)
        return usage

    def replay(self, usage: Usage, offset: int) -> None:
        self._settle()
        self._credit(usage, offset)
        if usage.removed is None:
            usage.removed = [name for name, macro in usage.changes.items() if macro is None]
        self.macros.update(usage.changes)  # type: ignore[arg-type]
        for name in usage.removed:
            del self.macros[name]

    def _credit(self, usage: Usage, offset: int) -> None:
        if self.usages:
            self.usages[-1].absorb(usage)
        else:
            self.history.append((offset, usage.changes))

    def _settle(self) -> None:
        if self.usages:
            usage, macros = self.usages[-1], self.macros
            for name in self.consulted.difference(usage.changes):
                if name in macros:
                    usage.defined[name] = macros[name]
                else:
                    usage.undefined.add(name)
        self.consulted.clear()
