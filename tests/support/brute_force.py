"""The definitions of diagnosis, run by exhaustive search. It shares no code with the encoder.

A diagnosis is a frozenset of (component name, mode name) pairs. Probabilities are worked out as
fractions and rounded once.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from diagnose.engine.prediction import Prediction, Share
from diagnose.model.expression import And, IfThenElse, Is, Not, Or, Xor


class Explanation(NamedTuple):
    """One diagnosis that is consistent with a case."""

    faults: frozenset
    models: int
    """The ways to give every port a value in every test."""
    prior: Fraction
    """The product of all components' priors, the healthy ones' too. Each model weighs this."""
    values: dict
    """Reported port name, then label, to the number of those models."""


def holds(expression, values):
    match expression:
        case Is(pin, value):
            return values[pin] == value
        case Not(operand):
            return not holds(operand, values)
        case And(operands):
            return all(holds(operand, values) for operand in operands)
        case Or(operands):
            return any(holds(operand, values) for operand in operands)
        case Xor(operands):
            return sum(holds(operand, values) for operand in operands) % 2 == 1
        case IfThenElse(condition, then, otherwise):
            return holds(then if holds(condition, values) else otherwise, values)
    raise TypeError(expression)


def explanations(device, case, size=None):
    """Every consistent diagnosis, smallest first; with `size`, only those of so many faults."""
    sizes = range(len(device.components) + 1) if size is None else [size]
    search = _Search(device, case)
    return [found for size in sizes for found in search.explanations(size)]


def minimum_explanations(device, case):
    """The diagnoses of minimum cardinality; none if the case is inconsistent."""
    search = _Search(device, case)
    for size in range(len(device.components) + 1):
        if found := search.explanations(size):
            return found
    return []


def subset_minimal_explanations(device, case):
    """The diagnoses such that no other blames a proper subset of their components."""
    found = explanations(device, case)
    blamed = [frozenset(name for name, _ in each.faults) for each in found]
    distinct = set(blamed)
    pairs = zip(found, blamed, strict=True)
    return [each for each, names in pairs if not any(other < names for other in distinct)]


def is_consistent(device, case):
    return bool(minimum_explanations(device, case))


def predict(device, case):
    """What `predict` must answer, but for `conflict`, which is not unique: see `is_conflict`."""
    return summarize(device, case, minimum_explanations(device, case))


def simulate(device, case, faults):
    """The prediction when just `faults` (component name to mode name) are present."""
    faulty = {}
    for name, mode in faults.items():
        index = device.component_index[name]
        faulty[index] = [m.name for m in device.components[index].behaviour.faults].index(mode)
    known = replace(case, healthy=frozenset(), faulty=faulty)
    return summarize(device, case, explanations(device, known, len(faulty)))


def summarize(device, case, found):
    if not found:
        return Prediction(device.name, case.name, "inconsistent")
    total = sum(each.models * each.prior for each in found)

    def shares(entries):
        models, weights = defaultdict(Counter), defaultdict(Counter)
        for name, label, count, prior in entries:
            models[name][label] += count
            weights[name][label] += count * prior
        return {
            name: {key: Share(n, float(weights[name][key] / total)) for key, n in counts.items()}
            for name, counts in models.items()
        }

    ports = shares(
        (port, label, count, each.prior)
        for each in found
        for port, counts in each.values.items()
        for label, count in counts.items()
    )
    return Prediction(
        device.name,
        case.name,
        "solved",
        cardinality=len(found[0].faults),
        diagnoses=len(found),
        models=sum(each.models for each in found),
        suspects=shares((*fault, e.models, e.prior) for e in found for fault in sorted(e.faults)),
        certain={port: next(iter(labels)) for port, labels in ports.items() if len(labels) == 1},
        uncertain={port: labels for port, labels in ports.items() if len(labels) > 1},
    )


def is_conflict(device, case, conflict):
    """Whether these `port=value` readings of the case clash, and none of them is needless."""
    readings = {
        f"{_reported(device, case, test, port)}={device.ports[port].type.labels[value]}": (
            test,
            port,
        )
        for test, observed in enumerate(case.tests)
        for port, value in observed.items()
    }

    def clash(chosen):
        tests = tuple(
            {port: value for port, value in observed.items() if (test, port) in chosen}
            for test, observed in enumerate(case.tests)
        )
        return not is_consistent(device, replace(case, tests=tests))

    if not set(conflict) <= set(readings):
        return False
    chosen = {readings[reading] for reading in conflict}
    return clash(chosen) and not any(clash(chosen - {one}) for one in chosen)


def assert_agrees(prediction, device, case, expected=None):
    """Hold an engine's prediction to the definition, or to `expected` if that is known."""
    expected = expected or predict(device, case)
    assert prediction.status == expected.status, (prediction, expected)
    if expected.status == "inconsistent":
        assert is_conflict(device, case, prediction.conflict), prediction.conflict
        return
    for field in "cardinality", "diagnoses", "models", "certain":
        got, wanted = getattr(prediction, field), getattr(expected, field)
        assert got == wanted, (field, got, wanted)
    for field in "suspects", "uncertain":
        got, wanted = _entries(getattr(prediction, field)), _entries(getattr(expected, field))
        assert got.keys() == wanted.keys(), (field, got, wanted)
        for key, (models, probability) in wanted.items():
            assert got[key].models == models, (key, got[key], models)
            close = math.isclose(got[key].probability, probability, rel_tol=1e-7, abs_tol=1e-12)
            assert close, (key, got[key], probability)


