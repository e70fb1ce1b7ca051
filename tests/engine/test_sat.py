import pytest
from pysat.examples.genhard import PHP

from diagnose.engine.sat import Sat
from diagnose.errors import LimitError
from diagnose.limits import DEFAULT_LIMITS, Limits


def test_a_model_has_every_atom_and_a_core_only_what_clashes():
    with Sat(4, DEFAULT_LIMITS.start()) as solver:
        solver.require([[-1, -2]])
        assert solver.solve([1]) and solver.model()[:2] == [1, -2] and len(solver.model()) == 4
        assert not solver.solve([3, 1, 2]) and set(solver.core()) == {1, 2}


def test_the_time_limit_holds_inside_one_call():
    pigeons = PHP(14)
    with Sat(pigeons.nv, Limits(seconds=0.2).start()) as solver, pytest.raises(LimitError):
        solver.require(pigeons.clauses)
        solver.solve([])
