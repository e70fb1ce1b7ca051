"""Each netlist simulates as it does when Yosys reads it."""

import json
import random
import re
import shlex
import shutil
import subprocess
from functools import reduce
from graphlib import TopologicalSorter
from operator import and_, or_, xor

import pytest

from diagnose.errors import InputError
from diagnose.readers.devices.loading import load
from diagnose.readers.devices.netlists.cells import cell_netlist
from tests.support.circuits import load_text, names, run

CELLS = """
module AND2X1(input A, B, output Y); and (Y, A, B); endmodule
module BUFX2(input A, output Y); buf (Y, A); endmodule
module HAX1(input A, B, output YS, YC); assign YS = A ^ B, YC = A & B; endmodule
module FAX1(input A, B, C, output YS, YC);
  assign YS = A ^ B ^ C, YC = A & B | C & (A | B);
endmodule
"""
PATTERNS = 1024


def yosys(folder, script, *arguments):
    if not shutil.which("yosys"):
        pytest.skip("needs yosys")
    command = ["yosys", "-q", *(["-p", script] if script else []), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def and_inverter_graph(folder, read):
    lower = "proc; flatten; techmap; async2sync; dffunmap; techmap; aigmap; opt_clean"
    yosys(folder, f"{read}; hierarchy -auto-top; {lower}; write_json graph.json")
    modules = json.loads((folder / "graph.json").read_text())["modules"].values()
    return next(module for module in modules if "top" in module["attributes"])


def run_graph(graph, tests):
    ports = {"input": {}, "output": {}}
    for written, port in graph["ports"].items():
        name = written.removeprefix("\\")
        bits = port["bits"][:: -1 if port.get("upto") else 1]
        for index, bit in enumerate(bits, port.get("offset", 0)):
            ports[port["direction"]][f"{name}[{index}]" if len(bits) > 1 else name] = bit
    gates, state = {}, {}
    for cell in graph["cells"].values():
        pins = {pin: bit for pin, (bit,) in cell["connections"].items()}
        if "Q" in pins:
            state[pins["Q"]] = pins["D"]
        elif cell["type"] != "$scopeinfo":
            assert cell["type"] in ("$_AND_", "$_NOT_")
            gates[pins["Y"]] = [pins[pin] for pin in "AB" if pin in pins]
    order = [bit for bit in TopologicalSorter(gates).static_order() if bit in gates]
    held = dict.fromkeys(state, 0)
    for inputs in tests:
        assert inputs.keys() == ports["input"].keys()
        values = {
            "0": 0,
            "1": -1,
            "x": 0,
            **held,
            **{ports["input"][n]: v for n, v in inputs.items()},
        }
        for bit in order:
            a, *b = (values[pin] for pin in gates[bit])
            values[bit] = a & b[0] if b else ~a
        yield {name: values[bit] for name, bit in ports["output"].items()}
        held = {bit: values[source] for bit, source in state.items()}


def random_tests(device):
    generator = random.Random(0)
    inputs = names(device, "input")
    count = 8 if device.sequential else 1
    return [{name: generator.getrandbits(PATTERNS) for name in inputs} for _ in range(count)]


def assert_same(device, reference):
    tests, mask = random_tests(device), (1 << PATTERNS) - 1
    for ours, theirs in zip(run(device, tests), reference(tests), strict=True):
        assert theirs.keys() >= set(names(device, "output")) != set()
        assert [name for name in theirs if (ours[name] ^ theirs[name]) & mask] == []


def assert_same_as_yosys(device, folder, read):
    graph = and_inverter_graph(folder, read)
    assert_same(device, lambda tests: run_graph(graph, tests))


@pytest.mark.parametrize(
    "name", ["built_in_gates", "c17_crlf", "ctrl_genus", "u_rca4_hier", "xor_abc", "mul16u*"]
)
def test_published_verilog(name, public_data, tmp_path):
    (path,) = (public_data / "files/verilog").glob(f"{name}.v")
    shutil.copy(path, tmp_path / "design.v")
    (tmp_path / "cells.v").write_text(CELLS)
    device = load(path, libraries=[tmp_path / "cells.v"])
    read = f"read_verilog design.v cells.v; hierarchy -top {device.name}"
    assert_same_as_yosys(device, tmp_path, read)


@pytest.mark.parametrize("name", ["C17", "b11", "ctrl_abc", "s27", "u_rca4_hier"])
def test_published_blif(name, public_data, tmp_path):
    path = public_data / f"files/blif/{name}.blif"
    # Yosys knows neither command, and neither changes the logic.
    text = re.sub(r"(?s)\.exdc.*", ".end\n", path.read_text())
    (tmp_path / "design.blif").write_text(re.sub(r"\.wire_load_slope.*", "", text))
    assert_same_as_yosys(load(path), tmp_path, "read_blif design.blif")


def run_bench(text, tests):
    """Yosys does not read this format, so this is a second reader that shares no code."""
    gates = {
        net: (kind.lower(), table, re.findall(r"[^\s,()]+", inputs))
        for net, kind, table, inputs in re.findall(r"(\S+)\s*=\s*(\w+) ?(0x\w+)?(.*)", text)
    }
    needs = {net: [] if kind == "dff" else inputs for net, (kind, _, inputs) in gates.items()}
    before = {}
    for test in tests:
        values = dict(test)
        for net in filter(gates.get, TopologicalSorter(needs).static_order()):
            kind, table, inputs = gates[net]
            pins = [(before if kind == "dff" else values).get(pin, 0) for pin in inputs]
            if kind == "lut":
                rows = [row for row in range(1 << len(pins)) if int(table, 16) >> row & 1]
                terms = ([p if r >> i & 1 else ~p for i, p in enumerate(pins)] for r in rows)
                values[net] = reduce(or_, (reduce(and_, term) for term in terms), 0)
            else:
                operator = xor if kind[0] == "x" else or_ if kind.endswith("or") else and_
                value = reduce(operator, pins) if pins else -(kind == "vdd")
                values[net] = ~value if kind in ("nand", "nor", "xnor", "not") else value
        yield (before := values)


@pytest.mark.parametrize("name", ["s27", "c2670_lowercase_tabs", "ctrl_abc_lut_vdd", "c17_crlf"])
def test_published_bench(name, public_data):
    path = public_data / f"files/bench/{name}.bench"
    assert_same(load(path), lambda tests: run_bench(re.sub("#.*", "", path.read_text()), tests))


def test_abc_bench_is_the_circuit_that_yosys_finds_in_its_verilog(public_data, tmp_path):
    shutil.copy(public_data / "files/verilog/ctrl_genus.v", tmp_path / "design.v")
    device = load(public_data / "files/bench/ctrl_abc_lut_vdd.bench")
    assert_same_as_yosys(device, tmp_path, "read_verilog design.v")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bench/c880_buf_stray_tilde.bench", ":489:1: unexpected '~'"),
        ("verilog/mul16u_3HJ_pdk45.v", "(?s):194:3: the cell 'AND2X1' is not defined.*--library"),
    ],
)
def test_published_files_that_are_wrong(name, message, public_data):
    with pytest.raises(InputError, match=message):
        load(public_data / "files" / name)


