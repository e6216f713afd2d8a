"""What a function does through each parameter, itself or by the functions that it calls."""

from typing import Final, NamedTuple

from pointsto_extractor.facts import CALLBACK, CallSite, Routine

from ....analysis.questions.view import Placed
from ..addresses.substitution import Substitution
from ..addresses.sums import Extent, Kind, Sum, Unknown, Value
from ..function.library_effects import printed_strings
from ..function.trace import Conditions, TracedCall
from .context import Context

_DEEPEST: Final = 3  # calls
_MOST_USES: Final = 32  # of one parameter


class Use(NamedTuple):
    extent: Extent
    writes: bool
    conditions: Conditions
    copies: Value | None = None
    bit_field: str = ""
    is_guess: bool = False  # by code that was not read
    scalar: str = ""
    result: int | None = None  # that the function always returns after this write

    def restated(self, substitution: Substitution, more: Conditions = ()) -> "Use":
        return self._replace(
            extent=substitution.extent(self.extent),
            conditions=substitution.conditions(self.conditions) + more,
            copies=self.copies and substitution.value(self.copies),
        )


class Uses:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._uses: dict[tuple[Routine, int, int, bool], list[Use]] = {}

    def of(self, placed: Placed, index: int, depth: int = _DEEPEST, indirect: bool = False) -> list[Use]:
        """With `indirect`, also through the pointers that are stored where it points."""
        key = placed.routine, index, depth, indirect
        if key not in self._uses:
            trace = self.context.trace(placed)
            parameter = list(trace.parameters)[index]

            def counts(root: Unknown | None) -> bool:
                if indirect and root and root.kind is Kind.LOADED and trace.is_given(root):
                    root = root.parts[0].root
                return root is parameter

            found = [
                Use(
                    each.extent,
                    each.writes,
                    each.conditions,
                    each.copies,
                    each.bit_field,
                    each.frees,
                    each.scalar,
                    trace.result_after(each.moment) if each.writes else None,
                )
                for each in trace.touches
                if counts(each.root)
            ]
            for call in trace.calls.values():
                for position, value in enumerate(call.arguments):
                    if not call.touches and counts(value.root):
                        made = self.by_call(
                            placed, call, position, depth, indirect and value.root is parameter
                        )
                        result = trace.result_after(call.moment) if made else None
                        found += [each._replace(result=result) for each in made]
            distinct: dict[tuple[Extent, bool], Use] = {}
            for use in found:
                is_alike = distinct.get(use[:2], use).result == use.result
                distinct[use[:2]] = use if is_alike else use._replace(result=None)
            self._uses[key] = sorted(distinct.values(), key=lambda each: not each.writes)[:_MOST_USES]
        return self._uses[key]

    def by_call(
        self, placed: Placed, call: TracedCall, index: int, depth: int = _DEEPEST + 1, indirect: bool = False
    ) -> list[Use]:
        """What a call that is not to the C library does through one argument."""
        given, callee = call.site.arguments[index], self.context.definition(placed.module, call.site.callee)
        if callee and depth and index < len(callee.routine.parameters):
            bound = self.context.as_called(callee, placed, call)
            return [
                each.restated(bound, call.conditions) for each in self.of(callee, index, depth - 1, indirect)
            ]
        if is_handed_on(call.site, index):
            return []
        writes = not given.read_only and index < call.site.named
        return [
            Use(Extent(call.arguments[index], Sum(given.size or 1)), writes, call.conditions, is_guess=True)
        ]

    def looks_at(self, placed: Placed, call: TracedCall, index: int) -> bool:
        """Whether such a call reads or writes through that argument."""
        callee = self.context.definition(placed.module, call.site.callee)
        if callee and index < len(callee.routine.parameters):
            return bool(callee.routine.parameters[index].copied_size or self.of(callee, index))
        return not is_handed_on(call.site, index)


def is_handed_on(site: CallSite, index: int) -> bool:
    """For code that cannot be read: a `void *` beside a callback, or what a format does not print as text."""
    if index >= site.named:
        return site.format is not None and all(
            each.argument != index for each in printed_strings(site, site.named)
        )
    return not site.arguments[index].size and any(each.passes == CALLBACK for each in site.arguments)
