"""What shows that a pointer is not NULL at a point: a test, or an access that would have crashed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Final, NamedTuple

from pointsto_extractor.facts import Access, Assignment, Operation, Term
from pointsto_extractor.lowering.constants import COMPARISONS
from pointsto_extractor.passes import events as operators

from .bodies import Body, event_of, is_variable

# An lvalue as it is spelled: a variable, or operations on other paths. Equal paths are the same bytes, for as
# long as none of their parts changes.
Path = Term | tuple["Path", ...]

_LONGEST_PATH: Final = 8
_ADDRESSING: Final = (operators.STEP, operators.PART)
_OPPOSITES: Final = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class Outcome(NamedTuple):
    """A number is in that relation to the bound."""

    relation: str
    bound: int

    def allows(self, number: int) -> bool:
        return bool(COMPARISONS[self.relation](number, self.bound))


ZERO: Final = Outcome("==", 0)
NOT_ZERO: Final = Outcome("!=", 0)


class Guards:
    def __init__(self, body: Body) -> None:
        self._body = body
        self._paths: dict[int, Path] = {}
        self._proofs: dict[Path, list[int]] = {}
        # By path: each value that is tested or accessed through, when it was looked at, and that event.
        self._shown: defaultdict[Path, list[tuple[Term, int, int]]] = defaultdict(list)
        # For each value: what a test shows, when the value was looked at, and the test itself.
        self.tests: defaultdict[Term, list[tuple[Outcome, int, int]]] = defaultdict(list)
        self.stores: defaultdict[Path, list[int]] = defaultdict(list)
        for index, event in enumerate(body.events):
            if isinstance(event, Operation) and event.operator in (operators.HOLDS, operators.FAILS):
                for term, outcome, at in self._tested(event.a, event.operator == operators.HOLDS, index):
                    self.tests[term].append((outcome, at, index))
                    if outcome == NOT_ZERO:
                        self._shown[self.path(term)].append((term, at, index))
            elif isinstance(event, Access):
                pointer = self._pointer_of(event.where)
                self._shown[self.path(pointer)].append((pointer, index, index))
                if event.writes:
                    self.stores[self.path(f"#{index}")].append(index)

    def path(self, term: Term, depth: int = 0) -> Path:
        """Any other value is a path of its own."""
        index = event_of(term)
        if index is None or depth > _LONGEST_PATH:
            return term
        if index not in self._paths:
            event = self._body.events[index]
            found: Path = term
            if isinstance(event, Access) and event.where is not None:
                found = self.path(event.where, depth + 1), event.shift, event.size
            elif isinstance(event, Operation) and event.operator != operators.COPY_OF and event.b is not None:
                found = (
                    event.operator,
                    self.path(event.a, depth + 1),
                    self.path(event.b, depth + 1),
                    event.size,
                )
            self._paths[index] = found
        return self._paths[index]

    def parts(self, term: Term) -> Iterator[Term]:
        """The variables and other values that a path is made from."""
        waiting, seen = [term], set[Term]()
        while waiting:
            index = event_of(waiting.pop())
            event = None if index is None else self._body.events[index]
            if isinstance(event, Access | Operation):
                new = {event.where} if isinstance(event, Access) else {event.a, event.b}
                waiting += (new := new - seen)
                seen |= new
                yield from new

    def _pointer_of(self, address: Term) -> Term:
        while (index := event_of(address)) is not None:
            event = self._body.events[index]
            if not isinstance(event, Operation) or event.operator not in _ADDRESSING:
                break
            address = event.a
        return address

    def _tested(self, test: Term, holds: bool, at: int) -> Iterator[tuple[Term, Outcome, int]]:
        """What the outcome of a test shows about each value, with when that was looked at."""
        waiting = [(test, holds, at)]
        while waiting:
            test, holds, at = waiting.pop()
            index = event_of(test)
            event = None if index is None else self._body.events[index]
            if index is None or not isinstance(event, Operation):
                yield test, NOT_ZERO if holds else ZERO, at
            elif event.operator == ("&&" if holds else "||"):
                tests = (each for each in self._body.consumers[event.a] if self._is_branch(each, index))
                waiting += (event.a, holds, next(tests, index)), (event.b, holds, index)
            elif event.operator in ("==", "!=") and 0 in (event.a, event.b):
                waiting.append((event.a or event.b, holds == (event.operator == "!="), index))
            elif event.operator in _OPPOSITES and isinstance(event.b, int) and event.b in (0, -1):
                yield (
                    event.a,
                    Outcome(event.operator if holds else _OPPOSITES[event.operator], event.b),
                    index,
                )
            elif event.operator in ("==", "!=") and holds == (event.operator == "=="):
                pairs = ((event.a, event.b), (event.b, event.a))
                yield from ((one, NOT_ZERO, index) for one, other in pairs if str(other).startswith("&"))

    def outcomes(self, call: int) -> dict[Outcome, list[int]]:
        """What is known about the result of the call at that event, each with the tests that show it."""
        found, body = defaultdict[Outcome, list[int]](list), self._body
        for outcome, _, test in self.tests.get(f"#{call}", ()):
            found[outcome].append(test)
        for index in body.consumers.get(f"#{call}", ()):
            event = body.events[index]
            if isinstance(event, Assignment) and event.variable not in body.in_memory:
                for outcome, at, test in self.tests.get(event.variable, ()):
                    reaching = body.behind(body.before(at), body.assignments[event.variable])
                    found[outcome] += [test] if reaching.stops == [index] else []
        return found

    def _is_branch(self, index: int, operation: int) -> bool:
        """Whether it is the test of the left operand of that `&&` or `||`."""
        event, body = self._body.events[index], self._body
        is_test = isinstance(event, Operation) and event.operator in (operators.HOLDS, operators.FAILS)
        before = set(body.predecessors.get(body.block_of[index], ()))
        return is_test and not before.isdisjoint(body.predecessors.get(body.block_of[operation], ()))

    def proofs(self, path: Path) -> list[int]:
        """The events after which it is not NULL."""
        if path not in self._proofs:
            body, shown = self._body, self._shown
            given = body.assignments.get(path, ()) if isinstance(path, str) else ()
            values = (body.operands(each)[-1] for each in (*given, *self.stores.get(path, ())))
            self._proofs[path] = sorted(
                proof
                for source in {path, *map(self.path, values)}
                for term, at, proof in shown.get(source, ())
                if path in self._proven(term, at, proof)
            )
        return self._proofs[path]

    def _proven(self, term: Term, tested_at: int, proof: int) -> Iterator[Path]:
        if not isinstance(term, str) or term.startswith("&"):
            return
        body, made_at = self._body, event_of(term)
        since = tested_at if made_at is None else made_at
        if not any(
            since < each < proof for part in (term, *self.parts(term)) for each in self._changes(part)
        ):
            yield self.path(term)
        # As in `if ((p = f()) != NULL)`, or `q = p; if (p)`.
        for index in body.consumers.get(term, ()):
            event = body.events[index]
            is_near = made_at is not None or body.block_of[index] in body.predecessors.get(
                body.block_of[proof], ()
            )
            if not (index < tested_at and is_near) or any(
                index < each < proof for each in self._changes(term)
            ):
                continue
            if isinstance(event, Assignment):
                if not any(index < each < proof for each in body.assignments[event.variable]):
                    yield event.variable
            elif isinstance(event, Access) and event.value == term and made_at is not None:
                yield self.path(f"#{index}")

    def _changes(self, term: Term) -> list[int]:
        return self._body.assignments[term] if isinstance(term, str) and is_variable(term) else []
