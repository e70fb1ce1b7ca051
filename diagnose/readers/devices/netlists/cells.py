"""Yosys's simple cells, such as `$_AND_` and `$_DFF_P_`, as netlists of one component."""

import re
from functools import lru_cache

from diagnose.errors import Location
from diagnose.model import gates
from diagnose.model.expression import (
    FALSE,
    TRUE,
    And,
    Expression,
    IfThenElse,
    Is,
    Not,
    Or,
    renumbered,
)
from diagnose.readers.devices.netlists.netlist import Netlist

_NOWHERE = Location("")
_A, _B, _C, _D = map(Is, range(4))
_PLAIN = {"BUF": "A", "NOT": "A", "MUX": "SAB"}
_PLAIN |= dict.fromkeys(("AND", "NAND", "OR", "NOR", "XOR", "XNOR"), "AB")
_COMPOUND: dict[str, tuple[str, Expression]] = {
    "ANDNOT": ("AB", And((_A, Not(_B)))),
    "ORNOT": ("AB", Or((_A, Not(_B)))),
    "NMUX": ("ABS", Not(IfThenElse(_C, _B, _A))),
    "AOI3": ("ABC", Not(Or((And((_A, _B)), _C)))),
    "OAI3": ("ABC", Not(And((Or((_A, _B)), _C)))),
    "AOI4": ("ABCD", Not(Or((And((_A, _B)), And((_C, _D)))))),
    "OAI4": ("ABCD", Not(And((Or((_A, _B)), Or((_C, _D)))))),
}
_FLIP_FLOP = re.compile(r"(S?)DFF(C?E|)_([NP])(?:([NP])([01]))?([NP]?)")
_SET_AND_RESET = re.compile(r"DFFSR(E?)_([NP])([NP])([NP])([NP]?)")


@lru_cache(maxsize=512)
def cell_netlist(name: str, fault_model: gates.FaultModel) -> Netlist | None:
    """The cell of this name, if there is one. Its nets are numbered in the order of its ports."""
    if not (name.startswith("$_") and name.endswith("_")):
        return None
    kind = name[2:-1]
    if kind in _PLAIN:
        inputs, behaviour = _PLAIN[kind], gates.gate(kind.lower(), len(_PLAIN[kind]), fault_model)
    elif described := _COMPOUND.get(kind) or _multiplexer(kind):
        inputs, function = described
        behaviour = gates.function_gate(kind.lower(), function, len(inputs), fault_model)
    else:
        return _sequential(name, kind, fault_model)
    cell = _cell(name, "".join(sorted(inputs)), "Y")
    cell.add_gate("Y", behaviour, [cell.net(port) for port in f"{inputs}Y"], _NOWHERE)
    return cell.finish()


def _cell(name: str, inputs: str, output: str) -> Netlist:
    cell = Netlist(name, _NOWHERE, is_cell=True)
    for port in inputs:
        cell.add_input(cell.net(port), _NOWHERE)
    cell.add_output(cell.net(output), _NOWHERE)
    return cell


def _multiplexer(kind: str) -> tuple[str, Expression] | None:
    if (selects := {"MUX4": 2, "MUX8": 3, "MUX16": 4}.get(kind)) is None:
        return None
    data = 1 << selects
    choices: list[Expression] = [Is(pin) for pin in range(data)]
    for select in range(data, data + selects):
        pairs = zip(choices[::2], choices[1::2], strict=True)
        choices = [IfThenElse(Is(select), high, low) for low, high in pairs]
    return "ABCDEFGHIJKLMNOP"[:data] + "STUV"[:selects], choices[0]


def _sequential(name: str, kind: str, fault_model: gates.FaultModel) -> Netlist | None:
    """Each control is a port, the level at which it acts, and the value that it forces."""
    if match := _FLIP_FLOP.fullmatch(kind):
        synchronous, enabled, edge, level, value, enable = match.groups("")
        if bool(enabled) != bool(enable) or (synchronous and not level):
            return None
        controls = [("R", level, value)] if level else []
        gated = enabled == "CE"
    elif (match := _SET_AND_RESET.fullmatch(kind)) and bool(match[1]) == bool(match[5]):
        _, edge, set_level, reset_level, enable = match.groups("")
        controls, synchronous, gated = [("S", set_level, "1"), ("R", reset_level, "0")], "", False
    elif kind == "FF":
        edge, enable, controls, synchronous, gated = "", "", [], "", False
    else:
        return None
    extras = "".join(port for port, _, _ in controls) + ("E" if enable else "")
    ports = f"C{extras}D" if len(controls) == 2 else f"D{'C' if edge else ''}{extras}"
    cell = _cell(name, ports, "Q")
    net = cell.nets

    def forced(expression: Expression) -> Expression:
        for port, level, value in controls:
            constant = TRUE if value == "1" else FALSE
            expression = IfThenElse(Is(net[port], int(level == "P")), constant, expression)
        return expression

    def enabling(expression: Expression) -> Expression:
        if not enable:
            return expression
        return IfThenElse(Is(net["E"], int(enable == "P")), expression, Is(net["Q"]))

    def wire(target: str, function: Expression) -> int:
        pins: dict[int, int] = {}
        wiring = gates.wiring(renumbered(pins, function), len(pins))
        cell.add_gate(target, wiring, [*pins, cell.net(target)], _NOWHERE)
        return net[target]

    data = Is(net["D"])
    following = enabling(forced(data)) if gated else forced(enabling(data))
    source = net["D"] if following == data else wire("next", following)
    # An asynchronous control also overrides what is held, in the test in which it acts.
    held = cell.net("held") if controls and not synchronous else net["Q"]
    cell.add_gate("Q", gates.flip_flop(None, fault_model), [source, held], _NOWHERE)
    if held != net["Q"]:
        wire("Q", forced(Is(held)))
    if edge:
        cell.clocks.append((net["C"], "rising" if edge == "P" else "falling", _NOWHERE))
    return cell.finish()
