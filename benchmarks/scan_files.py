"""Writes the files that a chip's engineer has: a netlist, STIL patterns and a tester's log."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from benchmarks.icarus import Chip, Unit


class Chain(NamedTuple):
    scan_in: str
    cells: Sequence[str]
    scan_out: str


def stil(
    top: str,
    clock: str,
    enable: str,
    chains: Sequence[Chain],
    values: Mapping[str, str],
    pins: Mapping[str, str],
) -> Iterator[str]:
    """`values` has a character for each pattern of each pin, `u.state` and `u.next`.

    `pins` gives each the direction `In` or `Out`.
    """

    def group(names: Iterable[str]) -> str:
        return "'" + " + ".join(f'"{name}"' for name in names) + "'"

    inputs, outputs = ([pin for pin in pins if pins[pin] == side] for side in ("In", "Out"))
    roles = {c.scan_in: " { ScanIn; }" for c in chains} | {
        c.scan_out: " { ScanOut; }" for c in chains
    }
    yield "STIL 1.0;\n\nSignals {"
    yield from (f'  "{pin}" {side}{roles.get(pin, ";")}' for pin, side in pins.items())
    yield f'}}\n\nSignalGroups {{\n  "_pi" = {group(inputs)};\n  "_po" = {group(outputs)};'
    yield f'  "_si" = {group(chain.scan_in for chain in chains)} {{ ScanIn; }}'
    yield f'  "_so" = {group(chain.scan_out for chain in chains)} {{ ScanOut; }}\n}}'
    yield f"""
Timing {{
  WaveformTable "cycle" {{
    Period '100ns';
    Waveforms {{
      "_pi" {{ 01N {{ '0ns' D/U/N; }} }}
      "{clock}" {{ P {{ '0ns' D; '45ns' U; '55ns' D; }} }}
      "_po" {{ LHX {{ '0ns' X; '40ns' L/H/X; }} }}
    }}
  }}
}}

ScanStructures {{"""
    for number, (scan_in, cells, scan_out) in enumerate(chains, 1):
        yield f'  ScanChain "chain{number}" {{\n    ScanLength {len(cells)};'
        yield f'    ScanIn "{scan_in}";\n    ScanOut "{scan_out}";'
        yield "    ScanCells " + " ".join(f'"{top}.{cell}.SI"' for cell in cells) + ";"
        yield f'    ScanMasterClock "{clock}";\n  }}'
    yield f"""}}

PatternBurst "burst" {{ PatList {{ "patterns" {{ }} }} }}
PatternExec {{ PatternBurst "burst"; }}

Procedures {{
  "load_unload" {{
    W "cycle";
    V {{ "{enable}"=1; "{clock}"=0; "_po"=\\r{len(outputs)} X; }}
    Shift {{ V {{ "_si"=\\r{len(chains)} #; "_so"=\\r{len(chains)} #; "{clock}"=P; }} }}
  }}
  "capture" {{
    W "cycle";
    V {{ "_pi"=\\r{len(inputs)} #; "_po"=\\r{len(outputs)} #; }}
  }}
}}

Pattern "patterns" {{
  W "cycle";
  C {{ "_pi"=\\r{len(inputs)} 1; "{clock}"=0; "_po"=\\r{len(outputs)} X; }}"""

    def bits(pin: str, ports: Iterable[str], pattern: int) -> str:
        return f'"{pin}"={"".join(values[port][pattern] for port in ports)};'

    count = len(values[clock])
    for pattern in range(count + 1):
        shifted = []
        for scan_in, cells, scan_out in chains:
            if pattern:
                shifted.append(bits(scan_out, (f"{u}.next" for u in cells[::-1]), pattern - 1))
            if pattern < count:
                shifted.append(bits(scan_in, (f"{u}.state" for u in cells[::-1]), pattern))
        label = f"pattern {pattern}" if pattern < count else "end"
        yield f'  "{label}": Call "load_unload" {{ {" ".join(shifted)} }}'
        if pattern < count:
            applied = bits("_pi", inputs, pattern), bits("_po", outputs, pattern)
            yield f'    Call "capture" {{ {" ".join(applied)} }}'
    yield "}"


def fails(units: Mapping[str, Unit]) -> Iterator[str]:
    yield "case,pattern,port"
    for name, unit in units.items():
        wrong = [
            (test, port.removesuffix(".next"))
            for port, tests in unit.wrong.items()
            for test in range(tests.bit_length())
            if tests >> test & 1
        ]
        yield from (f"{name},{test},{port}" for test, port in sorted(wrong))


def side_by_side(chip: Chip, prefixes: Sequence[str], shared: Sequence[str]) -> Iterator[str]:
    """One flat netlist with a copy of the chip for each prefix, and some inputs in common."""
    inputs = dict.fromkeys(p * (n not in shared) + n for p in prefixes for n in chip.inputs)
    outputs = [prefix + name for prefix in prefixes for name in chip.outputs]
    yield "module copies (" + ", ".join(f"\\{name} " for name in [*inputs, *outputs]) + ");"
    yield from (f"input \\{name} ;" for name in inputs)
    yield from (f"output \\{name} ;" for name in outputs)
    for prefix in prefixes:
        nets = {bit: f"\\{prefix * (n not in shared)}{n} " for n, bit in chip.inputs.items()}
        for name, bit in chip.outputs.items():
            yield f"assign \\{prefix}{name} = {nets.get(bit, f'{prefix}n{bit}')};"
        for name, (kind, pins) in chip.cells.items():
            wired = (f".{pin}({nets.get(bit, f'{prefix}n{bit}')})" for pin, bit in pins.items())
            yield f"{kind} {prefix}{name} ({', '.join(wired)});"
    yield "endmodule"
