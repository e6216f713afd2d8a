"""Answers as JSON and as text."""

import json
from collections.abc import Iterable, Sequence
from functools import partial

from ..analysis import SHORT, Answer, Explanation, ForCall, Null, Selection, Span, Target, Verdict, View
from ..analysis.questions import reports
from ..analysis.questions.naming import kind_name
from ..analysis.questions.naming import target_name as target_name
from .messages import printable as printable
from .opening import from_here, relative


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def place_json(view: View, span: Span | None) -> dict[str, object]:
    if span is None:
        return {"file": None, "line": None, "column": None}
    return {"file": relative(view, span.path), "line": span.line + 1, "column": span.column + 1}


def place_text(view: View, span: Span | None) -> str:
    return f"{from_here(span.path)}:{span.line + 1}" if span else ""


def target_json(view: View, target: Target) -> dict[str, object]:
    found = {"name": target.name, "kind": target.kind, **place_json(view, target.span)}
    return found | reports.given(members=target.members, family=target.family)


def answer_json(view: View, answer: Answer, nulls: Sequence[Null] = ()) -> dict[str, object]:
    found = {
        "expression": answer.expression,
        "type": answer.type,
        "complete": answer.complete and not answer.is_unanalysed,
        "bound": answer.bound,
        "targets": [target_json(view, each) for each in answer.targets],
    }
    misfits = [target_json(view, each) for each in answer.misfits]
    extra = {"misfits": misfits, "why_empty": answer.why_empty, "caveat": answer.caveat}
    found |= {} if answer.narrowed is None else {"narrowed": answer.narrowed}
    return found | reports.given(**extra) | reports.nulls(nulls, partial(place_json, view))


def callers_json(view: View, calls: list[ForCall] | None) -> dict[str, object]:
    if calls is None:
        return {}
    return {"callers": reports.callers(calls, partial(place_json, view), partial(target_json, view))}


def print_callers(view: View, calls: list[ForCall]) -> None:
    for each in calls:
        print("\n" + printable(f"From {each.text} in {each.function}, {place_text(view, each.span)}"))
        print_targets(view, each.answer.targets)


def verdict_json(view: View, found: Verdict) -> dict[str, object]:
    shared = [target_json(view, target) for target in found.shared]
    return {"verdict": found.verdict, "shared": shared} | reports.given(
        reason=found.reason, caveat=found.caveat
    )


def print_verdict(view: View, one: Selection, other: Selection, found: Verdict) -> None:
    detail = {"may": "may both point to", "no": "never hold the same address"}.get(found.verdict)
    print(
        printable(
            f"{found.verdict}: `{one.expression}` and `{other.expression}` {detail or f'({found.reason})'}"
        )
    )
    print_targets(view, found.shared)
    print_caveat("" if found.caveat in found.reason else found.caveat)


def table_lines(rows: Iterable[Sequence[str]]) -> list[str]:
    table = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def print_table(rows: Iterable[Sequence[str]], indent: str = "  ") -> None:
    for line in table_lines(rows):
        print(indent + line)


def print_targets(view: View, targets: list[Target]) -> None:
    print_table((target_name(each), kind_name(each), place_text(view, each.span)) for each in targets)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def caveat_json(caveat: str) -> dict[str, object]:
    return {"caveat": caveat} if caveat else {}


def print_caveat(caveat: str, before: str = "") -> None:
    if caveat:
        print(before + printable(f"Incomplete: {caveat}"))


def print_standing(complete: bool, caveat: str, listed: str) -> None:
    print_caveat(caveat, before="\n")
    if not complete:
        print(f"\nPartial: more {listed} may appear")


def _print_nulls(view: View, nulls: Sequence[Null]) -> None:
    found = [each for each in nulls if not each.is_guess]
    if found:
        print("It may be NULL, from:", end="\n\n")
        print_table(
            (place_text(view, each.span), each.function, each.text, f"({each.note})")
            for each in found[:SHORT]
        )
        print(f"  and {len(found) - SHORT} more\n" if len(found) > SHORT else "")
    elif nulls:
        print("NULL is not ruled out: `why` with the target NULL searches to the end", end="\n\n")


def print_answer(view: View, answer: Answer, nulls: Sequence[Null] = ()) -> None:
    if answer.targets:
        print(
            printable(f"{answer.declaration}  may point to {count(len(answer.targets), 'place')}"), end="\n\n"
        )
        print_targets(view, answer.targets)
    else:
        print(printable(f"{answer.declaration}  has no target: {answer.why_empty}"))
    print()
    _print_nulls(view, nulls)
    if answer.misfits and len(answer.targets) + len(answer.misfits) <= SHORT:
        print("Filtered out by type:", end="\n\n")
        print_targets(view, answer.misfits)
        print()
    elif answer.misfits:
        print(f"Not listed: {count(len(answer.misfits), 'place')} of other types, which it cannot be used on")
    if answer.caveat:
        print_caveat(answer.caveat)
    elif answer.complete and not answer.is_unanalysed:
        print("Complete, over every assignment in the program that can reach it")
    if not answer.complete:
        print(f"Partial{f' (j = {answer.bound})' * (answer.bound >= 0)}: more targets may appear")


def steps_json(view: View, found: Explanation) -> list[dict[str, object]]:
    return [
        {**place_json(view, each.span), "function": each.function, "text": each.text, "carries": each.carries}
        | {key: value for key, value in (("holder", each.holder), ("merge", each.merge)) if value}
        for each in found.lines
    ]


def print_steps(view: View, found: Explanation, indent: str = "  ") -> None:
    is_mixed = not all(each.carries for each in found.lines)
    rows = [
        (
            *[">" * each.carries] * is_mixed,
            place_text(view, each.span),
            each.function,
            f"{each.text}   -> {each.holder}" if each.holder else each.text,
        )
        for each in found.lines
    ]
    for line, row in zip(found.lines, table_lines(rows), strict=True):
        print(indent + row)
        if line.merge:
            print(printable(f"{indent}    ! {line.merge}"))


def print_explanation(view: View, answer: Answer, target: Target, found: Explanation) -> None:
    place = f" ({place_text(view, target.span)})" if target.span else ""
    print(printable(f"`{answer.expression}` may point to {target_name(target)}{place}:"), end="\n\n")
    print_steps(view, found)
    print("\nEach -> names what holds the address after that line.")
    if any(each.merge for each in found.lines):
        print("A ! marks where the analysis merges addresses, which is how a false target gets in.")
    if not all(each.carries for each in found.lines):
        print("Lines with > carry the address. The others set up the pointers on its way.")
    elif not found.is_whole:
        print("These lines carry the address. --full adds those that set up the pointers on its way.")
    print_caveat(answer.caveat)
