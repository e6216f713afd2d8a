"""One question: a walk back from a pointer to the addresses that can reach it, in context.

Each variable is unfolded into the statements that define it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Final, NamedTuple

from pyroaring import BitMap

from pointsto_extractor.facts import PRIVATE, TEMPORARY, Routine
from pointsto_extractor.library.model import FRESH
from pointsto_extractor.timeline import WRITE, Moment
from pointsto_solver.statements import ADDRESS, CALL, COPY, LOAD, OFFSET, UNREACHABLE, Statement, Step, result

from ....linking.fragments import BoundCall
from ....linking.heap import RESIZED
from .addresses import Addresses
from .agenda import Agenda, Budget
from .callbacks import Operand
from .contexts import OUTSIDE, Context, Receiver, without_mark
from .graph import Graph, Input, Node
from .index import Index
from .reads import Read
from .writers import Writer, port_of

_DEEPEST: Final = 2
_MADE_BY_A_RUN: Final = ("heap", "local")
_Reads = tuple[int, ...]


class Start(NamedTuple):
    routine: Routine
    node: str
    reads: _Reads = ()
    instance: str = ""  # the only one, which then runs in that context
    context: Context = ()


class Walk:
    def __init__(self, index: Index, starts: list[Start], solved: BitMap, budget: Budget) -> None:
        self.index, self.graph, self.addresses = index, Graph(), Addresses(index)
        self._frames, self._statements, self._calls = index.frames, index.statements, index.calls
        self.agenda = Agenda(self.graph, index.memory, solved, budget)
        self._starts, self._is_for_names = starts, budget.is_for_names
        self._nodes: dict[tuple[object, ...], Node] = {}
        # The solver holds no temporary that only a question needs.
        self._unsolved: dict[str, tuple[list[Statement], BitMap]] = {}
        self.root = self.agenda.root

    def run(self) -> Iterator[None]:
        """It pauses often."""
        for start in self._starts:
            self._begin(start)
        yield from self.agenda.run()

    def close(self) -> None:
        """Its nodes form cycles, and the collector seldom runs."""
        for node in (self.root, *self._nodes.values()):
            node.outputs, node.listeners, node.inputs = [], [], {}
        self._nodes.clear()
        self.agenda.clear()

    def may_matter(self, node: Node, variable: str) -> bool:
        solved = self._solved(variable)
        return bool(solved) if node.depth else solved.intersect(self.agenda.unconfirmed)

    def _begin(self, start: Start) -> None:
        evaluator = self.index.evaluator
        for instance in [start.instance] if start.instance else self.index.program.instances(start.routine):
            if instance[0] == UNREACHABLE:
                self.agenda.give_up(self.root)
                continue
            waiting = [start.node]
            while waiting:
                made = evaluator.definitions(start.routine, instance, node := waiting.pop())
                if made and (variable := node.replace(PRIVATE, instance)) not in self._unsolved:
                    solved = evaluator.sets.members[evaluator.set_of(start.routine, instance, node)]
                    self._unsolved[variable] = [_linked(each, instance) for each in made], solved
                    waiting += [each.b for each in made if each.kind != ADDRESS]
            copy = Statement(COPY, "", start.node.replace(PRIVATE, instance))
            reads = start.reads if self._frames.code(instance).moments else ()
            self.apply(self.root, Writer(copy, instance, Moment(WRITE, 0, reads=reads), start.context))

    def _solved(self, variable: str) -> BitMap:
        unsolved = self._unsolved.get(variable)
        return unsolved[1] if unsolved else self._statements.solved(variable)

    def _defining(self, variable: str) -> tuple[Statement, ...] | list[Statement]:
        unsolved = self._unsolved.get(variable)
        return unsolved[0] if unsolved else self._statements.defining(variable)

    def _new(self, key: tuple[object, ...], variable: str, depth: int) -> Node | None:
        solved = self._solved(variable)
        if not (solved if depth else solved.intersect(self.agenda.unconfirmed)):
            return None
        node = self._nodes[key] = Node(variable, solved, depth, len(self._nodes) + 1)
        return node

    def variable(self, variable: str, context: Context, depth: int, reads: _Reads = ()) -> Node | None:
        """None if it can add nothing."""
        if depth and not reads:
            variable = self.index.copies.origin(variable)  # no explanation needs a pointer's copies
        key = variable, context, depth, reads
        node = self._nodes.get(key)
        if node is None and (node := self._new(key, variable, depth)):
            if depth and len(node.bound) == 1 and not self._is_made_by_a_run(node.bound.min()):
                self.agenda.fall_back(node)
            else:
                self.agenda.later(node, partial(self._unfold_variable, node, context, reads))
        return node

    def _is_made_by_a_run(self, location: int) -> bool:
        return self.index.program.describe(self.index.memory.owner_of[location]).kind in _MADE_BY_A_RUN

    def _operand(self, variable: str, writer: Writer, depth: int) -> Node | None:
        """The node for one of a statement's variables, as that statement sees it."""
        _, instance, moment, context = writer
        frames = self._frames
        reads = moment.reads if moment else ()
        own = frames.instance_of(variable)
        if reads:
            moments, name = frames.code(instance).moments, frames.unlinked(variable, instance)
            if at := [each for each in reads if moments[each].a == name]:
                return self._read(variable, instance, tuple(at), context, depth)
            reads = reads if name.startswith(TEMPORARY) else ()
        if not own or frames.homes[own] != frames.homes.get(instance):
            context = ()
        return self.variable(variable, context, depth, reads)

    def pointer(self, user: Node, variable: str, writer: Writer) -> Node | None:
        return self._operand(variable, writer, min(user.depth + 1, _DEEPEST))

    def apply(self, node: Node, writer: Writer, through: int | None = None) -> None:
        """Gives the node what a statement writes."""
        statement, graph = writer.statement, self.graph
        graph.steps += 1
        if not writer.instance and writer.context:
            writer = writer._replace(instance=self._frames.instance_of(statement.a))
        if statement.kind == ADDRESS:
            self._take_address(node, writer, through)
        elif statement.kind == LOAD:
            self._load(node, writer, Read(self, node, None, None))
        elif statement.kind != CALL and (source := self._operand(statement.b, writer, node.depth)):
            move = self._move(statement) if statement.kind == OFFSET else None
            graph.connect(node, Input(source, statement, through), move)

    def _move(self, statement: Statement) -> Callable[[BitMap], BitMap]:
        step, unsolved = statement.detail, self._unsolved.get(statement.a)
        assert isinstance(step, Step)
        if unsolved and self.index.memory.moved(step, self._solved(statement.b)) != unsolved[1]:
            return self.addresses.within(unsolved[1])  # it has been relaxed
        return partial(self._blocks_among if step == RESIZED else self.addresses.stepped, step)

    def _blocks_among(self, step: Step, addresses: BitMap) -> BitMap:
        owners, moved = self.index.memory.owner_of, self.addresses.stepped(step, addresses)
        return BitMap(each for each in moved if self._can_be_resized(owners[self.addresses.parts(each)[0]]))

    def _can_be_resized(self, owner: str) -> bool:
        """The solver cannot tell a variable or a mapping from a block."""
        program = self.index.program
        if (kind := program.describe(owner).kind) != "heap":
            return kind not in ("local", "global")
        site, plan = self._calls.site(owner.partition("<")[0]), program.linked.plan
        if not (plan and site and site.call) or site.callee:
            return True
        model = plan.library.model(site.call.callee)
        return not model or {each.value.operator for each in model.flows}.intersection(FRESH) != {"pages"}

    def _take_address(self, node: Node, writer: Writer, through: int | None) -> None:
        frames, statement = self._frames, writer.statement
        location = self.index.memory.location(statement.b)
        if node.depth or location in self.agenda.wanted:
            is_own = writer.context and frames.home_of(statement.b) == frames.homes.get(writer.instance)
            context = writer.context if is_own and self._is_made_by_a_run(location) else ()
            node.inputs[Input(None, statement, through)] = None
            self.graph.add(node, BitMap((self._address(node, location, context),)))

    def _address(self, node: Node, location: int, context: Context) -> int:
        """With no context where that says nothing more, as the search for its object can then end."""
        if context and self._is_for_names and not node.depth:
            owner = self.index.memory.owner_of[location]
            context = () if self.index.naming.has_every_name(owner, without_mark(context)) else context
        return self.addresses.number(location, context)

    def _load(self, node: Node, writer: Writer, read: Read) -> None:
        node.load = writer.statement
        if pointer := self.pointer(node, writer.statement.b, writer):
            self.graph.listen(pointer, read.through)

    def _unfold_variable(self, node: Node, context: Context, reads: _Reads) -> None:
        variable, frames = node.variable, self._frames
        instance = frames.instance_of(variable)
        if variable[0] == UNREACHABLE:
            self.agenda.give_up(node)
        elif port := port_of(variable):
            self._unfold_parameter(node, *port, context)
        elif variable in self._calls.by_result:
            self._unfold_result(node, instance, context)
        elif variable in self._statements.written_at or not instance:
            Read(self, node, None, None).of([(variable, context, None)])
        else:
            made = self._defining(variable)
            if len(made) == 1 and variable[len(instance) : len(instance) + 1] != ":" and variable[-1] != ")":
                moment = Moment(WRITE, 0, reads=reads) if reads else None
                self.apply(node, Writer(made[0], instance, moment, context))
                return
            for statement in made:
                for writer in self.index.writers.of(statement):
                    moment = writer.moment or Moment(WRITE, 0, reads=reads)
                    if not self.index.constants.is_skipped(instance, context, moment.block):
                        self.apply(node, Writer(statement, instance, moment, context))

    def _at_call(self, site: BoundCall, statement: Statement, context: Context) -> Writer:
        return Writer(statement, site.caller, Moment(WRITE, 0, reads=self._calls.reads(site)), context)

    def _unfold_parameter(self, node: Node, instance: str, port: int, context: Context) -> None:
        calls, is_copy = self._calls, instance not in self._frames.fragments
        if context and isinstance(receiver := context[0], Receiver) and receiver.parameter == node.variable:
            inside = self.index.memory.in_object(receiver.owner) & node.bound
            inside &= inside if node.depth else self.agenda.wanted
            node.inputs[Input(None, None)] = None
            self.graph.add(node, BitMap(self._address(node, each, receiver.context) for each in inside))
            return
        is_any = node.depth and not (context and type(context[0]) is BoundCall)
        distinct = self.index.copies.distinct_callers(instance, port) if is_any else None
        for site, outer in calls.leaving(instance, context):
            if distinct is not None and site not in distinct:
                continue
            self.graph.steps += 1
            is_copy |= site is OUTSIDE
            if site.call and self.index.constants.is_skipped(site.caller, outer, site.call.block):
                continue
            for argument in calls.arguments(site, port):
                if not self.may_matter(node, argument):
                    continue
                if isinstance(site.callee, str):
                    self.apply(node, self._at_call(site, Statement(COPY, node.variable, argument), outer))
                else:
                    self._pass_through_pointer(node, site, argument, outer, calls.callees(site)[instance])
        for statement in calls.given_otherwise(instance, port) if is_copy else ():
            self.apply(node, Writer(statement, self._frames.instance_of(node.variable), None, context))

    def _pass_through_pointer(
        self, node: Node, site: BoundCall, argument: str, context: Context, function: int
    ) -> None:
        call = site.callee
        assert isinstance(call, Statement)
        values, reads = None, self._calls.reads(site)
        if len(self._calls.callees(site)) > 1 and self.agenda.follows_pointers:
            data, callee = (Operand(each, site.caller, reads) for each in (argument, call.b))
            values = self.index.callbacks.values(data, callee, function, context)
            self.graph.steps += len(values or ())
        if values is None:
            source = self._operand(argument, self._at_call(site, call, context), node.depth)
            self.graph.connect(node, Input(source, call, function))
        elif source := self._new((object(),), argument, node.depth):
            self.graph.connect(node, Input(source, call, function), self.addresses.within(source.bound))
            source.trails = {writer.statement: trail for writer, trail in values}
            for writer, _ in values:
                self.apply(source, writer)

    def _unfold_result(self, node: Node, instance: str, context: Context) -> None:
        """That of a call."""
        calls, results = self._calls, set[str]()
        for site in calls.by_result[node.variable]:
            outer = context if self._frames.homes.get(site.caller) == self._frames.homes.get(instance) else ()
            callees = calls.callees(site)
            results.update(map(result, callees))
            take = partial(self._take_results, node, site, outer)
            if len(callees) > 1 and isinstance(call := site.callee, Statement):
                if pointer := self.pointer(node, call.b, self._at_call(site, call, outer)):
                    self.graph.listen(pointer, take)
            else:
                take(None)
        for statement in self._defining(node.variable):
            if statement.b not in results:
                self.apply(node, Writer(statement, instance, None, context))

    def _take_results(self, node: Node, site: BoundCall, context: Context, functions: BitMap | None) -> None:
        memory = self.index.memory
        names = {memory.callee_name(each) for each, _ in self.addresses.each(functions or ())}
        for callee, address in self._calls.callees(site).items():
            if functions is None or memory.callee_name(address) in names:
                inner = self._calls.entering(site, callee, context)
                source = self.variable(result(callee), inner, node.depth)
                if isinstance(site.callee, Statement):
                    self.graph.connect(node, Input(source, site.callee, address))
                else:
                    self.graph.connect(node, Input(source, Statement(COPY, node.variable, result(callee))))

    def _read(self, variable: str, instance: str, at: _Reads, context: Context, depth: int) -> Node | None:
        """What a variable or a load gives at those moments."""
        key = instance, at, context, depth, None
        node = self._nodes.get(key)
        if node is None and (node := self._new(key, variable, depth)):
            for index in at:
                self.agenda.later(node, partial(self._unfold_read, node, instance, index, context))
        return node

    def _reaching(self, instance: str, index: int, context: Context, cells: list[str]) -> list[Writer] | None:
        writers, steps = self.index.reaching.writers_for(instance, index, context, cells)
        self.graph.steps += steps
        return writers

    def _unfold_read(self, node: Node, instance: str, index: int, context: Context) -> None:
        variable, code = node.variable, self._frames.code(instance)
        moment = code.moments[index]
        slot = self.index.constants.resolved(moment.slot, instance, context)
        made = self._defining(variable) if moment.a in code.routine.constraints.temporaries else None
        if made is None:
            own = context if self._frames.instance_of(variable) else ()
            writers = self._reaching(instance, index, context, [variable])
            if slot or writers is not None:
                Read(self, node, slot, writers).of([(variable, own, None)])
            else:
                self.graph.connect(node, Input(self.variable(variable, own, node.depth), None))
        elif len(made) == 1 and made[0].kind == LOAD:
            targets, writers = self._solved(made[0].b), None
            if len(targets) == 1 or code.may_be_overwritten(moment):
                cells = self._statements.plain_cells(targets)
                writers = self._reaching(instance, index, context, cells) if cells else None
            self._load(node, Writer(made[0], instance, moment, context), Read(self, node, slot, writers))
        else:
            self.agenda.fall_back(node)


def _linked(statement: Statement, instance: str) -> Statement:
    a, b = (each.replace(PRIVATE, instance) for each in (statement.a, statement.b))
    return Statement(statement.kind, a, b, statement.detail)
