"""A flattened device: ports, and the components and constraints that relate them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from diagnose.errors import InputError, Location, Problem
from diagnose.model.expression import Expression


class Type(NamedTuple):
    """A finite type. A value is an index into `labels`."""

    name: str
    labels: tuple[str, ...]


BOOLEAN = Type("Boolean", ("0", "1"))


class Port(NamedTuple):
    name: str
    type: Type = BOOLEAN
    role: Literal["input", "output", "wire"] = "wire"
    """Only the top device's own inputs and outputs have those roles."""


class Mode(NamedTuple):
    """One way to fail. The constraint of the unknown mode is `TRUE`."""

    name: str
    prior: float
    constraint: Expression


@dataclass(frozen=True, eq=False)
class Behaviour:
    """What a kind of part does. Instances share one, so that it is encoded once."""

    kind: str
    pins: tuple[Type, ...]
    """The inputs' types, then the outputs'."""
    inputs: int
    """How many of the pins are inputs."""
    ok: Expression
    faults: tuple[Mode, ...] = ()
    function: Expression | None = None
    """Set only by `gates`: `ok` says that the one Boolean output equals this of the inputs."""
    delayed: bool = False
    """A flip-flop: the input pin reads the test before."""
    initial: int | None = None
    """What a flip-flop reads in the first test; None when that is unknown."""


class Part(NamedTuple):
    """A behaviour wired into a device."""

    name: str
    behaviour: Behaviour
    pins: tuple[int, ...]
    """For each pin the index of a port, or `~value` for a constant input."""
    location: Location | None = None

    @property
    def inputs(self) -> tuple[int, ...]:
        return self.pins[: self.behaviour.inputs]

    @property
    def outputs(self) -> tuple[int, ...]:
        return self.pins[self.behaviour.inputs :]


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """A device ready to diagnose. No port is driven twice, and no input is driven."""

    name: str
    ports: tuple[Port, ...]
    components: tuple[Part, ...]
    """The parts that can fail. Each has at least one fault mode."""
    constraints: tuple[Part, ...] = ()
    """The parts that cannot: wiring, and `always` lines, all of whose pins are inputs."""
    aliases: Mapping[str, int] = field(default_factory=dict)
    """Inner names of ports that are reported under an outer one."""
    buses: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The ports of each bus, least significant first. Inner names are included."""
    warnings: tuple[Problem, ...] = ()
    """What the reader found odd but legal."""

    @cached_property
    def port_index(self) -> Mapping[str, int]:
        """Each port's index under each of its names."""
        return {**self.aliases, **{port.name: i for i, port in enumerate(self.ports)}}

    @cached_property
    def component_index(self) -> Mapping[str, int]:
        return {component.name: i for i, component in enumerate(self.components)}

    @cached_property
    def sequential(self) -> bool:
        return any(component.behaviour.delayed for component in self.components)

    def __repr__(self) -> str:
        return f"<Device {self.name}: {len(self.components)} components, {len(self.ports)} ports>"


def check_device(device: object) -> None:
    if not isinstance(device, Device):
        raise InputError(f"expected a device, as `load` gives, not {type(device).__name__}")
