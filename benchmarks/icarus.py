"""Scan tests of a chip of library cells, as Yosys reads it and Icarus Verilog simulates it.

Nothing here comes from the tool. Every net is made a vector with a bit for each test, so that one
run of Icarus gives the responses of hundreds of broken units. Such vectors are integers here.
"""

import gzip
import json
import re
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

DEFECTS = "stuck", "pin", "row", "flaky", "bridge"
"""A stuck output, a stuck input, one wrong row of the truth table, an error in a quarter of the
tests, and a short to an input of the chip."""

_GATES = {"$_NOT_": "~{A}", "$_AND_": "{A} & {B}", "$_OR_": "{A} | {B}", "$_XOR_": "{A} ^ {B}"}
_FLIP_FLOP = re.compile(r"\$_DFF_[NP](?:([NP])0)?_")


class Unit(NamedTuple):
    cell: str
    defect: str
    wrong: dict[str, int]
    """For each output and each `u.next`, the tests in which it differs from a healthy chip's."""


class Chip:
    def __init__(self, netlist: Path, liberty: Path) -> None:
        content = netlist.read_bytes()
        with TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "c.v").write_bytes(gzip.decompress(content) if content[0] == 31 else content)
            (folder / "c.lib").write_bytes(liberty.read_bytes())
            script = "read_liberty -ignore_miss_func c.lib; read_verilog c.v; write_json c.json"
            subprocess.run(["yosys", "-qq", "-p", script], cwd=folder, check=True)
            self.kinds: dict[str, Any] = json.loads((folder / "c.json").read_bytes())["modules"]
        top = next(m for m in self.kinds.values() if "c.v" in m["attributes"].get("src", ""))
        self.inputs: dict[str, int] = {}
        self.outputs: dict[str, int] = {}
        for port, about in top["ports"].items():
            side, bits = (
                self.inputs if about["direction"] == "input" else self.outputs,
                about["bits"],
            )
            for index, bit in enumerate(bits, about.get("offset", 0)):
                side[f"{port}[{index}]" if len(bits) > 1 else port] = bit
        self.cells: dict[str, tuple[str, dict[str, int]]] = {
            name: (
                cell["type"],
                {pin: bits[0] for pin, bits in cell["connections"].items() if bits},
            )
            for name, cell in top["cells"].items()
            if cell["connections"] and cell["type"] in self.kinds
        }
        self.flip_flops = [
            name
            for name, (kind, _) in self.cells.items()
            if any(_FLIP_FLOP.match(cell["type"]) for cell in self.kinds[kind]["cells"].values())
        ]

    def run(
        self,
        stimulus: Mapping[str, int],
        pulses: Mapping[str, int],
        tests: int,
        defects: int = 0,
        seed: int = 0,
    ) -> tuple[dict[str, int], list[Unit]]:
        """The healthy response, and a unit for each random defect, which may fail no test.

        `stimulus` has each input and each `u.state`, and `pulses` the tests that pulse each clock.
        """
        random = Random(seed)
        broken = random.sample(sorted(self.cells), min(defects, len(self.cells)))
        units = [Unit(name, self._defect_for(name, random), {}) for name in broken]
        read = {port: _net(bit) for port, bit in self.outputs.items()}
        read |= {f"{name}.next": f"next{number}" for number, name in enumerate(self.flip_flops)}
        used = sorted({kind for kind, _ in self.cells.values()})
        lines = [f"`define V [{tests - 1}:0]", f"`define ALL(bit) {{{tests}{{bit}}}}"]
        lines += (line for kind in used for line in self._module(kind))
        lines.append("module bench; integer unit = -1; reg pulsing = 0; event rest, sample;")
        lines += self._instances(stimulus, pulses, tests, units, random)
        for number, (port, net) in enumerate(read.items()):
            # Outputs are read before the pulse, and flip-flops after it.
            good, event = f"good{number}", "rest" if port in self.outputs else "sample"
            lines.append(
                f"reg `V {good}; always @({event}) begin"
                f' if (unit < 0 || {net} !== {good}) $display("%0d {number} %h", unit, {net});'
                f" if (unit < 0) {good} = {net}; end"
            )
        lines.append(
            f"initial for (unit = -1; unit < {len(units)}; unit = unit + 1) begin"
            " #1 -> rest; #1 pulsing = 1; #1 -> sample; #1 pulsing = 0; end endmodule"
        )
        healthy, ports = {}, list(read)
        for unit, place, digits in map(str.split, simulate("\n".join(lines)).splitlines()):
            port, value = ports[int(place)], int(digits, 16)
            if unit == "-1":
                healthy[port] = value
            else:
                units[int(unit)].wrong[port] = value ^ healthy[port]
        return healthy, units

    def _pins(self, name: str, direction: str) -> list[str]:
        kind, pins = self.cells[name]
        return [pin for pin in pins if self.kinds[kind]["ports"][pin]["direction"] == direction]

    def _defect_for(self, name: str, random: Random) -> str:
        if not self._pins(name, "output"):
            return "pin"
        # A flip-flop whose output followed its inputs could close a loop.
        possible = [d for d in DEFECTS if d != "row" or name not in self.flip_flops]
        return random.choice(possible) if self._pins(name, "input") else "stuck"

    def _module(self, kind: str) -> Iterator[str]:
        module = self.kinds[kind]
        ports = (f"{about['direction']} `V {pin}" for pin, about in module["ports"].items())
        yield f"module {kind} ({', '.join(ports)}, input `V state, output `V next);"
        bits = {bit for net in module["netnames"].values() for bit in net["bits"]} - {"0", "1"}
        yield from (f"wire `V {_net(bit)};" for bit in bits)
        for pin, about in module["ports"].items():
            net = _net(about["bits"][0])
            yield (
                f"assign {net} = {pin};"
                if about["direction"] == "input"
                else f"assign {pin} = {net};"
            )
        for cell in module["cells"].values():
            pins = {pin: _net(bit) for pin, (bit,) in cell["connections"].items()}
            if cell["type"] in _GATES:
                yield f"assign {pins['Y']} = {_GATES[cell['type']].format(**pins)};"
                continue
            flip_flop = _FLIP_FLOP.fullmatch(cell["type"])
            assert flip_flop, f"{kind} has a {cell['type']}"
            kept = {"N": "{R}", "P": "~{R}", None: _net("1")}[flip_flop[1]].format(**pins)
            yield "reg `V clock, data;"
            yield f"always @(bench.rest) begin clock = {pins['C']}; data = {pins['D']}; end"
            yield f"wire `V ticks = clock ^ {pins['C']}; assign {pins['Q']} = state & {kept};"
            yield f"assign next = (ticks & data | ~ticks & state) & {kept};"
        yield "endmodule"

    def _instances(
        self,
        stimulus: Mapping[str, int],
        pulses: Mapping[str, int],
        tests: int,
        units: Sequence[Unit],
        random: Random,
    ) -> Iterator[str]:
        def vector(value: int) -> str:
            return f"{tests}'h{value:x}"

        nets = {bit for _, pins in self.cells.values() for bit in pins.values()}
        for bit in {*nets, *self.inputs.values(), *self.outputs.values()} - {"0", "1"}:
            yield f"wire `V {_net(bit)};"
        for port, bit in self.inputs.items():
            pulse = f" ^ (pulsing ? {vector(pulses[port])} : 0)" if port in pulses else ""
            yield f"assign {_net(bit)} = {vector(stimulus[port])}{pulse};"
        numbers = {unit.cell: number for number, unit in enumerate(units)}
        places = {name: number for number, name in enumerate(self.flip_flops)}
        neighbours = [_net(bit) for port, bit in self.inputs.items() if port not in pulses]
        for index, (name, (kind, bits)) in enumerate(self.cells.items()):
            pins = {pin: _net(bit) for pin, bit in bits.items()}
            if (number := numbers.get(name)) is not None:
                defect, level = units[number].defect, random.choice("01")
                pin = random.choice(self._pins(name, "input" if defect == "pin" else "output"))
                row = (random.choice(("", "~")) + pins[each] for each in self._pins(name, "input"))
                own, slips = f"own{number}", random.getrandbits(tests) & random.getrandbits(tests)
                faulty = {
                    "row": f"{own} ^ ({' & '.join(row)})",
                    "flaky": f"{own} ^ {vector(slips)}",
                    "bridge": f"{own} {random.choice('&|')} {random.choice(neighbours)}",
                }.get(defect, _net(level))
                target, source = (own, pins[pin]) if defect == "pin" else (pins[pin], own)
                yield f"wire `V {own}; assign {target} = unit == {number} ? {faulty} : {source};"
                pins[pin] = own
            if name in places:
                pins |= {"state": vector(stimulus[f"{name}.state"]), "next": f"next{places[name]}"}
                yield f"wire `V {pins['next']};"
            yield f"{kind} u{index} ({', '.join(f'.{pin}({net})' for pin, net in pins.items())});"


def simulate(verilog: str) -> str:
    """What Icarus Verilog prints."""
    with TemporaryDirectory() as folder:
        Path(folder, "bench.v").write_text(verilog)
        subprocess.run(["iverilog", "-s", "bench", "bench.v"], cwd=folder, check=True)
        return subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True)


def _net(bit: int | str) -> str:
    """Yosys numbers the nets, and gives a constant as text."""
    return f"`ALL(1'b{bit})" if isinstance(bit, str) else f"n{bit}"
