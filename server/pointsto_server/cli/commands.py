"""One function per command, but for those in `questions.py`. Each returns the exit status."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, NoReturn, TypeVar

from pointsto_extractor.sources import decode, normalise_newlines, normalise_path
from pointsto_solver import Solver, StatementFileError, format_statements, parse_statements

from .. import analysis
from ..analysis import Answer, Budget, NoPointer, Position, Selection, View
from ..analysis.questions import reports
from . import calls_output, flows_output, output
from .messages import UsageError, notify
from .notices import described, print_notices
from .opening import analyse, derive, existing, from_here, is_under, parse_position
from .output import count, place_json, place_text, print_json, print_table, printable

_MOST_UNKNOWN_FUNCTIONS = 10
_MOST_PROBLEMS = 30
_STEPS_FOR_NULLS = 100_000  # which the positions of a query share
_FEWEST_STEPS_FOR_NULLS = 100
_STEPS_FOR_A_NARROWING = 1000

T = TypeVar("T")


class _Unanswered(NamedTuple):
    position: str
    reason: str

    def json(self) -> dict[str, object]:
        return {"position": self.position, "error": self.reason}


_Selected = Selection | _Unanswered


def _selections(options: Namespace, explaining: bool = False) -> tuple[View, list[_Selected]]:
    """At least one of them is a Selection."""
    positions = [_position(text, options) for text in options.positions]
    files = list(dict.fromkeys(each.path for each in _usable(positions, Position)))
    view = analyse(options, files, explaining=explaining, needs_all=False)
    found = _select(view, options.positions, positions)
    # Sets from the cache come without the edges that say why they are as they are.
    unexplained = [
        program
        for each in _usable(found, Selection)
        if explaining or not any(each.locations.values())
        for program in each.locations
        if not program.solver.has_edges
    ]
    if unexplained:
        view = derive(view, unexplained)
        found = _select(view, options.positions, positions)
    return view, found


def _position(text: str, options: Namespace) -> Position | _Unanswered:
    try:
        return parse_position(text, options)
    except UsageError as error:
        return _Unanswered(text, str(error))


def _usable(found: Sequence[T | _Unanswered], kind: type[T]) -> list[T]:
    return [each for each in found if isinstance(each, kind)] or _refuse(found)


def _refuse(found: Sequence[object]) -> NoReturn:
    """Ends a command that has nothing to answer, with the reason for each position."""
    *others, last = dict.fromkeys(each.reason for each in found if isinstance(each, _Unanswered))
    for reason in others:
        notify(reason)
    raise UsageError(last)


def _select(view: View, texts: list[str], positions: list[Position | _Unanswered]) -> list[_Selected]:
    found: list[_Selected] = []
    for text, position in zip(texts, positions, strict=True):
        try:
            found.append(analysis.select(view, position) if isinstance(position, Position) else position)
        except NoPointer as error:
            found.append(_Unanswered(text, f"{text}: {error}"))
    return found


def _notify(view: View, selections: list[_Selected]) -> int:
    """Comes after every check of the arguments, so that a mistake in those gets one line alone.

    Returns the exit status.
    """
    print_notices(view, {program for each in _usable(selections, Selection) for program in each.locations})
    reasons = dict.fromkeys(each.reason for each in selections if isinstance(each, _Unanswered))
    for reason in reasons:
        notify(reason)
    return 2 if reasons else 0


def _open_path(options: Namespace, solving: bool = True) -> tuple[View, str]:
    path = existing(options.path or options.root or ".", options)
    return analyse(options, [path], solving), path


def query(options: Namespace) -> int:
    view, selections = _selections(options)
    status, entries = _notify(view, selections), []
    steps = max(_STEPS_FOR_NULLS // len(selections), _FEWEST_STEPS_FOR_NULLS)
    for index, each in enumerate(selections):
        print(end="\n" if index and not options.json else "")
        if isinstance(each, _Unanswered):
            empty = {"expression": "", "type": "", "complete": False, "bound": -1, "targets": []}
            entries.append(empty | {"why_empty": f"not analysed: {each.reason}"} | each.json())
            print(end="" if options.json else f"{printable(each.reason)}\n")
            continue
        budget = Budget(steps, narrowings=steps // _STEPS_FOR_A_NARROWING, pays_for_index=True)
        answer, nulls = analysis.answer(view, each), analysis.nulls(view, each, budget)
        callers = analysis.by_caller(view, each) if options.by_caller else None
        if options.json:
            entries.append(output.answer_json(view, answer, nulls) | output.callers_json(view, callers))
        else:
            output.print_answer(view, answer, nulls)
            output.print_callers(view, callers or [])
    if options.json:
        print_json(entries)
    return status


def alias(options: Namespace) -> int:
    if len(options.positions) % 2:
        raise UsageError("alias takes positions in pairs")
    view, selections = _selections(options)
    pairs = list(zip(selections[::2], selections[1::2], strict=True))
    if not any(isinstance(one, Selection) and isinstance(other, Selection) for one, other in pairs):
        _refuse(selections)
    status, entries = _notify(view, selections), list[dict[str, object]]()
    for one, other in pairs:
        if isinstance(one, _Unanswered) or isinstance(other, _Unanswered):
            fault = next(each for each in (one, other) if isinstance(each, _Unanswered))
            entries.append({"verdict": "unknown", "shared": [], "reason": fault.reason} | fault.json())
            print(end="" if options.json else f"unknown: {printable(fault.reason)}\n")
        elif options.json:
            entries.append(output.verdict_json(view, analysis.alias(view, one, other)))
        else:
            output.print_verdict(view, one, other, analysis.alias(view, one, other))
    if options.json:
        print_json(entries)
    return status


def why(options: Namespace) -> int:
    view, found_at = _selections(options, explaining=True)
    (selection,) = _usable(found_at, Selection)
    answer = analysis.answer(view, selection)
    matches = analysis.find_target(answer.targets + answer.misfits, options.target)
    if not matches and options.target == analysis.NULL:
        return _why_null(view, selection, answer, options)
    if not matches and (place := options.target.rpartition(":"))[0]:
        matches = analysis.find_target(
            answer.targets + answer.misfits, normalise_path(place[0]) + ":" + place[2]
        )
    if not matches:
        raise UsageError(_no_such_target(answer, options.target))
    _notify(view, [selection])
    target = matches[0]
    if len(matches) > 1:
        notify(f"{len(matches)} targets match; this is the nearest. Give FILE:LINE for another.")
    found = analysis.explain(view, selection, target, options.full)
    if options.json:
        print_json(
            {
                "expression": answer.expression,
                "target": output.target_json(view, target),
                "steps": output.steps_json(view, found),
                "whole": found.is_whole,
            }
            | output.caveat_json(answer.caveat)
        )
        return 0
    output.print_explanation(view, answer, target, found)
    return 0


def _why_null(view: View, selection: Selection, answer: Answer, options: Namespace) -> int:
    nulls = analysis.nulls(view, selection, most=1)
    if not nulls:
        but = f"; but {answer.caveat}" if answer.caveat else ""
        raise UsageError(f"no NULL was found to reach `{answer.expression}` there{but}")
    _notify(view, [selection])
    if options.json:
        place = partial(place_json, view)
        steps = [reports.entry(each, place) | {"carries": True, "note": each.note} for each in nulls[0].steps]
        target = {"name": analysis.NULL, "kind": "null", **place(nulls[0].span)}
        found = {"expression": answer.expression, "target": target, "steps": steps, "whole": True}
        print_json(found | output.caveat_json(answer.caveat))
    else:
        flows_output.print_null(view, answer.expression, nulls[0])
        output.print_caveat(answer.caveat)
    return 0


def _no_such_target(answer: Answer, wanted: str) -> str:
    names = list(dict.fromkeys(map(output.target_name, answer.targets)))
    if len(names) > analysis.SHORT:
        names[analysis.SHORT :] = [f"and {len(names) - analysis.SHORT} more"]
    known = f"its targets are: {', '.join(names)}" if names else "it has none at all"
    partial = "" if answer.complete else f" at j = {answer.bound}"
    return f"`{answer.expression}` has no target `{wanted}`{partial}; {known}" + (
        f"; but {answer.caveat}" if answer.caveat else ""
    )


def check(options: Namespace) -> int:
    from .findings import disabled_codes, report  # the warnings are a third of all our imports

    disabled = disabled_codes(options.disable)
    paths = [existing(each, options) for each in options.paths or [options.root or "."]]
    view = analyse(options, paths)
    print_notices(view)
    return report(view, paths, options.warnings, "json" if options.json else options.format, disabled)


def calls(options: Namespace) -> int:
    view, path = _open_path(options)
    print_notices(view)
    find = analysis.every_call if options.all else analysis.calls_through_pointers
    found, complete = (
        find(view, lambda each: is_under(each, path)),
        view.workspace.status().state == "complete",
    )
    if options.json or options.format == "json":
        calls_output.print_as_json(view, found, complete)
    elif options.format == "dot":
        calls_output.print_as_dot(view, found)
    else:
        calls_output.print_as_text(view, found, complete, options.all)
    return 0


def stats(options: Namespace) -> int:
    view, _ = _open_path(options)
    print_notices(view, programs=())
    figures, problems = analysis.statistics(view), analysis.problems(view)
    unknown = analysis.unknown_functions(view)
    causes = analysis.causes(view) + analysis.unsettled_definitions(view, view.workspace.programs.values())
    lines = list(described(view, causes))
    if options.json:
        ranks = {site.span(view).start: rank for rank, each in enumerate(causes) for site in each.sites}
        problems.sort(key=lambda each: ranks.get(each.span.start, len(causes)))
        figures["causes"] = [
            {**place_json(view, span), "code": cause.code, "message": ". ".join(sentences)}
            for cause, (span, sentences) in zip(causes, lines, strict=True)
        ]
        figures["functions_without_entry"] = [{"name": name, "calls": calls} for name, calls in unknown]
        figures["problems"] = [{**place_json(view, each.span), "message": each.message} for each in problems]
        print_json(figures)
        return 0
    rows = [
        (name.replace("_", " "), value)
        for name, value in figures.items()
        if name not in ("seconds", "caveat")
    ]
    rows += [(f"seconds to {stage}", f"{seconds:.2f}") for stage, seconds in view.workspace.seconds.items()]
    print_table(((name, str(value).lower()) for name, value in rows), indent="")
    output.print_caveat(str(figures.get("caveat", "")), before="\n")
    if unknown:
        print(f"\n{count(len(unknown), 'library function')} with no entry, which pointsto.models can give:")
        print_table((name, count(calls, "call")) for name, calls in unknown[:_MOST_UNKNOWN_FUNCTIONS])
    if lines:
        hint = "; --json lists them all" if len(lines) > _MOST_PROBLEMS else ""
        print(f"\n{count(len(lines), 'problem')}{hint}:")
        print_table(
            ("" if number else place_text(view, span), sentence)
            for span, sentences in lines[:_MOST_PROBLEMS]
            for number, sentence in enumerate(sentences)
        )
    return 0


def extract(options: Namespace) -> int:
    view, path = _open_path(options, solving=False)
    programs = [
        program
        for program in view.workspace.programs.values()
        if any(
            is_under(each, path) for module in program.linked.modules.values() for each in module.unit.files
        )
    ]
    if not programs:
        raise UsageError(f"{path}: no program has code there")
    chosen = max(programs, key=lambda each: (each.name == path, sum(1 for _ in each.solver.statements)))
    print_notices(view, [chosen])
    if len(programs) > 1:
        name = from_here(chosen.name)
        notify(f"of {len(programs)} programs this is that of {name}; name a file for another")
    sys.stdout.writelines(f"{line}\n" for line in format_statements(chosen.solver.statements))
    return 0


def solve(options: Namespace) -> int:
    try:
        if options.file == "-":
            data = sys.stdin.buffer.read()
        else:
            with open(options.file, "rb") as file:
                data = file.read()
        text = normalise_newlines(decode(data))
        solver = Solver(parse_statements(text.split("\n"))).solve(options.bound, options.engine)
    except OSError as error:
        raise UsageError(f"{options.file}: {error.strerror}") from None
    except StatementFileError as error:
        raise UsageError(f"{options.file}: line {error.line}: {error.cause}") from None
    except ValueError as error:
        raise UsageError(str(error)) from None
    sets = {pointer: sorted(targets) for pointer, targets in sorted(solver.solution().items())}
    if options.json:
        print_json({"complete": solver.complete, "bound": solver.bound, "points_to": sets})
        return 0
    for pointer, targets in sets.items():
        print(printable(f"{pointer} -> {', '.join(targets)}"))
    rounds = "" if options.engine == "cubic" else f" (j = {solver.bound})"
    print(f"{'Complete' if solver.complete else 'Partial'}{rounds}")
    return 0
