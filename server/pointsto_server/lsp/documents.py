"""The text of open documents.

pygls's own copy splits lines with `str.splitlines`, so after a form feed its edits land on the wrong line.
"""

import re

from lsprotocol import types

from pointsto_extractor.sources import normalise_newlines
from pointsto_server.lsp.positions import Columns

_CPP_CONSTRUCT = re.compile(
    r"^[ \t]*(?:namespace\b[\w:\s]*\{|using\s+namespace\b|template\s*<|class\s+\w+[\w\s]*[:{;]"
    r"|#\s*include\s*<\w+>)",
    re.MULTILINE,
)
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


class Document:
    def __init__(self, uri: str, path: str, text: str, version: int) -> None:
        self.uri = uri
        self.path = path
        self.version = version
        self.lines = _split(text)

    @property
    def text(self) -> str:
        text = "\n".join(self.lines)
        # An editor that sends a byte-order mark also counts it, so a space keeps its place.
        return " " + text[1:] if text.startswith("\ufeff") else text

    def apply(self, change: types.TextDocumentContentChangeEvent, columns: Columns) -> None:
        if isinstance(change, types.TextDocumentContentChangeWholeDocument):
            self.lines = _split(change.text)
            return
        first, start = self._clamp(change.range.start, columns)
        last, end = self._clamp(change.range.end, columns)
        self.lines[first : last + 1] = _split(
            self.lines[first][:start] + change.text + self.lines[last][end:]
        )

    def _clamp(self, position: types.Position, columns: Columns) -> tuple[int, int]:
        if position.line >= len(self.lines):
            return len(self.lines) - 1, len(self.lines[-1])
        return position.line, columns.from_editor(self.lines[position.line], position.character)


def is_c(item: types.TextDocumentItem) -> bool:
    """Editors label `.h` files as C++, so a header is judged by what it holds."""
    if not item.uri.endswith(".h"):
        return item.language_id == "c" or item.uri.endswith(".c")
    # A header that tests for C++ is meant for both languages.
    return "__cplusplus" in item.text or not _CPP_CONSTRUCT.search(_COMMENT.sub("", item.text))


def _split(text: str) -> list[str]:
    return normalise_newlines(text).split("\n")
