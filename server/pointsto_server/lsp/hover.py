"""Writes the hover, for a C programmer who has never heard of Andersen.

It must fit VS Code's smallest hover without scrolling, which is what the limits here are measured by.
"""

import os
from collections import Counter

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import (
    NULL,
    SHORT,
    Answer,
    Cause,
    NoPointer,
    Null,
    Position,
    Selection,
    Span,
    Target,
)
from pointsto_server.lsp import protocol
from pointsto_server.lsp.choices import USE_HEADER, header_options
from pointsto_server.lsp.conversion import Converter
from pointsto_server.lsp.markup import PlainText
from pointsto_server.lsp.narrowing import in_time
from pointsto_server.lsp.protocol import Subject

from ..analysis.questions.naming import kind_name, target_name
from ..linking.unread import OVER_BUDGET, Origin

_LIKELIEST = 5  # of a long answer
_MOST_TO_FOLD = 1500  # to name more targets would be felt
_SHOW_TARGETS = "pointsto.showTargets"  # the extension's own command
_MOST_GROUPS = 3
_MOST_HEADERS = 4
_LONGEST_NAME = 34
_LONGEST_KIND = 24
_LONGEST_PLACE = 24
_LONGEST_DECLARATION = 48
_LONGEST_CAUSE = 48


def hover(convert: Converter, position: Position, markup: PlainText) -> types.Hover | None:
    try:
        selection = analysis.select(convert.view, position, anchored=True, budget=None)
    except NoPointer as reason:
        if not reason.worth_showing:
            return None
        return types.Hover(types.MarkupContent(markup.kind, markup.prose(f"pointsto: {reason}")))
    writer = _Writer(convert, markup, *in_time(convert, position, selection), position)
    return types.Hover(types.MarkupContent(markup.kind, writer.write()), convert.range(selection.anchor))


def places(count: int) -> str:
    return "1 place" if count == 1 else f"{count} places"


