"""Follows the directives of one translation unit, and expands the text between them."""

import os
import re
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from pointsto_extractor import limits
from pointsto_extractor.preprocessor import features
from pointsto_extractor.preprocessor.conditions import ConditionError, evaluate
from pointsto_extractor.preprocessor.configuration import (
    MISSING,
    NOT_FILLED_IN,
    ONE_OF_SEVERAL,
    Guess,
    Guesses,
    defined_in,
    is_configuration,
    is_guard,
    macros_in,
    split_branch,
)
from pointsto_extractor.preprocessor.dropped import UNREADABLE, Scanner
from pointsto_extractor.preprocessor.expansion import Expander, ExpansionError
from pointsto_extractor.preprocessor.includes import HEADER_NAME, Location, SearchPath, lookup_from
from pointsto_extractor.preprocessor.invocations import Invocations
from pointsto_extractor.preprocessor.lexer import PAINTED, Run, Token, clean, lex, lex_directive, quote, spell
from pointsto_extractor.preprocessor.macros import DefinitionError, Macro, leading_name, parse_definition
from pointsto_extractor.preprocessor.model import Chunk, Dropped, Problem, Region
from pointsto_extractor.preprocessor.outline import (
    ALTERNATIVES,
    INCLUDES,
    OPENERS,
    Directive,
    Outline,
    open_comment_offset,
)
from pointsto_extractor.preprocessor.packing import PRAGMA, FileOutput, Packing
from pointsto_extractor.preprocessor.reuse import Header, HeaderCache, Output, Variant
from pointsto_extractor.preprocessor.table import MacroTable
from pointsto_extractor.preprocessor.templates import OPEN_DIRECTIVES
from pointsto_extractor.sources import SourceError, Sources

_MACRO_STACK_PRAGMA = re.compile(r'(push|pop)_macro\s*\(\s*"([\w$]+)"\s*\)')
_PACK_PRAGMA = re.compile(r"pack\s*(\([^()]*\))")
_LINE_OPERAND = re.compile(r'([0-9]{1,10})\b\s*(".*")?')
_IGNORED = frozenset({"", "endif", "warning", "ident", "sccs", "assert", "unassert"})
_C23 = "202311L"

# Names in the macro table for state that is not a macro.
_ONCE = "#once "
_COUNTER = "#counter"
_PUSHED = "#pushed "
_PUSH_COUNT = "#pushes "

_operand_tokens = lru_cache(maxsize=20_000)(lex_directive)


class Reading:
    """The state of one pass through one file."""

    def __init__(self, location: Location, outline: Outline, header: Header | None = None) -> None:
        self.location = location
        self.outline = outline
        self.header = header
        self.output = Output()
        self.chunk = Chunk(location.path, location.system, [], [], [])
        self.records = FileOutput(location.path, self.output.chunks)
        self.inactive: list[Region] = []
        # The whole file, and where in it the outlined text begins. They differ for an edited region.
        self.text = outline.text
        self.base = 0
        # A macro call that a directive has interrupted.
        self.open_call: Run | None = None
        self.interruptions = 0
        self.presumed_name = quote(location.spelling)
        self.renumbered = False
        # By the index of a directive: the macro that leaves its branch in doubt, and why.
        self.guessed: dict[int, tuple[str, Guess]] = {}
        self.left_out: list[Region] = []  # Text that gives no tokens, from the last region to the first.
        self._known_offset, self._known_line = 0, 1

    def line_at(self, offset: int) -> int:
        """Counts from the last answer, so that a file full of __LINE__ is counted through once."""
        known = self._known_offset
        self._known_line += self.text.count("\n", known, offset) - self.text.count("\n", offset, known)
        self._known_offset = offset
        return self._known_line

    def renumber(self, offset: int, line: int) -> None:
        self._known_offset, self._known_line = offset, line
        self.renumbered = True

    def end_chunk(self) -> None:
        if self.chunk.texts:
            self.output.chunks.append(self.header.shared(self.chunk) if self.header else self.chunk)
            self.chunk = Chunk(self.location.path, self.location.system, [], [], [])


