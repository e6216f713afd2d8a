"""Which functions treat untyped memory as bytes: by stepping over it, or by handing it out."""

from itertools import chain

from pointsto_extractor.facts import PRIVATE, CallSite, Routine, is_copy
from pointsto_solver.c_memory.layout import BYTE, NUMBER, RAW, WORD
from pointsto_solver.statements import Step, parameter

from .plan import Plan
from .reachability import reachable
from .symbols import Module

_STEPS, _READS = "steps", "reads"


class ByteHandling:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._uses: dict[tuple[Routine, int], set[str]] = {}
        self._gives: dict[Routine, set[str]] = {}

    def _callees(self, module: Module, call: CallSite) -> list[tuple[str, Module]]:
        return [(call.callee, module)] if call.callee else self._plan.values_callable_as(call.signature)

    def steps(self, module: Module, call: CallSite, index: int) -> bool:
        """Whether the call may walk or copy the bytes that an argument points to."""
        return _STEPS in self._uses_of_argument(module, call, index)

    def reads_words(self, module: Module, call: CallSite, index: int) -> bool:
        """Whether the call may take an argument to point to an integer or to a pointer."""
        return _READS in self._uses_of_argument(module, call, index)

    def structs_in(self, module: Module, call: CallSite, index: int) -> set[str]:
        """The structs that the call may take an argument to point to."""
        return self._uses_of_argument(module, call, index) - {_STEPS, _READS}

    def _uses_of_argument(self, module: Module, call: CallSite, index: int) -> set[str]:
        function = self._plan.function(module, call.callee)
        if function is None:
            model = self._plan.library.model(call.callee)
            return {_STEPS} if model and model.copies and not model.moves and not call.copied else set()
        if index >= len(function[2].parameters):
            return set()
        key = function[2], index
        if key not in self._uses:
            self._uses[key] = set()  # which is the answer for a recursive call
            self._uses[key] = self._uses_of_parameter(function[1], function[2], index)
        return self._uses[key]

    def only_frees(self, module: Module, call: CallSite) -> bool:
        """Whether it gives an argument back to the allocator, as a `free` that is told the size does."""
        function = self._plan.function(module, call.callee)
        if function is None or call.result:
            return False
        routine = function[2]
        untyped = {each.variable for each in routine.parameters if each.type == "void *"}
        return not any(
            each.hidden and self.steps(module, call, index) for index, each in enumerate(call.arguments)
        ) and any(
            (
                each.callee == "free"
                or (not each.callee and self._plan.wrappers.cloned_through(each.signature))
            )
            and any(argument.base in untyped for argument in each.arguments)
            for each in routine.calls
        )

    def _uses_of_parameter(self, module: Module, routine: Routine, index: int) -> set[str]:
        onward: dict[str, list[str]] = {}
        uses: list[tuple[str, str]] = []
        for each in chain(routine.constraints.statements, *routine.constraints.temporaries.values()):
            if is_copy(each):
                onward.setdefault(each.b, []).append(each.a)
            elif isinstance(step := each.detail, Step):
                if step.kind == "field":
                    uses.append((each.b, step.shape))
                elif step.kind == "holds":
                    uses.append((each.b, _READS))
                elif self._plan.layouts.shapes[step.shape].kind in (BYTE, NUMBER, WORD):
                    uses.append((each.b, _STEPS))
        variable = parameter(PRIVATE, index)
        holders = {variable} | reachable(onward, variable)
        return {use for node, use in uses if node in holders}.union(
            *(
                self._uses_of_argument(module, call, position)
                for call in routine.calls
                for position, argument in enumerate(call.arguments)
                if argument.node in holders
            )
        )

    def storage_given(self, module: Module, call: CallSite) -> set[str]:
        """BYTE if the call may return a piece of an array of bytes, and RAW if of an untyped block."""
        found = set[str]()
        for name, user in self._callees(module, call):
            if function := self._plan.function(user, name):
                _, owner, routine = function
                if routine not in self._gives:
                    given = self._gives[routine] = set()
                    if not self._adds_header(function):
                        given.update(
                            [BYTE] * routine.evidence.returns_storage,
                            [RAW] * routine.evidence.returns_element,
                        )
                        given.update(
                            *(self.storage_given(owner, each) for each in routine.calls if each.is_returned)
                        )
                found |= self._gives[routine]
        return found

    def _adds_header(self, function: tuple[str, Module, Routine]) -> bool:
        """What such a wrapper returns takes its type from the caller."""
        summary = self._plan.wrappers.summary(*function)
        return bool(summary and summary.fresh and not summary.typed and (summary.steps or summary.is_pool))
