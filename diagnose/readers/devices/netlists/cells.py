"""Yosys's simple cells, such as `$_AND_` and `$_DFF_P_`, as netlists of one component."""

import re
from dataclasses import replace
from functools import lru_cache

from diagnose.model import gates
from diagnose.model.cells import Cell, Output, Register, d_flip_flop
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
from diagnose.readers.devices.netlists.netlist import NOWHERE, Netlist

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
_TRANSPARENT = re.compile(r"(DLATCH|DLATCHSR|ALDFF)_([NP]+)([01]?)")
_TRANSPARENT_INPUTS = {
    ("DLATCH", 1, False): ("E", "D"),
    ("DLATCH", 2, True): ("E", "R", "D"),
    ("DLATCHSR", 3, False): ("E", "S", "R", "D"),
    ("ALDFF", 2, False): ("C", "L", "AD", "D"),
}
"""By the family, how many levels the name gives, and whether it gives a value for the reset."""
_SET_AND_RESET = re.compile(r"DFFSR(E?)_([NP])([NP])([NP])([NP]?)")


@lru_cache(maxsize=512)
def cell_netlist(name: str, fault_model: gates.FaultModel) -> Netlist | None:
    """The cell of this name, if there is one. Its nets are numbered in the order of its ports."""
    if not (name.startswith("$_") and name.endswith("_")):
        return None
    kind = name[2:-1]
    if described_cell := _three_state(name, kind) or _transparent(name, kind):
        return Netlist.of_cell(described_cell)
    if kind in _PLAIN:
        inputs, behaviour = _PLAIN[kind], gates.gate(kind.lower(), len(_PLAIN[kind]), fault_model)
    elif described := _COMPOUND.get(kind) or _multiplexer(kind):
        inputs, function = described
        behaviour = gates.function_gate(kind.lower(), function, len(inputs), fault_model)
    else:
        return _sequential(name, kind)
    cell = _cell(name, "".join(sorted(inputs)), "Y")
    cell.add_gate("Y", behaviour, [cell.net(port) for port in f"{inputs}Y"], NOWHERE)
    return cell.finish()


def _cell(name: str, inputs: str, output: str) -> Netlist:
    cell = Netlist(name, NOWHERE, is_cell=True)
    for port in inputs:
        cell.add_input(cell.net(port), NOWHERE)
    cell.add_output(cell.net(output), NOWHERE)
    return cell


def _three_state(name: str, kind: str) -> Cell | None:
    return Cell(name, ("A", "E"), (Output("Y", _A, _B),)) if kind == "TBUF" else None


def _transparent(name: str, kind: str) -> Cell | None:
    """A latch, or a flip-flop that `L` loads at once from `AD`."""
    if not (match := _TRANSPARENT.fullmatch(kind)):
        return None
    family, levels, value = match.groups("")
    inputs = _TRANSPARENT_INPUTS.get((family, len(levels), bool(value)))
    if inputs is None:
        return None
    acts: dict[str, Expression] = {
        port: Is(pin, int(level == "P"))
        for pin, (port, level) in enumerate(zip(inputs, levels, strict=False))
    }
    clear, preset = acts.get("R", FALSE), acts.get("S", FALSE)
    if value == "1":
        clear, preset = preset, clear
    if "L" in acts:
        clear, preset = And((acts["L"], Not(_C))), And((acts["L"], _C))
    data = Is(inputs.index("D"))
    register = Register(data, acts.get("C"), acts.get("E"), clear, preset)
    return Cell(name, inputs, (Output("Q", Is(len(inputs))),), (register,))


def _multiplexer(kind: str) -> tuple[str, Expression] | None:
    if (selects := {"MUX4": 2, "MUX8": 3, "MUX16": 4}.get(kind)) is None:
        return None
    data = 1 << selects
    choices: list[Expression] = [Is(pin) for pin in range(data)]
    for select in range(data, data + selects):
        pairs = zip(choices[::2], choices[1::2], strict=True)
        choices = [IfThenElse(Is(select), high, low) for low, high in pairs]
    return "ABCDEFGHIJKLMNOP"[:data] + "STUV"[:selects], choices[0]


def _sequential(name: str, kind: str) -> Netlist | None:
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
        cell.add_gate(target, wiring, [*pins, cell.net(target)], NOWHERE)
        return net[target]

    data = Is(net["D"])
    following = enabling(forced(data)) if gated else forced(enabling(data))
    source = net["D"] if following == data else wire("next", following)
    # An asynchronous control also overrides what is held, in the test in which it acts.
    held = cell.net("held") if controls and not synchronous else net["Q"]
    flip_flop = d_flip_flop(edge == "P" if edge else None)
    pins = [source, net["C"]] if edge else [source]
    if held != net["Q"]:
        # It acts on the stored bit too, even while the clock is stopped.
        acts = {
            value: Is(2 + at, int(level == "P")) for at, (_, level, value) in enumerate(controls)
        }
        clear, preset = acts.get("0", FALSE), acts.get("1", FALSE)
        inputs = *flip_flop.inputs, *(port for port, _, _ in controls)
        register = flip_flop.registers[0]._replace(clear=clear, preset=preset)
        output = Output("Q", Is(len(inputs)))
        flip_flop = replace(flip_flop, inputs=inputs, outputs=(output,), registers=(register,))
        pins += [net[port] for port in inputs[2:]]
    cell.add_gate("Q", flip_flop, [*pins, held], NOWHERE)
    if held != net["Q"]:
        wire("Q", forced(Is(held)))
    return cell.finish()
