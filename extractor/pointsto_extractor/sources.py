"""Reads source text, from unsaved buffers or from disk.

Every offset in the project counts characters of the text that `Sources.read` returns: decoded, with no
byte-order mark, and with every line ended by a line feed.
"""

import codecs
import hashlib
import os
import re
import stat
import sys
from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise

from pointsto_extractor import limits
from pointsto_extractor.letter_case import as_stored

# UTF-32 goes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ENCODING_SAMPLE_BYTES = 4096

# About one in ten random bytes is one of these. Text may have a stray one, or a stray null.
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f\x7f]")
_FEWEST_CONTROLS_IN_BINARY = 4

_BLOCK = 2048
_NO_LINES = "", [0, 1], [0, 0]


class SourceError(Exception):
    """A file cannot be read. The message names the file and the cause."""


def decode(data: bytes, charset: str = "") -> str:
    """Decodes a file as an editor would. `charset` is for one that is not Unicode. Never fails."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :].decode(encoding, "replace")
    # C is mostly ASCII, so in UTF-16 every other byte is mostly zero.
    sample = data[:_ENCODING_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even_zeros - odd_zeros) * 8 > len(sample):
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le", "replace")
    text = data.decode("utf-8", "replace")
    # Legacy text is hardly ever valid UTF-8 by chance, so a few bad bytes among good ones are only damage.
    bad = text.count("\ufffd")
    if bad and charset:
        return data.decode(charset, "replace")
    if not bad or len(text) - len(text.encode("ascii", "ignore")) >= 2 * bad:
        return text
    try:
        return data.decode("utf-8" if "\ufffd".encode() in data else "cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _is_binary(sample: str) -> bool:
    return "\0" in sample and len(_CONTROL.findall(sample)) >= _FEWEST_CONTROLS_IN_BINARY


def normalise_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def without_surrogates(text: str) -> str:
    """Half of a surrogate pair cannot be encoded. It comes from JSON, or from a name that is not UTF-8."""
    try:
        if not text.isascii():
            text.encode()
    except UnicodeEncodeError:
        return text.encode(errors="replace").decode()
    return text


def normalise_path(path: str) -> str:
    """The one spelling under which a file is known: absolute, with links resolved, in its stored case."""
    try:
        path = os.path.realpath(path)
    except (OSError, ValueError):  # A name that no file can have is reported when it is read.
        path = os.path.abspath(path)
    # On Windows, realpath has seen to the case.
    drive, rest = os.path.splitdrive(as_stored(path) if sys.platform == "darwin" else path)
    return (drive.upper() if drive.endswith(":") else drive.lower()) + rest


class Sources:
    """The text of files by normalised path. What it has seen on disk stands until `invalidate`."""

    def __init__(self) -> None:
        self.overlays: dict[str, str] = {}
        # Changes whenever an answer may have, so that callers know when to check their own caches.
        self.generation = 0
        self._charset = ""
        self._texts: dict[str, str] = {}
        self._digests: dict[str, str] = {}
        self._on_disk: dict[str, bool] = {}
        self._resolved: dict[str, str] = {}
        self._asked_for: set[str] = set()

    def read(self, path: str) -> str:
        if path not in self.overlays and path not in self._texts:
            path = self.resolve(path)  # kept under another name, its text would outlast a change
        text = self.overlays.get(path)
        if text is not None:
            if len(text) > limits.MAX_FILE_BYTES:
                raise _too_large(path)
            return text
        text = self._texts.get(path)
        if text is None:
            self._asked_for.add(path)
            text = decode(_read_regular_file(path), self._charset)
            if _is_binary(text[:_ENCODING_SAMPLE_BYTES]):
                raise SourceError(f"cannot read {path}: it is not text")
            text = self._texts[path] = normalise_newlines(text)
        return text

    def inputs(self) -> set[str]:
        """Every file that it has tried to read, also under the names that led to it. For any thread."""
        files = self._asked_for.copy()
        names = [name for name, path in self._resolved.copy().items() if name != path and path in files]
        return files.union(map(os.path.normpath, names))

    def use_charset(self, charset: str) -> None:
        """Sets the encoding of all files that are not Unicode. With none, it is guessed."""
        if charset != self._charset:
            self._charset = charset
            self._texts.clear()
            self._digests.clear()
            self.generation += 1

    def exists(self, path: str) -> bool:
        """Whether the path is an unsaved buffer or a regular file."""
        if path in self.overlays:
            return True
        found = self._on_disk.get(path)
        if found is None:
            found = self._on_disk[path] = os.path.isfile(path)
        return found

    def digest(self, path: str) -> str:
        """A hash of the text, or "" if it cannot be read."""
        digest = self._digests.get(path)
        if digest is None:
            try:
                digest = hashlib.sha256(self.read(path).encode("utf-8", "surrogatepass")).hexdigest()[:32]
            except SourceError:
                digest = ""
            self._digests[path] = digest
        return digest

    def resolve(self, path: str) -> str:
        """`normalise_path`, cached."""
        resolved = self._resolved.get(path)
        if resolved is None:
            resolved = self._resolved[path] = normalise_path(path)
        return resolved

    def set_overlay(self, path: str, text: str | None) -> None:
        """Sets the unsaved text of a file. None goes back to what is on disk now."""
        if text is None:
            self.overlays.pop(path, None)
            self.invalidate(path)
            return
        self.overlays[path] = normalise_newlines(text)
        self._texts.pop(path, None)
        self._digests.pop(path, None)
        self.generation += 1

    def invalidate(self, path: str) -> None:
        """Forgets a file that was changed, created or deleted on disk."""
        self._texts.pop(path, None)
        self._digests.pop(path, None)
        # Any other path may be a link to this one, or lead through it.
        self._on_disk.clear()
        self._resolved.clear()
        self.generation += 1

    def invalidate_folder(self, folder: str) -> None:
        """Forgets every file below a folder that was moved, created or deleted."""
        inside = os.path.join(folder, "")
        for path in [each for each in {*self._texts, *self._digests} if each.startswith(inside)]:
            self.invalidate(path)


def _read_regular_file(path: str) -> bytes:
    if without_surrogates(path) != path:
        raise SourceError(f"cannot read {without_surrogates(path)}: its name is not UTF-8")
    try:
        # Checked before opening, because opening a pipe blocks.
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise SourceError(f"cannot read {path}: not a regular file")
        if status.st_size > limits.MAX_FILE_BYTES:
            raise _too_large(path)
        with open(path, "rb") as file:
            return file.read(status.st_size)
    except OSError as error:
        raise SourceError(f"cannot read {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise SourceError(f"cannot read {path!r}: not a valid file name") from error


def _too_large(path: str) -> SourceError:
    return SourceError(f"cannot read {path}: larger than the limit of {limits.MAX_FILE_BYTES >> 20} MB")


class LineTable:
    """Converts between offsets and (line, column), both from 0. Positions out of range are clamped.

    Each keystroke makes a new one, so it only counts the lines in each block that differs from `earlier`.
    """

    def __init__(self, text: str, earlier: "LineTable | None" = None) -> None:
        self.text = text
        old, starts, feeds = (earlier.text, earlier._starts, earlier._feeds_before) if earlier else _NO_LINES
        start, end = changed_range(old, text)
        first, last = bisect_right(starts, start, hi=len(starts) - 1) - 1, bisect_right(starts, end)
        kept = [at + len(text) - len(old) for at in starts[last:]]
        new = [*range(starts[first], kept[0], _BLOCK), kept[0]]
        counts = list(accumulate((text.count("\n", *each) for each in pairwise(new)), initial=feeds[first]))
        # Of each block. One more lies past the end of the text.
        self._starts: list[int] = starts[:first] + new + kept[1:]
        self._feeds_before: list[int] = feeds[:first] + counts
        self._feeds_before += [each + counts[-1] - feeds[last] for each in feeds[last + 1 :]]

    def __len__(self) -> int:
        return self._feeds_before[-1] + 1

    def position(self, offset: int) -> tuple[int, int]:
        offset = max(0, min(offset, len(self.text)))
        return self.line_at(offset), offset - self.text.rfind("\n", 0, offset) - 1

    def line_at(self, offset: int) -> int:
        block = bisect_right(self._starts, min(offset, len(self.text))) - 1
        return self._feeds_before[block] + self.text.count("\n", self._starts[block], offset)

    def offset(self, line: int, column: int) -> int:
        start, end = self._bounds(line)
        return min(start + max(column, 0), end)

    def line_text(self, line: int) -> str:
        """The line without its line feed."""
        start, end = self._bounds(line)
        return self.text[start:end]

    def _bounds(self, line: int) -> tuple[int, int]:
        text = self.text
        if not 0 <= line < len(self):
            return (0, 0) if line < 0 else (len(text), len(text))
        start = 0
        if line:
            block = bisect_left(self._feeds_before, line) - 1
            start = self._starts[block]
            for _ in range(line - self._feeds_before[block]):
                start = text.index("\n", start) + 1
        end = text.find("\n", start)
        return start, len(text) if end < 0 else end


def changed_range(old: str, new: str) -> tuple[int, int]:
    """The part of `old` that differs, found a block at a time, as the texts can be megabytes long."""
    limit = min(len(old), len(new))
    start, step = 0, 1 << 16
    while step:
        while start + step <= limit and old[start : start + step] == new[start : start + step]:
            start += step
        step >>= 4
    same, step = 0, 1 << 16
    while step:
        while same + step <= limit - start and (
            old[len(old) - same - step : len(old) - same] == new[len(new) - same - step : len(new) - same]
        ):
            same += step
        step >>= 4
    return start, len(old) - same
