"""A direct call of a function that nothing defines and no model describes."""

from dataclasses import dataclass

from pointsto_extractor import facts
from pointsto_extractor.facts import Argument, CallSite
from pointsto_extractor.shapes import ANY_POINTER, EXTERNAL, RAW, opened
from pointsto_solver.c_memory.layout import FUNCTION, POINTER, VARIABLE, Layouts

from . import interfaces, outside
from .heap import Allocation
from .pieces import Piece, Source


def allocates(call: CallSite) -> bool:
    """It is declared as an allocator, or is given the size of the type that its `void *` is taken for."""
    usage = call.usage
    is_sized = usage and usage.sized and usage.converted and call.returns == EXTERNAL.key
    has_key = any(each.passes == facts.PLAIN_DATA or each.base.startswith("&") for each in call.arguments)
    return bool(call.returns) and (call.allocates or bool(is_sized and not has_key))


@dataclass(slots=True)
class UnknownCall:
    piece: Piece
    layouts: Layouts
    call: CallSite
    nodes: list[str]
    site: str
    source: Source

    def apply(self, returned: str, allocation: Allocation) -> None:
        piece, call = self.piece, self.call
        arguments = [each for each in zip(self.nodes, call.arguments, strict=True) if each[0]]
        if allocates(call):
            piece.copy(returned, allocation.address(piece, self.layouts, "new"))
            for node, _ in [each for each in arguments if self._is_untyped(each[1])]:
                piece.copy(returned, node)  # it may resize the block
            arguments = [each for each in arguments if not self._is_untyped(each[1])]
        elif call.returns:
            self._add_result(returned)
        for node, argument in arguments:
            self._hand_over(node, argument)
        self._call_back(arguments)

    def _memory(self, shape: str = EXTERNAL.key) -> str:
        name = self.call.callee.rpartition(":")[2]
        label = f"memory from {name}()"
        self.piece.taken_in.add(shape)
        return outside.external(self.piece, f"({name} gives {shape})", shape, label, self.source)

    def _add_result(self, returned: str) -> None:
        piece, call = self.piece, self.call
        piece.copy(returned, self._memory(call.returns))
        if call.returns == EXTERNAL.key:
            piece.copy(returned, outside.own(piece, outside.KEPT))
            for shape in [piece.define_shape(opened(each)) for each in call.views] or [
                RAW.key
            ] * call.is_returned:
                piece.copy(returned, self._memory(shape))
        elif call.returns.endswith("..."):
            piece.copy(returned, outside.own(piece, interfaces.read(call.returns.removesuffix("..."))))

    @staticmethod
    def _is_untyped(argument: Argument) -> bool:
        return not argument.pointee and argument.passes != facts.IN_INTEGER

    def _hand_over(self, node: str, argument: Argument) -> None:
        piece, key = self.piece, argument.pointee
        shape = self.layouts.shapes[key]
        if argument.passes == facts.CALLBACK:
            piece.taken_in.add(key)
            return
        if key and shape.kind == VARIABLE:  # its type is not known
            piece.copy(outside.WRITABLE, node)
            return
        piece.copy(outside.KEPT if self._is_untyped(argument) else outside.SEEN, node)
        has_callback = any(each.passes == facts.CALLBACK for each in self.call.arguments)
        if argument.hidden and (key or self.call.sizes or (argument.base[:1] == "&" and not has_callback)):
            key = argument.hidden  # `ioctl(fd, GET, &request)`
        if key and self.layouts.slots(key):
            is_read_only = argument.read_only or argument.passes == facts.READ_ONLY
            piece.copy(interfaces.read(key) if is_read_only else interfaces.written(key), node)
            piece.handed_out.add(key)
        piece.taken_in.add(key)
        if argument.passes == facts.OUT_POINTER:
            piece.store(node, self._memory())
            piece.store(node, outside.own(piece, outside.KEPT) if key == ANY_POINTER.key else "")

    def _call_back(self, arguments: list[tuple[str, Argument]]) -> None:
        """A callback gets what was handed over with it, and the library's memory for any other parameter."""
        piece, layouts, site = self.piece, self.layouts, self.site
        callbacks = [each for each in arguments if each[1].passes == facts.CALLBACK]
        tables = [each for each in arguments if each[1].passes == facts.CALLBACK_TABLE]
        if callbacks:  # then a `void *` is their data
            tables = [each for each in tables if each[1].pointee]
        if not callbacks and not tables:
            return
        handed, data = f"{site}#handed", f"{site}#data"
        piece.copy(handed, self._memory())
        for node, argument in arguments:
            piece.copy(handed, node if argument.passes != facts.CALLBACK else "")
            piece.copy(data, node if self._is_untyped(argument) else "")
        for node, argument in tables:
            key = argument.hidden or argument.pointee
            interfaces.unpack_table(piece, layouts, key, node, f"{site}#callbacks", handed)
        everything = (handed,) * outside.MOST_ARGUMENTS
        if tables:
            outside.call_back(piece, f"{site}#callbacks", everything)
        registered = sum(self._is_untyped(each) for _, each in arguments)
        for node, argument in callbacks:
            function = layouts.shapes[argument.pointee]
            taken = [layouts.shapes[key] for _, _, key in function.members[1:] if function.kind == FUNCTION]
            is_data = [each.kind == POINTER and each.name == "void" for each in taken]
            passed = tuple(data if each and sum(is_data) <= registered else handed for each in is_data)
            outside.call_back(piece, node, passed + everything[len(passed) :])