def _entries(shares):
    return {(name, key): share for name in shares for key, share in shares[name].items()}


def _reported(device, case, test, port):
    return device.ports[port].name + (f"@{test + 1}" if len(case.tests) > 1 else "")


class _Search:
    """Tries each value of each port, and each mode of a part once its pins all have values.

    What a flip-flop held before a test is one more variable of that test, after the ports.
    """

    def __init__(self, device, case):
        self.device, self.case = device, case
        self.sizes = [len(port.type.labels) for port in device.ports]
        self.flip_flops = []
        waiting = []
        parts = [*enumerate(device.components), *((None, part) for part in device.constraints)]
        for index, part in parts:
            pins = part.pins
            if part.behaviour.delayed:
                self.flip_flops.append(part)
                pins = (len(self.sizes), *pins[1:])
                self.sizes.append(2)
            waiting.append((index, part.behaviour, pins))
        self.steps = self._order(waiting)
        self.modes_that_hold = {}

    def _order(self, waiting):
        """Variables and parts, in an order that checks each part early."""
        steps = list(set(self.case.tests[0]).intersection(*self.case.tests))
        assigned = set(steps)
        while waiting:
            part = min(waiting, key=lambda w: sum(p >= 0 and p not in assigned for p in w[2]))
            waiting.remove(part)
            steps += [*sorted({pin for pin in part[2] if pin >= 0} - assigned), part]
            assigned.update(part[2])
        return steps + [variable for variable in range(len(self.sizes)) if variable not in assigned]

    def explanations(self, size):
        tests = []
        for number in range(len(self.case.tests)):
            tests.append(self._solve(number, size))
            if not tests[-1]:
                return []
        found = [
            self._join(faults, [test[faults] for test in tests])
            for faults in sorted(tests[0])
            if all(faults in test for test in tests)
        ]
        return [each for each in found if each.models]

    def _solve(self, number, size):
        """For each diagnosis of this size, the (port values, state before) that fit one test."""
        ports = len(self.device.ports)
        fixed = dict(self.case.tests[number])
        for variable, part in enumerate(self.flip_flops, ports):
            if number == 0 and part.behaviour.initial is not None:
                fixed[variable] = part.behaviour.initial
        values, rows = [0] * len(self.sizes), defaultdict(set)

        def visit(position, faults):
            if position == len(self.steps):
                if len(faults) == size:
                    # The unknown state before the first test is not a port, so it is not counted.
                    before = tuple(values[ports:]) if number else None
                    rows[tuple(sorted(faults))].add((tuple(values[:ports]), before))
            elif isinstance(step := self.steps[position], int):
                for value in [fixed[step]] if step in fixed else range(self.sizes[step]):
                    values[step] = value
                    visit(position + 1, faults)
            else:
                for mode in self._modes(*step, values):
                    if mode is None:
                        visit(position + 1, faults)
                    elif len(faults) < size:
                        visit(position + 1, (*faults, (step[0], mode)))

        visit(0, ())
        return rows

    def _modes(self, index, behaviour, pins, values):
        """The modes that a part may be in: None for healthy, else the index of a fault."""
        seen = tuple([values[pin] if pin >= 0 else ~pin for pin in pins])
        if (behaviour, seen) not in self.modes_that_hold:
            modes = [(None, behaviour.ok), *enumerate(m.constraint for m in behaviour.faults)]
            self.modes_that_hold[behaviour, seen] = [m for m, body in modes if holds(body, seen)]
        modes = self.modes_that_hold[behaviour, seen]
        if index is None or index in self.case.healthy:
            modes = [mode for mode in modes if mode is None]
        if index in self.case.faulty:
            modes = [m for m in modes if m is not None and self.case.faulty[index] in (None, m)]
        return modes

    def _state_after(self, values):
        pins = [part.pins[0] for part in self.flip_flops]
        return tuple(values[pin] if pin >= 0 else ~pin for pin in pins)

    def _join(self, faults, tests):
        """Count the sequences of rows in which each starts from the state that the last left."""
        ways_to = [Counter({None: 1})]
        for rows in tests:
            ways_to.append(Counter())
            for values, before in rows:
                ways_to[-1][self._state_after(values)] += ways_to[-2][before]
        ways_on, counts = Counter(dict.fromkeys(ways_to[-1], 1)), defaultdict(Counter)
        for number in reversed(range(len(tests))):
            earlier = Counter()
            names = [
                _reported(self.device, self.case, number, p) for p in range(len(self.device.ports))
            ]
            for values, before in tests[number]:
                onward = ways_on[self._state_after(values)]
                earlier[before] += onward
                if through := ways_to[number][before] * onward:
                    for name, port, value in zip(names, self.device.ports, values, strict=True):
                        counts[name][port.type.labels[value]] += through
            ways_on = earlier
        parts = self.device.components
        named = frozenset((parts[i].name, parts[i].behaviour.faults[m].name) for i, m in faults)
        return Explanation(named, ways_on[None], self._prior(dict(faults)), dict(counts))

    def _prior(self, faults):
        prior = Fraction(1)
        for index, part in enumerate(self.device.components):
            priors = [Fraction(repr(mode.prior)) for mode in part.behaviour.faults]
            prior *= priors[faults[index]] if index in faults else 1 - sum(priors)
        return prior
