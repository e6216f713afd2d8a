"""The output of `writes` and `reads`."""

from argparse import Namespace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from .. import analysis
from ..analysis import Explanation, View, Write, Writes
from ..analysis.questions import reports
from .output import (
    caveat_json,
    count,
    place_json,
    place_text,
    print_json,
    print_standing,
    print_steps,
    printable,
    steps_json,
    table_lines,
)


class Words(NamedTuple):
    plural: str
    participle: str
    none: str


WRITES = Words("writes", "written", "No write to")
READS = Words("reads", "read", "No read of")


def _heading(write: Write) -> str:
    if write.direct:
        return "Directly:"
    if write.outside:
        return "Perhaps by code outside the program, which these calls let reach it:"
    if write.is_remote:
        return "Less likely, through a pointer that can also lead to many other places:"
    return "Through another pointer or a library call:"


def _explanation(view: View, write: Write, is_wanted: bool) -> Explanation | None:
    if not is_wanted or write.direct or write.route is None:
        return None
    return analysis.explain(view, *analysis.pointer_of(view, write.route))


def report(view: View, found: Writes, words: Words, options: Namespace) -> None:
    (_print_as_json if options.json else _print_as_text)(view, found, words, options.why)


def _print_as_json(view: View, found: Writes, words: Words, why: bool) -> None:
    entries = [
        reports.access(each, partial(place_json, view))
        | ({"steps": steps_json(view, steps)} if (steps := _explanation(view, each, why)) else {})
        for each in found.writes
    ]
    answer = {"expression": found.expression, "complete": found.complete, words.plural: entries}
    print_json(answer | caveat_json(found.caveat))


def _print_as_text(view: View, found: Writes, words: Words, why: bool) -> None:
    tops = [each for each in found.writes if each.parent is None]
    unlikely = sum(not each.is_likely for each in tops)
    if tops:
        places = count(len(tops) - unlikely, "place") + (
            f", and less likely in {unlikely}" if unlikely else ""
        )
        print(printable(f"`{found.expression}` may be {words.participle} in {places}"))
    else:
        print(printable(f"{words.none} `{found.expression}` was found"))
    rows: list[tuple[str, int, Write]] = []
    for each in found.writes:
        heading, depth, _ = (_heading(each), -1, each) if each.parent is None else rows[each.parent]
        rows.append((heading, depth + 1, each))
    for heading, group in groupby(rows, lambda row: row[0]):
        listed = list(group)
        print(f"\n{heading}")
        cells = (
            ("  " * depth + place_text(view, each.span), each.function, each.text)
            for _, depth, each in listed
        )
        for (_, _, write), line in zip(listed, table_lines(cells), strict=True):
            print(f"  {line}")
            if steps := _explanation(view, write, why):
                print_steps(view, steps, indent=" " * 8)
    print_standing(found.complete, found.caveat, words.plural)
