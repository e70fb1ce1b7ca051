"""Each published chip does, cycle by cycle on random inputs, what Icarus Verilog says."""

import gzip
import random
import re
import shutil
import subprocess

import pytest

import diagnose
from benchmarks import scan_files
from benchmarks.icarus import Chip
from tests.support.circuits import load_text, names
from tests.support.commands import DEVICES, call, json_lines

pytestmark = pytest.mark.skipif(
    not (shutil.which("iverilog") and shutil.which("yosys")), reason="needs iverilog and yosys"
)

LIBERTY = "ihp/sg13g2_stdcell_typ_1p20V_25C.lib"
VERILOG = "ihp/sg13g2_stdcell.v"
WARM_UP = 4
"""Cycles in which Icarus gets rid of its unknown values."""


def vendor_models(chips):
    """Icarus drives no delayed nets. The flip-flops get a delay, against races."""
    text = (chips / VERILOG).read_text()
    text = re.sub(r"(?s)\bspecify\b.*?endspecify|wire delayed_[^;]*;|delayed_", "", text)
    text = re.sub(r"(?m)^(\s+ihp_(?:dff_r|latch\w*)) \(", r"\1 #1 (", text)
    return re.sub(r"`timescale.*", "", text)


def models_from_yosys(liberty):
    script = f"read_liberty {liberty}; write_verilog -noattr /dev/stdout"
    text = subprocess.check_output(["yosys", "-qq", "-p", script], text=True)
    return re.sub(r"\breg (\w+);", r"reg \1 = 0;", text)


