"""What a step makes of a location depends neither on the set that it comes in, nor on earlier steps."""

from random import Random

import pytest
from pyroaring import BitMap
from random_programs import SHAPES

from pointsto_solver import Statement, parse_statements
from pointsto_solver.c_memory import memory, prefilter
from pointsto_solver.c_memory.memory import Location, Memory
from pointsto_solver.statements import OBJECT, PUN, Step

MORE_SHAPES = parse_statements(
    """
    shape byte byte size=1
    shape pvoid pointer size=8 name=void
    shape pcode pointer size=8 name=function
    shape raw raw
    shape bytes array size=8 members=[[0, "", byte]]
    shape hook record size=16 name=hook members=[[0, data, pvoid], [8, call, pcode]]
    shape state record size=32 name=s members=[[0, a, pvoid], [8, b, pcode], [16, c, pvoid], [24, d, bytes]]
    shape grown open members=[[0, "", state]]
    """.splitlines()
)
KEYS = list({each.a: None for each in (*SHAPES, *MORE_SHAPES)})
RECORDS = ["node", "pair", "outer", "list", "hook", "state"]
POINTERS = ["pvoid", "pnode", "ppair", "pcode"]
STEPS = [
    *(Step("field", key, offset) for key in RECORDS for offset in (0, 8)),
    *(Step("as", key, why) for key in (*RECORDS, "either") for why in (0, -1, -2, 4)),
    *(Step(kind, key) for kind in ("as", "fits", "holds", "stride") for key in (*POINTERS, "long")),
    *(Step("bytes", key, by) for key in ("char", "pnode", "ppair") for by in (-40, -8, -3, 3, 5, 8, 32, 99)),
    *(Step(kind, "char") for kind in ("stride", "whole")),
]


def declarations(random):
    objects = [Statement(OBJECT, f"{key}{n}", key) for key in KEYS for n in range(2)]
    puns = [
        (random.choice(RECORDS), random.choice([*RECORDS, "byte", "byte", "text", "raw"])) for _ in range(5)
    ]
    puns += [("*byte", "byte"), ("byte", random.choice(RECORDS))]
    return [*SHAPES, *MORE_SHAPES, *objects, *(Statement(PUN, *each) for each in puns)]


def with_locations(statements, force):
    """Every start of every object, its special places and typed cells, and forced views of some."""
    model = Memory(statements)
    for each in statements:
        if each.kind == OBJECT:
            for offset in (*model.layouts.starts(model.moves.body(each.b).key), -1, -2, -3):
                model.number(Location(each.a, offset))
                if model.moves.is_untyped(each.b, offset):
                    model.number(Location(each.a, offset, "pnode"))
    for number in range(0, len(model.locations), 7):
        model.moved(force, BitMap([number]))
    return model, list(model.locations)


def moved(model, step, locations):
    return {model.locations[each] for each in model.moved(step, BitMap(map(model.number, locations)))}


@pytest.mark.parametrize("seed", range(6))
def test_a_long_set_goes_where_its_locations_go_one_by_one(seed, monkeypatch):
    monkeypatch.setattr(memory, "_FEWEST_FOR_BULK", 20)
    monkeypatch.setattr(memory, "_FEWEST_TO_REMEMBER", 40)
    monkeypatch.setattr(prefilter, "_FEWEST_TO_SIFT", 2)
    random = Random(seed)
    statements = declarations(random)
    shared, locations = with_locations(statements, Step("force", random.choice(RECORDS)))
    reached = 0
    for step in random.sample(STEPS, len(STEPS)):
        fresh = Memory(statements)
        alone = {each: moved(fresh, step, [each]) for each in locations}
        random.shuffle(locations)
        for some in (locations[:10], locations[:50], locations[:90], locations[70:], locations):
            assert moved(shared, step, some) == set().union(*map(alone.get, some)), step
        reached += any(alone.values())
    assert reached > len(STEPS) // 2
