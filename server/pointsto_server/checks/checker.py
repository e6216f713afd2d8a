"""Runs the checks on a file, and chooses what to show."""

from collections.abc import Callable, Collection
from typing import Final

from ..analysis import Span, View
from ..analysis.questions.view import Placed
from ..analysis.state.program import Program
from .check import Evidence
from .evidence.calls.allowance import Allowance, OutOfWork
from .evidence.calls.context import Context
from .finding import HINT, WARNING, Finding, Related
from .ignoring import is_ignored
from .warnings import CHECKS

MOST_HINTS: Final = 3  # in one function, at the level `likely`
_MOST_REPEATS: Final = 3  # findings with one cause, in one file
# Evidence remembers every answer, so all but the footprints is dropped after this much work or tracing.
_MOST_WORK_KEPT: Final = 200_000
_MOST_EVENTS_KEPT: Final = 300_000


class Checker:
    """Checks any number of files, sharing the work. Like its view, it is valid until the solver next runs."""

    def __init__(self, view: View, level: str = "likely", disabled: Collection[str] = ()) -> None:
        self.view = view
        self.level = level
        self._checks = [check for check in CHECKS if check.code not in disabled]
        self._allowance = Allowance()
        self._programs: dict[Program, Evidence] = {}

    def findings(self, path: str, checkpoint: Callable[[], None] = lambda: None) -> list[Finding]:
        if self.level == "off" or not self._checks:
            return []

        def give_way() -> None:
            checkpoint()
            self.view.workspace.check_memory()

        self._allowance.give_way = give_way
        # A function in a header, or in several programs, is checked once for each and shown once.
        functions: dict[int, dict[tuple[Span, str, bool], Finding]] = {}
        stopped: list[Finding] = []
        for placed in self._functions(path):
            if placed.routine.flow.events:
                known = functions.setdefault(placed.offset, {})
                try:
                    found = self._check(placed)
                except MemoryError:
                    self._programs = {}
                    stopped.append(_out_of_memory(self.view, placed, self._checks[0].code))
                    break
                for finding in found:
                    key = finding.span, finding.code, finding.is_notice
                    if key not in known or (finding.severity == WARNING != known[key].severity):
                        known[key] = finding
        shown = [each for _, known in sorted(functions.items()) for each in self._shown(list(known.values()))]
        return _one_for_each_cause(shown) + stopped

    def _functions(self, path: str) -> list[Placed]:
        """Of the programs that hold a function, those that never run it have nothing to add."""
        found = [each for each in self.view.routines_in(path) if each.routine.is_function]
        run = {each.offset for each in found if each.program.runs(each.routine)}
        return [each for each in found if each.offset not in run or each.program.runs(each.routine)]

    def _check(self, placed: Placed) -> list[Finding]:
        self._allowance.give_way()
        evidence = self._evidence(placed.program)
        found: list[Finding] = []
        for check in self._checks:
            self._allowance.renew()
            try:
                for finding in check.findings(evidence, placed):
                    found.append(finding)  # what comes before the allowance runs out is kept
            except (OutOfWork, RecursionError):
                found.append(_unfinished(self.view, placed, check.code))
        return found

    def _evidence(self, program: Program) -> Evidence:
        events = sum(each.context.traced_events for each in self._programs.values())
        if self._allowance.spent > _MOST_WORK_KEPT or events > _MOST_EVENTS_KEPT:
            for each in self._programs.values():
                each.context.forget_traces()
            self._programs = {key: Evidence(each.context, self.level) for key, each in self._programs.items()}
            self._allowance.spent = 0
        if program not in self._programs:
            self._programs[program] = Evidence(Context(self.view, program, self._allowance), self.level)
        return self._programs[program]

    def _shown(self, found: list[Finding]) -> list[Finding]:
        shown, hints = [], 0
        for finding in sorted(found, key=lambda each: (each.span, each.code)):
            # Ignored hints count too, or silencing one would bring up the next.
            is_capped = finding.severity != WARNING and not finding.is_notice
            hints += is_capped
            has_room = not is_capped or hints <= MOST_HINTS or self.level == "all"
            if has_room and not is_ignored(self.view, finding.span):
                shown.append(finding)
        return shown


def _unfinished(view: View, placed: Placed, code: str) -> Finding:
    first = next((each.start for each in placed.routine.parameters), 0)
    message = (
        f"`{placed.routine.label}` was only partly checked: its callers and callees are too many to follow"
    )
    return Finding(view.span(placed, first, first + 1), code, HINT, message, is_notice=True)


def _out_of_memory(view: View, placed: Placed, code: str) -> Finding:
    message = (
        f"the checks reached the memory limit, so this file is not checked from `{placed.routine.label}` on"
    )
    return Finding(view.span(placed, 0, 1), code, HINT, message, is_notice=True)


def _one_for_each_cause(found: list[Finding]) -> list[Finding]:
    """Many calls that reach one faulty copy are one fault, and so are many reads that one call spoils."""
    groups: dict[tuple[Span, str], list[Finding]] = {}
    for each in found:
        if each.cause:
            groups.setdefault((each.cause, each.severity), []).append(each)
    folded: set[int] = set()
    for first, *others in groups.values():
        if len(others) >= _MOST_REPEATS:
            first.related += [Related(each.span, "the same happens here") for each in others]
            folded.update(map(id, others))
    return [each for each in found if id(each) not in folded]


def findings(view: View, path: str, level: str = "likely", disabled: Collection[str] = ()) -> list[Finding]:
    """One file's findings, in order. The level is `off`, `likely` or `all`, and `disabled` holds codes."""
    return Checker(view, level, disabled).findings(path)
