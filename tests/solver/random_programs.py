"""Small random programs. They use few names, so that their statements interact."""

from random import Random

from pointsto_solver import ADDRESS, COPY, LOAD, STORE, Statement, parse_statements
from pointsto_solver.statements import CALL, OBJECT, OFFSET, PUN, SHAPE, Call, Shape, Step

SHAPES = parse_statements(
    """
    shape char byte size=1
    shape int number size=4
    shape long word size=8
    shape pvoid pointer size=8 name=void
    shape pnode pointer size=8 name=node
    shape ppair pointer size=8 name=pair
    shape pcode pointer size=8 name=function
    shape node record size=16 name=node members=[[0, next, pnode], [8, data, pvoid]]
    shape pair record size=16 name=pair members=[[0, run, pcode], [8, other, ppair]]
    shape nodes array size=64 members=[[0, "", node]]
    shape chars array size=32 members=[[0, "", char]]
    shape flexible array members=[[0, "", pnode]]
    shape outer record size=56 name=outer members=[[0, tag, int], [8, link, node], [24, raw, chars]]
    shape list record size=8 name=list members=[[0, count, long], [8, items, flexible]]
    shape either union size=64 name=either members=[[0, many, nodes], [0, two, pair]]
    shape heap open members=[[0, "", node]]
    shape text text
    shape literal literal
    shape external external
    shape unary function members=[[0, "", pnode]]
    shape binary function members=[[0, "", pvoid], [0, "", pvoid]]
    shape variadic function name=... members=[[0, "", pvoid]]
    """.splitlines()
)
_KEYS = [statement.a for statement in SHAPES]
_OBJECT_KEYS = ["node", "pair", "outer", "heap", "chars", "external", *_KEYS]
_SIGNATURES = ["unary", "binary", "variadic"]
_RECORDS = ["node", "pair", "outer", "list"]
_POINTERS = ["pvoid", "pnode", "ppair", "pcode"]
_FIELDS = [
    Step("field", shape.key, offset, key if key in _POINTERS else "")
    for statement in SHAPES
    if isinstance(shape := statement.detail, Shape) and shape.key in _RECORDS
    for offset, _, key in shape.members
]
# A second record of a name changes what pointers to that name can hold.
_NAMESAKE = Shape("node2", "record", 16, "node", ((0, "run", "pcode"), (8, "other", "ppair")))
_OBJECTS = ["o", "p", "q"]
_FUNCTIONS = ["f", "g"]
_VARIABLES = ["a", "b", "c", "d", "e"]
_RARE_VARIABLES = ["o", "p", "o+8", "f(0)", "f(1)", "f()", "g(0)", "g(...)", "g()", "h(0)", "outside(0)"]


def plain_statement(random: Random, names: int) -> Statement:
    kind = random.choice([ADDRESS, ADDRESS, COPY, COPY, LOAD, STORE])
    return Statement(kind, f"v{random.randrange(names)}", f"v{random.randrange(names)}")


def plain_program(random: Random) -> list[Statement]:
    """The paper's four statements only."""
    names = random.randint(2, 14)
    return [plain_statement(random, names) for _ in range(random.randint(names, 3 * names))]


def _variable(random: Random) -> str:
    return random.choice(_VARIABLES if random.random() < 0.8 else _RARE_VARIABLES)


def _step(random: Random) -> Step:
    element = random.choice(["char", "char", "node", "pnode", "long"])
    return random.choice(
        [
            random.choice(_FIELDS),
            random.choice(_FIELDS),
            Step("bytes", element, random.choice([-16, -8, 1, 8, 16])),
            Step("stride", element),
            Step("body"),
            Step("fits", random.choice(_POINTERS)),
            Step("as", random.choice([*_RECORDS, "either", "pnode"]), random.choice([0, 0, -1, -2, 4])),
            Step(
                random.choice(["force", "force", "shadow", "own", "punnable", "sibling"]),
                random.choice(_RECORDS),
            ),
        ]
    )


def _call(random: Random) -> Statement:
    call = Call(
        tuple(random.choice([*_VARIABLES, ""]) for _ in range(random.randint(0, 2))),
        tuple(_variable(random) for _ in range(random.randint(0, 1))),
        random.choice(["", *_SIGNATURES]),
        random.choice([(), (("f", "h"),)]),
    )
    return Statement(CALL, random.choice([*_VARIABLES, ""]), _variable(random), call)


def _object(random: Random, name: str) -> Statement:
    return Statement(OBJECT, name, random.choice(_SIGNATURES if name in _FUNCTIONS else _OBJECT_KEYS))


def _declaration(random: Random) -> Statement:
    return random.choice(
        [
            _object(random, random.choice(_OBJECTS + _FUNCTIONS)),
            _object(random, random.choice(_OBJECTS)),
            Statement(PUN, *random.sample(_RECORDS, 2)),
            Statement(PUN, *random.sample(_SIGNATURES, 2)),
            Statement(SHAPE, _NAMESAKE.key, "", _NAMESAKE),
        ]
    )


def shaped_statement(random: Random) -> Statement:
    kind = random.choices([ADDRESS, COPY, LOAD, STORE, OFFSET, CALL, OBJECT], [5, 3, 3, 3, 5, 2, 2])[0]
    if kind == OBJECT:
        return _declaration(random)
    if kind == CALL:
        return _call(random)
    if kind == ADDRESS:
        target = random.choice([*_OBJECTS, *_OBJECTS, *_FUNCTIONS, "a", "o+8", "p+any", "q+24"])
        return Statement(ADDRESS, _variable(random), target)
    return Statement(kind, _variable(random), _variable(random), _step(random) if kind == OFFSET else None)


def shaped_program(random: Random) -> list[Statement]:
    """Every kind of statement. It begins with `SHAPES`, which the rest relies on."""
    objects = [_object(random, name) for name in _OBJECTS + _FUNCTIONS]
    return [*SHAPES, *objects, *(shaped_statement(random) for _ in range(random.randint(8, 30)))]
