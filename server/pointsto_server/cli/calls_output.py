"""Calls as text, as JSON and for Graphviz."""

import json
from functools import partial

from ..analysis import Call, Span, View
from ..analysis.questions import reports
from .opening import relative
from .output import count, place_json, place_text, print_caveat, print_json, printable

_STYLES = {"pointer": "dashed", "callback": "dotted", "thread": "bold"}


def print_as_json(view: View, calls: list[Call], complete: bool) -> None:
    print_json([reports.call(each, complete, partial(place_json, view)) for each in calls])


def print_as_text(view: View, calls: list[Call], complete: bool, is_whole: bool) -> None:
    nothing = "no function is ever stored there" if complete else "none found yet"
    places: dict[str, set[Span | None]] = {}
    for target in (target for each in calls for target in each.targets):
        places.setdefault(target.name, set()).add(target.span)
    for each in calls:
        names = ", ".join(
            f"{target.name} ({place_text(view, target.span)})"
            if target.span and len(places[target.name]) > 1
            else target.name
            for target in each.targets
        ) or ("not analysed" if each.caveat else nothing)
        kind = f" ({each.kind})" if is_whole and each.kind != "direct" else ""
        print(printable(f"{place_text(view, each.span)}: in {each.caller.name}{kind}: {names}"))
        print_caveat(each.caveat, before="  ")
    partial = "" if complete else " (partial: more targets may appear)"
    print(f"{count(len(calls), 'call')}{'' if is_whole else ' through pointers'}{partial}")


def print_as_dot(view: View, calls: list[Call]) -> None:
    """A function goes by its name. Two with one name also get their files."""
    edges = dict.fromkeys(
        (
            (each.caller.name, each.caller.span.path),
            (target.name, target.span.path if target.span else ""),
            each.kind,
        )
        for each in calls
        for target in each.targets
    )
    files: dict[str, set[str]] = {}
    for name, path in (end for edge in edges for end in edge[:2]):
        files.setdefault(name, set()).add(path)

    def node(name: str, path: str) -> str:
        label = f"{name} ({relative(view, path)})" if path and len(files[name]) > 1 else name
        return json.dumps(printable(label), ensure_ascii=False)

    print("digraph calls {\n  node [shape=box];")
    for caller, callee, kind in edges:
        style = f' [style={_STYLES[kind]}, tooltip="{kind}"]' if kind in _STYLES else ""
        print(f"  {node(*caller)} -> {node(*callee)}{style};")
    print("}")
