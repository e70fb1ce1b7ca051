"""Sets sensors and trees beside the best there are: `python -m benchmarks.planning`.

On the small samples, `--add-sensors` is compared with every set of so many wires, and `--tree` with
every tree, at equal and at random costs. Exits 1 on a wrong answer or a missed target.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations, product
from pathlib import Path
from random import Random
from statistics import mean
from typing import NamedTuple, get_args

import diagnose
from diagnose.model.gates import FaultModel

SAMPLES = "inverters", "full_adder", "fuel_feed", "tmr", "ripple", "alu", "multiplier"
DEVICES = Path(__file__).parents[1] / "devices"
MOST_LOSS = 0.1
MOST_SUBSETS = 400
MOST_DIAGNOSES = 16


class World(NamedTuple):
    """A diagnosis, with a value for every port."""

    chance: float
    faults: tuple[tuple[str, str], ...]
    values: Mapping[str, str]


def sensor_losses(device: diagnose.Device) -> Iterator[float]:
    wires = [port.name for port in device.ports if port.role == "wire"]
    for count in 1, 2, 3:
        if 0 < math.comb(len(wires), count) <= MOST_SUBSETS:
            ports = [
                each.port for each in diagnose.coverage(device, add_sensors=count).sensors or ()
            ]
            subsets = [ports, *combinations(wires, count)]
            ours, *others = (len(diagnose.coverage(device, reachable=s).groups) for s in subsets)
            yield 1 - ours / max(others)


def worlds(device: diagnose.Device, readings: Mapping[str, str], chance: float) -> Iterator[World]:
    known = diagnose.predict(device, readings)
    if known.uncertain:
        port, shares = next(iter(known.uncertain.items()))
        for label, share in shares.items():
            yield from worlds(device, {**readings, port: label}, chance * share.probability)
    else:
        for faults, part in diagnose.explain(device, readings, limit=0).diagnoses:
            yield World(chance * part, tuple(faults.items()), known.certain or {})


def least_cost(table: list[World], costs: Mapping[str, float]) -> float:
    """Of measuring until the parts are known, or no port tells anything of the diagnosis."""

    def spread(rows: tuple[int, ...]) -> dict[object, float]:
        total, shares = sum(table[row].chance for row in rows), defaultdict[object, float](float)
        for row in rows:
            shares[table[row].faults] += table[row].chance / total
        return {faults: round(share, 9) for faults, share in shares.items()}

    @cache
    def best(rows: tuple[int, ...]) -> float:
        if len({tuple(dict(table[row].faults)) for row in rows}) == 1:
            return 0.0
        options, mass, before = [], sum(table[row].chance for row in rows), spread(rows)
        for port, cost in costs.items():
            parts = defaultdict[str, tuple[int, ...]](tuple)
            for row in rows:
                parts[table[row].values[port]] += (row,)
            if len(parts) > 1 and any(spread(part) != before for part in parts.values()):
                options.append(cost * mass + sum(map(best, parts.values())))
        return min(options, default=0.0)

    return best(tuple(range(len(table))))


def tree_losses(device: diagnose.Device, cases: Path) -> Iterator[float]:
    random = Random(0)
    for case in diagnose.read_cases(cases, device):
        if isinstance(case, diagnose.BadCase) or len(case.tests) != 1:
            continue
        ports = device.ports
        readings = {ports[p].name: ports[p].type.labels[v] for p, v in case.tests[0].items()}
        if 1 < (diagnose.predict(device, readings).diagnoses or 0) <= MOST_DIAGNOSES:
            table = list(worlds(device, readings, 1.0))
            for most in 1, 10:
                costs = {port: random.randint(1, most) for port in table[0].values}
                ours = diagnose.probe_tree(device, readings, costs=costs).expected_cost
                assert ours is not None
                if least := least_cost(table, costs):
                    assert ours > least - 1e-6, "no tree is better than the best"
                    yield max(0.0, ours / least - 1)


def main() -> int:
    losses: dict[str, list[float]] = {"--add-sensors": [], "--tree": []}
    for name, fault_model in product(SAMPLES, get_args(FaultModel)):
        if name != "fuel_feed" or fault_model == "weak":  # It has no plain gates.
            device = diagnose.load(DEVICES / f"{name}.dev", fault_model=fault_model)
            losses["--add-sensors"] += sensor_losses(device)
            losses["--tree"] += tree_losses(device, DEVICES / f"{name}.yaml")
    print("               comparisons  optimal  mean loss  worst loss")
    for name, each in losses.items():
        optimal = sum(loss < 1e-9 for loss in each)
        print(f"{name:15}{len(each):11}{optimal:9}{mean(each):11.2%}{max(each):12.2%}")
    return 0 if all(mean(each) <= MOST_LOSS for each in losses.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
