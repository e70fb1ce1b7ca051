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
    random_tests,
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
_SIFTING_TESTS = 8
_FEWEST_SIFTED = 8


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
    effort = 300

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
        leaders = dict(zip(known.units.tolist(), known.leaders.tolist(), strict=True))
        proven, message = set[int](), None
        try:
            # A few tests split a large class many ways at once, where a witness splits off little.
            random = np.random.default_rng(0)
            tried = random_tests(self._device, _SIFTING_TESTS, random) if tests is None else tests
            for trial in islice(self._sequences(tried, budget), _SIFTING_TESTS):
                for members in _classes(leaders, _FEWEST_SIFTED):
                    self._sift(members, trial, ports.tolist(), leaders)
            trials = list(self._trials(tests, budget))
            self._split(_classes(leaders), trials, ports.tolist(), leaders, proven)
        except LimitError as reached:
            message = str(reached)
        settled = [unit in proven or unit == leaders[unit] for unit in known.units.tolist()]
        found = indices([leaders[unit] for unit in known.units.tolist()])
        return Partition(known.units, found, np.array(settled), message)

    def has_one_reading(self, ports: Indices) -> bool:
        return False

    def healthy(self, ports: Indices, tests: Inputs, budget: Budget) -> Indices:
        labels = np.full((len(tests), len(ports)), UNREAD)
        for row, trial in zip(labels, self._each_test(tests, budget), strict=True):
            for place, found in enumerate(self._labels(HEALTHY, trial, ports.tolist())):
                row[place] = found[0] if len(found) == 1 else UNREAD
        return indices(labels)

    def responses(self, units: Indices, ports: Indices, tests: Inputs, budget: Budget) -> Digests:
        members = sorted({HEALTHY, *units.tolist()})
        columns = []
        for trial in self._each_test(tests, budget):
            leaders: dict[int, int] = {}
            unsure = self._sift(members, trial, ports.tolist(), leaders)
            self._split(unsure, [trial], ports.tolist(), leaders, set())
            columns.append([leaders[unit] for unit in units.tolist()])
        return np.array(columns, np.uint64).reshape(len(tests), len(units)).T

    def shown_by(self, units: Indices, ports: Indices, tests: Inputs, budget: Budget) -> Bits:
        shown = np.zeros((len(units), len(tests)), np.bool_)
        read = ports.tolist()
        for test, trial in enumerate(self._each_test(tests, budget)):
            healthy, seen = self._labels(HEALTHY, trial, read), trial.seen(read)
            shown[:, test] = [
                self._labels(unit, trial, read) != healthy
                or (not _says_all(healthy) and bool(self._witness(unit, HEALTHY, trial, seen)))
                for unit in units.tolist()
            ]
        return np.packbits(shown, axis=1, bitorder="little")

    def symptoms(
        self, units: Indices, ports: Indices, tests: Inputs, budget: Budget
    ) -> list[list[tuple[int, int]]]:
        found: list[set[tuple[int, int]]] = [set() for _ in units]
        read = ports.tolist()
        for trial in self._each_test(tests, budget):
            healthy = self._labels(HEALTHY, trial, read)
            for unit, symptoms in zip(units.tolist(), found, strict=True):
                columns = zip(read, self._labels(unit, trial, read), healthy, strict=True)
                symptoms |= {(port, v) for port, own, good in columns for v in own if v not in good}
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

    def gains(
        self, known: Partition, candidates: Indices, tests: Inputs, budget: Budget
    ) -> Indices:
        seen: dict[int, list[tuple[int, ...]]] = {unit: [] for unit in known.units.tolist()}
        for trial in islice(self._sequences(tests, budget), self.samples):
            for unit, labels in seen.items():
                labels += self._labels(unit, trial, candidates.tolist())
        rows, step = list(zip(known.leaders.tolist(), seen.values(), strict=True)), len(candidates)
        kinds = [{(leader, *labels[port::step]) for leader, labels in rows} for port in range(step)]
        return indices([len(each) - known.classes for each in kinds])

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

    def _labels(self, unit: int, trial: _Trial, ports: list[int]) -> tuple[tuple[int, ...], ...]:
        """Those that each port may read in each test, taken by itself."""
        network, slots = trial.network, trial.seen(ports)[len(trial.inputs) :]
        possible = network.possible(self._faults[unit], trial.given, slots)
        values = map(network.values.__getitem__, slots)
        return tuple(tuple(i for i, v in enumerate(each) if v in possible) for each in values)

    def _sift(
        self, members: list[int], trial: _Trial, ports: list[int], leaders: dict[int, int]
    ) -> list[list[int]]:
        """Split a class by each port's own labels. Gives the parts that might still differ."""
        parts = defaultdict(list)
        for unit in members:
            parts[self._labels(unit, trial, ports)].append(unit)
        leaders |= {unit: part[0] for part in parts.values() for unit in part}
        return [part for labels, part in parts.items() if not _says_all(labels)]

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
        self._networks[steps].budget = budget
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
            any_of = trials[0].network.any_of(tuple(tuple(trial.given) for trial in trials))
            yield trials[0]._replace(given=[any_of])


def _classes(leaders: dict[int, int], fewest: int = 2) -> list[list[int]]:
    classes = defaultdict(list)
    for unit, leader in leaders.items():
        classes[leader].append(unit)
    return [members for members in classes.values() if len(members) >= fewest]


def _says_all(labels: Sequence[Sequence[int]]) -> bool:
    """Whether the labels that each port may read by itself settle what they may read together."""
    return bool(labels) and sum(len(each) > 1 for each in labels) <= 1
