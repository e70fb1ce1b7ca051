from array import array
from collections.abc import Iterable

from diagnose.kernel._native.graphs import Graph

def compile(
    clauses: Iterable[int],
    atoms: int,
    seconds: float,
    megabytes: float,
    shown: Iterable[int] | None = None,
    preprocess: bool | None = None,
) -> Graph:
    """A smooth d-DNNF over all the atoms, or of the projection onto those shown.

    An or-node with a label decides it; that literal is a child, or is reached from one through
    and-nodes. Only a preprocessed projection has other or-nodes with children. By default, the
    clauses are preprocessed if they prove hard.
    """

def min_fill_order(
    clauses: Iterable[int], atoms: int, seconds: float, megabytes: float
) -> array[int]:
    """Each next atom is one whose elimination joins the fewest others for the first time."""