class _Writer:
    def __init__(
        self,
        convert: Converter,
        markup: PlainText,
        selection: Selection,
        null: Null | None,
        position: Position,
    ) -> None:
        self._convert = convert
        self._markup = markup
        self._selection = selection
        self._position = position
        self._answer: Answer = analysis.answer(convert.view, selection, is_brief=True)
        is_foldable = SHORT < self._answer.count <= _MOST_TO_FOLD
        self._targets = (analysis.answer(convert.view, selection) if is_foldable else self._answer).targets
        self._null = null
        origin = self._answer.unread
        self._culprit = origin and analysis.cause_of(convert.view, selection, origin)
        cursor = convert.position(position.path, position.line, position.column)
        self._subject = Subject(convert.folder.uri_of(position.path), cursor).json()

    def write(self) -> str:
        groups = self._groups()
        null = [self._null_row(self._null)] if self._null else []
        shown = groups if self._is_whole and len(groups) + len(null) <= SHORT else groups[:_LIKELIEST]
        cells = [self._row(each[0]) if len(each) == 1 else self._folded_row(each) for each in shown] + null
        rest = self._rest([target for group in shown for target in group])
        rows = self._markup.rows(cells) if cells else ""
        parts = [self._headline(), self._header_choice(), rows, rest, self._misfits(), self._functions()]
        return "\n\n".join(filter(None, [*parts, self._questions()]))

    @property
    def _is_whole(self) -> bool:
        return len(self._targets) == self._answer.count

    def _groups(self) -> list[list[Target]]:
        """A family, and all string literals, each make one row."""
        found: dict[object, list[Target]] = {}
        for index, target in enumerate(self._targets):
            found.setdefault((self._is_whole and _fold_of(target)) or index, []).append(target)
        return list(found.values())

    def _folded_row(self, group: list[Target]) -> list[str]:
        markup, first = self._markup, group[0]
        if first.family:
            name, kind = first.family.removesuffix("()") + "()", f"heap, from {len(group)} calls"
            span = analysis.definition_of(self._convert.view, first) or first.span
        else:
            name, kind, span = (
                ", ".join(each.name for each in group[:SHORT]),
                f"{len(group)} strings",
                first.span,
            )
        subject = {**self._subject, "fold": _fold_of(first)}
        show = markup.command("show", _SHOW_TARGETS, subject)
        return [markup.name(_cut(name, _LONGEST_NAME)), markup.text(kind), self._link(span), show]

    def _null_row(self, null: Null) -> list[str]:
        markup = self._markup
        why = markup.command(
            "check" if null.is_guess else "why?", protocol.EXPLAIN, {**self._subject, "target": NULL}
        )
        if null.is_guess:
            return [markup.name(NULL), markup.text("not ruled out"), "", why]
        return [markup.name(NULL), "", self._link(null.span), why]

    def _functions(self) -> str:
        """Those in a table, which is itself its only target."""
        markup, type_ = self._markup, self._answer.type
        is_table = "[" in type_ and not analysis.function_pointer_at(self._convert.view, self._position)
        found = analysis.functions_in(self._convert.view, self._position) if is_table else []
        names = [
            markup.place(_cut(each.name, _LONGEST_NAME), self._convert.location(each.span))
            if each.span
            else markup.text(each.name)
            for each in found[:SHORT]
        ]
        rest = f" and {len(found) - SHORT} more" if len(found) > SHORT else ""
        return f"It holds the functions {', '.join(names)}{rest}" if names else ""

    def _questions(self) -> str:
        kinds = {each.kind for each in self._targets}
        offered = {
            "writes": (is_lvalue := self._can_be_written()),
            "reads": is_lvalue,
            "frees": not self._is_whole or not kinds.isdisjoint(("heap", "external")),
            "flows": True,
            "graph": bool(kinds),
        }
        commands = {name: f"pointsto.{name}" for name in offered if offered[name]}
        names = {one.name for placed, _ in self._selection.occurrences for one in placed.routine.parameters}
        if self._answer.count > 1 and self._answer.expression in names:
            commands["by caller"] = protocol.BY_CALLER
        return _dotted(*(self._markup.command(*each, self._subject) for each in commands.items()))

    def _header_choice(self) -> str:
        markup, cause = self._markup, self._culprit
        if not (cause and cause.choices):
            return ""
        used, *others = header_options(self._convert.folder, cause.header, cause.choices)
        labels = (_last_folders(str(each["add"])) for each in others[:_MOST_HEADERS])
        links = [markup.command(label, USE_HEADER, each) for label, each in zip(labels, others, strict=False)]
        links.append(markup.command("more", "pointsto.chooseHeader") if others[_MOST_HEADERS:] else "")
        head = f"It is read from {markup.code(_last_folders(str(used['add'])))}"
        if keep := markup.command("keep", USE_HEADER, used):
            return f"{head} ({keep}). Use instead: {_dotted(*links)}"
        return f"{head}. Put the right one's folder in the {markup.code('includePaths')} setting."

    def _misfits(self) -> str:
        markup = self._markup
        names = [
            markup.place(_cut(each.name, _LONGEST_NAME), self._convert.location(each.span))
            for each in self._answer.misfits
            if each.span
        ]
        return f"Filtered out by type: {', '.join(names)}" if names else ""

    def _headline(self) -> str:
        answer, markup = self._answer, self._markup
        declaration = answer.declaration
        if len(declaration) > _LONGEST_DECLARATION:
            declaration = _cut(answer.expression, _LONGEST_DECLARATION)
        is_use = any(not pointer.is_declaration for _, pointer in self._selection.occurrences)
        finding = f"may point to {places(answer.count)}{' here' if is_use else ''}"
        if self._null and not self._null.is_guess:
            finding += ", or be NULL"
        if not answer.targets:
            finding = f"has no target: {markup.text(answer.why_empty)}"
        return _dotted(markup.code(declaration) + markup.gap + finding, self._standing())

    def _can_be_written(self) -> bool:
        try:
            return (
                analysis.lvalue_at(self._convert.view, self._position, anchored=True).span
                == self._answer.span
            )
        except NoPointer:
            return False

    def _standing(self) -> str:
        answer, markup = self._answer, self._markup
        parts = []
        if not answer.complete:
            is_paused = self._convert.view.workspace.status().state == "paused"
            parts += [
                f"{'search paused' if is_paused else 'still searching'}, more may appear",
                markup.command("Solve fully", protocol.SOLVE_FULLY),
            ]
        if answer.unread and self._culprit:
            parts.append(f"may miss targets: {self._cause(answer.unread, self._culprit)}")
        later = "hover again to narrow it" if answer.complete and answer.narrowed is None else ""
        return _dotted(_dotted(*parts) or ("" if answer.is_unanalysed else "complete"), later)

    def _cause(self, origin: Origin, cause: Cause) -> str:
        if origin.cause == OVER_BUDGET:
            return OVER_BUDGET
        convert = self._convert
        span = cause.site.span(convert.view)
        if cause.header:
            label = f"{cause.header} is one of {len(cause.choices)}" if cause.choices else cause.message
            return self._markup.place(_cut(label, _LONGEST_CAUSE), convert.location(span))
        # That of a whole file has its path, and then the reason.
        reason = origin.cause.rpartition(f"{origin.path}: ")[2].replace(origin.path, "the file")
        place = os.path.basename(origin.path) if origin.offset is None else self._short_place(span)
        link = self._markup.place(
            f"{_cut(place, _LONGEST_CAUSE)} could not be analysed", convert.location(span)
        )
        reason = reason.replace(os.path.join(convert.view.workspace.root, ""), "")
        return f"{link} ({self._markup.text(_cut(reason, _LONGEST_CAUSE))})"

    def _row(self, target: Target) -> list[str]:
        markup, span = self._markup, target.span
        kind = kind_name(target)
        return [
            target_name(target, lambda name: markup.name(_cut(name, _LONGEST_NAME)), markup.text),
            markup.text(_cut(kind, _LONGEST_KIND)),
            self._link(span),
            markup.command("why?", protocol.EXPLAIN, {**self._subject, "target": target.id}),
        ]

    def _link(self, span: Span | None) -> str:
        return self._markup.place(self._short_place(span), self._convert.location(span)) if span else ""

    def _short_place(self, span: Span) -> str:
        label = self._convert.label(span)
        if len(label) > _LONGEST_PLACE:
            label = _last_folders(label)  # a project can have dozens of main.c
        if len(label) > _LONGEST_PLACE:
            label = f"{_cut(os.path.basename(span.path), _LONGEST_PLACE + 4)}:{span.line + 1}"
        return label

    def _rest(self, shown: list[Target]) -> str:
        """The targets that are not listed, counted by file."""
        answer, markup = self._answer, self._markup
        more = answer.count - len(shown)
        if not more:
            return ""
        files = answer.files - Counter(
            each.span.path if each.span and each.kind != "external" else "" for each in shown
        )
        groups = files.most_common(_MOST_GROUPS)
        counts = [
            f"{count} in {markup.text(_cut(os.path.basename(path), _LONGEST_PLACE))}"
            if path
            else f"{count} from outside"
            for path, count in groups
        ]
        if (others := more - sum(count for _, count in groups)) > 0:
            counts.append(f"{others} elsewhere")
        everything = markup.command(f"Show all {answer.count}", _SHOW_TARGETS, self._subject)
        return _dotted(f"and {more} more: {', '.join(counts)}", everything)


def _fold_of(target: Target) -> str:
    return target.family or ("string" if target.kind == "string" else "")


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _last_folders(path: str) -> str:
    return "/".join(path.removesuffix("/include").split("/")[-2:])


def _dotted(*parts: str) -> str:
    return " · ".join(filter(None, parts))
