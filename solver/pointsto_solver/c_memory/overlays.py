"""Where code that never runs keeps what it stores in the memory of code that does.

One stray store can reach most of a large program. So only a small object has an overlay of its own, and the
others share one with all of their shape.
"""

from collections.abc import Callable
from typing import Final

from ..statements import UNREACHABLE, Shape
from .layout import ARRAY, EXTERNAL, OPEN, RAW, Layouts
from .locations import Location

_SHARED: Final = f"{UNREACHABLE}any "
OVER_OUTSIDE: Final = f"{_SHARED}{RAW}"
_MOST_CELLS: Final = 8


def over(layouts: Layouts, location: Location, key: str, offset: int) -> list[Location]:
    """The overlay of a location, which is seen as that offset of that shape. None if it holds no address."""
    shape, slots = layouts.shapes[key], layouts.slots(key)
    if location.object.startswith(UNREACHABLE):
        return [location]
    if shape.kind == EXTERNAL:
        return (
            [Location(OVER_OUTSIDE, 0, "" if location.forced else location.slot)]
            if RAW in layouts.shapes
            else [Location(_SHARED)]
        )
    if shape.kind != OPEN and not slots:
        return []
    is_table = shape.kind == ARRAY and len(slots) > 1
    is_storage = shape.kind == OPEN or layouts.storage_starts(key)
    if location.forced or is_table or is_storage or len(slots) > _MOST_CELLS:
        return [Location(_SHARED + key, offset, "" if location.forced else location.slot)]
    return [location._replace(object=UNREACHABLE + location.object)]


def key_of(owner: str, shape: Callable[[str], Shape]) -> str:
    """The shape of an object that is not declared, which may be an overlay."""
    return (
        owner.removeprefix(_SHARED)
        if owner.startswith(_SHARED)
        else shape(owner.removeprefix(UNREACHABLE)).key
    )
