"""The minimum diagnoses of a case, with their probabilities."""

from collections.abc import Iterator
from functools import cached_property

from diagnose import kernel
from diagnose.engine.ranking.families import Family, best_first, derivations, family_of, weigh
from diagnose.engine.ranking.log_weights import Fault, faults_of, share
from diagnose.engine.ranking.multiplicities import one_derivation_each
from diagnose.engine.theory import theory_of
from diagnose.limits import Budget
from diagnose.model.device import Device


class Posterior:
    """Of a solution that is consistent and complete."""

    def __init__(self, device: Device, solution: kernel.Solution, budget: Budget) -> None:
        assert solution.graph is not None
        self.solution, self.graph, self.budget = solution, solution.graph, budget
        values = solution.values
        self.sure: list[Fault] = []
        """The faults of every diagnosis."""
        self.open: dict[int, Fault] = {}
        """The faults of some diagnoses, by their literals."""
        for literal, fault in faults_of(device, theory_of(device).encoding).items():
            if (value := values[abs(literal) - 1]) == kernel.OPEN:
                self.open[literal] = fault
            elif value == (literal > 0):
                self.sure.append(fault)

    @cached_property
    def family(self) -> Family:
        """Numbered as the graph is."""
        return family_of(self.graph, self.open, self.budget)

    @cached_property
    def is_unambiguous(self) -> bool:
        """Whether the family derives each diagnosis in just one way."""
        return derivations(self.family) == self.solution.diagnoses

    def likeliest_first(self) -> Iterator[tuple[float, list[Fault]]]:
        """Each diagnosis's share of the weighted models, and its faults in the device's order."""
        family = self.family
        if not self.is_unambiguous:
            family = one_derivation_each(family, self.budget)
        total = weigh(family, self.open)[-1]
        for score, literals in best_first(family, self.open, self.budget):
            yield share(score, total), sorted([*self.sure, *map(self.open.__getitem__, literals)])
