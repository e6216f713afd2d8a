"""The text of open documents.

pygls's own copy splits lines with `str.splitlines`, so after a form feed its edits land on the wrong line.
"""

import re

from lsprotocol import types

from pointsto_extractor.sources import LineTable, normalise_newlines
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
        # One string, as to join the lines of a huge file at each keystroke would take longer than to copy it.
        self.lines = LineTable(normalise_newlines(text))

    @property
    def text(self) -> str:
        text = self.lines.text
        # An editor that sends a byte-order mark also counts it, so a space keeps its place.
        return " " + text[1:] if text.startswith("\ufeff") else text

    def apply(self, change: types.TextDocumentContentChangeEvent, columns: Columns) -> None:
        text, old = normalise_newlines(change.text), self.lines.text
        if not isinstance(change, types.TextDocumentContentChangeWholeDocument):
            start, end = (self._offset(each, columns) for each in (change.range.start, change.range.end))
            text = "".join((old[:start], text, old[end:]))
        self.lines = LineTable(text, self.lines)

    def _offset(self, position: types.Position, columns: Columns) -> int:
        line = self.lines.line_text(position.line)
        return self.lines.offset(position.line, columns.from_editor(line, position.character))


def is_c(item: types.TextDocumentItem) -> bool:
    """Editors label `.h` files as C++, so a header is judged by what it holds."""
    if not item.uri.endswith(".h"):
        return item.language_id == "c" or item.uri.endswith(".c")
    # A header that tests for C++ is meant for both languages.
    return "__cplusplus" in item.text or not _CPP_CONSTRUCT.search(_COMMENT.sub("", item.text))
