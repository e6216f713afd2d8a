"""Builds a routine's fragment: gives its private names their owner, and binds its calls."""

from pointsto_extractor.facts import (
    IN_INTEGER,
    NOWHERE,
    PRIVATE,
    Argument,
    CallSite,
    Routine,
    Usage,
)
from pointsto_extractor.library.model import Model
from pointsto_extractor.shapes import HANDLE, TEXT
from pointsto_solver.statements import (
    ADDRESS,
    CALL,
    COPY,
    OFFSET,
    UNREACHABLE,
    VARIADIC_NUMBERS,
    Call,
    Statement,
    Step,
    extras,
    parameter,
    result,
)

from .fragments import BoundCall, Description, Fragment, Source
from .heap import BODY, Allocation
from .models import ModelledCall
from .outside import MOST_ARGUMENTS
from .plan import Binding, Plan
from .pools import POOL_STORAGE, POOLED
from .symbols import Module
from .transfers import called, described_buffers, transfer
from .unknown_calls import UnknownCall, unexplained_part
from .wrappers import Summary


class Instance:
    """One run of a routine: the routine itself, or a copy of it for one call."""

    def __init__(self, plan: Plan, fragment: Fragment, module: Module, routine: Routine, name: str) -> None:
        self.plan = plan
        self.fragment = fragment
        self.module = module
        self.routine = routine
        self.name = name
        self.callers: tuple[Routine, ...] = ()
        self.summary: Summary | None = None
        self.allocation: Allocation | None = None
        self.element: Usage | None = None  # what the caller of a container's function keeps in it
        self._defined: set[str] = set()
        self._shared_clones: dict[object, str] = {}
        self._conversions: dict[str, Step] = {}
        if name.removeprefix(UNREACHABLE) in plan.function_values:
            for index, each in enumerate(routine.parameters):
                if each.conversion:
                    self._conversions[parameter(PRIVATE, index)] = each.conversion
        self._renamed: dict[str, str] = {}
        for used in routine.linkage.uses:
            if used in module.function_values:
                self._rely_on(used)
                if (linked := plan.linked_name(module, used)) != used:
                    self._renamed[used] = linked
        self._is_verbatim = True  # its statements change only in the owner of their names

    def _rely_on(self, name: str) -> Binding:
        binding = self.plan.binding(self.module, name)
        self.fragment.decisions[binding.key] = binding.decision
        return binding

    def _source(self, start: int, end: int) -> Source:
        return Source(self.module.path, self.routine, start, end)

    def build(self) -> None:
        fragment, routine, owner = self.fragment, self.routine, self.name
        statements, temporaries, path = fragment.statements, routine.constraints.temporaries, self.module.path
        self._is_verbatim = is_verbatim = not (self._renamed or self._conversions or self._skips_header())
        fragment.instances.append((routine, owner))
        for each in routine.linkage.objects:
            if each.name not in routine.linkage.defines:
                described = Description(each.label, each.kind, Source(path, routine, each.start, each.start))
                fragment.declare(each.name.replace(PRIVATE, owner), each.shape, described)
        for statement, start in zip(routine.constraints.statements, routine.constraints.starts, strict=True):
            if fragment.source_map is not None:
                fragment.note_source(None if start == NOWHERE else self._source(start, start))
            a, b = statement.a.replace(PRIVATE, owner), statement.b.replace(PRIVATE, owner)
            if is_verbatim:
                statements.append(Statement(statement.kind, a, b, statement.detail))
            else:
                self._add_adapted(statement, a, b)
            if statement.a in temporaries:
                self._define(statement.a, a)
            if statement.b in temporaries:
                self._define(statement.b, b)
        for call in routine.calls:
            self._call(call)
        for argument, is_sent in described_buffers(routine):
            fragment.note_source(source := self._source(argument.start, argument.end))
            self._transfer(argument, is_sent, source)

    def _skips_header(self) -> bool:
        return bool(self.summary and self.summary.steps and self.allocation and self.allocation.is_typed)

    def _add_adapted(self, statement: Statement, a: str, b: str) -> None:
        kind = statement.kind
        if kind == ADDRESS and self._renamed:
            b = self._renamed.get(b, b)
        if kind == COPY and statement.b in self._conversions:
            statement, kind = Statement(OFFSET, a, b, self._conversions[statement.b]), OFFSET
        if self.summary and self._skips_header():
            if statement in self.summary.steps:
                self.fragment.statements.append(Statement(OFFSET, f"{a}#header", b, statement.detail))
                statement, kind, b = Statement(OFFSET, a, b, BODY), OFFSET, f"{a}#header"
            elif kind == COPY and statement.a == result(PRIVATE):
                statement, kind = Statement(OFFSET, a, b, BODY), OFFSET
        self.fragment.statements.append(Statement(kind, a, b, statement.detail))

    def _need(self, node: str) -> str:
        """Adds the definitions of a temporary, and returns the node's name in the program."""
        linked = node.replace(PRIVATE, self.name)
        if node in self.routine.constraints.temporaries:
            self._define(node, linked)
        return linked

    def _define(self, temporary: str, linked: str) -> None:
        temporaries, defined = self.routine.constraints.temporaries, self._defined
        waiting = [(temporary, linked)]
        while waiting:
            name, a = waiting.pop()
            if name not in defined:
                defined.add(name)
                for statement in temporaries[name]:
                    b = statement.b.replace(PRIVATE, self.name)
                    if self._is_verbatim:
                        self.fragment.statements.append(Statement(statement.kind, a, b, statement.detail))
                    else:
                        self._add_adapted(statement, a, b)
                    if statement.b in temporaries:
                        waiting.append((statement.b, b))

    def _call(self, call: CallSite) -> None:
        plan, fragment = self.plan, self.fragment
        source = Source(self.module.path, self.routine, call.start, call.end)
        if fragment.source_map is not None:
            fragment.note_source(source)
        site, returned = self.name + call.id, call.result.replace(PRIVATE, self.name)
        binding = self._rely_on(called(call))
        for buffer in binding.buffers:
            for argument in buffer.among(call):
                self._transfer(argument, buffer.is_sent, source)
        if not call.callee:
            self._call_through_pointer(call, site, returned, source)
            return
        function, summary, model = binding.function, binding.summary, binding.model
        unexplained = None if function else unexplained_part(model, call)
        if not (function or (model and model.passes_pointers) or (unexplained and plan.is_whole)):
            return
        nodes = [each.node and self._need(each.node) for each in call.arguments]
        if function:
            if summary and (
                function[2] in self.callers or (self.summary and self.summary.shares(call, summary))
            ):
                summary = None
            callee = site if summary else function[0]
            fragment.calls.append(BoundCall(self.name, call, callee, self.module.path))
            for index, node in enumerate(self._without_variadic_numbers(call, nodes)):
                if node:
                    port = parameter(callee, index) if index < call.named else extras(callee)
                    fragment.statements.append(Statement(COPY, port, node))
            if returned:
                fragment.statements.append(Statement(COPY, returned, result(callee)))
            if summary:
                allocation = self._allocation(call, site, source)
                element = self._element(call) if summary.is_generic else None
                self._clone(function[1], function[2], summary, site, allocation, element)
            return
        fragment.calls.append(BoundCall(self.name, call, "", self.module.path))
        allocation = self._allocation(call, site, source)
        if model:
            ModelledCall(
                fragment,
                plan,
                self.module,
                call.callee,
                model,
                nodes,
                model.rest_from(call.named, len(nodes)),
                returned,
                site,
                allocation,
                call.arguments,
                call.returns,
                call.views,
            ).apply(call.copied)
        if unexplained:
            nodes = [each.node and self._need(each.node) for each in unexplained.arguments]
            unknown = UnknownCall(fragment, plan, self.module, unexplained, nodes, site, source)
            unknown.apply(returned, allocation)

    def _transfer(self, buffer: Argument, is_sent: bool, source: Source) -> None:
        if self.plan.layouts.has_pointers(key := buffer.hidden or buffer.pointee):
            transfer(self.fragment, self.plan.layouts, key, self._need(buffer.node), is_sent, source)

    def _allocation(self, call: CallSite, site: str, source: Source) -> Allocation:
        if self.summary and self.allocation and call.id in self.summary.fresh:
            return self.allocation.through(self.summary.fresh[call.id], call.usage)
        is_bytes = call.returns in (TEXT.key, HANDLE.key) or bool(
            call.usage and call.usage.bytes and not call.usage.shape
        )
        usages = (call.usage,) if call.usage else ()
        if self.element and not is_bytes and not any(each.shape or each.text for each in usages):
            usages = (self.element,)
        return Allocation(site, source, usages, is_bytes)

    def _element(self, call: CallSite) -> Usage | None:
        """The type whose size a container is given, or that its element is taken for."""
        taken = (call.usage.shape,) if call.usage and call.usage.shape and call.usage.converted else ()
        shapes = call.sizes or call.views or taken
        has_numbers = any(not each.node and each.constant != 0 for each in call.arguments)
        if len(shapes) == 1 and (call.sizes or not has_numbers):
            shape = self.plan.layouts.shapes[shapes[0]]
            is_stride = not call.views and any(each.constant == shape.size for each in call.arguments)
            return Usage(shape.key, sized=True, exact=is_stride or not call.sizes) if shape.members else None
        return None if shapes else self.element

    def _clone(
        self,
        module: Module,
        routine: Routine,
        summary: Summary,
        name: str,
        allocation: Allocation,
        element: Usage | None = None,
    ) -> None:
        is_constructor = summary.typed or not allocation.is_typed_by_caller(routine, self.plan.layouts)
        allocation = allocation.entering(routine, is_constructor and bool(summary.fresh))
        if summary.is_pool:
            self._take_from_pool(
                self.plan.linked_name(module, routine.name), routine, summary, name, allocation
            )
            return
        clone = Instance(self.plan, self.fragment, module, routine, name)
        clone.callers, clone.summary, clone.allocation = (*self.callers, routine), summary, allocation
        clone.element = element
        clone.build()
        shape = next((each.shape for each in allocation.usages if each.sized), "")
        for node in summary.recycled if shape else ():
            blocks = self.fragment.moved(clone._need(node), Step("block"))
            self.fragment.copy(result(name), self.fragment.moved(blocks, Step("reused", shape)))

    def _take_from_pool(
        self, pool: str, routine: Routine, summary: Summary, name: str, allocation: Allocation
    ) -> None:
        """The call gets an object of its own, and all calls share the pool's book-keeping."""
        fragment = self.fragment
        for index in range(len(routine.parameters)):
            fragment.copy(parameter(pool, index), parameter(name, index))
            fragment.copy(result(name), parameter(name, index) if index in summary.passes else "")
        block = allocation.address(fragment, self.plan.layouts, "new")
        fragment.copy(result(name), block)
        fragment.copy(POOLED, block)

    def run_as_pool(self, summary: Summary) -> None:
        """For the one run of a pool's function, which keeps the books for all its callers."""
        self.summary = summary
        self.fragment.copy(POOL_STORAGE, result(self.name))

    def _call_through_pointer(self, call: CallSite, site: str, returned: str, source: Source) -> None:
        plan, fragment = self.plan, self.fragment
        nodes = tuple(
            self._without_variadic_numbers(call, [self._need(each.node) for each in call.arguments])
        )
        pointer = self._need(call.pointer)
        if not pointer:
            return
        first_site = self._shared_clones.setdefault(self._clone_key(call), site)
        allocation = self._allocation(call, first_site, source)
        clones = []
        for name, user in plan.wrappers.cloned_through(call.signature):
            function = plan.function(user, name)
            clone = f"{first_site}>{name}"
            if function and function[2] in self.callers:
                continue
            clones.append((function[0] if function else name, clone))
            if first_site != site:
                continue
            if function and (summary := plan.wrappers.summary(*function)):
                self._clone(function[1], function[2], summary, clone, allocation)
                fragment.note_source(source)
            else:
                model = plan.library.model(name) or Model()
                add_modelled_body(plan, fragment, user, name, clone, model, allocation)
        detail = Call(nodes[: call.named], nodes[call.named :], call.signature, tuple(clones))
        fragment.statements.append(statement := Statement(CALL, returned, pointer, detail))
        fragment.calls.append(BoundCall(self.name, call, statement, self.module.path))

    def _without_variadic_numbers(self, call: CallSite, nodes: list[str]) -> list[str]:
        """Those go their own way, so that `va_arg` keeps numbers and strings apart."""
        found = nodes[: call.named]
        for node, argument in zip(nodes[call.named :], call.arguments[call.named :], strict=True):
            is_number = argument.passes == IN_INTEGER
            self.fragment.copy(VARIADIC_NUMBERS, node if is_number else "")
            found.append(node if argument.is_cast or not is_number else "")
        return found

    def _clone_key(self, call: CallSite) -> object:
        """Repeats of a call share its copies if neither pointers nor a type tell their memory apart."""
        usage = call.usage
        if usage and usage.exact and not usage.converted and not self.plan.layouts.has_pointers(usage.shape):
            return call.pointer, usage, tuple((each.node, each.constant) for each in call.arguments)
        return call.id


def add_modelled_body(
    plan: Plan,
    fragment: Fragment,
    user: Module,
    function: str,
    name: str,
    model: Model,
    allocation: Allocation,
) -> None:
    """A library function, for calls through pointers, under the name that they bind to."""
    named = [parameter(name, index) for index in range(max(model.arity, MOST_ARGUMENTS))]
    nodes = named + [extras(name)] * MOST_ARGUMENTS
    ModelledCall(
        fragment, plan, user, function, model, nodes, len(named), result(name), name, allocation
    ).apply()
