"""One function per command. Each returns the exit status."""

import os
import sys
from argparse import Namespace

from pointsto_extractor.sources import decode
from pointsto_solver import Solver, StatementFileError, format_statements, parse_statements

from .. import analysis
from ..analysis import NoPointer, Selection, View
from . import output
from .main import UsageError
from .opening import existing, open_workspace, parse_position, relative
from .output import count, place_json, place_text, print_json, print_table, printable

_MOST_PROBLEMS = 30


def _selections(options: Namespace) -> tuple[View, list[Selection]]:
    positions = [parse_position(text, options) for text in options.positions]
    view = open_workspace(options, list(dict.fromkeys(each.path for each in positions)))
    found = []
    for text, position in zip(options.positions, positions, strict=True):
        try:
            found.append(analysis.select(view, position))
        except NoPointer as error:
            raise UsageError(f"{text}: {error}") from None
    return view, found


def _open_path(options: Namespace, solving: bool = True) -> tuple[View, str]:
    path = existing(options.path or options.root or ".", options)
    return open_workspace(options, [path], solving), path


def is_under(path: str, folder_or_file: str) -> bool:
    return path == folder_or_file or path.startswith(folder_or_file.rstrip(os.sep) + os.sep)


def query(options: Namespace) -> int:
    view, selections = _selections(options)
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
    return 0


def why(options: Namespace) -> int:
    view, (selection,) = _selections(options)
    answer = analysis.answer(view, selection)
    matches = analysis.find_target(answer.targets + answer.misfits, options.target)
    if not matches:
        names = ", ".join(each.name for each in answer.targets[: analysis.SHORT]) or "none"
        raise UsageError(
            printable(f"`{answer.expression}` has no target `{options.target}`; its targets are: {names}")
        )
    target = matches[0]
    if len(matches) > 1:
        print(
            f"pointsto: {len(matches)} targets match; this is the nearest. Give FILE:LINE for another.",
            file=sys.stderr,
        )
    found = analysis.explain(view, selection, target, options.full)
    if options.json:
        steps = [
            {
                **place_json(view, each.span),
                "function": each.function,
                "text": each.text,
                "carries": each.carries,
            }
            for each in found.lines
        ]
        print_json(
            {
                "expression": answer.expression,
                "target": output.target_json(view, target),
                "steps": steps,
                "whole": found.is_whole,
            }
        )
        return 0
    print(
        printable(f"`{answer.expression}` may point to {target.name} ({place_text(view, target.span)}):"),
        end="\n\n",
    )
    print_table(
        (">" if each.carries else "", place_text(view, each.span), each.function, each.text)
        for each in found.lines
    )
    if not found.lines:
        print("  The expression is that address itself.")
    elif not found.is_whole:
        print(
            "\nThese lines carry the address. --full adds those that set up the pointers it passes through."
        )
    return 0


def check(options: Namespace) -> int:
    from .findings import report

    paths = [existing(each, options) for each in options.paths or [options.root or "."]]
    return report(
        open_workspace(options, paths), paths, options.warnings, "json" if options.json else options.format
    )


def calls(options: Namespace) -> int:
    view, path = _open_path(options)
    found = [each for each in analysis.calls_through_pointers(view) if is_under(each.span.path, path)]
    complete = view.workspace.status().state == "complete"
    if options.json:
        print_json(
            [
                {
                    **place_json(view, each.span),
                    "caller": each.caller.name,
                    "targets": [target.name for target in each.targets],
                    "complete": complete,
                }
                for each in found
            ]
        )
        return 0
    for each in found:
        names = ", ".join(target.name for target in each.targets) or "no function is ever stored there"
        print(printable(f"{place_text(view, each.span)}: in {each.caller.name}: {names}"))
    print(
        f"{count(len(found), 'call')} through pointers{'' if complete else ' (partial: more targets may appear)'}"
    )
    return 0


def stats(options: Namespace) -> int:
    view, _ = _open_path(options)
    figures, problems = analysis.statistics(view), analysis.problems(view)
    if options.json:
        print_json(
            figures
            | {"problems": [{**place_json(view, each.span), "message": each.message} for each in problems]}
        )
        return 0
    rows = [(name.replace("_", " "), value) for name, value in figures.items() if name != "seconds"]
    rows += [(f"seconds to {stage}", f"{seconds:.2f}") for stage, seconds in view.workspace.seconds.items()]
    print_table(((name, str(value).lower()) for name, value in rows), indent="")
    if problems:
        print(
            f"\n{count(len(problems), 'problem')}{'; --json lists them all' * (len(problems) > _MOST_PROBLEMS)}:"
        )
        print_table((place_text(view, each.span), each.message) for each in problems[:_MOST_PROBLEMS])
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
    chosen = max(programs, key=lambda each: (each.name == path, len(each.solver.statements)))
    if len(programs) > 1:
        name = relative(view, chosen.name)
        print(
            f"pointsto: of {len(programs)} programs this is that of {name}; name a file for another",
            file=sys.stderr,
        )
    sys.stdout.writelines(f"{line}\n" for line in format_statements(chosen.solver.statements))
    return 0


def solve(options: Namespace) -> int:
    try:
        if options.file == "-":
            data = sys.stdin.buffer.read()
        else:
            with open(options.file, "rb") as file:
                data = file.read()
        text = decode(data).replace("\r\n", "\n").replace("\r", "\n")
        solver = Solver(parse_statements(text.split("\n"))).solve(options.bound, options.engine)
    except OSError as error:
        raise UsageError(f"{options.file}: {error.strerror}") from None
    except StatementFileError as error:
        raise UsageError(printable(f"{options.file}: line {error.line}: {error.cause}")) from None
    except ValueError as error:
        raise UsageError(str(error)) from None
    sets = {pointer: sorted(targets) for pointer, targets in sorted(solver.solution().items())}
    if options.json:
        print_json({"complete": solver.complete, "bound": solver.bound, "points_to": sets})
        return 0
    for pointer, targets in sets.items():
        print(printable(f"{pointer} -> {', '.join(targets)}"))
    print(f"{'Complete' if solver.complete else 'Partial'} (j = {solver.bound})")
    return 0
