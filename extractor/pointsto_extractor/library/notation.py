"""Reads the notation of the table."""

import re
from collections.abc import Iterator
from typing import Final, NamedTuple

from .model import (
    ARGUMENT,
    FRESH,
    GROUPS,
    MEMBER,
    OWNED,
    RESULT,
    SLOT,
    Access,
    Copy,
    Flow,
    Format,
    Guard,
    Model,
    Size,
    Term,
)

_TOKEN: Final = re.compile(r"\w+|->|<=|==|\.\.\.|\S")
_NAME: Final = re.compile(r"[^\W\d][\w$]*")
_ARGUMENT: Final = re.compile(r"a([1-9][0-9]?)")
_NUMBER: Final = re.compile(r"0[xX][0-9a-fA-F]{1,16}|0|[1-9][0-9]{0,18}")
_WORDS: Final = frozenset(("r", "none", "outside", *FRESH, *OWNED, *GROUPS))
_VARIABLES: Final = ("$", "%", "@")
_OF_VALUES: Final = ("zero", "fill", "convert", "nonnull", "thread")
_FLAGS: Final = ("restrict", "unknown", "length", "compare", "lookup", "wait", *_OF_VALUES)
_LISTS: Final = ("keep", "free", "move", "refill", "send", "receive")
_LONGEST_EFFECT: Final = 200  # tokens, which bounds the depth of a term
_END: Final = ""


