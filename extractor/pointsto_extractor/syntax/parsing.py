"""Hands tree-sitter text that has only one reading.

tree-sitter does not know typedef names, so it takes `(T)&x` for a bitwise AND, and it rejects many
GNU and C23 forms. One pass writes each token on a line of its own, so that a node's row is its token's
index, and spells it in a small, unambiguous subset of C:

    a name or literal          0      (x where the grammar demands a name)
    a type name                int    (0 as an argument of va_arg, _Generic and the like)
    a declaration              int x = ..., x;
    case labels                x:
    asm, goto *p               a call, an expression

What the spelling drops is kept in `notes`, by token index. A statement that cannot be read is left
out and listed in `gaps`.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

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

LANGUAGE: Final = Language(tree_sitter_c.language())
_parsers = threading.local()
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_PLAIN = PUNCTUATORS - {"(", ")", "[", "]", "{", "}", ";", ",", "&&", "++", "--"}
_WORDS = keywords.SPECIFIERS | keywords.STATEMENTS | keywords.SIZEOF | {"default", "__real__", "__imag__"}

NamesType = Callable[[str], bool | None]  # None for a name that nothing declares


def kind_id(name: str) -> int:
    found = LANGUAGE.id_for_node_kind(name, True)
    assert found is not None, name
    return found


@dataclass(slots=True)
class Parsed:
    root: Node
    notes: dict[int, Declaration]
    gaps: list[tuple[int, int, str]]  # first token, last token, cause


def parse_body(texts: Tokens, body: int, parameters: list[str], names_type: NamesType) -> Parsed:
    """The root is the function's compound statement."""
    speller = _Speller(texts, names_type)
    speller.scopes.append(dict.fromkeys(parameters, False))
    speller.block(body)
    return speller.parse("int x()", lambda top: top.children[-1])


def parse_declaration(texts: Tokens, names_type: NamesType) -> Parsed:
    speller = _Speller(texts, names_type)
    speller.local_declaration(0)
    return speller.parse("", lambda top: top)


def parse_fragment(texts: Tokens, names_type: NamesType) -> Parsed | Declaration:
    """Parses an expression or a type name, such as an array's length or typeof's operand."""
    speller = _Speller(texts, names_type)
    if speller.starts_type(0):
        return speller.type_name(0)[1]
    speller.out[speller.expression(0)] += ";"
    return speller.parse("int x(){", lambda top: top.children[-1].children[1].children[0], "}")


