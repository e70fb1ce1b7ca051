"""Each `prev` that starts unknown and stays so, whatever the inputs do."""

from collections.abc import Iterator, Sequence

from diagnose.engine.check.flaws import Flaw, some
from diagnose.engine.check.states import States, Whole, is_prev
from diagnose.engine.check.wiring import driven_ports
from diagnose.errors import Problem
from diagnose.limits import Budget
from diagnose.model.device import Device, Part


def unsettled_prevs(device: Device, budget: Budget) -> Iterator[Flaw]:
    prevs = [part for part in device.constraints if is_prev(part) and part.pins[0] >= 0]
    if not prevs:
        return
    driven = driven_ports(device).union(device.inputs.tolist())
    unsettled = [part for part in prevs if part.pins[0] not in driven]
    if any(part.behaviour.initial is None for part in prevs):
        unsettled += _never_forgotten(device, prevs, budget)
    if names := list(dict.fromkeys(device.ports[part.pins[0]].name for part in unsettled)):
        cause = f"nothing ever settles the 'prev' of {some(names)}, so only a reading can"
        hint = (
            "drive the port, and give a first value, as in prev(x, 0), or an input that resets it"
        )
        yield Flaw("unsettled_prev", tuple(names), Problem(cause, unsettled[0].location, hint))


def _never_forgotten(device: Device, prevs: Sequence[Part], budget: Budget) -> list[Part]:
    """Two healthy units that differ in these go on differing in them, under all inputs.

    Whenever two units can come to agree in one test, the memories in which they differed are
    dropped from the list, until no more can be.
    """
    with States(budget) as states:
        one, other = Whole(device, states), Whole(device, states)
        states.require([ok] for ok in one.oks + other.oks)
        ports = {*device.inputs.tolist(), *(port for part in prevs for port in part.pins)}
        same = {port: states.same(one.ports[port], other.ports[port]) for port in ports}
        states.require([same[port]] for port in device.inputs.tolist())
        left = [part for part in prevs if part.behaviour.initial is None]
        while left:
            held = {part.pins[1] for part in left}
            differ = [same[part.pins[1]] for part in prevs if part.pins[1] not in held]
            differ.append(states.any_of(-same[port] for port in held))
            if not states.allows([*differ, *(same[part.pins[0]] for part in left)]):
                return left if states.allows(differ) else []
            left = [part for part in left if states.holds(same[part.pins[1]])]
    return []
