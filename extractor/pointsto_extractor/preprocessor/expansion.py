"""Expands macros.

Tokens to be read lie on a stack. A macro's replacement is pushed on top of a marker, and the macro is
disabled until that marker is popped. A name met while its macro is disabled is painted and never expands,
so each macro appears at most once among the markers and expansion ends. It may still take exponential
time, which the limits cut short.

Text with no macro in it never reaches the stack: it is copied by slicing. Nor does an invocation whose
form has been expanded before.
"""

from collections.abc import Callable
from itertools import compress, count
from operator import itemgetter

from pointsto_extractor import limits
from pointsto_extractor.preprocessor.invocations import Invocations, Pattern, form_of
from pointsto_extractor.preprocessor.lexer import AFTER_SPACE, PAINTED, Run, Token, as_one_token, escape
from pointsto_extractor.preprocessor.macros import (
    AFTER_COMMA,
    EXPANDED,
    LITERAL,
    OPTIONAL,
    RAW,
    STRING,
    Macro,
    Step,
    closing_parenthesis,
)
from pointsto_extractor.preprocessor.model import Chunk
from pointsto_extractor.preprocessor.table import MacroTable

# The marker's text is in every macro table, so that one lookup tells ordinary tokens from all others.
MARKER_NAME = ""
_MARKER: Token = (MARKER_NAME, 0, 0, 0)
_text_of = itemgetter(0)
_NO_SOURCE = Run([], [], [], [])
_PLACES = ("__LINE__", "__FILE__")

# Gives the replacement of a built-in macro, from its name and its argument as written.
BuiltinHandler = Callable[[str, list[Token]], list[Token]]
# Takes an offset and a message, and then any tokens that are left unexpanded and where they end.
Reporter = Callable[[int, str, list[str], int], None]


class ExpansionError(Exception):
    """An invocation cannot be expanded, and is left as it was written."""


class _UnterminatedCall(ExpansionError):
    def __init__(self, name: str) -> None:
        super().__init__(f"unterminated call of macro {name}")


class _LimitError(ExpansionError):
    pass


