"""Witnesses, as lists of the user's own lines."""

from collections.abc import Callable, Iterable
from typing import Any

from pointsto_server import analysis
from pointsto_server.analysis import Budget, Explanation, NoPointer, Position, Span
from pointsto_server.lsp.conversion import Converter, Json

from ..analysis.questions.caveats import caveat
from ..analysis.questions.naming import target_name
from ..analysis.questions.targets import unread_behind

_STEPS_FOR_NULLS, _NARROWINGS_FOR_NULLS = 8_000, 10  # about half a second. The command line has no limit.
_MOST_WITNESSES = 3


def explain_pointer(convert: Converter, position: Position, wanted: str | None) -> Json | None:
    """Why the pointer may point to the wanted target, or else to each of its first few."""
    witnesses = witnesses_at(convert, position, wanted)
    if not witnesses:
        return None
    title = f"Why {witnesses[0]['title']}" if len(witnesses) == 1 else "Why the pointer has these targets"
    unread = unread_behind(convert.view, analysis.select(convert.view, position, budget=None))
    extra = {"caveat": caveat(convert.view, unread, "add targets")} if unread else {}
    return {"title": title, "witnesses": witnesses, **extra}


def explain_null(convert: Converter, position: Position, check: Callable[[], None]) -> Json | None:
    """The way from each of the nearest NULLs. With none, there is no witness."""
    try:
        selection = analysis.select(convert.view, position)
    except NoPointer:
        return None
    budget = Budget(_STEPS_FOR_NULLS, check, _NARROWINGS_FOR_NULLS)
    witnesses = [
        witness(
            f"{each.note} at {convert.label(each.span)}",
            (step(convert, line.span, line.note) for line in each.steps),
        )
        for each in analysis.nulls(convert.view, selection, budget, analysis.SHORT)
    ]
    name, unread = selection.expression, unread_behind(convert.view, selection)
    title = f"Why {name} may be NULL" if witnesses else f"No NULL was found to reach {name} here"
    extra = {"caveat": caveat(convert.view, unread, "also make it NULL")} if unread else {}
    return {"title": title, "witnesses": witnesses, **extra}


def witnesses_at(convert: Converter, position: Position, wanted: str | None) -> list[Json]:
    view = convert.view
    try:
        selection = analysis.select(view, position)
    except NoPointer:
        return []
    answer = analysis.answer(view, selection, is_brief=True)
    targets = answer.targets[:_MOST_WITNESSES]
    if wanted is not None:
        targets = [each for each in answer.targets if each.id == wanted]
    if wanted is not None and not targets:
        answer = analysis.answer(view, selection)
        targets = analysis.find_target(answer.targets + answer.misfits, wanted)[:1]
    if wanted is not None and not targets:  # it is from a hover that did not wait for narrowing
        selection = analysis.select(view, position, budget=None)
        answer = analysis.answer(view, selection)
        targets = analysis.find_target(answer.targets + answer.misfits, wanted)[:1]
    return [
        witness(
            f"{answer.expression} may point to {target_name(target)}",
            steps(convert, analysis.explain(view, selection, target)),
        )
        for target in targets
    ]


def witness(title: str, lines: Iterable[Json]) -> Json:
    return {"title": title, "steps": list(lines)}


def steps(convert: Converter, explanation: Explanation) -> list[Json]:
    found = []
    for line in explanation.lines:
        notes = [
            f"in {line.function}" if line.function else "",
            "" if line.carries else "sets up a pointer on the way",
        ]
        extra = {name: value for name, value in (("holder", line.holder), ("merge", line.merge)) if value}
        found.append(
            {**step(convert, line.span, ", ".join(filter(None, notes))), "carries": line.carries, **extra}
        )
    return found


def step(convert: Converter, span: Span, note: str) -> Json:
    return {"text": convert.line(span.path, span.line).strip(), "note": note, **convert.place(span)}


def _remark(line: dict[str, Any]) -> str:
    return (f"  -> {line['holder']}" if "holder" in line else "") + (
        f" ({line['merge']})" if "merge" in line else ""
    )


def as_text(explanation: dict[str, Any]) -> str:
    """For editors that can only show a message."""
    lines = [explanation["title"]]
    for each in explanation["witnesses"]:
        lines += [each["title"]] * (len(explanation["witnesses"]) > 1)
        lines += [f"  {line['file']}:{line['line']}: {line['text']}{_remark(line)}" for line in each["steps"]]
    if "caveat" in explanation:
        lines.append(f"But {explanation['caveat']}.")
    return "\n".join(lines)
