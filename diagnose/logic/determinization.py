"""Turns a smooth DNNF into a d-DNNF, through the kernel's zero-suppressed diagrams."""

from diagnose.kernel import LEAF, Graph
from diagnose.limits import Budget
from diagnose.logic.graphs import Nodes, reachable


def determinized(graph: Graph, budget: Budget) -> Graph:
    """With both literals of every atom as members, each of the diagram's sets is a whole model."""
    kinds, labels, starts, children = graph.arrays()
    last_parents = {}
    for node in range(graph.nodes):
        budget.spend()
        for child in (node, *children[starts[node] : starts[node + 1]]):
            if kinds[child] == LEAF:
                last_parents[abs(labels[child])] = node
    # The diagram is ordered as the leaves are. So put the two literals of an atom side by side,
    # and the atoms in the order that the graph decides them, before all of the graph's own nodes.
    rising = sorted(last_parents, key=last_parents.__getitem__)
    members = [literal for atom in rising for literal in (-atom, atom)]
    nodes = Nodes(budget)
    for literal in members:
        nodes.add(LEAF, (), literal)
    for node, kind in enumerate(kinds):
        below = [len(members) + child for child in children[starts[node] : starts[node + 1]]]
        nodes.add(kind, below, labels[node])
    return reachable(nodes.graph().project_to_sets(members, *budget.left()), budget)
