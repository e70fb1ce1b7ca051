"""The C++ kernel: the compiler, the search for minimum models, and the passes over a graph."""

from diagnose.kernel._native import Goal, Graph, Names, Solution, Theory, compile

LEAF, AND, OR = range(3)
"""The kinds of node."""

FALSE, TRUE, OPEN = range(3)
"""The values of an atom in `Solution.values`."""

__all__ = [
    "AND",
    "FALSE",
    "LEAF",
    "OPEN",
    "OR",
    "TRUE",
    "Goal",
    "Graph",
    "Names",
    "Solution",
    "Theory",
    "compile",
]
