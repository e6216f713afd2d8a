"""`stale-pointer`: a pointer into a block is used after a call that can reallocate the block."""

from collections.abc import Iterator
from typing import Final

from ...analysis.questions.view import Placed
from ..check import Check, Evidence
from ..evidence.calls.pointer_uses import Manner
from ..evidence.hazards.wording import calls_down, subject
from ..finding import STALE_POINTER, WARNING, Finding


def _findings(evidence: Evidence, placed: Placed) -> Iterator[Finding]:
    view = evidence.context.view
    for found in evidence.released.of(placed):
        # If it takes a caller to make the two pointers meet, the fault is `may-alias`.
        if found.release.moves and not found.meeting.calls:
            touch, site = found.use.touch, found.call.site
            call = view.excerpt(placed, site.start, site.end)
            message = f"{subject(view, placed, found.use)} may have moved: `{call}` can reallocate its block"
            if found.use.manner is Manner.SUBTRACTED:
                text = view.excerpt(placed, touch.start, touch.end)
                message = f"`{text}` computes with a pointer whose block `{call}` may have reallocated"
            span = view.span(placed, touch.start, touch.end)
            yield Finding(
                span,
                STALE_POINTER,
                WARNING,
                message,
                calls_down(view, placed, site, found.release, "reallocated"),
            )


CHECK: Final = Check(
    STALE_POINTER, "A pointer into a block is used after a call that can reallocate the block.", _findings
)
