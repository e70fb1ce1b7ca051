"""The public functions of this folder: they take names and Python values, and check them."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from diagnose.engine.testability import (
    coverage as covering,
    generate as generating,
    next_test as proposing,
    tree as planning,
)
from diagnose.engine.testability.examiner import read_ports
from diagnose.errors import InputError
from diagnose.limits import DEFAULT_LIMITS, Limits, started
from diagnose.model.case import BadCase, Case, layout_of
from diagnose.model.columns import Indices
from diagnose.model.device import Device, check_device
from diagnose.readers.cases.costs import make_costs
from diagnose.readers.cases.observations import Observation, make_case

_Evidence: TypeAlias = Observation | Case | BadCase


def coverage(
    device: Device,
    tests: _Evidence | Iterable[Case | BadCase] | None = None,
    *,
    reachable: Iterable[str] = (),
    add_sensors: int = 0,
    dictionary: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> covering.Coverage:
    """Say which faults the tests detect, and which of those look alike.

    `tests` is a list of mappings from inputs to values, a case, or the cases of `read_cases`.
    Without it, all possible tests count. The outputs are read, and the ports in `reachable`.
    `add_sensors` asks for up to so many more ports to read, and `dictionary` for each fault's
    symptoms and tests. Faults that a limit leaves open are in `unsettled`. Raises `InputError` for
    a wrong name or value, and for a device with state if there are no tests.

    >>> import diagnose
    >>> found = diagnose.coverage(diagnose.load("devices/fuel_feed.dev"), add_sensors=1)
    >>> found.groups[0]
    ('fuse=blown', 'pump=worn', 'pump=dead')
    >>> len(found.groups), found.sensors
    (7, (Sensor(port='power', groups=8),))
    """
    ports = _ports(device, reachable, limits)
    if not isinstance(add_sensors, int) or add_sensors < 0:
        raise InputError(f"`add_sensors` must be a whole number, not {add_sensors!r}")
    cases = None
    if isinstance(tests, Iterable) and not isinstance(tests, Mapping | str | BadCase):
        given = list(tests)
        rows = [each for each in given if isinstance(each, Mapping)]
        cases = [_case(device, each) for each in ([rows] if rows and rows == given else given)]
    elif tests is not None:
        cases = [_case(device, tests)]
    return covering.coverage(
        device, cases, ports, limits, sensors=add_sensors, dictionary=dictionary
    )


def generate(
    device: Device,
    *,
    goal: generating.Goal = "detect",
    reachable: Iterable[str] = (),
    limits: Limits = DEFAULT_LIMITS,
) -> generating.TestSet:
    """Make few tests that detect every fault that any test can.

    With the goal `"isolate"` they also tell apart all faults that can be. The outputs are read,
    and the ports in `reachable`. After a limit, the tests found so far are kept. Raises
    `InputError` for a wrong name, and for a device with state that was not loaded with `scan`.

    >>> import diagnose
    >>> pair = diagnose.load("devices/inverters.dev", fault_model="stuck-at")
    >>> sorted(diagnose.generate(pair).tests, key=str)
    [{'a': '0', 'c': '0'}, {'a': '1', 'c': '1'}]
    """
    return generating.generate(device, _ports(device, reachable, limits), goal, limits)


def probe_test(
    device: Device,
    case: _Evidence,
    *,
    reachable: Iterable[str] = (),
    limits: Limits = DEFAULT_LIMITS,
) -> proposing.Proposal:
    """Propose the inputs whose readings are expected to tell most about the case's diagnoses.

    The outputs will be read, and the ports in `reachable`. The result's `test` is None if no test
    tells the diagnoses apart. Raises `InputError` for a wrong name or value, and for a device with
    state that was not loaded with `scan`.

    >>> import diagnose
    >>> adder = diagnose.load("devices/full_adder.dev", fault_model="stuck-at")
    >>> test = diagnose.probe_test(adder, {"a": 1, "b": 1, "cin": 0, "sum": 0, "cout": 0}).test
    >>> test.bits, test.inputs["cin"]
    (1.0, '1')
    """
    ports = _ports(device, reachable, limits)
    return proposing.next_test(device, _case(device, case), ports, limits)


def probe_tree(
    device: Device,
    case: _Evidence,
    *,
    costs: Mapping[str, float] | None = None,
    default_cost: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
) -> planning.Tree:
    """Plan the measurements that find the case's broken parts, at a low expected cost.

    `costs` and `default_cost` are as for `probe`. A case with too many diagnoses for a tree gets
    the status `error`. Raises `InputError` for a wrong name, value or cost.

    >>> import diagnose
    >>> feed = diagnose.load("devices/fuel_feed.dev")
    >>> dark = {"supply": 1, "open_left": 1, "open_right": 1, "left_lit": 0, "right_lit": 0}
    >>> root = diagnose.probe_tree(feed, dark).root
    >>> root.port, root.branches["0"].diagnoses
    ('power', (Diagnosis(faults={'fuse': 'blown'}, probability=1.0),))
    """
    check_device(device)
    prices = make_costs(device, {} if costs is None else costs, default=default_cost)
    return planning.tree(device, _case(device, case), started(limits), prices)


def _ports(device: Device, reachable: Iterable[str], limits: Limits) -> Indices:
    check_device(device)
    started(limits)
    if isinstance(reachable, str) or not isinstance(reachable, Iterable):
        raise InputError("`reachable` must be a list of the names of ports")
    return read_ports(device, make_costs(device, dict.fromkeys(reachable, 1), default=math.inf))


def _case(device: Device, case: _Evidence) -> Case | BadCase:
    if isinstance(case, Case) and case.layout not in (None, layout_of(device)):
        raise InputError(f"case {case.name} was not made for {device.name}")
    return case if isinstance(case, Case | BadCase) else make_case(device, case)
