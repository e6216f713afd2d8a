"""What unknown code can do with the structs that it is handed, member by member as they are declared.

It follows typed pointers, calls function pointers, and keeps what a `void *` holds without looking inside.
So a struct that is the program's own never gets memory from outside.
"""

from collections.abc import Collection
from functools import cache
from typing import Final

from pointsto_solver.c_memory.accesses import USERS
from pointsto_solver.c_memory.layout import ARRAY, EXTERNAL, FUNCTION, OPEN, POINTER, RECORD, UNION, Layouts
from pointsto_solver.statements import PUN, Shape, Statement

from .fragments import Fragment
from .members import members
from .outside import GIVEN, KEPT, KNOWN, MEMORY, MOST_ARGUMENTS, SEEN, call_back, own
from .plan import Plan
from .unused import isolate

_CALLBACK: Final = "*function"
_CONTAINERS: Final = f"{KEPT} containers"


def read(key: str) -> str:
    """The variable for the objects of that shape that unknown code can read."""
    return f"#read {key}"


def written(key: str) -> str:
    return f"#written {key}"


def _reached(key: str) -> str:
    """Those that it finds through others. Callbacks in the rest are bound where they are handed over."""
    return f"#reached {key}"


def interface_rules(plan: Plan, fragments: Collection[Fragment]) -> Fragment:
    rules, handed, taken, offered = Fragment(), set[str](), set[str](), set[str]()
    for fragment in fragments:
        handed |= fragment.handed_out
        taken |= fragment.taken_in
        offered |= fragment.offered
    reached = sorted(_closure(plan, handed, through_parts=False))
    for key in reached if plan.unused else ():
        _add_rules(plan, rules, key)
    if plan.unused:
        _open_containers(rules, fragments)
    isolate(rules)
    for key in reached:
        _add_rules(plan, rules, key)
    _open_containers(rules, fragments)
    taken |= _callbacks_in(plan, _closure(plan, handed | taken, through_parts=True))
    for memory, keys in ((EXTERNAL, handed | taken), (USERS, handed | taken | offered)):
        known = (plan.layouts.shapes[key] for key in sorted(_closure(plan, keys, through_parts=True)))
        rules.statements += [
            Statement(PUN, each.key, memory) for each in known if each.kind in (RECORD, UNION)
        ]
    return rules


def _callbacks_in(plan: Plan, keys: set[str]) -> set[str]:
    """The shapes of the functions that the program may put in those structs.

    The outside makes their arguments, as it does the `struct file` for a driver's `open`.
    """
    layouts = plan.layouts
    tables = {
        key for key in keys if layouts.shapes[key].kind in (RECORD, UNION) and _CALLBACK in layouts.homes(key)
    }
    holds_table = cache(lambda key: not tables.isdisjoint(layouts.homes(key)))
    found = set[str]()
    for module in plan.modules if tables else ():
        for routine in module.offsets:
            values = routine.linkage.uses.keys() & module.function_values.keys()
            if values and any(map(holds_table, routine.shapes)):
                found.update(routine.linkage.uses[name] for name in values)
    return found


def _open_containers(rules: Fragment, fragments: Collection[Fragment]) -> None:
    """Unknown code can take out of, and put into, any container of a library's that it has or supplies."""
    slots = sorted(set[str]().union(*(fragment.slots for fragment in fragments)))
    if not slots:
        return
    supplied = {
        name for fragment in fragments for name, each in fragment.objects.items() if each.kind == "external"
    }
    for node in (KNOWN, SEEN, *map(rules.address, sorted(supplied))):
        rules.copy(_CONTAINERS, node)
    for slot in slots:
        cells = rules.hidden(_CONTAINERS, slot)
        rules.copy(KEPT, rules.load(cells))
        rules.copy(GIVEN, rules.load(rules.hidden(KNOWN, slot)))
        rules.store(cells, own(rules, KEPT))
        rules.store(cells, rules.address(MEMORY))


def _pointees(plan: Plan, pointer: Shape) -> list[str]:
    return [pointer.members[0][2]] if pointer.members else plan.records.get(pointer.name, [])


def _closure(plan: Plan, keys: set[str], through_parts: bool) -> set[str]:
    layouts = plan.layouts
    found = keys & layouts.shapes.keys()
    waiting = list(found)
    while waiting:
        shape = layouts.shapes[waiting.pop()]
        if through_parts and shape.kind in (RECORD, UNION, ARRAY, OPEN, FUNCTION):
            new = {member for _, _, member in shape.members}
        else:
            slots = (layouts.shapes[slot] for _, slot in layouts.slots(shape.key) if slot)
            new = {each for slot in slots for each in _pointees(plan, slot)}
        waiting += new - found
        found |= new
    return found


def _add_rules(plan: Plan, fragment: Fragment, key: str) -> None:
    layouts, memory = plan.layouts, fragment.address(MEMORY)
    fragment.copy(read(key), written(key))
    fragment.copy(read(key), _reached(key))
    fragment.copy(SEEN, read(key))
    for cell, shape in list(members(fragment, layouts, key, read(key))):
        pointees = _pointees(plan, shape) if shape.kind == POINTER else []
        if shape.kind == POINTER and shape.name != FUNCTION:
            for collector in list(map(_reached, pointees)) or [KEPT]:
                fragment.copy(collector, fragment.load(cell))
    for cell, shape in list(members(fragment, layouts, key, written(key))):
        fragment.store(cell, memory)
        for pointee in _pointees(plan, shape) if shape.kind == POINTER else ():
            if layouts.has_pointers(pointee):
                fragment.copy(written(pointee), fragment.load(cell))
    if any(slot == _CALLBACK for _, slot in layouts.slots(key)):
        callbacks, data = f"{_reached(key)}#callbacks", f"{_reached(key)}#data"
        unpack_table(fragment, layouts, key, _reached(key), callbacks, data)
        fragment.copy(data, memory)
        call_back(fragment, callbacks, (data,) * MOST_ARGUMENTS)


def unpack_table(
    fragment: Fragment, layouts: Layouts, key: str, table: str, callbacks: str, data: str
) -> None:
    """A callback in a struct can get the struct, and the other pointers in it."""
    fragment.copy(data, table)
    for cell, shape in list(members(fragment, layouts, key, table)):
        if shape.kind == POINTER:
            fragment.copy(callbacks if shape.name == FUNCTION else data, fragment.load(cell))
