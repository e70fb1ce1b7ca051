"""Calls the kernel with plain lists, and no limits."""

import math

from diagnose import kernel

UNLIMITED = math.inf, math.inf


def flat(clauses):
    return [literal for clause in clauses for literal in (*clause, 0)]


def compiled(clauses, atoms, shown=None):
    return kernel.compile(flat(clauses), atoms, *UNLIMITED, shown)


def count(graph, assumed=()):
    return graph.count(assumed, *UNLIMITED)


def nodes_of(graph):
    kinds, labels, starts, children = graph.arrays()
    operators = {kernel.AND: "and", kernel.OR: "or"}
    return [
        (operators[kind], children[start:end]) if kind in operators else label
        for kind, label, start, end in zip(kinds, labels, starts, starts[1:], strict=False)
    ]
