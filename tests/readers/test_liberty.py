import pytest

import diagnose
from tests.support.circuits import load_text, refusal
from tests.support.netlists import cycles, rows, settled, truth

INPUTS = "pin (A, B, C) { direction : input; }"
USE = "X u(.A(a), .B(b), .C(c), .Y(y));"


def output(function, name="Y", more=""):
    return f'pin ({name}) {{ direction : output; function : "{function}"; {more} }}'


@pytest.fixture
def read(tmp_path):
    def load(cell, body=USE, ports="input a, b, c, output y", before="", how=load_text):
        (tmp_path / "x.lib").write_text(f"library (l) {{ {before}\ncell (X) {{\n{cell}\n}} }}")
        text = f"module m({ports}); {body} endmodule"
        return how(tmp_path, "m.v", text, libraries=[tmp_path / "x.lib"])

    return load


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("A B ^ C", "00000110"),
        ("A + B * C", "00011111"),
        ("A' B'", "11000000"),
        ("!A ^ B | C", "11010111"),
        ("(A+B)'(C)", "01000000"),
        ("!(A&B)''", "11111100"),
        ("A !B \\\n + 0", "00001100"),
        ("1", "11111111"),
    ],
)
def test_functions(read, function, expected):
    device = read(INPUTS + output(function))
    assert truth(device, "y", "a b c") == expected
    assert [(part.name, part.behaviour.kind) for part in device.components] == [("u", "X")]


def test_what_vendors_leave_out_and_put_in(read):
    cell = r"""/* a } in a comment */ area : 0.5 * 2  // and { in another
      pin ("A") { direction : "input" } pin(B){direction:input capacitance : 1e-3}
      pin (C) { direction : input
        power () { when : "}"; a () { b () { c () { d () { e () { function : "?"; } } } } } }
      };
      pin (Y) { direction : output ; function : A & B timing () { values ( "1, 2", \
        "3, 4" ); function : "C"; } }
      test_cell () { pin (Y) { direction : output; function : "C"; } }"""
    device = read(cell, before='define (a, b, c); cell (BROKEN) { pin (Y) { function : "(("; } }')
    assert truth(device, "y", "a b") == "0001"


def test_outputs_may_read_each_other_and_internal_pins(read):
    cell = INPUTS + 'pin (N) { direction : internal; function : "A B"; }' + output("!Z")
    device = read(cell + output("N + C", "Z"), "X u(.A(a), .B(b), .C(c), .Y(y), .Z(z));")
    assert settled(device, a=1, b=1, c=0) == {"y": 0, "z": 1}
    assert diagnose.predict(device, {"a": 1, "b": 1, "y": 1, "z": 0}).cardinality == 1


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ('three_state : "!B";', "x0x1"),
        ('three_state : "B"; driver_type : pull_up;', "0111"),
        ("driver_type : open_drain;", "00xx"),
        ('x_function : "A B";', "001x"),
    ],
)
def test_outputs_that_can_be_released(read, more, expected):
    assert truth(read(INPUTS + output("A", more=more)), "y", "a b") == expected


def test_a_tie_cell_drives_its_net_whatever_its_driver_type(read):
    assert truth(read(INPUTS + output("1", more="driver_type : open_drain;")), "y", "a") == "11"


def test_a_pad_reads_the_pin_that_it_drives(read):
    pad = 'pin (P) { direction : inout; function : "A"; three_state : "B"; }'
    device = read(
        INPUTS + pad + output("P"),
        "X u(.A(a), .B(b), .P(p), .Y(y));",
        "input a, b, inout p, output y",
    )
    assert cycles(device, "y", {"a": 1, "b": 0}, {"a": 1, "b": 1, "p": 0}, {"b": 1}) == "10x"


def test_an_output_with_no_function_has_any_value(read):
    assert truth(read(INPUTS + "pin (Y) { direction : output; }"), "y", "a") == "xx"