class Expander:
    def __init__(
        self,
        table: MacroTable,
        invocations: Invocations,
        builtin: BuiltinHandler,
        report: Reporter,
    ) -> None:
        self._table = table
        self._macros = table.macros
        self._are_plain = table.macros.keys().isdisjoint  # whether none of some texts names a macro
        self._invocations = invocations
        self._names_met: set[str] | None = None  # while the invocation in hand can become a pattern
        self._builtin = builtin
        self._report = report
        self._disabled: list[str] = []
        self._in_condition = False
        self._allowance = 0
        self._unit_allowance = limits.MAX_UNIT_EXPANSION_TOKENS
        # The text that follows the invocation, from which a call may take its arguments.
        self._source = _NO_SOURCE
        self._cursor = 0
        self.offset = 0  # Of the outermost invocation or the directive being expanded.
        self.met_limit = False
        self.met_unterminated_call = False

    def expand_run(self, run: Run, chunk: Chunk, may_continue: bool) -> Run | None:
        """Adds the expansion of a run to the chunk.

        If the run ends inside a call and `may_continue` past a directive, returns it from that call on.
        """
        texts, _, starts, ends = run
        macros = self._macros
        if self._table.usages:
            self._table.consulted.update(texts)
        self._source = run
        copied = 0
        for index in compress(count(), map(macros.__contains__, texts)):
            if index < copied:
                continue
            if self._unit_allowance < 0:
                self._report(starts[index], _past_unit_limit(), texts[index:], ends[-1])
                break
            macro = macros[texts[index]]
            if macro.parameters is not None and texts[index + 1 : index + 2] != ["("]:
                continue
            chunk.texts += texts[copied:index]
            chunk.starts += starts[copied:index]
            chunk.ends += ends[copied:index]
            copied = index
            start = self.offset = starts[index]
            if (
                macro.constant
                and len(macro.constant) < self._unit_allowance
                and self._are_plain(macro.constant)
            ):
                self._add_constant(macro, macro.constant, chunk, start, ends[index])
                copied += 1
                continue
            try:
                self._add_invocation(macro, index, chunk)
            except ExpansionError as error:
                if isinstance(error, _UnterminatedCall):
                    if may_continue and not _leaves_block(texts[index:]):
                        return run.tail(index)
                    self.met_unterminated_call = True
                after = max(self._cursor, index + 1)
                if isinstance(error, _UnterminatedCall):
                    after = next((at for at in range(after, len(texts)) if texts[at] == ";"), len(texts))
                if self._unit_allowance < 0:
                    self._report(start, str(error), texts[index:], ends[-1])
                    break
                self._report(start, str(error), texts[index:after], ends[after - 1])
                if isinstance(error, _LimitError):
                    # Its arguments would meet the same limit, again and again.
                    copied = self._cursor
                    chunk.texts += texts[index:copied]
                    chunk.starts += starts[index:copied]
                    chunk.ends += ends[index:copied]
                continue
            copied = self._cursor
        chunk.texts += texts[copied:]
        chunk.starts += starts[copied:]
        chunk.ends += ends[copied:]
        return None

    def _add_invocation(self, macro: Macro, index: int, chunk: Chunk) -> None:
        """Leaves the cursor after it."""
        texts, _, starts, ends = self._source
        after = self._end_of_plain_call(macro, index)
        if after is None:
            self._add_expansion(index, chunk)
            return
        call, macros, patterns = texts[index:after], self._macros, self._invocations.patterns
        form = form_of(call, macros)
        pattern = patterns.get(form)
        if pattern and pattern.usage.holds_in(macros):
            if self._table.usages:
                self._table.consulted.update(pattern.names)
            self._unit_allowance -= pattern.cost
            self._cursor = after
            if pattern.names_place:
                call += map(self._place, _PLACES)
            pattern.add_to(chunk, call, starts[index:after], ends[index:after])
        elif pattern is None and form in patterns:
            self._add_expansion(index, chunk)
        else:
            allowance, self._names_met = self._unit_allowance, set()
            try:
                tokens = self._add_expansion(index, chunk)
            finally:
                names, self._names_met = self._names_met, None
            pattern = None
            if names is not None and self._cursor == after:
                pattern = Pattern(
                    tokens, starts[index:after], names, macros, allowance - self._unit_allowance
                )
            self._invocations.keep(form, pattern)

    def _end_of_plain_call(self, macro: Macro, index: int) -> int | None:
        """None if a limit is near, or if the expansion could take arguments from the text that follows."""
        texts = self._source.texts
        if self._unit_allowance < limits.MAX_EXPANSION_TOKENS or self.met_unterminated_call or self.met_limit:
            return None
        last = index if macro.parameters is None else closing_parenthesis(texts, index + 1, 0)
        return None if last is None or texts[last + 1 : last + 2] == ["("] else last + 1

    def _add_expansion(self, index: int, chunk: Chunk) -> list[Token]:
        texts, flags, starts, ends = self._source
        self._cursor = index + 1
        tokens = self._expand_outermost([(texts[index], flags[index], 0, 0)])
        start, end = starts[index], ends[self._cursor - 1]
        chunk.texts += map(_text_of, tokens)
        chunk.starts += [token[2] or start for token in tokens]
        chunk.ends += [token[3] or end for token in tokens]
        return tokens

    def _add_constant(self, macro: Macro, texts: list[str], chunk: Chunk, start: int, end: int) -> None:
        if self._table.usages:
            self._table.consulted.update(macro.names)
        self._unit_allowance -= len(texts) + 1
        chunk.texts += texts
        chunk.starts += [start] * len(texts)
        chunk.ends += [end] * len(texts)

    def expand_directive(self, tokens: list[Token], offset: int, is_condition: bool = False) -> list[Token]:
        """Expands a directive's operand. In a condition, the operands of `defined` are left alone."""
        self._table.consulted.update(map(_text_of, tokens))
        self.offset = offset
        self._source, self._cursor = _NO_SOURCE, 0
        self._in_condition = is_condition
        try:
            return self._expand_outermost(tokens[::-1])
        finally:
            self._in_condition = False

    def expand_operand(self, tokens: list[Token]) -> list[Token]:
        """Expands the argument of a built-in macro."""
        return self._expand(tokens[::-1], limits.MAX_MACRO_NESTING // 2)

    def _expand_outermost(self, stack: list[Token]) -> list[Token]:
        allowance = self._allowance = min(limits.MAX_EXPANSION_TOKENS, self._unit_allowance)
        try:
            return self._expand(stack, 0)
        except RecursionError:
            raise self._too_deep() from None
        finally:
            self._disabled.clear()
            self._unit_allowance -= allowance - self._allowance

    def _expand(self, stack: list[Token], depth: int) -> list[Token]:
        """Expands the tokens of a stack. `depth` counts the calls in whose arguments they stand."""
        if depth > limits.MAX_MACRO_NESTING:
            raise self._too_deep()
        if depth and self._are_plain(map(_text_of, stack)):
            return stack[::-1]
        macros, disabled = self._macros, self._disabled
        output: list[Token] = []
        while stack:
            token = stack.pop()
            name = token[0]
            if name not in macros:
                output.append(token)
                continue
            if token is _MARKER:
                disabled.pop()
                continue
            if token[1] & PAINTED or name in disabled:
                output.append((name, token[1] | PAINTED, token[2], token[3]))
                continue
            if self._in_condition and not depth and _awaits_defined_operand(output):
                output.append(token)
                continue
            macro = macros[name]
            arguments: list[list[Token]] | None = []
            if macro.parameters is not None:
                # A _Pragma inside an argument takes effect where the argument is used.
                arguments = None if depth and name == "_Pragma" else self._take_arguments(macro, stack, depth)
            if arguments is None:
                output.append(token)
                continue
            replacement = self._replace(macro, arguments, depth)
            self._allowance -= len(replacement) + 1
            if self._allowance < 0:
                raise self._too_large()
            if replacement:
                first = replacement[0]
                if (first[1] ^ token[1]) & AFTER_SPACE:
                    replacement[0] = (first[0], first[1] ^ AFTER_SPACE, first[2], first[3])
                if self._are_plain(map(_text_of, replacement)):
                    output += replacement
                    continue
                replacement.append(_MARKER)
                replacement.reverse()
                stack += replacement
                disabled.append(name)
            elif token[1]:
                _pass_space_on(stack)
        return output

    def _take_arguments(self, macro: Macro, stack: list[Token], depth: int) -> list[list[Token]] | None:
        """Pops the arguments of a call, or returns None if no call follows the name."""
        while stack and stack[-1] is _MARKER:
            stack.pop()
            self._disabled.pop()
        if not stack:
            if depth or self._source.texts[self._cursor : self._cursor + 1] != ["("]:
                return None
            self._read_source(macro, stack, 0)
        if stack[-1][0] != "(":
            return None
        stack.pop()
        wanted = len(macro.parameters or ())
        argument: list[Token] = []
        arguments = [argument]
        level = 0
        while True:
            try:
                token = stack.pop()
            except IndexError:
                if depth:
                    raise ExpansionError(f"unterminated call of macro {macro.name}") from None
                self._read_source(macro, stack, level + 1)
                continue
            text = token[0]
            if text in "(),":  # Also true of the marker.
                if text == "(":
                    level += 1
                elif text == ")":
                    if not level:
                        break
                    level -= 1
                elif token is _MARKER:
                    _paint(arguments, self._disabled.pop())
                    continue
                elif not level and not (macro.variadic and len(arguments) == wanted):
                    argument = []
                    arguments.append(argument)
                    continue
            argument.append(token)
        given = len(arguments)
        if (
            given == wanted
            or (macro.variadic and given == wanted - 1)
            or (given == 1 and not wanted and not argument)
        ):
            return arguments
        raise ExpansionError(f"macro {macro.name} takes {wanted} argument{'s' * (wanted != 1)}, not {given}")

    def _read_source(self, macro: Macro, stack: list[Token], open_parentheses: int) -> None:
        """Pushes the source text up to the end of a call."""
        close = closing_parenthesis(self._source.texts, self._cursor, open_parentheses)
        if close is None:
            self._allowance -= min(len(self._source.texts) - self._cursor, limits.MAX_EXPANSION_TOKENS // 2)
            raise _UnterminatedCall(macro.name) if self._allowance >= 0 else self._too_large()
        stack += reversed(self._source.tokens(self._cursor, close + 1))
        # Counted because the arguments of a call that fails are read again, as plain text.
        self._allowance -= close - self._cursor
        self._cursor = close + 1
        if self._allowance < 0:
            raise self._too_large()

    def _replace(self, macro: Macro, arguments: list[list[Token]], depth: int) -> list[Token]:
        if macro.builtin:
            operand = arguments[0] if arguments else []
            if macro.name in _PLACES and self._names_met is not None and self.offset > 0:
                # Its start tells it from the tokens of a body, so that a pattern can leave a blank for it.
                return [(self._place(macro.name), 0, self.offset, 0)]
            if not (macro.name == "_Pragma" and _is_idle_pragma(operand)):
                self._names_met = None
            return self._builtin(macro.name, operand)
        steps = macro.steps
        if steps is None:
            steps = macro.compile()
        if self._table.usages:
            self._table.consulted.update(macro.names)
        if self._names_met is not None:
            self._names_met.update(macro.names)
        return self._substitute(steps, arguments, {}, depth)

    def _place(self, name: str) -> str:
        return self._builtin(name, [])[0][0]

    def _substitute(
        self, steps: list[Step], arguments: list[list[Token]], expanded: dict[int, list[Token]], depth: int
    ) -> list[Token]:
        result: list[Token] = []
        left_is_empty = False  # Stands for the standard's placemarker.
        for step in steps:
            kind, piece = step.kind, step.tokens
            if kind != LITERAL:
                parameter = step.parameter
                written = arguments[parameter] if parameter < len(arguments) else []
                if kind == EXPANDED or kind >= OPTIONAL:
                    if len(written) == 1 and written[0][0] not in self._macros:
                        piece = written
                    elif parameter in expanded:
                        piece = expanded[parameter]
                    else:
                        self._allowance -= len(written)
                        piece = expanded[parameter] = self._expand(written[::-1], depth + 1)
                    if kind != EXPANDED:
                        piece = self._substitute(step.inner, arguments, expanded, depth) if piece else []
                        if kind != OPTIONAL:
                            piece = [self._stringify(piece)]
                elif kind == RAW:
                    piece = written
                elif kind == STRING:
                    piece = [self._stringify(written)]
                elif kind == AFTER_COMMA:
                    # GNU: the comma goes when the variable arguments are left out.
                    if parameter == len(arguments) or (parameter == 0 and not written):
                        del result[-1:]
                    result += written
                    left_is_empty = not written
                    continue
                if len(result) > self._allowance:
                    raise self._too_large()
            if not piece:
                left_is_empty = left_is_empty or not step.pasted
                continue
            first = piece[0]
            if step.pasted and not left_is_empty:
                self._paste(result, piece)
            elif (first[1] ^ step.space) & AFTER_SPACE:
                position = len(result)
                result += piece
                result[position] = (first[0], first[1] ^ AFTER_SPACE, first[2], first[3])
            else:
                result += piece
            left_is_empty = False
        return result

    def _paste(self, result: list[Token], piece: list[Token]) -> None:
        left, right = result[-1], piece[0]
        text = as_one_token(left[0] + right[0])
        if text is None or left[2] or right[2]:
            self._names_met = None
        elif self._names_met is not None:
            self._names_met.add(text)
        if text is None:
            self._report(self.offset, f"pasting {left[0]} and {right[0]} does not give one token", [], 0)
            result += piece
            return
        self._allowance -= len(text)  # Nested pastes double a token's length, not the number of tokens.
        self._table.consulted.add(text)
        result[-1] = (text, left[1] & AFTER_SPACE, 0, 0)
        result += piece[1:]

    def _stringify(self, tokens: list[Token]) -> Token:
        self._names_met = None  # the spaces in the call count too
        parts: list[str] = []
        for text, flags, _, _ in tokens:
            if flags & AFTER_SPACE and parts:
                parts.append(" ")
            parts.append(escape(text) if '"' in text or "'" in text else text)
        string = '"' + "".join(parts) + '"'
        self._allowance -= len(string) // 4
        return string, 0, 0, 0

    def _too_deep(self) -> _LimitError:
        self.met_limit = True
        return _LimitError(f"macro calls nest deeper than the limit of {limits.MAX_MACRO_NESTING}")

    def _too_large(self) -> _LimitError:
        self.met_limit = True
        self._allowance = -1
        if self._unit_allowance < limits.MAX_EXPANSION_TOKENS:
            return _LimitError(_past_unit_limit())
        return _LimitError(f"a macro expands past the limit of {limits.MAX_EXPANSION_TOKENS:,} tokens")


def _past_unit_limit() -> str:
    limit = limits.MAX_UNIT_EXPANSION_TOKENS
    return f"macros expand past the limit of {limit:,} tokens a file; no more are expanded"


def _paint(arguments: list[list[Token]], name: str) -> None:
    """Paints a macro's name in arguments that began inside its expansion and go on after it."""
    for argument in arguments:
        for index, (text, flags, start, end) in enumerate(argument):
            if text == name:
                argument[index] = (text, flags | PAINTED, start, end)


def _is_idle_pragma(operand: list[Token]) -> bool:
    """Whether it is a string from a macro's body, and none of those that the preprocessor obeys."""
    if len(operand) != 1:
        return False
    text, _, start, _ = operand[0]
    return not start and text[0] == '"' and not any(word in text for word in ("once", "_macro", "pack"))


def _pass_space_on(stack: list[Token]) -> None:
    """Gives the space before a macro that expanded to nothing to the next token, where # can see it."""
    for index in range(len(stack) - 1, -1, -1):
        text, flags, start, end = stack[index]
        if text != MARKER_NAME:
            stack[index] = (text, flags | AFTER_SPACE, start, end)
            return


def _awaits_defined_operand(output: list[Token]) -> bool:
    last = [token[0] for token in output[-2:]]
    return last[-1:] == ["defined"] or last == ["defined", "("]


def _leaves_block(texts: list[str]) -> bool:
    """Whether the tokens close a brace that they did not open, which shows that a call is half typed."""
    depth = 0
    for text in texts:
        if text == "{":
            depth += 1
        elif text == "}":
            depth -= 1
            if depth < 0:
                return True
    return False
