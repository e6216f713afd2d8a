"""Removes statements from a solved graph.

Every node that the statements could have fed is cleared, and so is all that those nodes fed,
through edges, collapsed cycles and rules. The cleared nodes then take their sets again from the
nodes that were left alone, and ordinary propagation derives whatever still holds. The solver starts afresh
instead if that would clear over a quarter of a large graph.
"""

from collections import Counter
from collections.abc import Iterable

from ..statements import ADDRESS, COPY, OFFSET, Statement
from .graph import Graph
from .rules import Edge, Rule, unbundled, withdraw
from .sets import EMPTY


def retract(graph: Graph, statements: Iterable[Statement], most_nodes: int) -> bool:
    """False means that over `most_nodes` depend on them. The graph is then of no further use."""
    graph.prepare_to_remove()
    seeds: list[int] = []
    for statement in statements:
        _unlink(graph, statement, seeds)
    affected = _dependants(graph, seeds, most_nodes)
    if affected is None:
        return False
    nodes = [node for leader in affected for node in graph.cycles.pop(leader, None) or (leader,)]
    for node in nodes:
        graph.leader[node] = node
        graph.points_to[node] = graph.passed_on[node] = EMPTY
        graph.flow[node] = graph.outgoing[node]
        graph.users[node] = graph.rules_on.get(node)
    for node in nodes:
        for rule in graph.rules_on.get(node, ()):
            _undo(graph, rule)
    for node in nodes:
        _refill(graph, node)
    return True


def can_retract(graph: Graph, statements: Iterable[Statement], most_nodes: int) -> bool:
    """Much as `retract` would answer, but it changes nothing."""
    seeds: list[int] = []
    for statement in statements:
        if rule := graph.rules.get(statement):
            seeds += _fed_by(graph, rule)
        elif statement.kind in (ADDRESS, COPY) and statement.a in graph.numbers:
            seeds.append(graph.numbers[statement.a])
    return _dependants(graph, seeds, most_nodes) is not None


def _unlink(graph: Graph, statement: Statement, seeds: list[int]) -> None:
    if statement.kind == ADDRESS:
        node = graph.numbers[statement.a]
        graph.addresses[node] = [entry for entry in graph.addresses[node] if entry[1] != statement]
        seeds.append(node)
    elif statement.kind == COPY:
        node, source = graph.numbers[statement.a], graph.numbers[statement.b]
        _remove_edge(graph, node, (source, statement, 0, EMPTY))
        # An edge inside a cycle is a reason for the collapse, even while it carries nothing.
        if graph.set_of(source) or graph.leader[source] == graph.leader[node]:
            seeds.append(node)
    else:
        rule = graph.rules.pop(statement)
        seeds += _fed_by(graph, rule)
        _undo(graph, rule)
        graph.rules_on[rule.pointer].remove(rule)
        if (leader := graph.leader[rule.pointer]) in graph.cycles:
            users = graph.users[leader]
            assert users is not None
            withdraw(users, rule)
        if statement.kind == OFFSET:
            graph.reverse.offsets_into(rule.other).remove(rule)


def _fed_by(graph: Graph, rule: Rule) -> list[int]:
    if rule.statement.kind == OFFSET:
        return [rule.other] if graph.set_of(rule.pointer) else []
    leader = graph.leader
    return [node for node, edge in rule.edges if graph.set_of(edge[0]) or leader[edge[0]] == leader[node]]


def _dependants(graph: Graph, seeds: list[int], most_nodes: int) -> set[int] | None:
    affected: set[int] = set()
    count = 0
    while seeds:
        leader = graph.leader[seeds.pop()]
        if leader in affected:
            continue
        affected.add(leader)
        count += len(graph.cycles.get(leader, ())) or 1
        if count > most_nodes:
            return None
        if graph.points_to[leader]:
            seeds += graph.flow[leader]
            for rule in unbundled(graph.users[leader]):
                seeds += _fed_by(graph, rule)
    return affected


def _undo(graph: Graph, rule: Rule) -> None:
    for node, edge in rule.edges:
        _remove_edge(graph, node, edge)
    rule.edges = []
    rule.seen = rule.given = EMPTY
    graph.waiting_stores.pop(rule, None)


def _remove_edge(graph: Graph, node: int, edge: Edge) -> None:
    source = edge[0]
    graph.reverse.edges_into(node).remove(edge)
    graph.outgoing[source].remove(node)
    leader = graph.leader[source]
    if isinstance(edges := graph.flow[leader], Counter) and graph.leader[node] != leader:
        edges[node] -= 1
        if not edges[node]:
            del edges[node]


def _refill(graph: Graph, node: int) -> None:
    for location, _ in graph.addresses.get(node, ()):
        graph.include(node, graph.sets.single(location))
    for source in graph.sources(node):
        graph.include(node, graph.set_of(source))
    for rule in graph.reverse.offsets_into(node):
        graph.include(node, graph.moved(rule, graph.set_of(rule.pointer)))
