"""One function per command. Each returns the exit status."""

import sys
from argparse import Namespace

from pointsto_extractor.sources import decode, normalise_newlines, normalise_path
from pointsto_solver import Solver, StatementFileError, format_statements, parse_statements

from .. import analysis
from ..analysis import Answer, NoPointer, Position, Selection, View
from . import output, writes_output
from .messages import UsageError, notify
from .notices import described, print_notices
from .opening import analyse, derive, existing, from_here, is_under, parse_position
from .output import count, place_json, place_text, print_json, print_table, printable

_MOST_UNKNOWN_FUNCTIONS = 10
_MOST_PROBLEMS = 30


def _selections(options: Namespace, explaining: bool = False) -> tuple[View, list[Selection]]:
    positions = [parse_position(text, options) for text in options.positions]
    files = list(dict.fromkeys(each.path for each in positions))
    view = analyse(options, files, explaining=explaining)
    found = _select(view, options.positions, positions)
    # Sets from the cache come without the edges that say why they are as they are.
    unexplained = [
        program
        for each in found
        if explaining or not any(each.locations.values())
        for program in each.locations
        if not program.solver.has_edges
    ]
    if unexplained:
        view = derive(view, unexplained)
        found = _select(view, options.positions, positions)
    return view, found


def _select(view: View, texts: list[str], positions: list[Position]) -> list[Selection]:
    found = []
    for text, position in zip(texts, positions, strict=True):
        try:
            found.append(analysis.select(view, position))
        except NoPointer as error:
            raise UsageError(f"{text}: {error}") from None
    return found


def _notify(view: View, selections: list[Selection]) -> None:
    """Comes after every check of the arguments, so that a mistake in those gets one line alone."""
    print_notices(view, {program for each in selections for program in each.locations})


def _open_path(options: Namespace, solving: bool = True) -> tuple[View, str]:
    path = existing(options.path or options.root or ".", options)
    return analyse(options, [path], solving), path


def query(options: Namespace) -> int:
    view, selections = _selections(options)
    _notify(view, selections)
    answers = [analysis.answer(view, each) for each in selections]
    if options.json:
        print_json([output.answer_json(view, each) for each in answers])
        return 0
    for index, answer in enumerate(answers):
        print(end="\n" * bool(index))
        output.print_answer(view, answer)
    return 0


def alias(options: Namespace) -> int:
    if len(options.positions) % 2:
        raise UsageError("alias takes positions in pairs")
    view, selections = _selections(options)
    _notify(view, selections)
    pairs = list(zip(selections[::2], selections[1::2], strict=True))
    verdicts = [analysis.alias(view, *pair) for pair in pairs]
    if options.json:
        print_json(
            [
                {
                    "verdict": each.verdict,
                    "shared": [output.target_json(view, target) for target in each.shared],
                }
                | ({"reason": each.reason} if each.reason else {})
                | output.caveat_json(each.caveat)
                for each in verdicts
            ]
        )
        return 0
    for (one, other), each in zip(pairs, verdicts, strict=True):
        detail = {"may": "may both point to", "no": "never hold the same address"}.get(each.verdict)
        print(
            printable(
                f"{each.verdict}: `{one.expression}` and `{other.expression}` {detail or f'({each.reason})'}"
            )
        )
        output.print_targets(view, each.shared)
        output.print_caveat("" if each.caveat in each.reason else each.caveat)
    return 0


def why(options: Namespace) -> int:
    view, (selection,) = _selections(options, explaining=True)
    answer = analysis.answer(view, selection)
    matches = analysis.find_target(answer.targets + answer.misfits, options.target)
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


def _no_such_target(answer: Answer, wanted: str) -> str:
    names = list(dict.fromkeys(map(output.target_name, answer.targets)))
    if len(names) > analysis.SHORT:
        names[analysis.SHORT :] = [f"and {len(names) - analysis.SHORT} more"]
    known = f"its targets are: {', '.join(names)}" if names else "it has none at all"
    partial = "" if answer.complete else f" at j = {answer.bound}"
    return f"`{answer.expression}` has no target `{wanted}`{partial}; {known}" + (
        f"; but {answer.caveat}" if answer.caveat else ""
    )


def writes(options: Namespace) -> int:
    (text,) = options.positions
    position = parse_position(text, options)
    view = analyse(options, [position.path], explaining=options.why)
    if options.why:
        view = derive(view, [program for program, _ in view.modules_with(position.path)])
    try:
        lvalue = analysis.lvalue_at(view, position)
    except NoPointer as error:
        raise UsageError(f"{text}: {error}") from None
    print_notices(view, {placed.program for placed, _ in lvalue.occurrences})
    (writes_output.print_as_json if options.json else writes_output.print_as_text)(
        view, analysis.writes(view, lvalue), options.why
    )
    return 0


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
    found = analysis.calls_through_pointers(view, lambda each: is_under(each, path))
    complete = view.workspace.status().state == "complete"
    if options.json:
        print_json(
            [
                {
                    **place_json(view, each.span),
                    "caller": each.caller.name,
                    "targets": [target.name for target in each.targets],
                    "complete": complete and bool(each.targets or not each.caveat),
                }
                | output.caveat_json(each.caveat)
                for each in found
            ]
        )
        return 0
    nothing = "no function is ever stored there" if complete else "none found yet"
    for each in found:
        names = ", ".join(target.name for target in each.targets) or (
            "not analysed" if each.caveat else nothing
        )
        print(printable(f"{place_text(view, each.span)}: in {each.caller.name}: {names}"))
        output.print_caveat(each.caveat, before="  ")
    partial = "" if complete else " (partial: more targets may appear)"
    print(f"{count(len(found), 'call')} through pointers{partial}")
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
