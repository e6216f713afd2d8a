"""What a build links. `project` reads it, and `linking` follows it."""

from typing import NamedTuple


class LinkSet(NamedTuple):
    """The C files behind one executable or shared library."""

    output: str
    objects: tuple[str, ...] = ()  # all of which are linked
    libraries: tuple[tuple[str, ...], ...] = ()  # in order. A member is linked if it is needed.
    is_exact: bool = True  # otherwise there may be more
    is_library: bool = False
