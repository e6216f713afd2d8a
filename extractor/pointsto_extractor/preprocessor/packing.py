"""`#pragma pack`, `_Pragma("pack(...)")` and `__pragma(pack(...))`.

While a limit is in force, `struct` and `union` are respelled to carry it, as in `struct#4`. A declaration's
tokens then say all that its layout depends on, so whatever compares tokens needs no special case. The limit
and its stack are kept in the macro table, where header reuse and editing see them.
"""

from typing import Final

from pointsto_extractor.preprocessor.macros import closing_parenthesis, parse_definition
from pointsto_extractor.preprocessor.model import Chunk
from pointsto_extractor.preprocessor.table import MacroTable

PRAGMA: Final = "__pragma"
_LIMITS: Final = (0, 1, 2, 4, 8, 16)  # 0 stands for the target's default
_NUMBERS: Final = {spelling: limit for limit in _LIMITS for spelling in (str(limit), hex(limit))}

# Names in the macro table.
_LIMIT: Final = "#pack"
_DEPTH: Final = "#pack depth"
_PUSHED: Final = "#pack pushed "


def _spelled(keyword: str, limit: int) -> str:
    return f"{keyword}#{limit}" if limit else keyword


RECORD_KEYWORDS: Final = {
    _spelled(keyword, limit): (keyword, limit) for keyword in ("struct", "union") for limit in _LIMITS
}


class FileOutput:
    """The chunks of one file so far, and which record bodies are open at their end."""

    def __init__(self, path: str, ended: list[Chunk]) -> None:
        self._path = path
        self._ended = ended
        # Places are the number of a chunk and an index in it. Tokens are scanned only when a limit changes.
        self._scanned = 0, 0
        self._keyword: tuple[int, int] | None = None
        self._open: list[tuple[int, int] | None] = []  # for each open brace, its keyword

    def repack_open_records(self, current: Chunk, limit: int) -> None:
        ended = self._ended
        self._scan(current)
        for number, index in filter(None, self._open):
            chunk = current
            if number < len(ended):  # other units may share it
                old = ended[number]
                chunk = ended[number] = Chunk(old.path, old.system, old.texts.copy(), old.starts, old.ends)
            chunk.texts[index] = _spelled(RECORD_KEYWORDS[chunk.texts[index]][0], limit)

    def _scan(self, current: Chunk) -> None:
        first, start = self._scanned
        for number, chunk in enumerate([*self._ended[first:], current], first):
            for index, text in enumerate(chunk.texts[start:] if chunk.path == self._path else (), start):
                if text in RECORD_KEYWORDS:
                    self._keyword = number, index
                elif text in ("{", "}", ";"):
                    if text == "{":
                        self._open.append(self._keyword)
                    elif text == "}":
                        del self._open[-1:]
                    self._keyword = None
            start = 0
        self._scanned = len(self._ended), len(current.texts)


class Packing:
    def __init__(self, table: MacroTable) -> None:
        self._table = table

    @property
    def limit(self) -> int:
        return int(self._get(_LIMIT) or 0)

    @property
    def expands_macros(self) -> bool:
        return not self._is_gcc or self._table.get("__sun") is not None

    @property
    def _is_gcc(self) -> bool:
        return self._table.get("__GNUC__") is not None and self._table.get("__clang__") is None

    def apply(self, output: FileOutput, chunk: Chunk, first: int) -> None:
        """Obeys and removes the pragmas among the tokens from `first` on, and respells the keywords."""
        texts = chunk.texts[first:]
        if PRAGMA not in texts and self._table.get(_LIMIT) is None:
            return
        starts, ends = chunk.starts[first:], chunk.ends[first:]
        del chunk.texts[first:], chunk.starts[first:], chunk.ends[first:]
        limit, offset, i = self.limit, 0, 0
        while i < len(texts):
            text = texts[i]
            is_pack = text == PRAGMA and texts[i + 1 : i + 3] == ["(", "pack"]
            if is_pack and (close := closing_parenthesis(texts, i + 1, 0)):
                offset = max(offset, starts[i])  # a macro may reorder its arguments
                self._obey(texts[i + 3 : close], offset)
                self.follow_change(output, chunk, limit)
                limit, i = self.limit, close + 1
                continue
            chunk.texts.append(_spelled(text, limit) if text in RECORD_KEYWORDS else text)
            chunk.starts.append(starts[i])
            chunk.ends.append(ends[i])
            i += 1

    def follow_change(self, output: FileOutput, chunk: Chunk, before: int) -> None:
        """gcc takes a record's limit at its closing brace, and other compilers at its opening one."""
        if self.limit != before and self._is_gcc:
            output.repack_open_records(chunk, self.limit)

    def _obey(self, operand: list[str], offset: int) -> None:
        """Compilers ignore one that is malformed."""
        words = operand[1:-1:2]
        if operand[:1] + operand[-1:] != ["(", ")"] or set(operand[2:-1:2]) - {","}:
            return
        action = words.pop(0) if words[:1] in (["push"], ["pop"]) else ""
        labels = [word for word in words if word.isidentifier()]
        limits = [_NUMBERS.get(word.lower().rstrip("ul")) for word in words if word not in labels]
        if None in limits or len(limits) > 1 or len(labels) > (1 if action else 0):
            return
        label, depth = "".join(labels), int(self._get(_DEPTH) or 0)
        if action == "push":
            self._set(f"{_PUSHED}{depth}", f"{self.limit} {label}".strip(), offset)
            self._set(_DEPTH, depth + 1, offset)
        elif action == "pop":
            if limits and self._is_gcc:
                return
            self._pop(label, depth, offset)
        if limits or not action:
            self._set(_LIMIT, limits[0] if limits else 0, offset)

    def _pop(self, label: str, depth: int, offset: int) -> None:
        for level in reversed(range(depth)):
            limit, _, pushed_label = self._get(f"{_PUSHED}{level}").partition(" ")
            if label in ("", pushed_label):
                self._set(_LIMIT, int(limit), offset)
                self._set(_DEPTH, level, offset)
                return
        if label and self._is_gcc:
            self._pop("", depth, offset)

    def _get(self, name: str) -> str:
        state = self._table.get(name)
        return state.body if state else ""

    def _set(self, name: str, value: str | int | None, offset: int) -> None:
        self._table.set(name, parse_definition(f"state {value}") if value else None, offset)
