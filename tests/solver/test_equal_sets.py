"""Equal bitmaps can be encoded differently, and so get two numbers. A solve must end all the same."""

from random import Random

import pytest
from brute_force import fixpoint
from pyroaring import BitMap
from random_programs import SHAPES

from pointsto_solver import ADDRESS, COPY, Solver, Statement
from pointsto_solver.engines.sets import Sets
from pointsto_solver.statements import OBJECT, OFFSET, Step

POINTERS = [f"p{n}" for n in range(8)]
NODES = [f"o{n}" for n in range(8)]
MISFITS = ["m0", "m1"]  # they make a step's source grow, and not its result
STEPS = [None, Step("body"), Step("as", "node"), Step("as", "node")]


class GrowingSets(list):
    """Each node's set. A cycle of steps could swap two numbers for ever, so a new one must bring a target."""

    def __init__(self, sets: Sets) -> None:
        self.sets = sets

    def __setitem__(self, node: int, number: int) -> None:
        assert self.sets.members[self[node]] < self.sets.members[number]
        super().__setitem__(node, number)


def cycles_of_steps(random: Random) -> list[Statement]:
    statements = [*SHAPES, *(Statement(OBJECT, name, "long") for name in MISFITS)]
    statements += [Statement(OBJECT, name, "node") for name in NODES]
    statements += [Statement(ADDRESS, pointer, name) for pointer in POINTERS[:3] for name in NODES]
    statements += [Statement(ADDRESS, random.choice(POINTERS[:3]), name) for name in MISFITS]
    for step in random.choices(STEPS, k=10):
        statements.append(Statement(OFFSET if step else COPY, *random.sample(POINTERS, 2), step))
    return statements


def test_a_node_takes_a_new_number_only_when_its_set_grows(monkeypatch: pytest.MonkeyPatch) -> None:
    random, number = Random(0), Sets.number

    def in_either_encoding(self: Sets, members: BitMap) -> int:
        return number(self, BitMap(list(members), optimize=random.random() < 0.5))

    monkeypatch.setattr(Sets, "number", in_either_encoding)
    for _ in range(300):
        statements = cycles_of_steps(random)
        subject = Solver(statements)
        subject.graph.points_to = GrowingSets(subject.graph.sets)
        later = [Statement(ADDRESS, pointer, name) for pointer in POINTERS[:3] for name in MISFITS]
        for statement in later:
            subject.solve().update([statement])
        assert subject.solve().solution() == fixpoint(statements + later)
