from itertools import combinations
from random import Random

import pytest
from brute_force import fixpoint

from pointsto_solver import ENGINES, Solver
from pointsto_solver.engines.hard_instances import Gate, Instance, circuit, orthogonal_vectors, triangle


def answer(instance: Instance, engine: str) -> bool:
    return instance.target in Solver(instance.statements).solve(engine=engine).points_to(instance.pointer)


@pytest.mark.parametrize("engine", ENGINES)
def test_triangle_instances_answer_as_the_graph_does(engine: str) -> None:
    random, seen = Random(1), set()
    for _ in range(100):
        nodes = random.randint(1, 9)
        edges = {pair for pair in combinations(range(nodes), 2) if random.random() < 0.35}
        expected = any(edges >= set(combinations(trio, 2)) for trio in combinations(range(nodes), 3))
        assert answer(triangle(nodes, edges), engine) == expected
        seen.add(expected)
    assert seen == {False, True}


@pytest.mark.parametrize("engine", ENGINES)
def test_circuit_instances_answer_as_the_circuit_does(engine: str) -> None:
    random, seen = Random(2), set()
    for _ in range(100):
        values = [random.random() < 0.5 for _ in range(random.randint(2, 4))]
        entries: list[bool | Gate] = list(values)
        for _ in range(random.randint(0, 7)):
            gate = Gate(random.choice(["and", "or"]), *random.sample(range(len(values)), 2))
            entries.append(gate)
            values.append((all if gate.operator == "and" else any)([values[gate.left], values[gate.right]]))
        assert answer(circuit(entries), engine) == values[-1]
        seen.add(values[-1])
    assert seen == {False, True}


@pytest.mark.parametrize("engine", ENGINES)
def test_orthogonal_vectors_instances_equal_brute_force_and_miss_no_pair(engine: str) -> None:
    random = Random(3)
    for _ in range(30):
        size = random.choice([2, 4, 6])
        xs, ys = ([[int(random.random() < 0.6) for _ in range(size)] for _ in range(2)] for _ in range(2))
        instance = orthogonal_vectors(xs, ys)
        solution = Solver(instance.statements).solve(engine=engine).solution()
        assert solution == fixpoint(instance.statements)
        if any((1, 1) not in zip(x, y, strict=True) for x in xs for y in ys):
            assert instance.target in solution[instance.pointer]


def test_the_figures_of_the_paper() -> None:
    edges = [(0, 4), (1, 2), (1, 3), (2, 3), (2, 4)]
    assert answer(triangle(5, edges), "sparse")
    assert not answer(triangle(5, edges[:3]), "sparse")
    gates = [True, True, False, Gate("and", 0, 1), Gate("and", 1, 2), Gate("or", 3, 4)]
    assert answer(circuit(gates), "sparse")
    assert not answer(circuit(gates[:5]), "sparse")


def test_the_orthogonal_vectors_reduction_has_false_positives() -> None:
    assert answer(orthogonal_vectors([[1, 1]], [[0, 1]]), "sparse")


def test_inputs_that_a_reduction_does_not_cover_are_refused() -> None:
    with pytest.raises(ValueError, match="earlier"):
        circuit([True, Gate("or", 0, 1)])
    with pytest.raises(ValueError, match="even"):
        orthogonal_vectors([[1]], [[0]])
