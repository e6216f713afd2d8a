"""A direct call of a function that nothing defines, as far as the library's table does not describe it."""

from dataclasses import dataclass

from msgspec.structs import replace

from pointsto_extractor import facts, library
from pointsto_extractor.facts import Argument, CallSite
from pointsto_extractor.library.model import Model
from pointsto_extractor.shapes import ANY_POINTER, BYTE, EXTERNAL, RAW, TEXT, opened
from pointsto_solver.c_memory.layout import FUNCTION, POINTER, RECORD, VARIABLE, Layouts
from pointsto_solver.statements import Shape, Step

from . import interfaces, outside
from .fragments import Fragment, Source
from .heap import Allocation
from .members import members
from .plan import Plan
from .symbols import Module


def unexplained_part(model: Model | None, call: CallSite) -> CallSite | None:
    """The call, without the result and arguments that its entry accounts for. None if that is all of them.

    An entry may be incomplete, or be for another function of that name.
    """
    if model is None or model.is_unknown or model.arity > len(call.arguments):
        return call
    if library.is_unknown_builtin(call.callee):
        return call if any(each.node and each.passes != facts.IN_INTEGER for each in call.arguments) else None
    if library.is_modelled(call.callee):
        return None
    left = {
        index
        for index, each in enumerate(call.arguments[: call.named])
        if (each.passes == facts.CALLBACK and index not in model.handed_on)
        or (each.passes == facts.OUT_POINTER and index not in model.arguments)
    }
    returns = "" if model.results else call.returns
    if not left and not returns:
        return None
    arguments = [
        each if index in left or (left and each.is_void) else replace(each, node="", passes=facts.NO_ADDRESS)
        for index, each in enumerate(call.arguments)
    ]
    return replace(call, returns=returns, arguments=arguments)


def allocates(call: CallSite) -> bool:
    """It is declared as an allocator, or is given the size of the type that its `void *` is taken for."""
    usage = call.usage
    is_sized = usage and usage.sized and usage.converted and call.returns == EXTERNAL.key
    has_key = any(each.passes == facts.PLAIN_DATA or each.base.startswith("&") for each in call.arguments)
    return bool(call.returns) and (call.allocates or bool(is_sized and not has_key))


