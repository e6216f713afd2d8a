"""Statements as text, one to a line. docs/solver.md gives the forms.

No word is reserved: `a = call` is a copy, because a keyword is always followed by a name.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Final, TypeVar

from .consistency import first_problem
from .statements import (
    ADDRESS,
    CALL,
    COPY,
    LOAD,
    OBJECT,
    OFFSET,
    PUN,
    SHAPE,
    STORE,
    Call,
    Shape,
    Statement,
    Step,
)

_PLAIN: Final = re.compile(r"[\w./:@$+()<>~-]+")
_TOKEN: Final = re.compile(rf'{_PLAIN.pattern}|"(?:[^"\\]|\\.)*+"|#.*|\S', re.DOTALL)
_NUMBER: Final = re.compile(r"-?[0-9]{1,20}")
_END: Final = ""
_Item = TypeVar("_Item")
_Value = str | int | tuple["_Value", ...]


class StatementFileError(ValueError):
    """A malformed line, or one that contradicts the rest of its file. Lines count from 1."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


def format_statements(statements: Iterable[Statement]) -> Iterator[str]:
    """One line for each statement, without a line ending."""
    return map(_format, statements)


def parse_statements(lines: Iterable[str]) -> list[Statement]:
    """Reads a whole file. Shapes may be declared before or after their use."""
    statements: list[Statement] = []
    line_numbers: list[int] = []
    for number, text in enumerate(lines, 1):
        line = _Line(number, text.removeprefix("\ufeff") if number == 1 else text)
        if line.peek() != _END:
            statements.append(_statement(line))
            line.expect(_END)
            line_numbers.append(number)
    if problem := first_problem(statements):
        raise StatementFileError(line_numbers[problem[0]], problem[1])
    return statements


def _format(statement: Statement) -> str:
    a, b, detail = _text(statement.a), _text(statement.b), statement.detail
    if isinstance(detail, Step):
        options = _options(shape=detail.shape, offset=detail.offset, slot=detail.slot)
        return f"{a} = step {b} {_text(detail.kind)}{options}"
    if isinstance(detail, Call):
        options = _options(extras=detail.extras, signature=detail.signature, clones=detail.clones)
        call = f"call {b} {_text(detail.arguments)}{options}"
        return f"{a} = {call}" if statement.a else call
    if isinstance(detail, Shape):
        options = _options(size=detail.size, name=detail.name, members=detail.members)
        return f"shape {_text(detail.key)} {_text(detail.kind)}{options}"
    return _FORMS[statement.kind].format(a, b)


_FORMS: Final = {
    ADDRESS: "{} = &{}",
    COPY: "{} = {}",
    LOAD: "{} = *{}",
    STORE: "*{} = {}",
    OBJECT: "object {} {}",
    PUN: "pun {} {}",
}


def _text(value: _Value) -> str:
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) else json.dumps(value)
    return str(value) if isinstance(value, int) else f"[{', '.join(map(_text, value))}]"


def _options(**values: _Value) -> str:
    return "".join(f" {option}={_text(value)}" for option, value in values.items() if value)


class _Line:
    """The tokens of one line, taken from the left."""

    def __init__(self, number: int, text: str) -> None:
        self._number = number
        self._tokens = [_END, _END, *(token for token in _TOKEN.findall(text)[::-1] if token[0] != "#")]

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[-1 - ahead]

    def error(self, expected: str) -> StatementFileError:
        return StatementFileError(self._number, f"expected {expected}, found {_describe(self.peek())}")

    def accept(self, token: str) -> bool:
        found = self.peek() == token
        if found:
            self._tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.error(_describe(token))

    def keyword(self, word: str) -> bool:
        return self.peek(1) not in ("=", _END) and self.accept(word)

    def name(self) -> str:
        token = self.peek()
        if _PLAIN.match(token):
            return self._tokens.pop()
        if not token.startswith('"'):
            raise self.error("a name")
        try:
            name: str = json.loads(token)
        except ValueError:
            raise self.error("a complete JSON string") from None
        self._tokens.pop()
        return name

    def number(self) -> int:
        if not _NUMBER.fullmatch(self.peek()):
            raise self.error("a whole number of at most 20 digits")
        return int(self._tokens.pop())

    def list_of(self, item: Callable[[], _Item]) -> tuple[_Item, ...]:
        self.expect("[")
        items: list[_Item] = []
        while not self.accept("]"):
            if items and not self.accept(","):
                raise self.error("',' or ']'")
            items.append(item())
        return tuple(items)

    def names(self) -> tuple[str, ...]:
        return self.list_of(self.name)

    def clone(self) -> tuple[str, str]:
        self.expect("[")
        return self._then(self.name, ","), self._then(self.name, "]")

    def member(self) -> tuple[int, str, str]:
        self.expect("[")
        return self._then(self.number, ","), self._then(self.name, ","), self._then(self.name, "]")

    def _then(self, item: Callable[[], _Item], separator: str) -> _Item:
        value = item()
        self.expect(separator)
        return value

    def option(self, word: str, value: Callable[[], _Item], default: _Item) -> _Item:
        if not self.accept(word):
            return default
        self.expect("=")
        return value()


def _describe(token: str) -> str:
    return repr(token[:40]) if token else "the end of the line"


def _statement(line: _Line) -> Statement:
    if line.accept("*"):
        pointer = line.name()
        line.expect("=")
        return Statement(STORE, pointer, line.name())
    if line.keyword("object"):
        return Statement(OBJECT, line.name(), line.name())
    if line.keyword("pun"):
        return Statement(PUN, line.name(), line.name())
    if line.keyword("shape"):
        return _shape(line)
    if line.keyword("call"):
        return _call(line, "")
    a = line.name()
    line.expect("=")
    if line.accept("&"):
        return Statement(ADDRESS, a, line.name())
    if line.accept("*"):
        return Statement(LOAD, a, line.name())
    if line.keyword("call"):
        return _call(line, a)
    if line.keyword("step"):
        return _step(line, a)
    return Statement(COPY, a, line.name())


def _step(line: _Line, a: str) -> Statement:
    b = line.name()
    step = Step(
        line.name(),
        line.option("shape", line.name, ""),
        line.option("offset", line.number, 0),
        line.option("slot", line.name, ""),
    )
    return Statement(OFFSET, a, b, step)


def _call(line: _Line, a: str) -> Statement:
    b = line.name()
    call = Call(
        line.names(),
        line.option("extras", line.names, ()),
        line.option("signature", line.name, ""),
        line.option("clones", lambda: line.list_of(line.clone), ()),
    )
    return Statement(CALL, a, b, call)


def _shape(line: _Line) -> Statement:
    shape = Shape(
        line.name(),
        line.name(),
        line.option("size", line.number, 0),
        line.option("name", line.name, ""),
        line.option("members", lambda: line.list_of(line.member), ()),
    )
    return Statement(SHAPE, shape.key, "", shape)
