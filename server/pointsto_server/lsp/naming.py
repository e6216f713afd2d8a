"""How a target is named for the reader, with the part of it that is pointed to."""

from collections.abc import Callable

from pointsto_server.analysis import Target


def target_name(target: Target, code: Callable[[str], str] = str, prose: Callable[[str], str] = str) -> str:
    """Such as `rover.heading`, `new_node(1)->next` or `inside rover`. `code` and `prose` add markup."""
    members = target.members
    has_start = any(program.solver.memory.locations[at].offset == 0 for program, at in target.locations)
    if target.kind == "external":
        # These are described in words, with names between backticks.
        pieces = enumerate(target.name.split("`"))
        name = "".join(code(piece) if index % 2 else prose(piece) for index, piece in pieces)
    elif len(members) == 1 and not has_start:
        return code(f"{target.name}{'->' if target.kind == 'heap' else '.'}{members[0]}")
    else:
        name = code(target.name)
    if not members:
        return name
    return f"{name} or inside it" if has_start else f"inside {name}"
