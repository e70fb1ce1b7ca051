"""Hands templates to the flattener, as netlists."""

from diagnose.model.types import BOOLEAN
from diagnose.readers.devices.language.templates import Instance, Template
from diagnose.readers.devices.netlists import netlist as netlists
from diagnose.readers.devices.netlists.netlist import Netlist, Size


def netlist_of(template: Template, known: dict[Template, Netlist]) -> Netlist:
    """`known` has the netlists made so far, so that each is made once."""
    if template in known:
        return known[template]
    scope, definition = template.scope, template.scope.definition
    location = scope.source.locate(definition.node.children[0])
    # A wide bus with a long name is refused before its ports are named.
    characters = sum(s.size * (len(s.name) + 8 * len(s.shape)) for s in scope.signals.values())
    Netlist(definition.name, location).check(Size(characters=characters), location)
    netlist = Netlist(definition.name, location, nets=[port.name for port in template.ports])
    for net, port in enumerate(template.ports):
        if port.type is not BOOLEAN:
            netlist.types[net] = port.type
        if port.role == "hidden":
            netlist.hidden.append(net)
    netlist.inputs = {net: location for each in template.inputs.values() for net in each.ports}
    netlist.outputs = {net: location for each in template.outputs for net in each.ports}
    netlist.buses = {name: range(span.start, span.stop) for name, span in template.buses}
    for part in *template.members, *template.constraints:
        if isinstance(part, Instance):
            inner, bindings = netlist_of(part.template, known), dict(enumerate(part.pins))
            after = len(netlist.gates.names)
            netlist.add_instance(
                netlists.Instance(part.name, inner, bindings, part.location, after)
            )
        else:
            netlist.add_gate(part.name, part.behaviour, part.pins, part.location or location)
    known[template] = netlist.finish()
    return netlist