class Translation:
    def __init__(
        self,
        sources: Sources,
        search: SearchPath,
        headers: HeaderCache,
        invocations: Invocations,
        macros: dict[str, Macro],
        main: Reading,
        checkpoint: Callable[[], None],
    ) -> None:
        self._checkpoint = checkpoint
        self._sources = sources
        self._search = search
        self._headers = headers
        self._readings = [main]
        self._inclusions = 0
        self._met_depth_limit = False
        self.table = MacroTable(macros)
        self._packing = Packing(self.table)
        self._guesses = Guesses(self.table)
        # A cycle would keep all of the unit's tokens until the next garbage collection.
        itself: Translation = weakref.proxy(self)
        self.expander = Expander(
            self.table,
            invocations,
            partial(Translation._expand_builtin, itself),
            partial(Translation._report_unexpanded, itself),
        )
        self.scanner = Scanner(sources, search, self.table.get)
        self._refused: dict[Location, Dropped] = {}

    def report(self, offset: int, message: str, dropped: Dropped | None = None, **about: Any) -> None:
        reading = self._readings[-1]
        if reading.location.system and dropped is not UNREADABLE:
            dropped = None  # it belongs to a library, which is outside the program anyway
        reading.output.problems.append(Problem(reading.location.path, offset, message, dropped, **about))

    def _report_unexpanded(self, offset: int, message: str, texts: list[str], end: int) -> None:
        self.report(offset, message, self.scanner.tokens(texts, end - offset) if texts else None)

    def _report_skipped(self, offset: int, message: str, regions: list[Region], follows: str = "") -> None:
        """The regions are of the innermost open file."""
        reading = self._readings[-1]
        base, whole = reading.base, reading.outline.text
        text = "\n".join(whole[start - base : end - base] for start, end in regions)
        dropped = None
        if regions:
            dropped = self.scanner.text(text, reading.location, reading.output, regions[-1][1] - offset)
        self.report(offset, message, dropped, follows=follows)

    def read(self) -> None:
        """Reads the innermost open file to its end."""
        reading = self._readings[-1]
        outline, base = reading.outline, reading.base
        directives = outline.directives
        position = index = 0
        while index < len(directives):
            directive = directives[index]
            if directive.start > position:
                self._read_text(reading, position, directive.start)
            if directive.name in OPENERS or directive.name in ALTERNATIVES:
                index = self._choose_branch(reading, index)
            elif directive.name in INCLUDES:
                self._include_directive(reading, directive)
            elif directive.name not in _IGNORED:
                self._obey(reading, directive)
            position = directives[index].end
            index += 1
        self._abandon_open_call(reading)
        reading.end_chunk()
        for offset, message in outline.problems:
            # Where the conditionals do not match, any later branch may have been skipped by mistake.
            skipped = [each for each in reading.inactive if each[1] >= base + offset]
            self._report_skipped(base + offset, message, skipped)
        if outline.ends_in_comment:
            start = base + open_comment_offset(outline.text)
            self._report_skipped(start, "unterminated comment", [(start + 2, base + len(outline.text))])

    # Text

    def _read_text(self, reading: Reading, start: int, end: int) -> None:
        if reading.header is None:
            self._checkpoint()
        left_out = reading.left_out
        while left_out and left_out[-1][0] < end:
            if left_out[-1][0] > start:
                self._expand_text(reading, start, left_out[-1][0])
            if left_out[-1][1] >= end:
                return
            start = max(start, left_out.pop()[1])
        self._expand_text(reading, start, end)

    def _expand_text(self, reading: Reading, start: int, end: int) -> None:
        run = reading.header.runs.get(start) if reading.header else None
        if run is None:
            run = lex(reading.outline.text[start:end], reading.base + start)
            if reading.header:
                reading.header.runs[start] = run
        if not run.texts:
            return
        # GNU: directives may stand among the arguments of a macro.
        if reading.open_call:
            run = reading.open_call.followed_by(run)
            reading.interruptions += 1
        else:
            reading.interruptions = 0
        may_continue = reading.interruptions < limits.MAX_DIRECTIVES_IN_MACRO_CALL
        self._expand_run(reading, run, may_continue)

    def _expand_run(self, reading: Reading, run: Run, may_continue: bool) -> None:
        first = len(reading.chunk.texts)
        reading.open_call = self.expander.expand_run(run, reading.chunk, may_continue)
        self._packing.apply(reading.records, reading.chunk, first)

    def _abandon_open_call(self, reading: Reading) -> None:
        if reading.open_call:
            self._expand_run(reading, reading.open_call, may_continue=False)

    # Conditionals

    def _choose_branch(self, reading: Reading, index: int) -> int:
        """Skips to the branch that is taken, or to the #endif. Returns that directive's index."""
        directives, base = reading.outline.directives, reading.base
        directive = directives[index]
        # An #elif or #else is reached in sequence only from the branch that was taken.
        undecided = directive.name in OPENERS
        while directive.name != "endif":
            branch = base + directive.end, base + directives[directive.next_branch].start
            if undecided and not reading.location.system and self._guesses.exist:
                self._note_guess(reading, index)
            is_taken = False
            try:
                is_taken = undecided and self._holds(directive, base + directive.start)
            except (ConditionError, ExpansionError) as error:
                follows = reading.guessed[index][1].name if index in reading.guessed else ""
                self._report_skipped(base + directive.start, str(error), [branch], follows)
            if index in reading.guessed:
                self._report_guessed(reading, index, is_taken)
            if is_taken:
                break
            reading.inactive.append(branch)
            index = directive.next_branch
            directive = directives[index]
        return index

    def _holds(self, directive: Directive, offset: int) -> bool:
        if directive.name == "else":
            return True
        if directive.name.endswith("def"):
            name = leading_name(directive.operand)
            if name is None:
                raise ConditionError(f"#{directive.name} needs a macro name")
            return self._is_defined(name) != directive.name.endswith("ndef")
        tokens = self.expander.expand_directive(_operand_tokens(directive.operand), offset, is_condition=True)
        texts = [token[0] for token in tokens]
        version = self.table.get("__STDC_VERSION__") if "true" in texts else None
        return evaluate(texts, self._is_defined, true_is_keyword=version is not None and version.body >= _C23)

    def _note_guess(self, reading: Reading, index: int) -> None:
        """If this condition rests on a guess, so do the branches from here on."""
        directives = reading.outline.directives
        if index in reading.guessed or is_guard(directives, index) or (index == 0 and reading.outline.guard):
            return
        operand = directives[index].operand
        names = [] if "__has_" in operand else [token[0] for token in _operand_tokens(operand)]
        is_expanded = not directives[index].name.endswith("def")
        if found := self._guesses.behind(
            [*names, *(self.scanner.tokens(names).words if is_expanded else ())]
        ):
            while directives[index].name != "endif":
                reading.guessed[index], index = found, directives[index].next_branch

    def _report_guessed(self, reading: Reading, index: int, is_taken: bool) -> None:
        (name, guess), directives = reading.guessed[index], reading.outline.directives
        start, end = directives[index].start, directives[directives[index].next_branch].start
        inside, offset = directives[index : directives[index].next_branch], reading.base + start
        fact = "is a guess" if self._is_defined(name) else "is taken to be off"
        self._guesses.cover(macros_in(inside), guess, offset)
        macros = set(macros_in(inside, with_names=True))
        if is_taken:  # it may give the macro a default
            dropped = Dropped(0, (), tuple(macros & {name}))
        else:
            code, definitions = split_branch(reading.outline, index)
            words = self.scanner.text(f"{code}\n{definitions}", reading.location, reading.output).words
            macros.update(defined_in(code) if reading.header else ())
            dropped = Dropped(end - start if clean(code) else 0, words, tuple(sorted(macros)))
        if dropped.length or dropped.macros:
            self.report(
                offset, f"`{name}` {fact}, as {guess.header} {guess.fault}", dropped, follows=guess.name
            )

    def _guess_around(self, reading: Reading, directive: Directive) -> str:
        """The header that leaves it in doubt whether this directive is reached."""
        directives = reading.outline.directives
        for index, (_, guess) in reading.guessed.items():
            if directives[index].start < directive.start < directives[directives[index].next_branch].start:
                return guess.name
        return ""

    def _is_defined(self, name: str) -> bool:
        return self.table.get(name) is not None

    # Includes

    def _include_directive(self, reading: Reading, directive: Directive) -> None:
        self._abandon_open_call(reading)
        reading.end_chunk()
        offset = reading.base + directive.start
        match = HEADER_NAME.match(directive.operand) or HEADER_NAME.match(self._expanded(directive, offset))
        if match is None:
            is_undefined = directive.operand.isidentifier() and not self._is_defined(directive.operand)
            cause = f", and `{directive.operand}` is not defined" * is_undefined
            self.report(offset, f'#{directive.name} needs "FILE" or <FILE>{cause}')
            return
        name = match[1] or match[2]
        location = self._find(name, bool(match[1]), directive.name == "include_next")
        if location is None:
            follows = self._guess_around(reading, directive)
            self.report(offset, f"cannot find header {match[0]}", header=name, follows=follows)
            # A library's header in angle brackets seldom decides what the project itself compiles.
            if is_configuration(name) or (match[1] and not follows):
                self._guesses.cover_undefined_names(Guess(name, MISSING), offset)
            return
        limit = self._packing.limit
        self._include(location, offset)
        if location.choices:
            self._report_choice(name, location, offset)
        self._packing.follow_change(reading.records, reading.chunk, limit)
        if directive.name == "import":  # GNU: includes a file once only.
            self._set_state(_ONCE + location.path, "", offset)

    def force_include(self, name: str) -> None:
        """Obeys -include. Its macros date from before the main file's first character."""
        location = self._find(name, quoted=True, is_next=False)
        if location is None:
            self.report(-1, f'cannot find header "{name}", named by -include', header=name)
            self._guesses.cover_undefined_names(Guess(name, MISSING), -1)
        else:
            self._include(location, -1)

    def _report_choice(self, name: str, location: Location, offset: int) -> None:
        guess, directives = Guess(name, ONE_OF_SEVERAL), list[Directive]()
        with suppress(SourceError):  # it has been reported
            directives = self._headers.get(location.path).outline.directives
        self._guesses.cover(macros_in(directives), guess, offset)
        self._guesses.cover_undefined_names(guess, offset)
        dropped = Dropped(0, (), tuple(macros_in(directives, with_names=True)))
        message = f"{name} is a guess between {len(location.choices)} headers of that name"
        self.report(offset, message, dropped, header=name, choices=location.choices)

    def _find(self, name: str, quoted: bool, is_next: bool) -> Location | None:
        reading = self._readings[-1]
        lookup = lookup_from(reading.location, name, quoted, is_next and reading.header is not None)
        location = reading.output.lookups[lookup] = self._search.resolve(lookup).location
        return location

    def _include(self, location: Location, offset: int) -> None:
        output = self._readings[-1].output
        output.files[location.path] = self._sources.digest(location.path)
        if self._is_defined(_ONCE + location.path):
            return
        try:
            header = self._headers.get(location.path)
        except SourceError as error:
            self.report(offset, str(error), UNREADABLE)
            return
        if header.outline.guard and self._is_defined(header.outline.guard):
            return
        if refusal := self._refusal(location):
            if location not in self._refused and not location.system:
                self._refused[location] = self.scanner.text(header.outline.text, location, output)
            self.report(offset, refusal, self._refused.get(location))
            output.reusable = False
            return
        variant = header.find(location, self.table.macros, self._search, self._sources)
        if variant:
            self.table.replay(variant.usage, offset)
            self._inclusions += variant.output.inclusions
            output.absorb(variant.output)
            return
        reading = Reading(location, header.outline, header)
        reading.output.files[location.path] = header.digest
        reading.output.inclusions = 1
        self._inclusions += 1
        self._readings.append(reading)
        self.table.enter_header()
        self.read()
        usage = self.table.leave_header(offset)
        self._readings.pop()
        if not location.system:
            reading.output.inactive.append((location.path, reading.inactive))
        if reading.output.reusable and not self.expander.met_limit:
            self._headers.keep(header, Variant(location, usage, reading.output, self._search))
        output.absorb(reading.output)

    def _refusal(self, location: Location) -> str | None:
        if self._inclusions >= limits.MAX_INCLUSIONS:
            return f"more than the limit of {limits.MAX_INCLUSIONS:,} #includes in one file"
        # After the first time, any cycle is cut at once. Following each to the limit takes exponential time.
        if len(self._readings) >= limits.MAX_INCLUDE_DEPTH or (
            self._met_depth_limit
            and any(reading.location.path == location.path for reading in self._readings)
        ):
            self._met_depth_limit = True
            return f"#include nests deeper than the limit of {limits.MAX_INCLUDE_DEPTH}"
        return None

    # Other directives

    def _obey(self, reading: Reading, directive: Directive) -> None:
        name, operand, offset = directive.name, directive.operand, reading.base + directive.start
        is_open = name in OPEN_DIRECTIVES or name == "undef"
        if is_open and reading.header and reading.header.is_template and (option := leading_name(operand)):
            self._leave_open(option, name, os.path.basename(reading.location.path), offset)
        elif name == "define":
            try:
                macro = parse_definition(operand)
                self.table.set(macro.name, macro, offset)
            except DefinitionError as error:
                self._report_skipped(offset, str(error), [(offset, reading.base + directive.end)])
        elif name == "undef":
            if macro_name := leading_name(operand):
                self.table.set(macro_name, None, offset)
            else:
                self.report(offset, "#undef needs a macro name")
        elif name == "pragma":
            self._pragma_directive(reading, operand, offset)
        elif name == "error":
            self.report(offset, f"#error {operand}".rstrip(), follows=self._guess_around(reading, directive))
        elif name == "embed":
            # The bytes hold no addresses, so one of them stands for all.
            self._abandon_open_call(reading)
            reading.chunk.texts.append("0")
            reading.chunk.starts.append(offset)
            reading.chunk.ends.append(reading.base + directive.end)
        elif name == "line" or name.isdigit():  # GNU: `# 12 "file"` is a #line.
            match = _LINE_OPERAND.match(
                self._expanded(directive, offset) if name == "line" else f"{name} {operand}"
            )
            if match is None:
                self.report(offset, "#line needs a line number")
                return
            reading.renumber(reading.base + directive.end, int(match[1]))
            reading.presumed_name = match[2] or reading.presumed_name
        else:
            self._report_skipped(
                offset, f"unknown directive #{name}", [(offset, reading.base + directive.end)]
            )

    def _leave_open(self, name: str, directive: str, template: str, offset: int) -> None:
        """The option is off, unless the user has defined it."""
        if not self._is_defined(name):
            self._guesses.cover([name], Guess(template, NOT_FILLED_IN), offset)
            if directive == "cmakedefine01":
                self.table.set(name, parse_definition(f"{name} (0)"), offset)

    def _expanded(self, directive: Directive, offset: int) -> str:
        try:
            return spell(self.expander.expand_directive(lex_directive(directive.operand), offset))
        except ExpansionError as error:
            self.report(offset, str(error), UNREADABLE if directive.name in INCLUDES else None)
            return ""

    def _pragma_directive(self, reading: Reading, operand: str, offset: int) -> None:
        try:
            tokens = self._pragma(operand, offset, partial(self.expander.expand_directive, offset=offset))
        except ExpansionError as error:
            self.report(offset, str(error))
            return
        if tokens:
            chunk, first = reading.chunk, len(reading.chunk.texts)
            chunk.texts += [token[0] for token in tokens]
            chunk.starts += [offset] * len(tokens)
            chunk.ends += [offset] * len(tokens)
            self._packing.apply(reading.records, chunk, first)

    def _pragma(self, operand: str, offset: int, expand: Callable[[list[Token]], list[Token]]) -> list[Token]:
        """`pack` acts where it stands in the output, so it is returned as tokens, in MSVC's form."""
        if match := _PACK_PRAGMA.match(operand):
            tokens = lex_directive(match[1])
            if self._packing.expands_macros:
                self.table.consulted.update(token[0] for token in tokens)
                tokens = expand(tokens)
            texts = PRAGMA, "(", "pack", *(token[0] for token in tokens), ")"
            return [(text, PAINTED, 0, 0) for text in texts]
        if operand == "once":
            self._set_state(_ONCE + self._readings[-1].location.path, "", offset)
        elif match := _MACRO_STACK_PRAGMA.match(operand):
            name = match[2]
            pushes = self._count(_PUSH_COUNT + name)
            if match[1] == "push":
                self.table.set(f"{_PUSHED}{name} {pushes}", self.table.get(name), offset)
                self._set_state(_PUSH_COUNT + name, str(pushes + 1), offset)
            elif pushes:
                self.table.set(name, self.table.get(f"{_PUSHED}{name} {pushes - 1}"), offset)
                self._set_state(_PUSH_COUNT + name, str(pushes - 1), offset)
        return []

    def _count(self, name: str) -> int:
        state = self.table.get(name)
        return int(state.body) if state else 0

    def _set_state(self, name: str, value: str, offset: int) -> None:
        self.table.set(name, parse_definition(f"state {value}"), offset)

    # Built-in macros

    def _expand_builtin(self, name: str, operand: list[Token]) -> list[Token]:
        if name == "_Pragma":
            string = spell(self.expander.expand_operand(operand))
            pragma = string.removeprefix("L")[1:-1].replace('\\"', '"').strip()
            return self._pragma(pragma, self.expander.offset, self.expander.expand_operand)
        return [(self._builtin_value(name, operand), 0, 0, 0)]

    def _builtin_value(self, name: str, operand: list[Token]) -> str:
        reading = self._readings[-1]
        if name == "__LINE__":
            return str(reading.line_at(self.expander.offset))
        if name == "__FILE__":
            return reading.presumed_name
        if name == "__FILE_NAME__":
            return '"' + os.path.basename(reading.presumed_name[1:])
        if name == "__COUNTER__":
            value = self._count(_COUNTER)
            self._set_state(_COUNTER, str(value + 1), self.expander.offset)
            return str(value)
        if name in ("__BASE_FILE__", "__INCLUDE_LEVEL__"):
            reading.output.reusable = False
            return (
                quote(self._readings[0].location.path)
                if name == "__BASE_FILE__"
                else str(len(self._readings) - 1)
            )
        if name in features.UNKNOWN_TIMES:
            return features.UNKNOWN_TIMES[name]
        if name in ("__has_include", "__has_include_next"):
            match = HEADER_NAME.match(spell(operand)) or HEADER_NAME.match(
                spell(self.expander.expand_operand(operand))
            )
            if match is None:
                raise ExpansionError(f'{name} needs "FILE" or <FILE>')
            location = self._find(match[1] or match[2], bool(match[1]), name.endswith("next"))
            if location:  # Deleting it changes the answer.
                reading.output.files[location.path] = self._sources.digest(location.path)
            return "1" if location else "0"
        return str(features.answer(name, [token[0] for token in self.expander.expand_operand(operand)]))
