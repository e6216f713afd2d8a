"""Names and types heap objects by the outermost call that hands them back."""

from typing import Final

from msgspec import Struct
from msgspec.structs import replace

from pointsto_extractor.facts import Routine, Usage
from pointsto_extractor.shapes import BYTE, BYTES, EXTERNAL, RAW, TEXT, UNSIZED, opened
from pointsto_solver.c_memory.accesses import CHARACTERS
from pointsto_solver.c_memory.layout import BOTH_ENDS, HEADER, OPEN, RECORD, Layouts
from pointsto_solver.c_memory.rooms import ARRAYS_AND_TEXT
from pointsto_solver.statements import PUN, Shape, Statement, Step

from .fragments import Description, Fragment, Source
from .wrappers import Route

BODY: Final = Step("body")
RESIZED: Final = Step("resized")


class Allocation(Struct, frozen=True, gc=False):
    """A call that may return new memory, with what it and the wrappers below it say about its type."""

    name: str
    source: Source
    usages: tuple[Usage, ...]
    is_bytes: bool = False  # the outermost caller takes it for bytes
    has_header: bool = False
    is_filled: bool = False  # the wrapper takes it from an argument of this call
    family: str = ""  # these two are as in a Description
    depth: int = 0

    @property
    def is_typed(self) -> bool:
        return any(usage.shape and not usage.is_unplaced for usage in self.usages)

    def is_typed_by_caller(self, routine: Routine, layouts: Layouts) -> bool:
        """Whether its callers take the routine's result for more than the struct that it returns, if any."""
        if routine.returns == EXTERNAL.key:
            return True
        returned = layouts.shapes.get(routine.returns)
        returned = layouts.element(returned) if returned and returned.kind == OPEN else returned
        if returned is None or returned.kind != RECORD:
            return self.is_typed
        taken = (layouts.shapes[each.shape] for each in self.usages if each.shape)
        return any(each.size > returned.size for each in taken)

    def through(self, route: Route, inner: Usage | None) -> "Allocation":
        """The same allocation, seen from a call inside the wrapper."""
        found = self._through(route, (inner,) if inner else ())
        return replace(found, is_filled=route.is_filled, family=self.family, depth=self.depth + 1)

    def entering(self, routine: Routine, is_constructor: bool) -> "Allocation":
        """The same allocation, with what the wrapper's own types say about it."""
        family = routine.label if is_constructor else self.family
        if any(each.shape in routine.evidence.returns_hidden and not each.sized for each in self.usages):
            # It returns a struct or a plain block, as it is asked, and this caller wants the struct.
            return replace(self, usages=(), is_bytes=True, family=family)
        return replace(self, family=family)

    def _through(self, route: Route, usages: tuple[Usage, ...]) -> "Allocation":
        if route.outlet is not None and not self.is_filled:
            sizes = tuple(
                each for each in self.usages if each.sized and not route.stepped and not route.interior
            )
            is_bytes = any(each.bytes for each in usages)
            return Allocation(f"{self.name}/{route.outlet}", self.source, usages or sizes, is_bytes)
        if self.has_header or (route.stepped and not route.interior and self.is_typed):
            return replace(self, has_header=True)
        if route.stepped or route.interior:
            # A number that is kept in front of the block says nothing of the block.
            usages = tuple(each for each in usages if not each.shape.endswith("[]"))
            return replace(self, usages=(*(Usage(text=True) for each in self.usages if each.text), *usages))
        return replace(self, usages=self.usages + usages)

    def address(self, fragment: Fragment, layouts: Layouts, kind: str) -> str:
        """Declares the object, and returns a node that points to it. `kind` is as in the library's models."""
        shape = self._shape(layouts, kind)
        if self.is_typed and any(each.bytes and each.converted for each in self.usages):
            # `char *p = malloc(n * sizeof(struct s))`, in the caller or only inside the allocator
            shape = shape if shape.kind == OPEN else opened(shape.key)
            used = BYTE.key if self.usages[0].bytes and self.usages[0].shape else CHARACTERS
            fragment.statements.append(Statement(PUN, used, shape.key))
        key = fragment.define_shape(shape) if shape.kind == OPEN else shape.key
        address = self.declare(fragment, key, "+tail" if self.has_header else "")
        is_storage = shape == RAW or self.has_header
        return fragment.moved(address, Step("room", offset=ARRAYS_AND_TEXT)) if is_storage else address

    def grown_from(self, layouts: Layouts) -> Step | None:
        """Keeps what `realloc` can have been given. None if the new block has no type to drop the old by."""
        shape = self._shape(layouts, "new")
        body = layouts.element(shape) if shape.kind == OPEN else shape
        return Step("block", body.key) if self.is_typed and shape.name != TEXT.key else None

    def declare(self, fragment: Fragment, shape: str, offset: str = "") -> str:
        name = f"{self.name}<{shape}>"
        fragment.declare(name, shape, Description("", "heap", self.source, self.family, self.depth))
        return fragment.address(name + offset)

    def _shape(self, layouts: Layouts, kind: str) -> Shape:
        if mixed := next((usage for usage in self.usages if usage.is_mixed), None):
            return opened(mixed.shape) if mixed.shape else RAW
        if not self.is_typed:
            if kind == "text" or any(usage.text for usage in self.usages):
                return TEXT
            is_unsized = kind == "pages" or any(usage.is_literal for usage in self.usages)
            return BYTES if self.is_bytes else UNSIZED if is_unsized else RAW
        typed = [usage for usage in self.usages if usage.shape]
        largest = max(typed, key=lambda usage: layouts.shapes[usage.shape].size)
        best = next((usage for usage in typed if usage.sized), largest)
        if layouts.shapes[largest.shape].size > layouts.shapes[best.shape].size > 0:
            best = largest
        if best.exact and not self.has_header and not any(usage.padded for usage in self.usages):
            return layouts.shapes[best.shape]
        # Its spare bytes may be only the allocator's header, or only its caller's text.
        caller = self.usages[0]
        is_header = self.has_header and best.exact and not any(usage.padded for usage in self.usages)
        if is_header or (caller.text and not caller.shape):
            return opened(best.shape, HEADER if is_header else TEXT.key)
        return opened(best.shape, BOTH_ENDS if self.has_header else "")
