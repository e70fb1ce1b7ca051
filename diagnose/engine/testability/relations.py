"""Examines any device with SAT alone: one with loops, state, constraints or loose modes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

import numpy as np

from diagnose.engine.testability.examiner import (
    HEALTHY,
    Digests,
    Inputs,
    Outcomes,
    Partition,
    Units,
    held_inputs,
)
from diagnose.engine.testability.network import Model, Network
from diagnose.errors import LimitError
from diagnose.limits import Budget
from diagnose.model.case import UNREAD, Bits
from diagnose.model.columns import Indices, indices
from diagnose.model.device import Device

_MOST_MODELS = 256
"""Of one unit in one test. Past so many, the chances of its readings are estimated."""
_MOST_PACKED = 24


class _Trial(NamedTuple):
    """Some tests, or sequences of them, that all set the same inputs."""

    network: Network
    given: list[int]
    """Literals that hold just if the inputs are those of one of them."""
    inputs: list[int]
    """The slots that they set."""
    steps: range
    """The tests of a sequence in which ports are read."""

    def seen(self, ports: Sequence[int]) -> list[int]:
        return self.inputs + [t * self.network.ports + port for t in self.steps for port in ports]


class Relations:
    """An `Examiner`. `lengths` cuts the tests of a device with state into sequences."""

    samples = 16

    def __init__(self, device: Device, units: Units, lengths: Sequence[int] = ()) -> None:
        self._device, self._lengths = device, lengths
        self._faults = list(map(units.faults, range(units.size)))
        self._inputs: list[int] = device.inputs.tolist()
        self._networks: dict[int, Network] = {}

    def refine(
        self,
        known: Partition,
        ports: Indices,
        tests: Inputs | None,
        budget: Budget,
        *,
        only_detect: bool = False,
    ) -> Partition:
        classes = defaultdict(list)
        for unit, leader in zip(known.units.tolist(), known.leaders.tolist(), strict=True):
            classes[leader].append(unit)
        leaders = {unit: leader for leader, members in classes.items() for unit in members}
        proven, message = set[int](), None
        try:
            trials = list(self._trials(tests, budget))
            self._split(list(classes.values()), trials, ports.tolist(), leaders, proven)
        except LimitError as reached:
            message = str(reached)
        settled = [unit in proven or unit == leaders[unit] for unit in known.units.tolist()]
        found = indices([leaders[unit] for unit in known.units.tolist()])
        return Partition(known.units, found, np.array(settled), message)

    def healthy(self, ports: Indices, tests: Inputs, budget: Budget) -> Indices:
        labels = np.full((len(tests), len(ports)), UNREAD)
        for row, (network, given, *_) in zip(labels, self._each_test(tests, budget), strict=True):
            assumed = [*given, *network.modes({})]
            if model := network.model(assumed):
                for place, literal in enumerate(network.literals(model, ports.tolist())):
                    if not network.sat.solve([*assumed, -literal]):
                        row[place] = network.values[ports[place]].index(literal)
        return indices(labels)

    def responses(self, units: Indices, ports: Indices, tests: Inputs, budget: Budget) -> Digests:
        members = sorted({HEALTHY, *units.tolist()})
        columns = []
        for trial in self._each_test(tests, budget):
            leaders = dict.fromkeys(members, HEALTHY)
            self._split([members], [trial], ports.tolist(), leaders, set())
            columns.append([leaders[unit] for unit in units.tolist()])
        return np.array(columns, np.uint64).reshape(len(tests), len(units)).T

    def shown_by(self, units: Indices, ports: Indices, tests: Inputs, budget: Budget) -> Bits:
        shown = np.zeros((len(units), len(tests)), np.bool_)
        for test, trial in enumerate(self._each_test(tests, budget)):
            seen = trial.seen(ports.tolist())
            shown[:, test] = [bool(self._witness(u, HEALTHY, trial, seen)) for u in units.tolist()]
        return np.packbits(shown, axis=1, bitorder="little")

    def symptoms(
        self, units: Indices, ports: Indices, tests: Inputs, budget: Budget
    ) -> list[list[tuple[int, int]]]:
        found: list[set[tuple[int, int]]] = [set() for _ in units]
        for network, given, _, steps in self._each_test(tests, budget):
            for port in ports.tolist():
                for label, literal in enumerate(network.values[steps[0] * network.ports + port]):
                    places = [i for i, each in enumerate(found) if (port, label) not in each]
                    asked = [self._faults[unit] for unit in (HEALTHY, *units[places])]
                    allows = network.allowing(asked, [*given, literal])
                    if not next(allows):
                        for place, is_allowed in zip(places, allows, strict=True):
                            found[place] |= {(port, label)} if is_allowed else set()
        return list(map(sorted, found))

    def outcomes(self, units: Indices, ports: Indices, tests: Inputs, budget: Budget) -> Outcomes:
        spreads: list[list[dict[int, float]]] = [[] for _ in units]
        numbers: dict[tuple[int, ...], int] = {}
        is_exact = True
        for network, given, *_ in self._each_test(tests, budget):
            for unit, spread in zip(units.tolist(), spreads, strict=True):
                models = network.weighed_models(self._faults[unit], given)
                spread.append(defaultdict(float))
                for model, weight in islice(models, _MOST_MODELS):
                    readings = tuple(network.literals(model, ports.tolist()))
                    spread[-1][numbers.setdefault(readings, len(numbers))] += weight
                is_exact &= next(models, None) is None
        rows = [max(map(len, spread)) for spread in spreads]
        digests = np.zeros((sum(rows), len(tests)), np.uint64)
        chances = np.zeros(digests.shape)
        for first, spread in zip(accumulate(rows, initial=0), spreads, strict=False):
            for test, weights in enumerate(spread):
                span, total = slice(first, first + len(weights)), sum(weights.values())
                digests[span, test] = list(weights)
                chances[span, test] = [weight / total for weight in weights.values()]
        return Outcomes(indices(np.repeat(units, rows)), digests, chances, is_exact)

    def separate(self, pairs: Indices, ports: Indices, budget: Budget) -> Inputs:
        (trial,) = self._trials(None, budget)
        network, seen = trial.network, trial.seen(ports.tolist())
        ordered = (tuple(sorted(pair)) for pair in pairs[:_MOST_PACKED].tolist())
        chosen: Model | None = None
        kept: list[tuple[int, ...]] = []
        for a, b in ordered:
            if chosen and self._witness(a, b, self._at(trial, chosen), seen):
                kept.append((a, b))
            elif model := self._keeping(trial, seen, (a, b), kept, chosen):
                chosen = model
                kept.append((a, b))
        assert chosen is not None
        return indices([[network.label(chosen, port) for port in self._inputs]])

    def promising(
        self, known: Partition, candidates: Indices, tests: Inputs | None, budget: Budget
    ) -> Indices:
        return candidates

    def _keeping(
        self,
        trial: _Trial,
        seen: list[int],
        pair: tuple[int, int],
        kept: list[tuple[int, ...]],
        chosen: Model | None,
    ) -> Model | None:
        """A test for the pair, as near to the chosen one as can be, if it serves the others too."""
        if not (model := self._witness(*pair, trial, seen)) or not chosen:
            return model
        inputs = trial.network.literals(model, trial.inputs)
        for place, literal in enumerate(trial.network.literals(chosen, trial.inputs)):
            if literal != inputs[place]:
                nearer = [*inputs[:place], literal, *inputs[place + 1 :]]
                if found := self._witness(*pair, trial._replace(given=nearer), seen):
                    model, inputs = found, nearer
        here = self._at(trial, model)
        return model if all(self._witness(a, b, here, seen) for a, b in kept) else None

    def _at(self, trial: _Trial, model: Model) -> _Trial:
        return trial._replace(given=trial.network.literals(model, trial.inputs))

    def _witness(self, a: int, b: int, trial: _Trial, seen: list[int]) -> Model | None:
        """Inputs and readings that just one of the units allows."""
        one, other, beyond = self._faults[a], self._faults[b], trial.network.beyond
        return beyond(one, other, seen, trial.given) or beyond(other, one, seen, trial.given)

    def _split(
        self,
        classes: list[list[int]],
        trials: list[_Trial],
        ports: list[int],
        leaders: dict[int, int],
        proven: set[int],
    ) -> None:
        """`leaders` and `proven` are right at every moment, as a limit may come at any."""
        seen = [trial.seen(ports) for trial in trials]
        # What is not detected is settled first.
        while classes and (members := classes.pop(0)):
            leader, *rest = members
            while rest:
                for trial, slots in zip(trials, seen, strict=True):
                    if model := self._witness(leader, rest[0], trial, slots):
                        readings = trial.network.literals(model, slots)
                        units = [self._faults[unit] for unit in (leader, *rest)]
                        side, *sides = trial.network.allowing(units, readings)
                        classes.append([u for u, s in zip(rest, sides, strict=True) if s != side])
                        leaders |= dict.fromkeys(classes[-1], classes[-1][0])
                        rest = [unit for unit in rest if leaders[unit] == leader]
                        break
                else:
                    proven.add(rest.pop(0))

    def _network(self, steps: int, budget: Budget) -> Network:
        if steps not in self._networks:
            self._networks[steps] = Network(self._device, steps, budget)
        self._networks[steps].sat.budget = budget
        return self._networks[steps]

    def _sequences(self, tests: Inputs, budget: Budget) -> Iterator[_Trial]:
        for start, end in pairwise(accumulate(self._lengths or [1] * len(tests), initial=0)):
            network = self._network(end - start, budget)
            labels = {
                step * network.ports + port: label
                for step, test in enumerate(tests[start:end].tolist())
                for port, label in zip(self._inputs, test, strict=True)
                if label != UNREAD
            }
            given = [network.values[slot][label] for slot, label in labels.items()]
            yield _Trial(network, given, list(labels), range(end - start))

    def _each_test(self, tests: Inputs, budget: Budget) -> Iterator[_Trial]:
        for trial in self._sequences(tests, budget):
            yield from (trial._replace(steps=range(step, step + 1)) for step in trial.steps)

    def _trials(self, tests: Inputs | None, budget: Budget) -> Iterator[_Trial]:
        if tests is None:
            network = self._network(1, budget)
            given = [
                network.values[port][label] for port, label in held_inputs(self._device).items()
            ]
            yield _Trial(network, given, self._inputs, range(1))
            return
        alike = defaultdict(list)
        for trial in self._sequences(tests, budget):
            alike[trial.steps, *trial.inputs].append(trial)
        for trials in alike.values():
            sat = trials[0].network.sat
            any_of = sat.new_atoms(1 + len(trials))
            sat.require([[-any_of, *range(any_of + 1, any_of + 1 + len(trials))]])
            for atom, trial in enumerate(trials, any_of + 1):
                sat.require([-atom, literal] for literal in trial.given)
            yield trials[0]._replace(given=[any_of])
