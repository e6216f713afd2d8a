"""Where a value can go, or where it can come from. The same for the bytes that a pointer leads to."""

from collections.abc import Iterator
from dataclasses import dataclass

from pyroaring import BitMap

from pointsto_extractor.shapes import BYTE
from pointsto_solver.c_memory.layout import POINTER
from pointsto_solver.statements import Step

from . import narrowing
from .caveats import caveat
from .extents import Extent
from .targets import narrow, progress, unread_behind
from .texts import Span
from .values.backward import Backward
from .values.budget import Budget
from .values.contexts import Frame
from .values.forward import Forward
from .values.index import Bytes, Index, index_of
from .values.subjects import Subject
from .values.tree import Entry, Tree
from .view import View

_FOR_THE_SUBJECT = narrowing.Budget(5000, 3000, 1000)


@dataclass(slots=True)
class Flows:
    expression: str
    span: Span
    flows: list[Entry]  # each comes after its parent
    complete: bool  # the program is solved
    is_cut: bool  # the budget ran out, at the entries that have more
    caveat: str = ""
    is_of_contents: bool = False  # and not of the expression's own value


def flows(
    view: View,
    subject: Subject,
    backward: bool = False,
    contents: bool = False,
    budget: Budget | None = None,
) -> Flows:
    """A value that is no pointer is its own contents."""
    tree, budget = Tree(view), budget or Budget()
    pointer, programs = subject.pointer, list(dict.fromkeys(each.placed.program for each in subject.starts))
    pointer = narrow(view, pointer, _FOR_THE_SUBJECT) if pointer and contents else pointer
    unread, is_cut = pointer and (backward or contents) and unread_behind(view, pointer), False
    for program in programs:
        index, starts = (
            index_of(view, program),
            [each for each in subject.starts if each.placed.program is program],
        )
        targets = pointer.locations.get(program, BitMap()) if pointer else BitMap()
        objects = index.memory.objects_in(targets) if pointer and not contents else None
        walk = (
            Backward(index, tree, budget, is_pointer=objects is not None)
            if backward
            else Forward(index, tree, budget, contents, objects)
        )
        if pointer and contents:
            made = index.blocks.made((pointer.contexts or {}).get(program, {}), targets)
            for each in _contents(index, targets, pointer.pointee):
                walk.follow(
                    Frame(starts[0].placed),
                    each._replace(made=made) if each.locations is targets else each,
                    None,
                )
        else:
            for start in starts:
                walk.start(start)
        walk.run()
        unread, is_cut = unread or walk.unread, is_cut or bool(walk.unfinished)
        for at in walk.unfinished:
            if at is not None:
                tree.entries[at].has_more = True
    complete, _ = progress(view, programs)
    effect = "also supply it" if backward else "take it further"
    found = caveat(view, unread or None, effect)
    return Flows(
        subject.expression, subject.span, tree.entries, complete, is_cut, found, bool(pointer and contents)
    )


def _contents(index: Index, targets: BitMap, pointee: str) -> Iterator[Bytes]:
    """A struct or a list stands also for the text and bytes that it points to."""
    evaluator, shapes = index.evaluator, index.memory.layouts.shapes
    keys = [pointee] if pointee in shapes else index.memory.moves.records.get(pointee, ())
    for key in keys:
        if shapes[key].size > 1:
            yield Bytes(
                Extent(shapes[key].size, key if shapes[key].kind != POINTER and shapes[key].members else ""),
                targets,
            )
        for offset, slot in index.memory.layouts.slots(key):
            if shapes[slot].kind == POINTER and [each[2] for each in shapes[slot].members] == [BYTE.key]:
                step = (
                    Step("stride", key) if shapes[key].kind == POINTER else Step("field", key, offset, slot)
                )
                held = evaluator.load(evaluator.move(step, evaluator.sets.number(targets)))
                yield Bytes(Extent(0, stays_in_array=True), evaluator.sets.members[held])
    if not any(shapes[key].size > 1 for key in keys):
        yield Bytes(Extent(0, stays_in_array=pointee == BYTE.key), targets)
