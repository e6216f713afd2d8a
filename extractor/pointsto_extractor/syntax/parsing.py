"""Hands tree-sitter text that has only one reading.

tree-sitter does not know typedef names, so it takes `(T)&x` for a bitwise AND, and it rejects many
GNU and C23 forms. One pass writes each token on a line of its own, so that a node's row is its token's
index, and spells it in a small, unambiguous subset of C:

    a name or literal          0      (x where the grammar demands a name)
    a type name                int    (0 as an argument of va_arg, _Generic and the like)
    a declaration              int x = ..., x;
    case labels                x:
    asm, goto *p               a call, a return
    a macro's constant `if`    if(0), with its value in `folded`

What the spelling drops is kept in `notes`, by token index. A statement that cannot be read is left
out and listed in `gaps`.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Final, Protocol

import tree_sitter_c
from tree_sitter import Language, Node, Parser

from . import keywords
from .declarations import (
    END,
    PADDING,
    BadSyntax,
    Declaration,
    DeclarationReader,
    Declarator,
    Specifiers,
    Tokens,
)
from .keywords import ASSIGNMENTS, PUNCTUATORS, is_name
from .type_names import NamesType, TypeNames

LANGUAGE: Final = Language(tree_sitter_c.language())
_parsers = threading.local()
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_PLAIN = PUNCTUATORS - {"(", ")", "[", "]", "{", "}", ";", ",", "&&", "++", "--", ".", "->"}
_WORDS = keywords.SPECIFIERS | keywords.STATEMENTS | keywords.SIZEOF | {"default", "__real__", "__imag__"}
_AFTER_TARGET = ASSIGNMENTS | {":"}
_SYNTAX = PUNCTUATORS | _WORDS | {END}
_STATEMENT_OPENERS = _SYNTAX | keywords.ASM | keywords.STATIC_ASSERT | {"__label__"}

child = Node.child  # cheaper than all `children`


def kind_id(name: str) -> int:
    found = LANGUAGE.id_for_node_kind(name, True)
    assert found is not None, name
    return found


class Folding(Protocol):
    """Knows the values of constants. See `lowering/folding.py`."""

    def is_written(self, token: int, /) -> bool: ...
    def value(self, first: int, end: int, hides_any: Callable[[set[str]], bool]) -> int | None: ...
    def past_idle_branch(self, first: int) -> int: ...


@dataclass(slots=True)
class Parsed:
    root: Node
    notes: dict[int, Declaration]
    gaps: list[tuple[int, int, str]]  # first token, last token, cause
    folded: dict[int, int]  # the values of conditions that the tree lacks, by the token of their `if`


def parse_body(
    texts: Tokens, body: int, parameters: list[str], names_type: NamesType, folding: Folding
) -> Parsed:
    """The root is the function's compound statement."""
    speller = _Speller(texts, names_type, folding)
    speller.names.enter(dict.fromkeys(parameters, False))
    speller.block(body)
    return speller.parse("int x()", lambda top: top.children[-1])


def parse_declaration(texts: Tokens, names_type: NamesType) -> Parsed:
    speller = _Speller(texts, names_type)
    speller.local_declaration(0)
    return speller.parse("", lambda top: top)


def parse_fragment(texts: Tokens, names_type: NamesType, start: int = 0) -> Parsed | Declaration:
    """Parses an expression or a type name, such as an array's length, whose first token has that index."""
    speller = _Speller([";"] * start + texts, names_type)
    if speller.starts_type(start):
        return speller.type_name(start)[1]
    speller.out[speller.expression(start)] += ";"
    return speller.parse("int x(){", lambda top: top.children[-1].children[1].children[0], "}")


@lru_cache(maxsize=5000)
def _plain_type_name(word: str, stars: int) -> Declaration:
    """Most casts are to one of a few such types."""
    return DeclarationReader([word, *"*" * stars, ")", *PADDING]).type_name(0)[1]


