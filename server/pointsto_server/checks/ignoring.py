"""The comment that silences a finding."""

import re
from typing import Final

from ..analysis import Span, View

IGNORE_COMMENT: Final = "// pointsto: ignore"
_COMMENT: Final = re.compile(r"(?://|/\*).*?\bpointsto:\s*ignore\b")
_LITERAL: Final = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""")


def is_ignored(view: View, span: Span) -> bool:
    """By a comment on one of its lines, or on the line above if that holds no code of its own."""
    lines = view.file(span.path).lines
    own = (lines.line_text(line) for line in range(span.line, span.end_line + 1))
    if any("pointsto:" in text and _COMMENT.search(_LITERAL.sub("", text)) for text in own):
        return True
    return span.line > 0 and bool(_COMMENT.match(lines.line_text(span.line - 1).lstrip()))