FF = 'ff (S, SN) {{ clocked_on : "C"; next_state : "{}"; {} }}'
BOTH = 'clear : "A"; preset : "B"; clear_preset_var1 : {}; clear_preset_var2 : {};'
TABLE = """statetable ("A B C", "S") {{ table : "{}"; }}
  pin (S) {{ direction : internal; internal_node : S; }}"""


@pytest.mark.parametrize(
    ("store", "function", "tests", "expected"),
    [
        (FF.format("A", ""), "SN", "10 00 00", "x01"),
        (FF.format("A B + S !B", ""), "S", "11 00 01 00", "x110"),
        (FF.format("A", 'clear : "B";'), "S", "10 10 11 10 00", "x1001"),
        (FF.format("A", 'preset : "B\'";'), "S", "00 01 01", "110"),
        (FF.format("S", BOTH.format("L", "L")), "S", "11 01 10", "010"),
        (FF.format("S", BOTH.format("L", "L")), "SN", "11 01 10", "001"),
        (FF.format("S", BOTH.format("H", "L")), "S", "11 10", "10"),
        (FF.format("S", BOTH.format("N", "N")), "S", "01 11 10 11", "1100"),
        ('latch (S, SN) { enable : "B"; data_in : "A"; }', "S", "00 11 00 01 10", "x1100"),
        ('latch (S, SN) { clear : "A"; preset : "B"; }', "S", "01 00 10 00", "1100"),
        (TABLE.format("H/L H - : - : H/L, - L - : - : N"), "S", "11 00 01 10", "1100"),
        (
            TABLE.format("- H - : - : L, L/H L R : - : L/H, - L ~R : - : N"),
            "S",
            "10 10 11 00",
            "x100",
        ),
    ],
)
def test_flip_flops_and_latches(read, store, function, tests, expected):
    device = read(INPUTS + store + output(function))
    assert cycles(device, "y", *rows("a b", tests)) == expected
    assert list(device.components.names) == ["u"]


@pytest.mark.parametrize(
    "logic",
    [
        'latch (S, SN) { enable : "!C"; data_in : "A + B"; } pin (Y) { function : "C S"; }',
        TABLE.format("L L L : - : L, - - L : - : H, - - H : - : N")
        + 'pin (Y) { state_function : "C * S"; }',
        "",
    ],
)
def test_a_clock_gate_stops_the_pulse_and_can_fail(read, logic):
    roles = {"A": "enable", "B": "test", "C": "clock", "Y": "out"}
    marks = "".join(
        f"pin ({pin}) {{ clock_gate_{role}_pin : true; }}" for pin, role in roles.items()
    )
    cell = INPUTS + "pin (Y) { direction : output; }" + marks + logic
    device = read(cell, USE + "always @(posedge y) q <= ~q;", "input a, b, c, output reg q = 0")
    tests = rows("a b", "10 00 01 00 00")
    assert cycles(device, "q", *tests) == "01100"
    assert "u" in diagnose.predict(device, [{**test, "q": 0} for test in tests]).suspects


TYPES = """type (down) { bit_from : 1; bit_to : 0; } type (up) { bit_width : 2; downto : false; }"""


def test_buses(read):
    cell = """pin (S) { direction : input; }
      bus (D) { bus_type : down; direction : input; pin (D[1:0]) { capacitance : 1; } }
      bus (Y) { bus_type : up; direction : output; function : "D ^ S"; }
      bus (Z) { bus_type : down; direction : output;
        pin (Z[0]) { function : "D[1]"; } pin ("Z[1]") { function : "!D"; } }"""
    ports = "input s, input [1:0] d, output [1:0] y, z"
    device = read(cell, "X u(.S(s), .D(d), .Y(y), .Z(z));", ports, TYPES)
    found = settled(device, s=1, d=2)
    assert [found[f"{bus}[{bit}]"] for bus in "yz" for bit in (1, 0)] == [0, 1, 0, 1]


