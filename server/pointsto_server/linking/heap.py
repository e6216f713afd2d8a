"""Names and types heap objects by the outermost call that hands them back."""

from msgspec import Struct
from msgspec.structs import replace

from pointsto_extractor.facts import Routine, Usage
from pointsto_extractor.shapes import BYTES, LITERAL, RAW, TEXT, UNSIZED, opened
from pointsto_solver.c_memory.layout import Layouts

from .pieces import Description, Piece, Source
from .wrappers import Route, Summary


class Allocation(Struct, frozen=True, gc=False):
    """A call that may return new memory, with what it and the wrappers below it say about its type."""

    name: str
    source: Source
    usages: tuple[Usage, ...]
    is_bytes: bool = False  # the outermost caller takes it for bytes
    has_header: bool = False
    is_filled: bool = False  # the wrapper takes it from an argument of this call
    is_string: bool = False

    @property
    def is_typed(self) -> bool:
        return any(usage.shape for usage in self.usages)

    def through(self, route: Route, inner: Usage | None) -> "Allocation":
        """The same allocation, seen from a call inside the wrapper."""
        return replace(self._through(route, (inner,) if inner else ()), is_filled=route.is_filled)

    def entering(self, routine: Routine, summary: Summary) -> "Allocation":
        """The same allocation, with what the wrapper's own types say about it."""
        if any(each.shape in routine.evidence.returns_hidden and not each.sized for each in self.usages):
            # It returns a struct or a plain block, as it is asked, and this caller wants the struct.
            return replace(self, usages=(), is_bytes=True)
        if routine.returns != TEXT.key or self.is_typed:
            return self
        if summary.steps or routine.evidence.recovered:
            return replace(self, is_string=False)
        takes_text = routine.variadic or any(each.type == "const char *" for each in routine.parameters)
        return replace(self, is_string=self.is_string or (takes_text and not self.has_header))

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

    def address(self, piece: Piece, layouts: Layouts, kind: str) -> str:
        """Declares the object, and returns a node that points to it. `kind` is as in the library's models."""
        if self.is_string:
            return self.declare(piece, LITERAL.key)
        return self.declare(piece, self._shape(piece, layouts, kind), "+tail" * self.has_header)

    def declare(self, piece: Piece, shape: str, offset: str = "") -> str:
        name = f"{self.name}<{shape}>"
        piece.declare(name, shape, Description("", "heap", self.source))
        return piece.address(name + offset)

    def _shape(self, piece: Piece, layouts: Layouts, kind: str) -> str:
        typed = [usage for usage in self.usages if usage.shape]
        if not typed:
            if kind == "text" or any(usage.text for usage in self.usages):
                return TEXT.key
            is_unsized = kind == "pages" or any(usage.is_literal for usage in self.usages)
            return BYTES.key if self.is_bytes else UNSIZED.key if is_unsized else RAW.key
        largest = max(typed, key=lambda usage: layouts.shapes[usage.shape].size)
        best = next((usage for usage in typed if usage.sized), largest)
        if layouts.shapes[largest.shape].size > layouts.shapes[best.shape].size > 0:
            best = largest
        if best.exact and not self.has_header and not any(usage.padded for usage in self.usages):
            return best.shape
        return piece.define_shape(opened(best.shape))
