"""The three ways to write a hover. Text from the user's code passes through `text` or `code`."""

import json
import re
from collections.abc import Sequence
from urllib.parse import quote

import attrs
from lsprotocol import types

# Also what makes a bare address into a link.
_SPECIAL = re.compile(r"[\\`*_\[\]()<>|&~$!#@]|:(?=//)|(?<=www)\.", re.IGNORECASE)
_LINK = re.compile(r"\]\((?=[^\s)]*:)")
_LINE_BREAK = re.compile(r"[\r\n]")


def without_links(message: str) -> str:
    """VS Code makes `[label](command:…)` a live link in any notification, and has no escape for it."""
    return _LINK.sub("] (", message)


class PlainText:
    """For editors that show no Markdown."""

    kind = types.MarkupKind.PlainText
    gap = "  "

    def text(self, text: str) -> str:
        return text

    def code(self, code: str) -> str:
        return code

    def prose(self, text: str) -> str:
        """Words, with code between backticks."""
        pieces = enumerate(text.split("`"))
        return "".join(self.code(each) if index % 2 and each else self.text(each) for index, each in pieces)

    def name(self, name: str) -> str:
        """A target's name, in a row."""
        return self.code(name)

    def place(self, label: str, location: types.Location) -> str:
        return label

    def command(self, label: str, command: str, *arguments: object) -> str:
        """A link that runs a command, or "" where there can be none."""
        return ""

    def rows(self, rows: Sequence[Sequence[str]]) -> str:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Markdown(PlainText):
    """For editors that follow file links only. Many show the source as it is, so it has no table."""

    kind = types.MarkupKind.Markdown
    gap = " "

    def text(self, text: str) -> str:
        return _SPECIAL.sub(r"\\\g<0>", _LINE_BREAK.sub(" ", text))

    def code(self, code: str) -> str:
        longest = max(map(len, re.findall("`+", code)), default=0)
        fence, space = "`" * (longest + 1), " " if longest else ""
        return f"{fence}{space}{_LINE_BREAK.sub(' ', code)}{space}{fence}"

    def place(self, label: str, location: types.Location) -> str:
        start = location.range.start
        uri = location.uri.replace("(", "%28").replace(")", "%29")
        return f"[{self.text(label)}]({uri}#L{start.line + 1},{start.character + 1})"

    def rows(self, rows: Sequence[Sequence[str]]) -> str:
        return "\n".join("- " + " ".join(filter(None, row)) for row in rows)


class CommandMarkdown(Markdown):
    """For the VS Code extension, which runs `command:` links and draws tables."""

    def name(self, name: str) -> str:
        # Inside a table, a code span cannot hold every mix of backslashes and bars.
        return self.text(name) if "|" in name else self.code(name)

    def place(self, label: str, location: types.Location) -> str:
        return self.command(label, "pointsto.open", attrs.asdict(location))

    def command(self, label: str, command: str, *arguments: object) -> str:
        # VS Code decodes the query twice, so a percent sign travels as a JSON escape.
        encoded = json.dumps(arguments, separators=(",", ":")).replace("%", "\\u0025")
        query = f"?{quote(encoded, safe='')}" if arguments else ""
        return f"[{self.text(label)}](command:{command}{query})"

    def rows(self, rows: Sequence[Sequence[str]]) -> str:
        # The header is empty, and the spaces stand in for the cell padding that hovers lack.
        lines = [[""] * len(rows[0]), [":--"] * len(rows[0])]
        lines += [[f"{cell}&emsp;" for cell in row] for row in rows]
        return "\n".join(f"|{'|'.join(line)}|" for line in lines)
