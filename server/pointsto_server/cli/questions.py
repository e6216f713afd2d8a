"""The commands that take one position and list places: writes, reads, frees, flows and effects."""

from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

from .. import analysis
from ..analysis import NoPointer, Position, View
from ..analysis.questions import reports
from . import flows_output, output, writes_output
from .messages import UsageError
from .notices import print_notices
from .opening import analyse, derive, parse_position, working
from .output import count, place_text, print_json, print_table, printable

T = TypeVar("T")


def _ask(
    options: Namespace, question: Callable[[View, Position], T], explaining: bool = False
) -> tuple[View, T]:
    (text,) = options.positions
    position = parse_position(text, options)
    view = analyse(options, [position.path], explaining=explaining)
    programs = [program for program, _ in view.modules_with(position.path)]
    if explaining:
        view = derive(view, programs)
    try:
        with working("Following pointers"):
            found = question(view, position)
    except NoPointer as error:
        raise UsageError(f"{text}: {error}") from None
    print_notices(view, set(programs))
    return view, found


def writes(options: Namespace) -> int:
    view, found = _ask(
        options, lambda view, at: analysis.writes(view, analysis.lvalue_at(view, at)), options.why
    )
    writes_output.report(view, found, writes_output.WRITES, options)
    return 0


def reads(options: Namespace) -> int:
    view, found = _ask(
        options, lambda view, at: analysis.reads(view, analysis.lvalue_at(view, at)), options.why
    )
    writes_output.report(view, found, writes_output.READS, options)
    return 0


def flows(options: Namespace) -> int:
    view, found = _ask(
        options,
        lambda view, at: analysis.flows(
            view, analysis.subject_at(view, at), options.backward, options.contents
        ),
    )
    if options.json:
        print_json(reports.flows(found, lambda span: output.place_json(view, span)))
    else:
        flows_output.print_flows(view, found, options)
    return 0


def frees(options: Namespace) -> int:
    view, found = _ask(options, lambda view, at: analysis.frees(view, analysis.select(view, at)))
    if options.json:
        print_json(reports.frees(found, lambda span: output.place_json(view, span)))
        return 0
    if found.frees:
        print(
            printable(
                f"What `{found.expression}` points to may be freed in {count(len(found.frees), 'place')}"
            ),
            end="\n\n",
        )
    else:
        print(printable(f"Nothing that `{found.expression}` points to was found to be freed"))
    print_table(
        (
            "  " * depth + place_text(view, step.span),
            step.function,
            f"{step.text}   (reallocates it)" if each.moves and not depth else step.text,
        )
        for each in found.frees
        for depth, step in enumerate(reports.way_down(each)[:2])
    )
    output.print_standing(found.complete, found.caveat, "frees")
    return 0


def effects(options: Namespace) -> int:
    view, found = _ask(options, analysis.effects)
    if options.json:
        print_json(reports.effects(found, lambda target: output.target_json(view, target)))
        return 0
    print(printable(f"`{found.function.name}` and what it calls"))
    for verb, targets in (("write", found.writes), ("read", found.reads)):
        print(
            f"\nmay {verb} {count(len(targets), 'place')}:"
            if targets
            else f"\n{verb} no global, and no memory of its callers"
        )
        output.print_targets(view, targets)
    output.print_standing(found.complete, found.caveat, "places")
    return 0
