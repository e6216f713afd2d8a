"""Follows `#line` from generated code, such as bison's or flex's, to the file that a person wrote."""

import os
import re
from bisect import bisect_right
from collections.abc import Callable
from pathlib import PurePath
from typing import Final
from weakref import WeakKeyDictionary

from pointsto_extractor.preprocessor.outline import Outline
from pointsto_extractor.sources import LineTable, normalise_path

from .texts import File, Span

_MAY_RENUMBER: Final = re.compile(r"#[ \t]*(?:line[ \t]+)?[0-9]")
_OPERAND: Final = re.compile(r'([0-9]{1,10})\s*(?:"((?:[^"\\]|\\.)*)")?')

# A table lasts until its file changes, so no old text is kept.
_known: WeakKeyDictionary[LineTable, list[tuple[int, int, str]]] = WeakKeyDictionary()


def original(span: Span, root: str, file: Callable[[str], File]) -> Span:
    """The span itself, unless a `#line` puts it on a line of another file that exists."""
    generated = file(span.path)
    if generated.lines not in _known:
        _known[generated.lines] = _renumberings(generated.current)
    directives = _known[generated.lines]
    index = bisect_right(directives, span.line, key=lambda each: each[0])
    if not index:
        return span
    first, number, name = directives[index - 1]
    path, line = _find(name, span.path, root), number + span.line - first
    if path in ("", span.path) or not 0 <= line < len(file(path).lines):
        return span
    # A generator indents, and replaces such things as `$1`, so the column has to be found again.
    written, copied = file(path).lines.line_text(line), generated.lines.line_text(span.line)
    text = copied[span.column : span.end_column if span.end_line == span.line else None]
    parts = written.split(text, copied.count(text, 0, span.column) + 1) if text else []
    if len(parts) < 2:
        return Span(path, line, len(written) - len(written.lstrip()), line, len(written))
    end = len(written) - len(parts[-1])
    return Span(path, line, end - len(text), line, end)


def _renumberings(text: str) -> list[tuple[int, int, str]]:
    """For each directive: the line after it, the line that it says that is, and in which file."""
    found, name, line, counted = [], "", 0, 0
    for directive in Outline(text).directives if _may_renumber(text) else ():
        operand = directive.operand if directive.name == "line" else f"{directive.name} {directive.operand}"
        if match := _OPERAND.match(operand):
            line, counted = line + text.count("\n", counted, directive.end), directive.end
            name = name if match[2] is None else re.sub(r"\\+", "/", match[2])
            found.append((line, int(match[1]) - 1, name))
    return found


def _may_renumber(text: str) -> bool:
    """An outline of a huge file is too slow for each keystroke, and comments often say `bug #12`."""
    starts = (match.start() for match in _MAY_RENUMBER.finditer(text))
    leads = (text[text.rfind("\n", 0, start) + 1 : start].strip() for start in starts)
    return any(not lead or lead.endswith("*/") for lead in leads)


def _find(name: str, generated: str, root: str) -> str:
    """The name is relative to where the generator ran, and that may have been on another machine."""
    folders = [str(each) for each in PurePath(generated).parents if each.is_relative_to(root)]
    parts = name.split("/")
    tails = [name, *("/".join(parts[cut:]) for cut in range(1, len(parts)))]
    paths = (
        os.path.join(folder, tail) for tail in tails for folder in folders or [os.path.dirname(generated)]
    )
    return next(map(normalise_path, filter(os.path.isfile, paths)), "")
