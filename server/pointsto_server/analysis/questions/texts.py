"""Positions, and the way between the text that was analysed and the text that the user has typed since."""

from dataclasses import dataclass

from pointsto_extractor.sources import LineTable, SourceError, changed_range

from ..state.results import Results


@dataclass(frozen=True, slots=True, order=True)
class Position:
    """Lines and columns count from 0, in characters. The path is normalised."""

    path: str
    line: int
    column: int


@dataclass(frozen=True, slots=True, order=True)
class Span:
    path: str
    line: int
    column: int
    end_line: int
    end_column: int

    @property
    def start(self) -> Position:
        return Position(self.path, self.line, self.column)


class File:
    def __init__(self, workspace: Results, path: str) -> None:
        self.path = path
        try:
            known = workspace.text_of(path)
        except SourceError:
            known = ""
        self.analysed = workspace.analysed_texts.get(path, known)
        self.current = workspace.buffers.get(path, known)
        lines = workspace.line_tables.get(path)
        if lines is None or lines.text is not self.current:
            lines = workspace.line_tables[path] = LineTable(self.current, lines)
        self.lines = lines
        self._growth = len(self.current) - len(self.analysed)
        same = self.analysed is self.current or self.analysed == self.current
        self._changed = None if same else changed_range(self.analysed, self.current)

    def offset(self, position: Position) -> int | None:
        """In the analysed text. None for a place that is newer than the analysis, or outside the file."""
        if not 0 <= position.line < len(self.lines) or position.column > len(
            self.lines.line_text(position.line)
        ):
            return None
        offset = self.lines.offset(position.line, position.column)
        if self._changed is None or offset < self._changed[0]:
            return offset
        return offset - self._growth if offset - self._growth >= self._changed[1] else None

    def span(self, start: int, end: int) -> Span:
        return Span(self.path, *self._position(start), *self._position(end))

    def line_at(self, offset: int) -> int:
        return self.lines.line_at(self._moved(offset))

    def _position(self, offset: int) -> tuple[int, int]:
        return self.lines.position(self._moved(offset))

    def _moved(self, offset: int) -> int:
        if self._changed and offset > self._changed[0]:
            offset = offset + self._growth if offset >= self._changed[1] else self._changed[0]
        return offset

    def excerpt(self, start: int, end: int, longest: int = 60) -> str:
        text = " ".join(self.analysed[start : min(end, start + 20 * longest)].split())
        return text if len(text) <= longest else text[: longest - 1] + "…"
