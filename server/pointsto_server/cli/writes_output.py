"""The `writes` command's output."""

from itertools import groupby

from .. import analysis
from ..analysis import Explanation, View, Write, Writes
from .output import (
    caveat_json,
    count,
    place_json,
    place_text,
    print_caveat,
    print_json,
    print_steps,
    printable,
    steps_json,
    table_lines,
)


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


def print_as_json(view: View, found: Writes, why: bool) -> None:
    writes = [
        {**place_json(view, each.span), "function": each.function, "text": each.text, "direct": each.direct}
        | ({"outside": True} if each.outside else {})
        | ({"steps": steps_json(view, steps)} if (steps := _explanation(view, each, why)) else {})
        for each in found.writes
    ]
    answer = {"expression": found.expression, "complete": found.complete, "writes": writes}
    print_json(answer | caveat_json(found.caveat))


def print_as_text(view: View, found: Writes, why: bool) -> None:
    if found.writes:
        print(printable(f"`{found.expression}` may be written in {count(len(found.writes), 'place')}"))
    else:
        print(printable(f"No write to `{found.expression}` was found"))
    for heading, group in groupby(found.writes, _heading):
        writes = list(group)
        print(f"\n{heading}")
        rows = table_lines((place_text(view, each.span), each.function, each.text) for each in writes)
        for write, row in zip(writes, rows, strict=True):
            print(f"  {row}")
            if steps := _explanation(view, write, why):
                print_steps(view, steps, indent=" " * 8)
    print_caveat(found.caveat, before="\n")
    if not found.complete:
        print("\nPartial: more writes may appear")