@dataclass(slots=True)
class UnknownCall:
    fragment: Fragment
    plan: Plan
    module: Module
    call: CallSite
    nodes: list[str]
    site: str
    source: Source

    @property
    def layouts(self) -> Layouts:
        return self.plan.layouts

    def apply(self, returned: str, allocation: Allocation) -> None:
        fragment, call = self.fragment, self.call
        arguments = [each for each in zip(self.nodes, call.arguments, strict=True) if each[0]]
        if allocates(call):
            fragment.copy(returned, allocation.address(fragment, self.layouts, "new"))
            for node, _ in [each for each in arguments if self._is_untyped(each[1])]:
                fragment.copy(returned, node)  # it may resize the block
            arguments = [each for each in arguments if not self._is_untyped(each[1])]
        elif call.returns:
            self._add_result(returned)
        for node, argument in arguments:
            self._hand_over(node, argument)
        self._call_back(arguments)

    def _memory(self, shape: str = EXTERNAL.key) -> str:
        name = self.call.callee.rpartition(":")[2]
        label = f"memory from {name}()"
        self.fragment.taken_in.add(shape)
        return outside.external(self.fragment, f"({name} gives {shape})", shape, label, self.source)

    def _add_result(self, returned: str) -> None:
        fragment, call = self.fragment, self.call
        fragment.copy(returned, self._memory(call.returns))
        if call.returns == EXTERNAL.key:
            fragment.copy(returned, outside.own(fragment, outside.KEPT))
            for shape in [fragment.define_shape(opened(each)) for each in call.views] or [
                RAW.key
            ] * call.is_returned:
                fragment.copy(returned, self._memory(shape))
            for node, argument in zip(self.nodes, call.arguments, strict=True):
                is_any = argument.is_void or argument.passes == facts.CALLBACK
                fragment.copy(returned, node if is_any else "")  # even the library's own memory
            for key in call.views:
                fragment.copy(returned, outside.own(fragment, interfaces.read(key)))
        elif call.returns.endswith("..."):
            fragment.copy(returned, self._given(call.returns.removesuffix("...")))
        elif call.returns == TEXT.key:  # as from a function that searches or fills a string
            for node, argument in zip(self.nodes, call.arguments, strict=True):
                is_text = argument.pointee == BYTE.key and not self._is_literal(argument)
                fragment.copy(returned, node if is_text else "")

    def _is_literal(self, argument: Argument) -> bool:
        objects = self.source.routine.linkage.objects
        return any(each.kind == "string" and each.name == argument.base[1:] for each in objects)

    def _given(self, key: str) -> str:
        """The objects of that shape that any unknown code has been given, with their type or without."""
        fragment, given = self.fragment, f"{self.site}#given {key}"
        fragment.copy(given, outside.own(fragment, interfaces.read(key)))
        fragment.copy(given, fragment.moved(outside.own(fragment, outside.KEPT), Step("as", key)))
        return given

    @staticmethod
    def _is_untyped(argument: Argument) -> bool:
        return not argument.pointee and argument.passes != facts.IN_INTEGER

    def _hand_over(self, node: str, argument: Argument) -> None:
        fragment, key = self.fragment, argument.pointee
        shape = self.layouts.shapes[key]
        if argument.passes == facts.CALLBACK:
            fragment.taken_in.add(self._signature(argument).key)
            return
        if key and shape.kind == VARIABLE:  # its type is not known
            fragment.copy(outside.WRITABLE, node)
            return
        fragment.copy(outside.KEPT if self._is_untyped(argument) else outside.SEEN, node)
        has_callback = any(each.passes == facts.CALLBACK for each in self.call.arguments)
        if self.layouts.has_pointers(argument.hidden) and (
            key or self.call.sizes or (argument.base[:1] == "&" and not has_callback)
        ):
            key = argument.hidden  # `ioctl(fd, GET, &request)`
            if argument.is_void:
                self._pass_message(node, argument)
        is_written = not argument.read_only and argument.passes != facts.READ_ONLY
        if key and self.layouts.slots(key):
            fragment.copy(interfaces.written(key) if is_written else interfaces.read(key), node)
            fragment.handed_out.add(key)
        elif shape.kind == RECORD:
            fragment.copy(interfaces.read(key), node)
        fragment.taken_in.add(key)
        if argument.passes == facts.OUT_POINTER:
            fragment.store(node, self._memory())
            fragment.store(node, outside.own(fragment, outside.KEPT) if key == ANY_POINTER.key else "")
        for record in self._records_behind(key) if is_written else ():
            fragment.store(node, self._given(record))

    def _records_behind(self, key: str) -> list[str]:
        shape = self.layouts.shapes[key]
        return self.plan.records_for(self.fragment, self.module, shape.name) if shape.kind == POINTER else []

    def _pass_message(self, node: str, argument: Argument) -> None:
        """What it reads from one buffer, it may write to another of that type, as a queue does."""
        fragment, key = self.fragment, argument.hidden
        for index, (cell, _) in enumerate(list(members(fragment, self.layouts, key, node))):
            fragment.copy(carried := f"{outside.KEPT} in {key} {index}", fragment.load(cell))
            fragment.store(cell, "" if argument.read_only else carried)

    def _call_back(self, arguments: list[tuple[str, Argument]]) -> None:
        """A callback gets what was handed over with it, and the library's memory for any other parameter."""
        fragment, layouts, site = self.fragment, self.layouts, self.site
        callbacks = [each for each in arguments if each[1].passes == facts.CALLBACK]
        tables = [each for each in arguments if each[1].passes == facts.CALLBACK_TABLE]
        if callbacks:  # then a `void *` is their data
            tables = [each for each in tables if each[1].pointee]
        if not callbacks and not tables:
            return
        handed, data = f"{site}#handed", f"{site}#data"
        fragment.copy(handed, self._memory())
        for node, argument in arguments:
            fragment.copy(handed, node if argument.passes != facts.CALLBACK else "")
            fragment.copy(data, node if argument.is_void else "")
        for node, argument in tables:
            key = argument.hidden or argument.pointee
            interfaces.unpack_table(fragment, layouts, key, node, f"{site}#callbacks", handed)
        everything = (handed,) * outside.MOST_ARGUMENTS
        if tables:
            outside.call_back(fragment, f"{site}#callbacks", everything)
        for node, argument in callbacks:
            function = self._signature(argument)
            taken = [layouts.shapes[key] for _, _, key in function.members[1:] if function.kind == FUNCTION]
            passed = tuple(self._passed_as(index, taken, handed, data) for index in range(len(taken)))
            outside.call_back(fragment, node, passed + everything[len(passed) :])

    def _signature(self, callback: Argument) -> Shape:
        """That of the function that it names, whatever that is cast to."""
        name = callback.base.removeprefix("&")
        return self.layouts.shapes[self.module.function_values.get(name, callback.pointee)]

    def _passed_as(self, index: int, taken: list[Shape], handed: str, data: str) -> str:
        """Where nothing in this call is meant for the parameter, also what other calls have handed over."""
        fragment, arguments = self.fragment, self.call.arguments
        node = f"{self.site}#passed {index} {taken[index].key}"
        if taken[index].key == ANY_POINTER.key:
            if taken.count(taken[index]) <= sum(each.is_void for each in arguments):
                return data
            fragment.copy(node, outside.own(fragment, outside.KEPT))
        records = self._records_behind(taken[index].key)
        if {key for each in arguments for key in (each.pointee, each.hidden)}.isdisjoint(records):
            for key in records:
                fragment.copy(node, self._given(key))
        fragment.copy(node, handed)
        return node