class BadEntry(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Entry(NamedTuple):
    """The text of one, which is parsed only when a function of it is called."""

    line: int
    text: str

    @property
    def names(self) -> list[str]:
        return self.text.partition(":")[0].replace(",", " ").split()


def entries(text: str) -> Iterator[Entry]:
    """An entry goes on over indented lines, unless they start the effects of another."""
    start, lines, has_effects = 0, list[str](), False
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("#")[0].rstrip()
        if line and not (lines and line[0].isspace() and not (has_effects and ":" in line)):
            if lines:
                yield Entry(start, "\n".join(lines))
            start, lines, has_effects = number, [], False
        if line or lines:
            lines.append(line)
            has_effects |= ":" in line
    if lines:
        yield Entry(start, "\n".join(lines))


def parse(entry: Entry) -> Model:
    """Raises BadEntry."""
    names, colon, _ = entry.text.partition(":")
    if not colon or not entry.names:
        raise BadEntry(entry.line, "an entry is `names: effects`")
    for name in entry.names:
        if not _NAME.fullmatch(name):
            raise BadEntry(entry.line, f"`{name}` is not the name of a function")
    return _Parser(entry, len(names) + 1).read()


class _Parser:
    def __init__(self, entry: Entry, start: int) -> None:
        self._entry = entry
        found = list(_TOKEN.finditer(entry.text, start))
        self._tokens = [*(each[0] for each in found), _END]
        self._starts = [each.start() for each in found]
        self._at = self._effect_start = 0
        self._locals: set[str] = set()
        self._model = Model()

    def read(self) -> Model:
        while self._next != _END:
            if not self._accept(";"):
                self._effect_start = self._at
                self._effect()
                if self._next != _END:
                    self._expect(";")
        return self._model

    @property
    def _next(self) -> str:
        return self._tokens[self._at]

    def _fault(self, cause: str) -> BadEntry:
        start = self._starts[min(self._at, len(self._starts) - 1)]
        return BadEntry(self._entry.line + self._entry.text.count("\n", 0, start), cause)

    def _lacks(self, wanted: str) -> BadEntry:
        return self._fault(f"expected {wanted}, not {f'`{self._next}`' if self._next else 'the end'}")

    def _take(self) -> str:
        if self._at - self._effect_start > _LONGEST_EFFECT:
            raise self._fault(f"an effect has more than {_LONGEST_EFFECT} words and signs")
        self._at += 1
        return self._tokens[self._at - 1]

    def _accept(self, *tokens: str) -> str:
        return self._take() if self._next in tokens else ""

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._lacks(f"`{token}`")

    def _matching(self, pattern: re.Pattern[str], wanted: str) -> str:
        if not pattern.fullmatch(self._next):
            raise self._lacks(wanted)
        return self._take()

    def _name(self) -> str:
        return self._matching(_NAME, "a name")

    def _argument(self) -> int:
        number = int(self._matching(_ARGUMENT, "an argument, from `a1` up")[1:])
        self._model.arguments.add(number - 1)
        return number - 1

    def _effect(self) -> None:
        if flag := self._accept(*_FLAGS):
            self._model.flags.add(flag)
        elif verb := self._accept("read", "write", "copy", "format", *_LISTS):
            self._expect("(")
            self._operands_of(verb)
            self._expect(")")
        else:
            self._flow()

    def _operands_of(self, verb: str) -> None:
        model = self._model
        model.lists_accesses |= verb not in ("keep", "refill", "send", "receive")
        if verb == "format":
            argument = self._argument()
            model.format = Format(argument, bool(self._accept(",")) and self._argument() >= 0)
            model.reads.append(Access(Term(ARGUMENT, position=argument), Size(strings=(argument,))))
        elif verb == "copy":
            to = self._term()
            self._expect(",")
            source = self._term()
            model.copies.append(copy := Copy(to, source, self._size(source)))
            model.reads.append(Access(source, copy.size))
            model.writes.append(Access(to, copy.size))
        elif verb in _LISTS:
            term = self._term()
            if verb in ("send", "receive") and term.operator not in (ARGUMENT, "rest"):
                raise self._fault(f"`{verb}` takes an argument or `rest`")
            if verb == "refill" and term.operator != "$":
                raise self._fault("`refill` takes a variable of the library's")
            getattr(model, f"{verb}s").append(term)
        elif verb == "read" or self._next != ")":
            pointer = self._term()
            (model.reads if verb == "read" else model.writes).append(Access(pointer, self._size(pointer)))

    def _size(self, pointer: Term) -> Size:
        if not self._accept(","):
            return Size()
        if self._accept("one"):
            return Size(is_element=True)
        if self._accept("string"):
            if not self._accept("("):
                return Size(strings=(pointer.position,)) if pointer.operator == ARGUMENT else Size()
            strings = [self._argument()]
            while self._accept(","):
                strings.append(self._argument())
            self._expect(")")
            return Size(strings=tuple(strings))
        is_limit, factors, unit = bool(self._accept("<=")), list[int](), 1
        while True:
            if _ARGUMENT.fullmatch(self._next):
                factors.append(self._argument())
            else:
                unit *= int(self._matching(_NUMBER, "a size"), 0)
            if not self._accept("*"):
                return Size(tuple(factors), unit, is_limit=is_limit)

    def _flow(self) -> None:
        if self._next == "%":
            self._locals.add(self._tokens[self._at + 1])
        to, value = None, self._term()
        if self._accept("="):
            if value.operator not in ("r", "*", "outside", *_VARIABLES):
                raise self._fault("only `r`, `outside`, a variable or what is stored can be assigned to")
            to, value = value, self._term()
        elif value.operator != "call":
            raise self._lacks("`=`")
        guard = self._guard()
        values = value.operands if value.operator == "|" else (value,)
        self._model.flows += [Flow(to, each, guard) for each in values]
        if to and to != RESULT and to.operator != "%":
            self._note_store(to, values)

    def _note_store(self, to: Term, values: tuple[Term, ...]) -> None:
        model = self._model
        model.keeps += [each for each in values if any(part.position >= 0 for part in each.parts())]
        if to.operator == "*" and (address := to.operands[0]).operator != SLOT:
            pointer = address.operands[0] if address.operator in (MEMBER, "+") else address
            model.writes.append(Access(pointer, Size(is_element=True)))

    def _guard(self) -> Guard | None:
        if not (word := self._accept("if", "unless")):
            return None
        argument = self._argument()
        if not (operator := self._accept("&", "==")):
            raise self._lacks("`&` or `==`")
        return Guard(argument, operator, int(self._matching(_NUMBER, "a number"), 0), word == "unless")

    def _term(self) -> Term:
        choices = [self._prefixed()]
        while self._accept("|"):
            choices.append(self._prefixed())
        return choices[0] if len(choices) == 1 else Term("|", tuple(choices))

    def _prefixed(self) -> Term:
        if self._accept("*"):
            return Term("*", (self._prefixed(),))
        if self._accept("&"):
            stored = self._prefixed()
            if stored.operator != "*" or stored.operands[0].operator != MEMBER:
                raise self._fault("`&` takes a member")
            return stored.operands[0]
        term = self._primary()
        while sign := self._accept("+", "->", "[", "("):
            if sign == "+":
                term = Term("+", (term,))
            elif sign == "(":
                term = Term("call", (term, *self._passed()))
            else:
                term = Term("*", (Term(MEMBER if sign == "->" else SLOT, (term,), self._name()),))
                if sign == "[":
                    self._expect("]")
        return term

    def _passed(self) -> list[Term]:
        found: list[Term] = []
        while not self._accept(")"):
            if found and not self._accept(","):
                raise self._lacks("`,` or `)`")
            term = self._term()
            found.append(Term("...", (term,)) if self._accept("...") else term)
        if sum(each.operator == "..." for each in found) > 1:
            raise self._fault("a call has at most one `...`")
        return found

    def _primary(self) -> Term:
        if self._accept("("):
            if self._accept("struct"):
                name = self._name()
                self._expect(")")
                return Term("cast", (self._primary(),), name)
            term = self._term()
            self._expect(")")
            return term
        if sign := self._accept(*_VARIABLES):
            if sign == "%" and self._next not in self._locals:
                raise self._fault(f"`%{self._next}` has not been assigned to")
            return Term(sign, name=self._name())
        if self._next in _WORDS:
            return Term(self._take())
        if _NAME.fullmatch(self._next) and not re.fullmatch(r"a\d+", self._next):
            raise self._fault(f"`{self._next}` is not a word of the notation")
        return Term(ARGUMENT, position=self._argument())
