"""A case's minimum models as a d-DNNF: the paper's method, from a narrowed CNF."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from random import Random

import numpy as np

from diagnose import kernel
from diagnose.engine.naming import literal_names
from diagnose.engine.narrow import Remainder
from diagnose.engine.prediction import PortValues, Share, Shares
from diagnose.engine.ranking.posterior import Posterior
from diagnose.engine.ranking.weights import Fault, Weights
from diagnose.model.case import UNREAD, labels_of
from diagnose.model.columns import Indices


class Compiled:
    """Counts and partial derivatives answer every question, and no diagnosis is ever listed."""

    def __init__(self, remainder: Remainder) -> None:
        self.device, self.case, self.budget = remainder.device, remainder.case, remainder.budget
        self.remainder = remainder
        weights = Weights(remainder)
        self.graph = remainder.compile_minimized()
        self.counts = self.graph.differentiate(limits=self.budget)
        self.posterior = Posterior(weights, self.graph, self.counts)
        self.cardinality = remainder.cardinality or 0
        self.models, self.estimated = self.counts.count, self.posterior.estimated

    @cached_property
    def count(self) -> int:
        """Of the diagnoses: the models, projected onto their faults."""
        if self.remainder.has_one_model_each():
            return self.models
        sets = self.posterior.graph.project_to_sets(self.posterior.faults[1], *self.budget.left())
        return sets.count((), *self.budget.left())

    def suspects(self) -> Mapping[Fault, Share]:
        sure, others = self.posterior.faults
        shares = {fault: self._share(literal) for literal, fault in others.items()}
        return dict(sorted((dict.fromkeys(sure, Share(self.models, 1.0)) | shares).items()))

    def named(self, has_ports: bool) -> tuple[Shares, dict[str, str], Shares]:
        """The suspects, the certain ports and the others of a single test, all at once."""
        values, derivatives = self.remainder.native.values(), self.counts._derivatives
        names = literal_names(self.device)
        return names.read(values, self.models, derivatives, self.posterior.chances, has_ports)

    def roles(self) -> Mapping[Fault, Hashable]:
        """Equal for suspects that stand in for one another.

        Those have the same partial derivative whatever the faults weigh, so one pass with random
        weights tells them from all others, but for a chance of about 2^-60.
        """
        others, random = self.posterior.faults[1], Random(0)
        weights = {literal: random.getrandbits(64) for literal in others}
        derivatives = self.posterior.graph.weigh(weights, *self.budget.left())[1]
        return {fault: derivatives[literal] for literal, fault in others.items()}

    def port_values(self, tests: Sequence[int], ports: Indices) -> PortValues:
        encoding, derivative = self.remainder.encoding, self.counts.derivative
        labels = proven_values(self.remainder, tests, ports).labels
        cells = {}
        rows, columns = np.nonzero(labels == UNREAD)
        for row, column, port in zip(
            rows.tolist(), columns.tolist(), ports[columns].tolist(), strict=True
        ):
            first = tests[row] * encoding.atoms
            literals = [x + first if x > 0 else x - first for x in encoding.ports[port]]
            found = [(label, x) for label, x in enumerate(literals) if derivative(x)]
            if len(found) == 1:
                labels[row, column] = found[0][0]
            else:
                cells[tests[row], port] = found

        def shares(test: int, port: int) -> dict[str, Share]:
            names = labels_of(self.device, port)
            return {names[label]: self._share(literal) for label, literal in cells[test, port]}

        return PortValues(tests, ports, labels, shares)

    def _share(self, literal: int) -> Share:
        models, chances = self.counts.derivative(literal), self.posterior.chances
        return Share(models, models / self.models if chances is None else chances.get(literal, 0.0))


def proven_values(remainder: Remainder, tests: Sequence[int], ports: Indices) -> PortValues:
    """What narrowing has fixed, which is all that survives a limit."""
    values, encoding = remainder.values()[tests], remainder.encoding
    labels = np.array([0, 1, UNREAD], np.int32)[values[:, encoding.last_values[ports] - 1]]
    for column in np.flatnonzero(remainder.device.ports.sizes[ports] != 2):
        holds = values[:, np.subtract(encoding.ports[ports[column]], 1)] == kernel.TRUE
        labels[:, column] = np.where(holds.any(axis=1), holds.argmax(axis=1), UNREAD)
    return PortValues(tests, ports, labels)
