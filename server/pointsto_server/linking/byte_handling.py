"""Which functions treat untyped memory as bytes: by stepping over it, or by handing it out."""

from pointsto_extractor import library
from pointsto_extractor.facts import CallSite, Routine
from pointsto_solver.layout import BYTE, NUMBER, WORD
from pointsto_solver.statements import COPY, Step

from .plan import Plan
from .symbols import Module


class ByteHandling:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._steps: dict[tuple[Routine, int], bool] = {}
        self._gives: dict[Routine, bool] = {}
        self._callable: dict[str, list[tuple[str, Module]]] = {}

    def _callees(self, module: Module, call: CallSite) -> list[tuple[str, Module]]:
        if call.callee:
            return [(call.callee, module)]
        if call.signature not in self._callable:
            self._callable[call.signature] = self._plan.values_callable_as(call.signature)
        return self._callable[call.signature]

    def steps(self, module: Module, call: CallSite, index: int) -> bool:
        """Whether the call may walk or copy the bytes that an argument points to."""
        function = self._plan.function(module, call.callee)
        if function is None:
            return call.callee in library.COPY_FUNCTIONS and not call.copied
        if index >= len(function[2].parameters):
            return False
        key = function[2], index
        if key not in self._steps:
            self._steps[key] = False  # which is the answer for a recursive call
            self._steps[key] = self._steps_over(function[1], function[2], index)
        return self._steps[key]

    def _steps_over(self, module: Module, routine: Routine, index: int) -> bool:
        onward: dict[str, list[str]] = {}
        stepped = set()
        for statements in (routine.statements, *routine.temporaries.values()):
            for each in statements:
                if each.kind == COPY:
                    onward.setdefault(each.b, []).append(each.a)
                elif isinstance(each.detail, Step) and each.detail.kind != "field":
                    if self._plan.layouts.shapes[each.detail.shape].kind in (BYTE, NUMBER, WORD):
                        stepped.add(each.b)
        waiting = [routine.parameters[index].variable]
        holders = set(waiting)
        while waiting:
            new = set(onward.get(waiting.pop(), ())) - holders
            holders |= new
            waiting += new
        return not stepped.isdisjoint(holders) or any(
            argument.node in holders and self.steps(module, call, position)
            for call in routine.calls
            for position, argument in enumerate(call.arguments)
        )

    def gives_storage(self, module: Module, call: CallSite) -> bool:
        """Whether the call may return a piece of an arena or a pool."""
        for name, user in self._callees(module, call):
            if function := self._plan.function(user, name):
                _, owner, routine = function
                if routine not in self._gives:
                    self._gives[routine] = False
                    self._gives[routine] = (
                        routine.returns_storage and not self._adds_header(function)
                    ) or any(self.gives_storage(owner, each) for each in routine.calls if each.is_returned)
                if self._gives[routine]:
                    return True
        return False

    def _adds_header(self, function: tuple[str, Module, Routine]) -> bool:
        """What such a wrapper returns takes its type from the caller."""
        summary = self._plan.wrappers.summary(*function)
        return bool(summary and summary.fresh and not summary.typed and summary.steps)