def random_expression(generator, depth, constant=False):
    def inner(constant=constant):
        return random_expression(generator, depth - 1, constant)

    def one_of(symbols):
        return generator.choice(symbols.split())

    def sized():
        return f"({inner()} ? 2'd1 : {generator.choice(numbers[2:])})"

    numbers = ["1", "5", "1'b1", "3'b010", "4'sd11", "6'h2a", "P", "Q", "Q[2:1]", "3'so5"]
    nets = ["a", "b", "c", "s", "t", "b[2]", "b[3:1]", "c[1:2]", "c[2+:2]", "c[3-:2]", "b[P-:2]"]
    if depth <= 0:
        return generator.choice(numbers if constant else nets * 2 + numbers)
    match generator.randrange(10):
        case 0 | 1:
            return f"{one_of('~ ! & | ^ ~& ~| ~^ ^~ +')}({inner()})"
        case 2:
            return f"({inner()} ? {inner()} : {inner()})"
        case 3:
            first = sized() if constant else generator.choice(nets)
            return generator.choice([f"{{{first}, {sized()}}}", f"{{2{{{first}, 1'b0}}}}"])
        case 4:
            return f"(({inner()}) {one_of('<< >> >>>')} {generator.randrange(4)})"
        case 5:
            return f"(({inner(True)}) {one_of('+ - * < >= <=')} ({inner(True)}))"
        case 6:
            return f"{generator.choice(['$signed', '$unsigned', ''])}({inner()})"
    return f"{inner()} {one_of('& | ^ ~^ && || == != & | ^')} {inner()}"