class _Speller(DeclarationReader):
    def __init__(self, texts: Tokens, names_type: NamesType) -> None:
        super().__init__(texts + PADDING)
        self.out = [""] * len(self.texts)
        self.notes: dict[int, Declaration] = {}
        self.gaps: list[tuple[int, int, str]] = []
        self.scopes: list[dict[str, bool]] = [{}]
        self._outer_names_type = names_type
        self._declarators: list[int] = []

    def parse(self, before: str, select: Callable[[Node], Node], after: str = "") -> Parsed:
        if not hasattr(_parsers, "parser"):
            _parsers.parser = Parser(LANGUAGE)
        root = _parsers.parser.parse((before + "\n".join(self.out) + after).encode()).root_node
        try:
            if root.is_error or root.child_count != 1 or root.children[0].is_error:
                raise IndexError
            return Parsed(select(root.children[0]), self.notes, self.gaps)
        except IndexError:
            raise BadSyntax(0, "it has a syntax error") from None

    def names_type(self, name: str) -> bool | None:
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        return self._outer_names_type(name)

    def is_type(self, name: str) -> bool:
        return bool(self.names_type(name))

    def is_declared(self, name: str) -> bool:
        return self.names_type(name) is not None

    def starts_type(self, i: int) -> bool:
        text = self.texts[i]
        if text in keywords.SPECIFIERS:
            return text != "__extension__" and (text != "typeof" or self.names_type(text) is None)
        return bool(self.names_type(text))

    def _starts_declaration(self, i: int) -> bool:
        texts = self.texts
        if self.starts_type(i):
            return True
        if not is_name(texts[i]):
            return False
        if self.names_type(texts[i]) is not None:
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
        if texts[at] != ")" or self.names_type(texts[i]) is not None or not is_name(texts[i]):
            return False
        after = texts[at + 1]
        # To take `(MASK) & x` for a cast of an address only adds a target; the reverse would lose one.
        takes_address = after == "&" and self.names_type(texts[at + 2]) is False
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
        self.scopes.append({})
        depth = len(self.scopes)
        while texts[i] != "}":
            if texts[i] == END:
                self.gaps.append((i - 1, i - 1, "`{` is never closed"))
                out[i] += ";}"
                del self.scopes[depth - 1 :]
                return i
            try:
                i = self._statement(i)
            except BadSyntax as problem:
                del self.scopes[depth:]
                i = self._drop_statement(i, problem)
        out[i] = "}" if out[i - 1] in (";", "}") else ";}"
        self.scopes.pop()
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
        if text == "{":
            return self.block(i)
        if text in (";", "else", "do"):
            out[i] = text
            return i + 1
        if text in ("if", "while", "switch"):
            self.expect(i + 1, "(")
            out[i], out[i + 1] = text, "("
            i = self._close(self.expression(i + 2), ")")
            return self._braced(i) if text == "switch" else i
        if text == "for":
            return self._for(i)
        if text in ("break", "continue", "return"):
            out[i] = text
            return self._close(i + 1 if texts[i + 1] == ";" else self.expression(i + 1), ";")
        if text == "goto":
            if texts[i + 1] == "*":
                return self._close(self.expression(i + 2), ";")
            out[i], out[i + 1] = "goto", "x"
            return self._close(i + 2, ";")
        if text == "case" or (texts[i + 1] == ":" and (text == "default" or is_name(text))):
            return self._label(i)
        if text in keywords.ASM and self.names_type(text) is None:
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

    def _braced(self, start: int) -> int:
        """Spells the body of a switch, which tree-sitter takes only in braces."""
        if self.texts[start] == "{":
            return self.block(start)
        end = self._whole_statement(start)
        self.out[start - 1] += "{"
        self.out[end - 1] += "}"
        return end

    def _close(self, i: int, text: str) -> int:
        self.expect(i, text)
        self.out[i] = text
        return i + 1

    def _end_expression_statement(self, start: int, i: int) -> int:
        if self.texts[i] in (";", ")", "]"):
            return self._close(i, ";")
        self.out[i - 1] += ";"
        self.gaps.append((start, i - 1, "expected `;` after it"))
        return i

    def _for(self, i: int, with_body: bool = False) -> int:
        self.scopes.append({})
        i = self._for_head(i)
        declared = self.scopes.pop()
        if not with_body and not any(map(self.names_type, declared)):
            # They hide no type, so it does no harm that they outlive the loop.
            self.scopes[-1].update(declared)
            return i
        self.scopes.append(declared)
        i = self._whole_statement(i)
        self.scopes.pop()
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
            if any(self.names_type(name) is False for name in texts[i + 2 : end - 1]):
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
        if found.typedef and is_name(self.texts[i]) and not self.is_declared(found.typedef):
            self.scopes[0][found.typedef] = True
        for name, _ in (found.tag and found.tag.constants) or ():
            self.scopes[-1][name] = False
        return i, found

    def declared(self, specifiers: Specifiers, declarator: Declarator) -> None:
        for step in declarator.derivations:
            if step.length and len(step.length) > 1 and self.scopes[1:]:
                # The length of a variable array is computed where it is declared.
                self.out[step.index] = "["
                self._close(self.expression(step.index + 1), "]")
        self.scopes[-1][declarator.name] = specifiers.storage == "typedef"
        self.out[declarator.index] = "x"
        self._declarators.append(declarator.index)

    def initialiser(self, i: int) -> int:
        self.out[i - 1] = "="
        return self.expression(i, stop_at_comma=True)

    def expression(self, i: int, stop_at_comma: bool = False) -> int:
        """Spells tokens up to the first that cannot go on the expression."""
        texts, out = self.texts, self.out
        waiting: list[str] = []
        after_operand = False
        while True:
            text = texts[i]
            if text in _PLAIN:
                out[i] = text
                after_operand = False
                if text in (".", "->"):
                    i += 1
                    if not is_name(texts[i]) and texts[i] not in keywords.SOMETIMES_NAMES:
                        raise self.fail(i, "a member's name")
                    out[i] = "x"
                    after_operand = True
            elif text in PUNCTUATORS or text == END:
                if text == "{" and texts[i - 1] == "(":
                    i = self.block(i)
                    after_operand = True
                    continue
                if text == "{" and after_operand:
                    break
                if text in _CLOSERS:
                    waiting.append(_CLOSERS[text])
                    after_operand = False
                elif text == ",":
                    if stop_at_comma and not waiting:
                        break
                    after_operand = False
                elif text == "&&" and not after_operand:
                    out[i] = "0"  # a label's address
                    i += 2
                    after_operand = True
                    continue
                elif text == "&&":
                    after_operand = False
                elif waiting and text == waiting[-1]:
                    waiting.pop()
                    after_operand = True
                elif text not in ("++", "--"):
                    break
                out[i] = text
            elif after_operand:
                if text[-1] != '"' or texts[i - 1][-1] != '"':
                    # A macro from a missing header, such as PRIu64, often stands between two strings.
                    undeclared = is_name(text) and self.names_type(text) is None
                    if (
                        not (text[-1] == '"' or (undeclared and texts[i - 1][-1] == '"'))
                        or texts[i - 1] == ")"
                    ):
                        break
            elif text in _WORDS or (
                (before := texts[i - 1]) in ("(", ",")
                and (self.names_type(text) or (before == "(" and self._is_unknown_type_in_cast(i)))
            ):
                if text in keywords.STATEMENTS:
                    break
                i, after_operand = self._keyword_or_type(i, waiting)
                continue
            else:
                following = texts[i + 1]
                old_designator = following == ":" and waiting and waiting[-1] == "}" and before in ("{", ",")
                out[i] = "x" if following in ASSIGNMENTS or old_designator else "0"
                after_operand = True
            i += 1
        if waiting:
            raise self.fail(i, f"`{waiting[-1]}`")
        if not after_operand:
            raise self.fail(i, "an expression")
        return i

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
