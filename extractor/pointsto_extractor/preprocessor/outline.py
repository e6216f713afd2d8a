"""Finds the directives of a file and links the branches of its conditionals.

This pass looks only at comments, literals and the starts of lines. With the links, skipping a branch is one
step, and its text is never split into tokens.
"""

import re

from pointsto_extractor.preprocessor.lexer import (
    BLOCK_COMMENT,
    CHARACTER_TAIL,
    IDENTIFIER,
    LINE_COMMENT,
    SPLICE,
    STRING_TAIL,
    clean,
)

OPENERS = frozenset({"if", "ifdef", "ifndef"})
ALTERNATIVES = frozenset({"elif", "elifdef", "elifndef", "else"})
INCLUDES = frozenset({"include", "include_next", "import"})

# An apostrophe after a digit is a digit separator.
_OPAQUE = rf"{BLOCK_COMMENT}|{LINE_COMMENT}|\"{STRING_TAIL}|'(?:(?<![0-9]')|(?<=u8')){CHARACTER_TAIL}"
_REST_OF_LINE = rf"(?:[^\n/\"'\\]++|{_OPAQUE}|{SPLICE}|[/'\\])*"
_INDENT = r"[ \t\f\v\ufeff]*+"
_LANDMARK = re.compile(
    rf"\n{_INDENT}(?=[#%/\\])(?:(?:{BLOCK_COMMENT}|{SPLICE}){_INDENT})*(?:(?:#(?!#)|%:)({_REST_OF_LINE}))?|{_OPAQUE}"
)
_NAME_AND_OPERAND = re.compile(r"(\w*)\s*(.*)", re.DOTALL)
_NOT_DEFINED = re.compile(rf"!\s*defined(?:\s+({IDENTIFIER})|\s*\(\s*({IDENTIFIER})\s*\))")


class Directive:
    __slots__ = ("end", "name", "next_branch", "operand", "start")

    def __init__(self, name: str, operand: str, start: int, end: int) -> None:
        self.name = name
        self.operand = operand  # Without comments and splices.
        self.start = start  # The start of its line.
        self.end = end  # The start of the next line.
        self.next_branch = -1  # The index of the #elif, #else or #endif that ends this branch.


class Outline:
    """The directives of a text. The last is an #endif at the very end, which closes whatever is open.

    A `fragment` is a part of a file, so its conditionals may begin before it and end after it.
    """

    def __init__(self, text: str, fragment: bool = False) -> None:
        self.text = text
        self.directives, self.ends_in_comment = _find_directives(text)
        self.problems: list[tuple[int, str]] = []
        # The names of the conditional directives whose group is not wholly inside the text.
        self.unmatched: list[str] = []
        self._link_branches(fragment)
        self.guard = self._find_guard()

    def _link_branches(self, fragment: bool) -> None:
        directives = self.directives
        last = len(directives) - 1
        groups: list[list[Directive]] = []
        for index in range(last):
            directive = directives[index]
            name = directive.name
            if name in OPENERS:
                groups.append([directive])
            elif name != "endif" and name not in ALTERNATIVES:
                continue
            elif groups:
                group = groups[-1]
                if group[-1].name == "else" and name != "endif":
                    self.problems.append((directive.start, f"#{name} after #else"))
                group[-1].next_branch = index
                group.append(directive)
                if name == "endif" and groups.pop()[0].name not in OPENERS:
                    self.unmatched += [branch.name for branch in group]
            elif not fragment:
                self.problems.append((directive.start, f"#{name} without #if"))
                directive.name = ""
            elif name == "endif":
                self.unmatched.append(name)
            else:
                groups.append([directive])
        for group in groups:
            group[-1].next_branch = last
            self.unmatched += [branch.name for branch in group]
            if not fragment:
                self.problems.append((group[0].start, f"unterminated #{group[0].name}"))

    def _find_guard(self) -> str | None:
        """The macro whose being defined leaves nothing of the file."""
        first = self.directives[0]
        if self.problems or self.ends_in_comment or first.next_branch != len(self.directives) - 2:
            return None
        if first.name == "ifndef" and first.operand.isidentifier():
            guard = first.operand
        elif first.name == "if" and (match := _NOT_DEFINED.fullmatch(first.operand)):
            guard = match[1] or match[2]
        else:
            return None
        outside = self.text[: first.start] + self.text[self.directives[-2].end :]
        return None if clean(outside) else guard


def _find_directives(text: str) -> tuple[list[Directive], bool]:
    size = len(text)
    # The line feed in front makes the first line like any other. Only an open comment hides the last line.
    padded = f"\n{text}\n\n#"
    directives = []
    ends_in_comment = True
    for match in _LANDMARK.finditer(padded):
        if match.lastindex:
            start, end = match.span()
            if start > size:
                ends_in_comment = False
            elif parts := _NAME_AND_OPERAND.match(clean(match[1])):
                directives.append(Directive(parts[1], parts[2], start, min(end, size)))
    directives.append(Directive("endif", "", size, size))
    return directives, ends_in_comment


def open_comment_offset(text: str) -> int:
    """Where the comment begins that is still open at the end of the text."""
    closed = text.rfind("*/")
    return max(text.find("/*", max(closed - 1, 0)), 0)