class _Speller(DeclarationReader):
    def __init__(self, texts: Tokens, names_type: NamesType, folding: Folding | None = None) -> None:
        super().__init__(texts + PADDING)
        self.out = [""] * len(self.texts)
        self.notes: dict[int, Declaration] = {}
        self.gaps: list[tuple[int, int, str]] = []
        self.names = TypeNames(names_type)
        self._declarators: list[int] = []
        self._folding = folding
        self._folded: dict[int, int] = {}

    def parse(self, before: str, select: Callable[[Node], Node], after: str = "") -> Parsed:
        if not hasattr(_parsers, "parser"):
            _parsers.parser = Parser(LANGUAGE)
        root = _parsers.parser.parse((before + "\n".join(self.out) + after).encode()).root_node
        try:
            if root.is_error or root.child_count != 1 or root.children[0].is_error:
                raise IndexError
            return Parsed(select(root.children[0]), self.notes, self.gaps, self._folded)
        except IndexError:
            raise BadSyntax(0, "it has a syntax error") from None

    def is_type(self, name: str) -> bool:
        return bool(self.names[name])

    def is_declared(self, name: str) -> bool:
        return self.names[name] is not None

    def starts_type(self, i: int) -> bool:
        text = self.texts[i]
        if text in keywords.SPECIFIERS:
            return text != "__extension__" and (text != "typeof" or self.names[text] is None)
        return bool(self.names[text])

    def _starts_declaration(self, i: int) -> bool:
        texts = self.texts
        if self.starts_type(i):
            return True
        if not is_name(texts[i]):
            return False
        if self.names[texts[i]] is not None:
            return False
        # An undeclared name may be a type from a missing header.
        at = i + 1
        if texts[at : at + 2] == ["(", "*"] and texts[at + 3 : at + 5] == [")", "("]:
            return True
        while texts[at] == "*" or texts[at] in keywords.CONST:
            at += 1
        if texts[at] in keywords.SPECIFIERS:
            return True
        return is_name(texts[at]) and texts[at + 1] in ("=", ";", ",", "[")

    def _is_unknown_type_in_cast(self, i: int) -> bool:
        texts = self.texts
        at = i + 1
        while texts[at] == "*":
            at += 1
        if texts[at] != ")" or self.names[texts[i]] is not None or not is_name(texts[i]):
            return False
        after = texts[at + 1]
        # To take `(MASK) & x` for a cast of an address only adds a target; the reverse would lose one.
        takes_address = after == "&" and self.names[texts[at + 2]] is False
        follows_cast = (
            after == "{" or takes_address or (after not in PUNCTUATORS and after not in keywords.STATEMENTS)
        )
        return at > i + 1 or (
            follows_cast and after != END and self.out[i - 2] not in ("0", "if", "while", "switch")
        )

    def block(self, i: int) -> int:
        texts, out = self.texts, self.out
        out[i] = "{"
        i += 1
        depth = self.names.enter({})
        while texts[i] != "}":
            if texts[i] == END:
                self.gaps.append((i - 1, i - 1, "`{` is never closed"))
                out[i] += ";}"
                self.names.return_to(depth - 1)
                return i
            try:
                i = self._statement(i)
            except BadSyntax as problem:
                self.names.return_to(depth)
                i = self._drop_statement(i, problem)
        out[i] = "}" if out[i - 1] in (";", "}") else ";}"
        self.names.leave()
        return i + 1

    def _drop_statement(self, start: int, problem: BadSyntax) -> int:
        texts = self.texts
        end = max(problem.index, start + 1) if problem.index < len(texts) - len(PADDING) else start + 1
        depth = texts[start:end].count("{") - texts[start:end].count("}")
        while (text := texts[end]) != END and texts[end - 1] != ";":
            if depth <= 0 and (text in ("{", "}") or text in keywords.STATEMENTS):
                break
            if end == problem.index and depth <= 0 and self._interrupts(start, end):
                break
            depth += (text == "{") - (text == "}")
            end += 1
        self.out[start:] = [""] * (len(texts) - start)
        self.out[start] = "if(0)" if texts[start] == "if" and texts[end] == "{" else ";"
        if texts[start] == "if" and texts[end] == "else":
            self.out[start] = "if(0);"
        self.gaps.append((start, end - 1, str(problem)))
        return end

    def _interrupts(self, start: int, i: int) -> bool:
        """Whether a declaration follows a statement that is only half typed."""
        before = self.texts[start:i]
        return before.count("(") == before.count(")") and self.starts_type(i)

    def _statement(self, i: int) -> int:
        """Spells a simple statement, or the head of one that has another inside."""
        texts, out = self.texts, self.out
        text = texts[i]
        if text not in _STATEMENT_OPENERS and self.names[text] is False and texts[i + 1] != ":":
            return self._end_expression_statement(i, self.expression(i))
        if text == "{":
            return self.block(i)
        if text in (";", "else", "do"):
            out[i] = text
            return i + 1
        if (
            text == "if"
            and self._folding
            and not self._folding.is_written(i)
            and (after := self._fold(i, self._folding))
        ):
            return after
        if text in ("if", "while", "switch"):
            out[i] = text
            i = self._close(self.expression(self._close(i + 1, "(")), ")")
            return self._braced(i) if text == "switch" else i
        if text == "for":
            return self._for(i)
        if text in ("break", "continue", "return"):
            out[i] = text
            return self._close(i + 1 if texts[i + 1] == ";" else self.expression(i + 1), ";")
        if text == "goto":
            if texts[i + 1] == "*":
                out[i] = "return"
                return self._close(self.expression(i + 2), ";")
            out[i], out[i + 1] = "goto", "x"
            return self._close(i + 2, ";")
        if text == "case" or (texts[i + 1] == ":" and (text == "default" or is_name(text))):
            return self._label(i)
        if text in keywords.ASM and self.names[text] is None:
            return self._asm(i)
        if text in keywords.STATIC_ASSERT or text == "__label__":
            while texts[i] not in (";", END):
                i += 1
            return self._close(i, ";")
        if text == "__extension__":
            return i + 1
        if text == "__attribute__" or text == texts[i + 1] == "[":
            after = self.attributes(i, {})
            if after > i and not self._starts_declaration(after):
                return after
        elif not self._starts_declaration(i):
            return self._end_expression_statement(i, self.expression(i))
        return self.local_declaration(i)

    def _fold(self, i: int, folding: Folding) -> int:
        """Spells the head of an `if` that constants decide, and returns where to go on. Otherwise 0."""
        try:
            end = self.skip_brackets(self.expect(i + 1, "(") - 1)
        except BadSyntax:
            return 0
        value = folding.value(i + 1, end, self.names.declares_any)
        if value is None:
            return 0
        self.out[i], self._folded[i] = "if(0)", value
        return end if value else folding.past_idle_branch(end)

    def _braced(self, start: int) -> int:
        """Spells the body of a switch, which tree-sitter takes only in braces."""
        if self.texts[start] == "{":
            return self.block(start)
        end = self._whole_statement(start)
        self.out[start - 1] += "{"
        self.out[end - 1] += "}"
        return end

    def _close(self, i: int, text: str) -> int:
        if self.texts[i] != text:
            raise self.fail(i, f"`{text}`")
        self.out[i] = text
        return i + 1

    def _end_expression_statement(self, start: int, i: int) -> int:
        if self.texts[i] in (";", ")", "]"):
            return self._close(i, ";")
        self.out[i - 1] += ";"
        self.gaps.append((start, i - 1, "expected `;` after it"))
        return i

    def _for(self, i: int, with_body: bool = False) -> int:
        self.names.enter({})
        i = self._for_head(i)
        declared = self.names.leave()
        if not with_body and not any(self.names[name] for name in declared):
            # They hide no type, so it does no harm that they outlive the loop.
            for name, is_type in declared.items():
                self.names.declare(name, is_type)
            return i
        self.names.enter(declared)
        i = self._whole_statement(i)
        self.names.leave()
        return i

    def _whole_statement(self, start: int) -> int:
        text = self.texts[start]
        if text == "for":
            return self._for(start, with_body=True)
        i = self._statement(start)
        if text in ("if", "else", "while", "do") or self.texts[i - 1] == ":":
            i = self._whole_statement(i)
        return self._whole_statement(i) if text == "do" or (text, self.texts[i]) == ("if", "else") else i

    def _for_head(self, i: int) -> int:
        texts = self.texts
        self.out[i] = "for"
        i = self._close(i + 1, "(")
        if self._starts_declaration(i):
            i = self.local_declaration(i)
        else:
            i = self._close(i if texts[i] == ";" else self.expression(i), ";")
        i = self._close(i if texts[i] == ";" else self.expression(i), ";")
        return self._close(i if texts[i] == ")" else self.expression(i), ")")

    def _label(self, i: int) -> int:
        texts, start, conditionals = self.texts, i, 0
        while texts[i] != ":" or conditionals:
            if texts[i] in (";", "}", END):
                raise self.fail(i, "`:`")
            conditionals += (texts[i] == "?") - (texts[i] == ":")
            i = self.skip_brackets(i) if texts[i] == "(" else i + 1
        self.out[start], self.out[i] = "x", ":"
        return i + 1

    def _asm(self, i: int) -> int:
        """Becomes a call with the operands as its arguments."""
        texts, out = self.texts, self.out
        if texts[i + 1] == "{":
            end = self.skip_brackets(i + 1)
            if any(self.names[name] is False for name in texts[i + 2 : end - 1]):
                self.gaps.append((i, end - 1, "assembly is not read"))
            out[i] = ";"
            return end
        out[i] = "0"
        while texts[i] not in ("(", ";", END):
            i += 1
        end = self.skip_brackets(i) - 1
        out[i], out[end] = "(", ")"
        separator = ""
        i += 1
        while i < end:
            if texts[i] == "(":
                out[i] = separator + "("
                i = self._close(self.expression(i + 1), ")")
                separator = ","
            else:
                i += 1
        return self._close(end + 1, ";")

    def local_declaration(self, start: int) -> int:
        outer, self._declarators = self._declarators, []
        try:
            self.tags = []
            end, declaration = self.declaration(start)
            names = self._declarators
        finally:
            self._declarators = outer
        if declaration.body:
            end = self.skip_brackets(declaration.body)
            self.out[start:end] = [";"] + [""] * (end - start - 1)
            self.gaps.append((start, end - 1, "nested functions are not supported"))
            return end
        self.notes[start] = declaration
        for index in names[1:]:
            self.out[index] = ",x"
        self.out[start] = "int " + self.out[start] if names else "int x"
        self.out[end - 1] = ";"
        return end

    def specifiers(self, i: int) -> tuple[int, Specifiers]:
        i, found = super().specifiers(i)
        if found.typedef and self.names[found.typedef] is None and is_name(self.texts[i]):
            self.names.declare(found.typedef, True, block=0)
        for name, _ in (found.tag and found.tag.constants) or ():
            self.names.declare(name, False)
        return i, found

    def type_name(self, i: int) -> tuple[int, Declaration]:
        texts, end = self.texts, i + 1
        while texts[end] == "*":
            end += 1
        if texts[end] == ")" and (texts[i] in keywords.BASIC_TYPES or self.names[texts[i]]):
            return end, _plain_type_name(texts[i], end - i - 1)
        return super().type_name(i)

    def declared(self, specifiers: Specifiers, declarator: Declarator) -> None:
        self.names.declare(declarator.name, specifiers.storage == "typedef")
        self.out[declarator.index] = "x"
        self._declarators.append(declarator.index)

    def initialiser(self, i: int) -> int:
        self.out[i - 1] = "="
        return self.expression(i, stop_at_comma=True)

    def expression(self, i: int, stop_at_comma: bool = False) -> int:
        """Spells tokens up to the first that cannot go on the expression."""
        texts, out, names = self.texts, self.out, self.names
        waiting: list[str] = []
        after_operand = False
        while True:
            text = texts[i]
            if text not in _SYNTAX:
                if after_operand:
                    if not self._continues_string(i):
                        break
                elif (is_type := names[text]) is not False and (
                    texts[i - 1] in ("(", ",")
                    if is_type
                    else texts[i + 1] in (")", "*")
                    and texts[i - 1] == "("
                    and self._is_unknown_type_in_cast(i)
                ):
                    i, after_operand = self._keyword_or_type(i, waiting)
                    continue
                else:
                    out[i] = "x" if texts[i + 1] in _AFTER_TARGET and self._needs_name(i, waiting) else "0"
                    after_operand = True
                i += 1
                continue
            if text == "(":
                waiting.append(")")
                after_operand = False
            elif waiting and text == waiting[-1]:
                del waiting[-1]
                after_operand = True
            elif text in _PLAIN:
                after_operand = False
            elif text in ("->", "."):
                out[i] = text
                i += 1
                if not is_name(texts[i]) and texts[i] not in keywords.SOMETIMES_NAMES:
                    raise self.fail(i, "a member's name")
                text, after_operand = "x", True
            elif text == ",":
                if stop_at_comma and not waiting:
                    break
                after_operand = False
            elif text in (";", ")", "]", "}", END):
                break
            elif text == "&&":
                if not after_operand:
                    out[i] = "0"  # a label's address
                    i += 2
                    after_operand = True
                    continue
                after_operand = False
            elif text in _WORDS:
                if after_operand and self._continues_string(i):
                    i += 1
                elif after_operand or text in keywords.STATEMENTS:
                    break
                else:
                    i, after_operand = self._keyword_or_type(i, waiting)
                continue
            elif text == "{" and texts[i - 1] == "(":
                i = self.block(i)
                after_operand = True
                continue
            elif text == "{" and after_operand:
                break
            elif text in _CLOSERS:
                waiting.append(_CLOSERS[text])
                after_operand = False
            out[i] = text
            i += 1
        if waiting:
            raise self.fail(i, f"`{waiting[-1]}`")
        if not after_operand:
            raise self.fail(i, "an expression")
        return i

    def _continues_string(self, i: int) -> bool:
        """A macro from a missing header, such as PRIu64, often stands between two strings."""
        text, before = self.texts[i], self.texts[i - 1]
        if text[-1] == '"':
            return before != ")"
        return before[-1] == '"' and is_name(text) and self.names[text] is None

    def _needs_name(self, i: int, waiting: list[str]) -> bool:
        """Whether it is assigned to, or is a designator in the old style, `member: value`."""
        texts = self.texts
        return texts[i + 1] != ":" or (waiting[-1:] == ["}"] and texts[i - 1] in ("{", ","))

    def _keyword_or_type(self, i: int, waiting: list[str]) -> tuple[int, bool]:
        """Returns where to go on, and whether an operand has just ended."""
        texts, out = self.texts, self.out
        text = texts[i]
        if text in keywords.SIZEOF:
            if texts[i + 1] == "(" and (self.starts_type(i + 2) or self._is_unknown_type_in_cast(i + 2)):
                end, name = self.type_name(i + 2)
                if texts[end + 1] != "{":
                    self.expect(end, ")")
                    self.notes[i + 1] = name
                    out[i], out[i + 1], out[end] = "(", "0", ")"
                    return end + 1, True
            out[i] = "sizeof"
            return i + 1, False
        if text in ("__extension__", "__real__", "__imag__"):
            return i + 1, False
        if text == "default":
            end = i + 1
        elif not self.starts_type(i) and text in keywords.SPECIFIERS:
            out[i] = "x" if texts[i + 1] in ASSIGNMENTS else "0"
            return i + 1, True
        else:
            end, self.notes[i] = self.type_name(i)
        if not waiting:
            raise self.fail(i, "an expression")
        if texts[i - 1] == "(" and texts[end] == ")" and out[i - 2] != "0":
            out[i], out[end] = "int", ")"
            waiting.pop()
            return end + 1, False
        out[i] = "0"
        if texts[end] == ":":
            out[end] = ","
            return end + 1, False
        return end, True