def test_a_bank_of_flip_flops_in_bundles(read):
    cell = """pin (C) { direction : input; } ff_bank (S, SN, 2) { clocked_on : C; next_state : D; }
      bundle (D) { members (D0, D1); direction : input; }
      bundle (Q) { members (Q0, Q1); direction : output; function : S;
        pin (Q1) { function : SN; } }"""
    device = read(cell, "X u(.C(c), .D0(a), .D1(b), .Q0(y), .Q1(z));")
    tests = rows("a b", "10 11 00")
    assert (cycles(device, "y", *tests), cycles(device, "z", *tests)) == ("x11", "x10")
    assert list(device.components.names) == ["u"]


def test_power_pins_tie_their_nets(read):
    power = "pg_pin (UP) { pg_type : primary_power; } pin (VSS) { direction : inout; }"
    body = "X u(.A(a), .B(top), .C(bottom), .Y(y), .UP(top), .VSS(bottom), .VPB(top));"
    device = read(INPUTS + power + output("A B !C"), body, "input a, top, output y")
    assert (truth(device, "y", "a"), device.warnings) == ("01", ())


def test_connection_by_position_gets_a_warning(read):
    device = read(INPUTS + output("A"), "X u(a, b, c, y);")
    assert "in the order of the library: 'A', 'B', 'C', 'Y'" in str(*device.warnings)


def test_liberty_comes_before_a_verilog_library(tmp_path):
    (tmp_path / "x.lib").write_text(f"library (l) {{ cell (X) {{ {INPUTS} {output('!A')} }} }}")
    (tmp_path / "x.v").write_text("module X(input A, B, C, output Y); task t; endtask endmodule")
    text = f"module m(input a, b, c, output y); {USE} endmodule"
    device = load_text(tmp_path, "m.v", text, libraries=[tmp_path / "x.lib", tmp_path / "x.v"])
    assert truth(device, "y", "a") == "10"


DOUBLING = "".join(output(f"N{n + 1} N{n + 1}", f"N{n}") for n in range(40)) + output("A", "N40")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (output("A +"), "unexpected end of the function"),
        (output("A & D"), "'D' is not a pin of the cell 'X'"),
        (output("Y"), "reads itself"),
        (output("!" * 999 + "A"), "limit of 200"),
        ('pin (Y) { function : "A"; }', "the pin 'Y' has no direction"),
        ("pin () { }", "this 'pin' has no name"),
        ("pin (Y) { direction output; }", "unexpected 'output'"),
        ("bus (Y) { bus_type : wide; }", "the type 'wide' of the bus 'Y' is not defined"),
        ('ff (S, SN) { next_state : "A"; }' + output("S"), "needs both"),
        (FF.format("A", 'clocked_on_also : "B";') + output("S"), "a second clock"),
        (TABLE.format("L L : - : L") + output("S"), "does not fit the table"),
        (TABLE.format("L L Q : - : L") + output("S"), "has an unknown symbol"),
        ("} cell (X) {", "there are two cells named 'X'"),
    ],
)
def test_mistakes(read, cell, message):
    shown = read(INPUTS + cell, how=refusal)
    assert shown.startswith("x.lib:3:") and message in shown


@pytest.mark.parametrize("cell", [DOUBLING, "pin (W[999999999:0]) { direction : input; }"])
def test_a_cell_that_expands_too_far(read, cell):
    assert "limit of 200,000 pins and terms" in read(INPUTS + cell, how=refusal)


def test_a_truncated_library(tmp_path):
    (tmp_path / "x.lib").write_text('library (l) {\n cell (X) {\n  timing () { values ("1, 2", "3')
    shown = refusal(tmp_path, "m.v", "module m; endmodule", libraries=[tmp_path / "x.lib"])
    assert shown.startswith("x.lib:3:") and shown.endswith("is the file cut short?")
