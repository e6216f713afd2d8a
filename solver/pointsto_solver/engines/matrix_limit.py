"""The matrix engine's size limit. It is apart from the engine so that a refusal needs no numpy."""

from collections.abc import Iterable

from ..statements import DECLARATIONS, Call, Statement

# At this size a matrix takes 64 MB while it is multiplied, and one product takes seconds.
MAX_COMPONENT = 4096


class TooLarge(ValueError):
    """More variables are connected than the matrix engine takes."""


def check_size(variables: int) -> None:
    if variables > MAX_COMPONENT:
        raise TooLarge(
            f"the matrix engine takes at most {MAX_COMPONENT} connected variables, and this program "
            "has more: use the sparse or the cubic engine"
        )


def check_statements(statements: Iterable[Statement]) -> None:
    """Refuses before any solving, if the names that statements share already connect too much."""
    groups: dict[str, list[str]] = {}
    for statement in statements:
        if statement.kind in DECLARATIONS:
            continue
        call = statement.detail
        arguments = (*call.arguments, *call.extras) if isinstance(call, Call) else ()
        group = groups.setdefault(statement.b, [statement.b])
        for name in filter(None, (statement.a, *arguments)):
            other = groups.setdefault(name, [name])
            if other is not group:
                if len(other) > len(group):
                    group, other = other, group
                group += other
                groups.update(dict.fromkeys(other, group))
                check_size(len(group))
