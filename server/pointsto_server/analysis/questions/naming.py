"""How a target is named for the reader, with the part of it that is pointed to."""

from collections.abc import Callable

from .view import Target


def kind_name(target: Target) -> str:
    if not target.fits and target.kind != "external":
        return f"{target.kind}, of another type"
    return f"local in {target.function}" if target.kind == "local" and target.function else target.kind


def target_name(target: Target, code: Callable[[str], str] = str, prose: Callable[[str], str] = str) -> str:
    """Such as `rover.heading`, `new_node(1)->next` or `inside rover`. `code` and `prose` add markup."""
    # A pointer that may hold the object's start is said to point to the object, whatever else it may hold.
    has_start = any(program.solver.memory.locations[at].offset == 0 for program, at in target.locations)
    members = [] if has_start else target.members
    if target.kind == "external":
        # These are described in words, with names between backticks.
        fragments = enumerate(target.name.split("`"))
        name = "".join(code(fragment) if index % 2 else prose(fragment) for index, fragment in fragments)
    elif len(members) == 1:
        return code(f"{target.name}{'->' if target.kind == 'heap' else '.'}{members[0]}")
    else:
        name = code(target.name)
    return f"inside {name}" if members else name
