"""Reads gate-level Verilog.

    text → preprocess → modules → declarations → a netlist for each → flat device

Each module is built once for each set of parameter values, however many instances it has.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from diagnose.errors import InputError, Location, Problem, did_you_mean
from diagnose.limits import ceilings
from diagnose.model.device import Device
from diagnose.model.gates import FaultModel
from diagnose.readers.devices.netlists.cells import cell_netlist
from diagnose.readers.devices.netlists.flatten import flatten
from diagnose.readers.devices.netlists.hierarchy import (
    Use,
    build_hierarchy,
    choose_top,
    undefined_cell,
)
from diagnose.readers.devices.netlists.netlist import Netlist
from diagnose.readers.devices.verilog.bits import Constant, integer
from diagnose.readers.devices.verilog.builder import PRIMITIVES, Builder, Cell, Pin, cell_of
from diagnose.readers.devices.verilog.declarations import Scope, declarators
from diagnose.readers.devices.verilog.expressions import Allowance
from diagnose.readers.devices.verilog.modules import Module, name_of, split_modules
from diagnose.readers.syntax.quoting import counted, mistake, placed, quoted
from diagnose.readers.syntax.trees import Node, Source

_SWITCHES = {
    *("bufif0", "bufif1", "notif0", "notif1", "pullup", "pulldown", "nmos", "pmos", "cmos"),
    *("rnmos", "rpmos", "rcmos", "tran", "tranif0", "tranif1", "rtran", "rtranif0", "rtranif1"),
}
_MOST_WARNINGS = 5


class _Variant(NamedTuple):
    name: str
    overrides: tuple[tuple[str, Constant | None], ...] = ()


def read_verilog(
    source: Source,
    fault_model: FaultModel,
    top: str | None,
    params: Mapping[str, int],
    libraries: Sequence[Source],
) -> Device:
    own = split_modules(source, is_cell=False)
    modules: dict[str, Module] = {}
    for library in libraries:
        modules |= split_modules(library, is_cell=True)
    modules |= own
    name = choose_top(source.file, top, modules, _roots(own) if top is None else [])
    allowance = Allowance(sum(len(each.text) for each in (source, *libraries)))
    design = _Design(modules, fault_model, allowance)
    device = flatten(build_hierarchy(design.root(name, params), design.uses, design.build))
    return replace(device, warnings=(*design.warnings, *device.warnings))


def _roots(modules: Mapping[str, Module]) -> list[str]:
    used = {name_of(s.children[0]) for m in modules.values() for s in m.items("instances")}
    return [name for name in modules if name not in used] or list(modules)[:1]


class _Design:
    def __init__(
        self, modules: Mapping[str, Module], fault_model: FaultModel, allowance: Allowance
    ) -> None:
        self.modules = modules
        self.fault_model = fault_model
        self.allowance = allowance
        self.warnings: dict[Problem, None] = {}
        self._scopes: dict[_Variant, tuple[Scope, dict[Node, _Variant]]] = {}
        self._cells: dict[_Variant, Cell] = {}
        self._parameters: dict[str, list[str]] = {}
        self._overridden = 0

    def root(self, name: str, params: Mapping[str, int]) -> _Variant:
        where = Location(self.modules[name].file)
        for parameter, value in params.items():
            self._check_parameter(name, str(parameter), where)
            if not isinstance(value, int) or value.bit_length() > ceilings.INTEGER_BITS:
                limit = f"of at most {ceilings.INTEGER_BITS} bits"
                raise mistake(f"parameter {parameter} must be a whole number {limit}", where)
        return _Variant(name, tuple((key, integer(value)) for key, value in params.items()))

    def uses(self, variant: _Variant) -> Iterator[Use[_Variant]]:
        module = self.modules[variant.name]
        self._overridden += bool(variant.overrides)
        try:
            if self._overridden > ceilings.VARIANTS:
                limit = f"the limit of {ceilings.VARIANTS:,}"
                raise InputError(f"modules take more sets of parameter values than {limit}")
            self.allowance.spend(len(module.text))
        except InputError as error:
            raise InputError(placed(error, module.location)) from None
        scope = Scope(module, dict(variant.overrides), self.allowance)
        inner: dict[Node, _Variant] = {}
        self._scopes[variant] = scope, inner
        for statement in module.items("instances"):
            kind = statement.children[0]
            if kind.text not in PRIMITIVES and (name := name_of(kind)) in self.modules:
                inner[statement] = self._variant(scope, name, statement.children[1])
                yield Use(inner[statement], name, module.line_of(kind))

    def build(self, variant: _Variant, _: Mapping[_Variant, Netlist]) -> Netlist:
        scope, inner = self._scopes.pop(variant)

        def cell_for(statement: Node) -> Cell:
            if statement in inner:
                return self._cells[inner[statement]]
            return self._yosys_cell(scope.module, statement.children[0])

        self._cells[variant] = Builder(scope, self.fault_model, self._warn).build(cell_for)
        return self._cells[variant].netlist

    def _warn(self, problem: Problem) -> None:
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings[problem] = None

    def _yosys_cell(self, module: Module, kind: Node) -> Cell:
        if (key := _Variant(name := name_of(kind))) not in self._cells:
            if kind.text in _SWITCHES:
                cause = f"{quoted(name)} is a switch or a three-state gate, which is not supported"
                raise module.error(kind, cause, "write its logic with plain gates or with '? :'")
            if (netlist := cell_netlist(name, self.fault_model)) is None:
                known = [*self.modules, *PRIMITIVES & {name.lower()}]
                raise undefined_cell(name, module.locate(kind), known)
            pins = [
                Pin(port, [net], net in netlist.outputs)
                for port, net in netlist.nets.items()
                if net in netlist.inputs or net in netlist.outputs
            ]
            self._cells[key] = cell_of(netlist, pins)
        return self._cells[key]

    def _variant(self, scope: Scope, name: str, settings: Node) -> _Variant:
        overrides: dict[str, Constant | None] = {}
        for position, node in enumerate(settings.children if settings.kind == "settings" else ()):
            known, where = self._parameters_of(name), scope.module.locate(node)
            if node.kind == "named":
                parameter, values = name_of(node.children[0]), node.children[1:]
                self._check_parameter(name, parameter, where)
            elif position < len(known):
                parameter, values = known[position], [node]
            else:
                raise mistake(f"{quoted(name)} has {counted(len(known), 'parameter')}", where)
            for value in values:
                whole = value.kind not in ("REAL", "STRING", "delays")
                overrides[parameter] = scope.constant(value) if whole else None
        return _Variant(name, tuple(overrides.items()))

    def _parameters_of(self, name: str) -> list[str]:
        if name not in self._parameters:
            declared = declarators(self.modules[name])
            settable = [name_of(d.token) for d in declared if "parameter" in d.qualifiers]
            self._parameters[name] = settable
        return self._parameters[name]

    def _check_parameter(self, name: str, parameter: str, where: Location) -> None:
        if parameter not in (known := self._parameters_of(name)):
            cause = f"{quoted(name)} has no parameter {quoted(parameter)}"
            raise mistake(cause, where, did_you_mean(parameter[:100], known))
