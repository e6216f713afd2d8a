"""Reads what pointers held while a program ran, and finds how much of that the answers list.

The table is tab-separated, with a heading: `file`, `line`, `column`, `kind` and `object`. A variable's object
is its name. A heap block's is the calls that led to its allocation, as FILE:LINE with spaces between.
"""

import csv
import gzip
from collections import defaultdict
from pathlib import Path

from pointsto_server.analysis import NoPointer, Position, Target, View, answer, select

Held = tuple[str, str]  # kind, object
_LONGEST_CALL = 4  # lines, any of which a debugger may name


def read(table: Path, root: Path) -> dict[Position, frozenset[Held]]:
    places = defaultdict(set)
    with gzip.open(table, "rt") if table.suffix == ".gz" else table.open() as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            place = Position(str(root / row["file"]), int(row["line"]) - 1, int(row["column"]) - 1)
            places[place].add((row["kind"], row["object"]))
    return {place: frozenset(held) for place, held in places.items()}


def share_listed(view: View, root: Path, places: dict[Position, frozenset[Held]]) -> float:
    """Of the places, those whose answer has every object that was seen there."""
    spellings: dict[object, set[str]] = {}
    whole = 0
    for place, held in places.items():
        try:
            selection = select(view, place)
        except NoPointer:
            continue
        key = (selection.pointee, *(each.serialize() for each in selection.locations.values()))
        if key not in spellings:
            targets = answer(view, selection).targets
            spellings[key] = {text for target in targets for text in _spellings(target, root)}
        whole += all(_is_among(kind, name, spellings[key]) for kind, name in held)
    return whole / len(places)


def _spellings(target: Target, root: Path) -> list[str]:
    if target.kind != "heap" or not target.span or not Path(target.span.path).is_relative_to(root):
        return [target.name, f"<{target.kind}>"]
    file = Path(target.span.path).relative_to(root)
    return [f"{file}:{target.span.line + 1 + later}" for later in range(_LONGEST_CALL)]


def _is_among(kind: str, name: str, spellings: set[str]) -> bool:
    if kind.endswith("heap"):
        return not spellings.isdisjoint(name.split()) or (kind != "heap" and "<external>" in spellings)
    is_literal = not name.isidentifier() or name.startswith("__compound")
    return not spellings.isdisjoint(("<string>", "<global>", "<local>") if is_literal else (name,))