def test_random_expressions(tmp_path):
    generator, count = random.Random(1), 120
    lines = [f"module m(a, b, c, s, t, {', '.join(f'y{i}' for i in range(count))});"]
    lines += ["input a; input [3:0] b; input [1:4] c; input signed [2:0] s; input signed [4:0] t;"]
    lines += ["parameter P = 2; localparam [3:0] Q = -3;"]
    for i in range(count):
        value = random_expression(generator, generator.randint(1, 4))
        lines.append(f"output [{generator.randint(1, 7)}:0] y{i}; assign y{i} = {value};")
    device = load_text(tmp_path, "design.v", "\n".join([*lines, "endmodule"]))
    assert_same_as_yosys(device, tmp_path, "read_verilog design.v")


def test_every_yosys_cell(tmp_path):
    kinds = "BUF NOT AND NAND OR NOR XOR XNOR ANDNOT ORNOT MUX NMUX AOI3 OAI3 AOI4 OAI4 MUX4 MUX8"
    kinds += " MUX16 DFF_P DFFE_PP DFFE_PN DFF_PP0 DFF_PN1 DFFE_PN0P DFFE_PP1N SDFF_PP0 SDFF_PN1"
    kinds += " SDFFE_PP1N SDFFE_PN0P SDFFCE_PP0P SDFFCE_PN1N DFFSR_PPN DFFSRE_PNPP"
    lines = [f"module m(input clk, input [19:0] i, output [{len(kinds.split()) - 1}:0] y);"]
    for number, kind in enumerate(kinds.split()):
        cell = cell_netlist(f"$_{kind}_", "weak")
        pins = {cell.name_of(net): f"i[{net}]" for net in cell.inputs}
        pins |= {"Q": f"y[{number}]", "C": "clk"} if "Q" in cell.nets else {"Y": f"y[{number}]"}
        connections = ", ".join(f".{pin}({net})" for pin, net in pins.items())
        lines.append(f"\\$_{kind}_ g{number} ({connections});")
    device = load_text(tmp_path, "design.v", "\n".join([*lines, "endmodule"]))
    wide = "techmap -map +/simcells.v t:$_MUX4_ t:$_MUX8_ t:$_MUX16_ t:$_NMUX_"
    assert_same_as_yosys(device, tmp_path, "read_verilog -icells design.v; " + wide)


def hinted_netlist(folder, design, **options):
    with pytest.raises(InputError) as refused:
        load_text(folder, "design.v", design, **options)
    yosys(folder, None, *shlex.split(str(refused.value).partition(": yosys ")[2]))
    return load(folder / "netlist.v", **options)


def test_the_command_in_the_hint_makes_a_netlist_that_is_read(tmp_path):
    design = """
    module m #(parameter N = 4) (input clk, reset, go, input [N-1:0] a, output reg [N-1:0] sum);
      always @(posedge clk) if (reset) sum <= 0; else if (go) sum <= sum + a * 3;
    endmodule"""
    device = hinted_netlist(tmp_path, design)
    yosys(tmp_path, "read_verilog -icells netlist.v; write_blif -icells -conn netlist.blif")
    graph = and_inverter_graph(tmp_path, "read_verilog design.v")
    for each in device, load(tmp_path / "netlist.blif"):
        assert_same(each, lambda tests: run_graph(graph, tests))


def test_the_command_in_the_hint_keeps_cells_and_names(tmp_path):
    (tmp_path / "cells.v").write_text(CELLS)
    design = """
    module pair(input a, output y); wire inner; BUFX2 one(.A(a), .Y(inner)), two(.A(inner), .Y(y));
    endmodule
    module m(input [1:0] a, input e, output [1:0] y, output twin, bus, output reg held);
      genvar i; for (i = 0; i < 2; i = i + 1) begin : row pair p(a[i], y[i]); end
      wire same; AND2X1 left(.A(a[0]), .B(e), .Y(same)), right(.A(a[0]), .B(e), .Y(twin));
      assign bus = e ? same : 1'bz;
      always @* if (e) held = a[1];
    endmodule"""
    device = hinted_netlist(tmp_path, design, libraries=[tmp_path / "cells.v"])
    cells = {f"row[{i}].p.{name}" for i in (0, 1) for name in ("one", "two")} | {"left", "right"}
    assert device.component_index.keys() >= cells
    assert device.port_index.keys() >= {"row[0].p.inner", "same", "bus", "held"}