def icarus(folder, design, device, clock, tests, watched):
    """The watched nets, as they are written, just before each pulse."""
    ports = dict.fromkeys(port.partition("[")[0] for port in [clock, *tests[0]])
    steps = [f"reg [{len(device.buses.get(port, [0])) - 1}:0] {port};" for port in ports]
    steps.append(f"{device.name} dut({', '.join(f'.{port}({port})' for port in ports)});")
    steps.append(f"initial begin {clock} = 0;")
    for test in tests:
        # A latch's gate must close before its data changes.
        delay = "#5" * ("latch" in device.name)
        steps += (f"{delay} {port} = {value};" for port, value in test.items())
        steps.append(f'#5 $display("%b", {{{", ".join(f"dut.{net} " for net in watched)}}});')
        steps.append(f"#5 {clock} = 1; #5 {clock} = 0; #5;")
    (folder / "bench.v").write_text("\n".join([design, "module bench;", *steps, "end endmodule"]))
    subprocess.run(["iverilog", "-s", "bench", "bench.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "a.out"], cwd=folder, text=True).split()


def assert_same(folder, netlist, models, devices, clock, count):
    content = netlist.read_bytes()
    text = (gzip.decompress(content) if netlist.suffix == ".gz" else content).decode()
    inputs = [port for port in names(devices[0], "input") if port != clock]
    generator = random.Random(0)
    tests = [{port: generator.getrandbits(1) for port in inputs} for _ in range(WARM_UP + count)]
    for number, test in enumerate(tests):
        resets = number < WARM_UP or number == len(tests) - 2
        levels = {"rst_n": not resets, "RESET": resets}
        test.update((port, int(level)) for port, level in levels.items() if port in test)
    stored = re.findall(r"(?:\.Q(?:_?N)?\s*\(|dff \w+\(CK,)\s*([^\s)][^,)]*?)\s*[,)]", text)
    watched = [*dict.fromkeys([*names(devices[0], "output"), *stored])]
    design = models + text.replace("reg Q;", "reg Q = 0;")
    lines = icarus(folder, design, devices[0], clock, tests, watched)[WARM_UP:]
    ports = [net.removeprefix("\\") for net in watched]
    seen = [{p: v for p, v in zip(ports, line, strict=True) if v in "01"} for line in lines]
    assert {*map(len, seen)} == {len(ports)} and len({*lines}) > 2
    for device in devices:
        certain = diagnose.simulate(
            device, [tests[WARM_UP] | seen[0], *tests[WARM_UP + 1 :]]
        ).certain
        for number, expected in enumerate(seen, 1):
            ours = (device.ports.names[device.port_index[port]] for port in expected)
            assert [certain.get(f"{port}@{number}") for port in ours] == [*expected.values()]


@pytest.mark.parametrize(
    "name",
    ["factory_test", "frequency_counter", "htfab_latch_test", "rebeccargb_universal_decoder"],
)
def test_routed_chips_with_either_library(name, public_data, tmp_path):
    chips = public_data / "chips"
    netlist = chips / f"ihp/tt_um_{name}.v"
    devices = [
        diagnose.load(netlist, libraries=[chips / library], whole=whole)
        for library, whole in ((LIBERTY, []), (VERILOG, []), (VERILOG, ["cells"]))
    ]
    assert devices[0].component_index.keys() == devices[2].component_index.keys()
    assert_same(tmp_path, netlist, vendor_models(chips), devices, "clk", 16)


@pytest.mark.parametrize(("name", "count"), [("s27", 24), ("s38417", 3)])
def test_iscas_89(name, count, public_data, tmp_path):
    netlist = public_data / f"chips/iscas89/{name}.v"
    assert_same(tmp_path, netlist, "", [diagnose.load(netlist)], "CK", count)


@pytest.mark.parametrize(
    ("name", "clock", "count"),
    [("s27.v", "CK", 24), ("s208.v", "CK", 24), ("b15_2ig.v.gz", "CLOCK", 6)],
)
def test_scan_netlists(name, clock, count, public_data, tmp_path):
    netlist, liberty = (public_data / "chips/scan" / each for each in (name, "cells.lib"))
    device = diagnose.load(netlist, libraries=[liberty])
    assert_same(tmp_path, netlist, models_from_yosys(liberty), [device], clock, count)


def test_each_broken_cell_of_the_scan_sample_is_a_suspect(tmp_path):
    netlist, liberty = DEVICES / "scan/chip.v", DEVICES / "scan/cells.lib"
    patterns = DEVICES / "scan/patterns.stil"
    device = diagnose.load(netlist, libraries=[liberty], scan=True)
    (case,) = diagnose.read_cases(patterns, device)
    bits = {
        device.ports.names[port]: int.from_bytes(row.tobytes(), "little")
        for port, row in zip(case.tests.ports, case.tests.planes[1], strict=True)
    }
    healthy, units = Chip(netlist, liberty).run(bits, {"clk": 0xFFFF}, 16, defects=19, seed=2)
    assert healthy.items() <= bits.items()
    failing = {unit.cell: unit for unit in units if unit.wrong}
    (tmp_path / "fails.csv").write_text("\n".join(scan_files.fails(failing)))
    given = netlist, patterns, "--library", liberty, "--fails", tmp_path / "fails.csv"
    answers = json_lines(call("predict", *given, "--format", "json", "-j", 1).stdout)
    assert len(answers) == len(failing) > 10
    assert all(each["cardinality"] == 1 and each["case"] in each["suspects"] for each in answers)


def random_statement(generator, depth, arrow):
    def value():
        terms = "a", "b", "v", "v[0]", "q", "q[1]", "p", "1'b0", "2'd1"
        return f"{generator.choice(terms)} {generator.choice('&|^')} ~{generator.choice(terms)}"

    def inner():
        return random_statement(generator, depth - 1, arrow)

    match generator.randrange(5) if depth else 0:
        case 1:
            return f"if (^({value()})) {inner()}"
        case 2:
            return f"if (^({value()})) {inner()} else {inner()}"
        case 3:
            return f"case (v) 0, 3: {inner()} default: {inner()} {{a, b}}: {inner()} endcase"
        case 4:
            return f"begin {inner()} {inner()} end"
    return f"{generator.choice(['q', 'q[0]', 'p', '{p, q[1]}'])} {arrow} {value()};"


def test_random_always_blocks(tmp_path):
    generator, count, text = random.Random(0), 20, ""
    for number in range(count):
        arrow = generator.choice(["=", "<=", "<="])
        body = " ".join(random_statement(generator, 2, arrow) for _ in range(2))
        reset = f"or negedge rst_n) if (!rst_n) q {arrow} {number % 4}; else" if number % 2 else ")"
        text += f"""module r{number}(input clk, rst_n, a, b, input [1:0] v, output [2:0] y);
          reg [1:0] q = 1; reg p = 0; assign y = {{p, q}};
          always @(posedge clk {reset} begin if (a & b) {{p, q}} {arrow} v; {body} end
        endmodule\n"""
    text += f"module m(input clk, rst_n, a, b, input [1:0] v, output [{3 * count - 1}:0] y);"
    text += "".join(f"r{n} u{n}(clk, rst_n, a, b, v, y[{3 * n} +: 3]);" for n in range(count))
    (netlist := tmp_path / "m.v").write_text(text + "endmodule")
    # The comparison starts from the state that Icarus has reached, not from the first one.
    unset = netlist.read_text().replace("q = 1; reg p = 0;", "q; reg p;")
    assert_same(tmp_path, netlist, "", [load_text(tmp_path, "unset.v", unset)], "clk", 12)
