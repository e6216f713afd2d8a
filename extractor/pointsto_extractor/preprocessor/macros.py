"""Parses macro definitions. A body is compiled into steps at its first use, since most are never used."""

import re
from functools import lru_cache

from msgspec import Struct

from pointsto_extractor.preprocessor.lexer import IDENTIFIER, Token, lex_directive

_HEAD = re.compile(rf"({IDENTIFIER})(?:(\()([^)]*)(\))?)?\s*")
_NAME = re.compile(IDENTIFIER)

# What a step adds to the replacement. These are plain integers because the hottest loop compares them.
LITERAL = 0  # Tokens of the body.
EXPANDED = 1  # An argument, fully expanded.
RAW = 2  # An argument as written, beside ##.
STRING = 3  # #argument
AFTER_COMMA = 4  # GNU: , ## __VA_ARGS__
OPTIONAL = 5  # __VA_OPT__(...)
OPTIONAL_STRING = 6  # #__VA_OPT__(...)


class DefinitionError(Exception):
    pass


class Step(Struct):
    kind: int
    parameter: int
    tokens: list[Token]
    space: int
    pasted: bool  # Whether ## joins it to the step before.
    inner: "list[Step]"


class Macro:
    """One definition. Equal definitions share an object, so macros are compared by identity."""

    __slots__ = ("body", "builtin", "constant", "name", "names", "parameters", "steps", "variadic")

    def __init__(
        self,
        name: str,
        body: str = "",
        parameters: tuple[str, ...] | None = None,
        variadic: bool = False,
        builtin: bool = False,
    ) -> None:
        self.name = name
        self.body = body
        self.parameters = parameters  # None for an object-like macro.
        self.variadic = variadic
        self.builtin = builtin
        self.steps: list[Step] | None = None
        self.names: tuple[str, ...] = ()  # The identifiers in the body, known once it is compiled.
        self.constant: list[str] | None = None  # By then too, its tokens, if it neither takes nor pastes any.

    def compile(self) -> list[Step]:
        tokens = lex_directive(self.body)
        texts = {token[0] for token in tokens}.difference(self.parameters or ())
        self.names = tuple(filter(_NAME.match, texts))
        self.steps = self._steps(tokens, self.variadic)
        if self.parameters is None and "##" not in texts:
            self.constant = [token[0] for token in tokens]
        return self.steps

    def _steps(self, tokens: list[Token], allow_optional: bool) -> list[Step]:
        parameters = self.parameters or ()
        texts = [token[0] for token in tokens] + ["", ""]
        steps: list[Step] = []
        pasted = False
        index = 0
        while index < len(tokens):
            token = tokens[index]
            text, space = token[:2]
            index += 1
            if text == "##":
                pasted = bool(steps)
                continue
            stringified = text == "#" and (
                texts[index] in parameters
                or (allow_optional and texts[index : index + 2] == ["__VA_OPT__", "("])
            )
            if stringified:
                text = texts[index]
                index += 1
            if text in parameters:
                parameter = parameters.index(text)
                if stringified:
                    kind = STRING
                elif pasted and self.variadic and text == parameters[-1] and texts[index - 3] == ",":
                    kind = AFTER_COMMA if steps[-1].kind == LITERAL else RAW
                else:
                    kind = RAW if pasted or texts[index] == "##" else EXPANDED
                steps.append(Step(kind, parameter, [], space, pasted, []))
            elif allow_optional and text == "__VA_OPT__" and texts[index] == "(":
                close = closing_parenthesis(texts, index, 0) or len(tokens)
                inner = self._steps(tokens[index + 1 : close], allow_optional=False)
                kind = OPTIONAL_STRING if stringified else OPTIONAL
                steps.append(Step(kind, len(parameters) - 1, [], space, pasted, inner))
                index = close + 1
            elif steps and steps[-1].kind == LITERAL and not pasted:
                steps[-1].tokens.append(token)
            else:
                steps.append(Step(LITERAL, -1, [token], space, pasted, []))
            pasted = False
        return steps


def closing_parenthesis(texts: list[str], first: int, depth: int) -> int | None:
    """The index at which `depth` open parentheses, and those opened from `first` on, are all closed."""
    for index in range(first, len(texts)):
        text = texts[index]
        if text == "(":
            depth += 1
        elif text == ")":
            depth -= 1
            if depth == 0:
                return index
    return None


def leading_name(operand: str) -> str | None:
    match = _NAME.match(operand)
    return match[0] if match else None


@lru_cache(maxsize=100_000)
def parse_definition(operand: str) -> Macro:
    """The macro that `#define operand` defines."""
    head = _HEAD.match(operand)
    if head is None or head[1] == "defined":
        raise DefinitionError("#define needs a macro name")
    name, body = head[1], operand[head.end() :]
    if not head[2]:
        return Macro(name, body)
    parameters = [part.strip() for part in head[3].split(",")] if head[3].strip() else []
    variadic = bool(parameters) and parameters[-1].endswith("...")
    if variadic:
        # GNU: `rest...` names the variable arguments.
        parameters[-1] = parameters[-1][:-3].strip() or "__VA_ARGS__"
    if not head[4] or not all(map(_NAME.fullmatch, parameters)) or len(set(parameters)) < len(parameters):
        raise DefinitionError(f"malformed parameter list of macro {name}")
    return Macro(name, body, tuple(parameters), variadic)
