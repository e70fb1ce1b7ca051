from array import array
from collections.abc import Iterable

from diagnose.kernel._native.graphs import Graph

def min_fill_order(
    clauses: Iterable[int], atoms: int, seconds: float, megabytes: float
) -> array[int]: ...
def preprocess_and_compile(
    clauses: Iterable[int],
    atoms: int,
    seconds: float,
    megabytes: float,
    shown: Iterable[int] | None = None,
) -> Graph: ...
