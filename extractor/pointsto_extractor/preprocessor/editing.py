"""Expands one edited region of the main file again, where that gives what a full run would.

It does when the new text leaves everything as the old text did: the same macros, the same conditionals open
and all of them taken, and no comment, directive or macro call reaching over either boundary.
"""

import re
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from pointsto_extractor.preprocessor.includes import Location
from pointsto_extractor.preprocessor.lexer import clean
from pointsto_extractor.preprocessor.macros import Macro
from pointsto_extractor.preprocessor.model import Chunk, Region
from pointsto_extractor.preprocessor.outline import INCLUDES, Outline
from pointsto_extractor.preprocessor.reuse import Output
from pointsto_extractor.preprocessor.table import Changes, apply_changes
from pointsto_extractor.preprocessor.translation import Reading, Translation

# Read after the new text. Whatever would reach past the region's end swallows it, even a macro's bare name.
_PROBE = "("
_SEPARATORS = " \t\n\f\v;,(){}"
_MAY_BE_DIRECTIVE = re.compile(r"[ \t\f\v]*(?:#|%:|/\*[^\n]*(?:#|%:))")


class Edit(NamedTuple):
    chunk: Chunk
    output: Output


class MainFile:
    """The text of a unit's main file, and the state of the preprocessor along it."""

    def __init__(
        self,
        reading: Reading,
        finished: Translation,
        initial_macros: dict[str, Macro],
        translate: Callable[[dict[str, Macro], Reading], Translation],
    ) -> None:
        self.location: Location = reading.location
        self.inactive: list[Region] = reading.inactive
        self._text = reading.text
        self._initial_macros = initial_macros
        self._translate = translate
        self._change_offsets = [offset for offset, _ in finished.table.history]
        self._changes: list[Changes] = [changes for _, changes in finished.table.history]
        # Otherwise a branch's meaning depends on the directives before it.
        self._conditionals_match = not (reading.outline.problems or reading.guessed)
        # In each of these cases, the meaning of a region depends on more than the macros at its start.
        self._editable = not (
            reading.outline.ends_in_comment
            or reading.renumbered
            or (reading.outline.problems and reading.inactive)
            or reading.location.path in reading.output.files
            or finished.expander.met_limit
            or finished.expander.met_unterminated_call
        )

    def replace(self, start: int, end: int, text: str) -> Edit | None:
        """Replaces [start, end), or returns None and changes nothing."""
        if not (self._editable and 0 <= start <= end <= len(self._text)):
            return None
        first_skipped, after_skipped = self._inactive_before(start), self._inactive_before(end)
        if first_skipped is None or after_skipped is None:
            return None
        outline = self._outline(start, end, text)
        old_outline = self._outline(start, end, self._text[start:end])
        if outline is None or old_outline is None or outline.unmatched != old_outline.unmatched:
            return None
        if outline.unmatched and not self._conditionals_match:
            return None

        first, after = bisect_left(self._change_offsets, start), bisect_left(self._change_offsets, end)
        reading = Reading(self.location, outline)
        reading.text, reading.base = "".join((self._text[:start], text, self._text[end:])), start
        translation = self._translate(self._macros_at(start), reading)
        translation.read()
        history = translation.table.history
        if translation.expander.met_limit or translation.expander.met_unterminated_call or reading.renumbered:
            return None
        if [changes for _, changes in history] != self._changes[first:after]:
            return None
        chunk = reading.output.chunks[0] if reading.output.chunks else reading.chunk
        probe_offset = start + len(outline.text) - len(_PROBE)
        if chunk.texts[-1:] != [_PROBE] or chunk.starts[-1] != probe_offset:
            return None
        del chunk.texts[-1], chunk.starts[-1], chunk.ends[-1]

        shift = len(text) - (end - start)
        self._text = reading.text
        later_offsets = [offset + shift for offset in self._change_offsets[after:]]
        self._change_offsets[first:] = [offset for offset, _ in history] + later_offsets
        later_regions = [(low + shift, high + shift) for low, high in self.inactive[after_skipped:]]
        self.inactive[first_skipped:] = reading.inactive + later_regions
        return Edit(chunk, reading.output)

    def expand(self, start: int, text: str) -> Chunk:
        reading = Reading(self.location, Outline(text))
        reading.text, reading.base = self._text, start
        self._translate(self._macros_at(start), reading).read()
        return next(iter(reading.output.chunks), reading.chunk)

    def _macros_at(self, offset: int) -> dict[str, Macro]:
        macros = self._initial_macros.copy()
        for changes in self._changes[: bisect_left(self._change_offsets, offset)]:
            apply_changes(macros, changes)
        return macros

    def _inactive_before(self, offset: int) -> int | None:
        """The number of skipped regions before an offset, or None if it lies in one."""
        count = bisect_left(self.inactive, (offset + 1, 0))
        return None if count and self.inactive[count - 1][1] >= offset else count

    def _outline(self, start: int, end: int, text: str) -> Outline | None:
        """Outlines text and the probe in place of [start, end). None if that affects its neighbours."""
        before = self._text[self._text.rfind("\n", 0, start) + 1 : start]
        previous_line_start = self._text.rfind("\n", 0, max(start - 1, 0)) + 1
        if _may_splice(self._text[previous_line_start:start]) or _may_splice(text):
            return None
        following = self._text[end : end + 1]
        if not (_separates(before[-1:], (text + following)[:1]) and _separates(text[-1:], following)):
            return None
        if ("//" in before or "#" in before) and not (text + following).startswith("\n"):
            return None
        if _MAY_BE_DIRECTIVE.match(self._text, end) and (before + text).rpartition("\n")[2].strip():
            return None
        if clean(text).startswith("("):  # It could be the arguments of a macro named before the region.
            return None
        outline = Outline(text + ("\n" if following in ("\n", "") else "") + _PROBE, fragment=True)
        directives = outline.directives
        if outline.ends_in_comment or outline.problems or (before.strip() and directives[0].start == 0):
            return None
        if any(
            directive.name in INCLUDES or directive.end == len(outline.text) for directive in directives[:-1]
        ):
            return None
        return outline


def _separates(left: str, right: str) -> bool:
    """Whether no token or comment can begin with the left character and go on with the right."""
    return left in _SEPARATORS or right in _SEPARATORS


def _may_splice(text: str) -> bool:
    return text.rstrip().endswith("\\")
