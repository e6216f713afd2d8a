"""Compares two versions of a unit, or two units, to tell which items mean the same in both.

An item depends on the rest of its unit only through the names among its tokens. A name has changed if
the items that declare it differ, or mention a name that has changed. This errs towards "changed".
"""

from collections.abc import Iterable

from .items import Index, Item


def changed_names(old: Index, new: Index) -> set[str]:
    shared = set(old.items).intersection(new.items)
    touched = {
        name for item in (*old.items, *new.items) if item not in shared for name in item.declared_names()
    }
    if [item for item in old.items if item in shared] != [item for item in new.items if item in shared]:
        # Of two declarations of a name the order decides, and headers came in another.
        touched.update(name for name, entry in new.names.items() if old.names.get(name) != entry)
        touched.update(name for name, entry in new.definitions.items() if old.definitions.get(name) != entry)
        touched.update(name for name, tag in new.tags.items() if old.tags.get(name) is not tag)
    before, after = _declarations(old, touched), _declarations(new, touched)
    changed = {name for name in touched if before.get(name) != after.get(name)}
    news = set(changed)
    while news:
        news = {
            name
            for item in new.items
            if not news.isdisjoint(item.interface)
            for name in item.declared_names()
        }
        news -= changed
        changed |= news
    return changed | {f'"{name}"' for name in changed}  # as `alias` spells them


def _declarations(index: Index, names: set[str]) -> dict[str, list[tuple[bool, list[str]]]]:
    found: dict[str, list[tuple[bool, list[str]]]] = {}
    for item in index.items if names else ():
        if not names.isdisjoint(interface := item.interface):
            for name in names.intersection(item.declared_names()):
                found.setdefault(name, []).append((item.function is None, interface))
    return found


def counterparts(items: Iterable[Item], new: Index) -> dict[Item, Item]:
    """Maps each of the items that the new index also has, though perhaps moved, to its twin there."""
    present = set(new.items)
    found: dict[Item, Item] = {}
    missing: dict[tuple[str, int, str], list[Item]] = {}
    for item in items:
        if item in present:
            found[item] = item
        else:
            missing.setdefault(_sketch(item), []).append(item)
    for item in new.items if missing else ():
        candidates = [] if item in found else missing.get(_sketch(item), [])
        if twin := next((each for each in candidates if _is_moved(each, item)), None):
            candidates.remove(twin)
            found[twin] = item
    return found


def _sketch(item: Item) -> tuple[str, int, str]:
    return item.path, len(item.texts), " ".join(item.texts[:12])


def _is_moved(old: Item, new: Item) -> bool:
    moved = (new.starts[0] - old.starts[0]).__add__
    return (
        (old.texts, old.error, old.system) == (new.texts, new.error, new.system)
        and list(map(moved, old.starts)) == new.starts
        and list(map(moved, old.ends)) == new.ends
    )
