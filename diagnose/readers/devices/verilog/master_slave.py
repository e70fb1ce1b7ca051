"""Recognises a flip-flop that is drawn as two latches, as in many copies of ISCAS-89.

A test is a whole clock cycle, so the two latches taken apart would pass the data straight through.
"""

from diagnose.model.cells import cell_of, d_flip_flop
from diagnose.model.expression import TRUE, Expression
from diagnose.model.substitution import constant, is_constant, replacing, substituted, support
from diagnose.readers.devices.netlists.netlist import Netlist

_MOST_GATES = 32


def as_flip_flop(netlist: Netlist) -> Netlist | None:
    """A netlist with the same ports, if this one is just a master, a slave and their inverters."""
    gates, ports = netlist.gates, netlist.names[:3]
    is_small = len(gates.names) <= _MOST_GATES and not netlist.instances and not netlist.pulls
    if not is_small or len(netlist.inputs) != 2 or {*netlist.inputs, *netlist.outputs} != {0, 1, 2}:
        return None
    cells = [cell_of(kind) for kind in gates.table]
    parts = {
        outputs[0]: (cell, inputs)
        for number, (inputs, outputs, _) in zip(gates.kinds, gates, strict=True)
        if (cell := cells[number]) and len(outputs) == 1 and cell.outputs[0].enable is None
    }
    if len(parts) < len(gates.names):
        return None

    def source(net: int, expression: Expression | None = None) -> tuple[int, bool]:
        """The input or latch that an expression of the part at `net` copies, and if it inverts."""
        inverted = False
        for _ in range(_MOST_GATES):
            if net not in parts or (expression is None and parts[net][0].registers):
                return net, inverted
            cell, inputs = parts[net]
            function = expression or cell.outputs[0].function or TRUE
            pins = [*support(function)]
            if len(pins) != 1 or pins[0] >= len(inputs):
                break
            low, high = (
                substituted([function], replacing({pins[0]: constant(v)}.get)) for v in (0, 1)
            )
            if low == high:
                break
            net, expression, inverted = inputs[pins[0]], None, inverted ^ is_constant(high[0], 0)
        return -1, False

    (output,) = netlist.outputs
    (net, inverted), enables = source(output), []
    for _ in "slave", "master":
        latch = parts[net][0].registers[0] if net in parts else None
        if not latch or latch != type(latch)(latch.data, enable=latch.enable or TRUE):
            return None
        enables.append(source(net, latch.enable))
        net, inverts = source(net, latch.data)
        inverted ^= inverts
    clock, is_falling = enables[0]
    if inverted or enables[1] != (clock, not is_falling) or {net, clock} != netlist.inputs.keys():
        return None
    flip_flop = Netlist(netlist.name, netlist.location, is_cell=True, nets=ports)
    flip_flop.inputs, flip_flop.outputs = netlist.inputs, netlist.outputs
    flip_flop.add_gate(
        ports[output], d_flip_flop(not is_falling), [net, clock, output], netlist.location
    )
    return flip_flop.finish()
