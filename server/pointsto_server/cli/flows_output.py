"""A flow as an indented tree, and the way by which a NULL comes."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator

from ..analysis import Entry, Flows, Null, View
from .output import count, place_text, print_standing, print_table, printable

_MOST_ROWS = 80  # the nearest
_MOST_PLACES_OF_A_CALL = 3
_DEEPEST_INDENT = 12
_LONGEST_TEXT = 70


def print_flows(view: View, found: Flows, options: Namespace) -> None:
    subject = f"What `{found.expression}` points to" if found.is_of_contents else f"`{found.expression}`"
    verb, entries = "come from" if options.backward else "go to", found.flows
    if not entries:
        print(printable(f"{subject} was not found to {verb} any other place"))
    else:
        print(printable(f"{subject} may {verb} {count(len(entries), 'place')}"), end="\n\n")
        shown = _shown(entries, options)
        print_table(_rows(view, entries, shown))
        if len(shown) < len(entries) and not options.to:
            print(f"\n{len(entries) - len(shown)} more: see --full, and --to FUNCTION")
        _print_calls(view, entries, options)
    print_standing(found.complete, found.caveat, "places")


def _shown(entries: list[Entry], options: Namespace) -> set[int]:
    wanted = list(range(len(entries)))
    if options.to:
        wanted = [at for at in wanted if options.to in (entries[at].call, entries[at].function)]
        if not wanted:
            print(printable(f"None is in {options.to}(), or a call of it"))
    elif len(wanted) > _MOST_ROWS and not options.full:
        wanted = sorted(wanted, key=lambda at: entries[at].is_use)[:_MOST_ROWS]
    shown = set[int]()
    at: int | None
    for at in wanted:
        while at is not None and at not in shown:
            shown.add(at)
            at = entries[at].parent
    return shown


def _rows(view: View, entries: list[Entry], shown: set[int]) -> Iterator[tuple[str, ...]]:
    children: defaultdict[int | None, list[int]] = defaultdict(list)
    for at in sorted(shown, key=lambda at: entries[at].span, reverse=True):
        children[entries[at].parent].append(at)
    waiting = [(at, 0) for at in children[None]]
    while waiting:
        at, depth = waiting.pop()
        each = entries[at]
        indent = "  " * min(depth, _DEEPEST_INDENT) + (f"{depth}: " if depth > _DEEPEST_INDENT else "")
        text = " ".join(each.text.split())
        text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
        yield indent + place_text(view, each.span), each.function, f"{text}   ({each.note})"
        waiting += [(child, depth + 1) for child in children[at]]


def _print_calls(view: View, entries: list[Entry], options: Namespace) -> None:
    places: defaultdict[str, list[str]] = defaultdict(list)
    for each in entries:
        if each.call:
            places[each.call].append(place_text(view, each.span))
    if places and options.contents and not options.to:
        print(f"\nLibrary calls that {'supply' if options.backward else 'are given'} the data:\n")
        print_table((name, _first_few(places[name])) for name in sorted(places))


def _first_few(places: list[str]) -> str:
    rest = len(places) - _MOST_PLACES_OF_A_CALL
    return ", ".join(places[:_MOST_PLACES_OF_A_CALL]) + (f" and {rest} more" if rest > 0 else "")


def print_null(view: View, expression: str, null: Null) -> None:
    print(printable(f"`{expression}` may be NULL:"), end="\n\n")
    print_table(
        (place_text(view, each.span), each.function, f"{each.text}   ({each.note})") for each in null.steps
    )
