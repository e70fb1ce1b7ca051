from itertools import product

import pytest

import diagnose
from diagnose.errors import InputError
from tests.support.circuits import load_text, names, outputs, refusal, run
from tests.support.netlists import settled


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: load_text(tmp_path, "m.v", text, **options)


def module(body, ports="input a, b, input [3:0] v, output y"):
    return f"module m({ports});\n{body}\nendmodule\n"


def kinds(device):
    return {part.name: part.behaviour.kind for part in device.components}


def test_primitives_take_their_own_name_or_that_of_their_net(read):
    device = read(module("nand #(1:2:3, 4) g1 (p, a, b), (q, a, 1'b1); xor #0.5 (y, p, q);"))
    assert kinds(device) == {"g1": "nand", "q": "nand", "y": "xor"}
    assert [outputs(device, a=a, b=b)["y"] for a, b in product((0, 1), repeat=2)] == [0, 0, 1, 0]


def test_only_an_assign_with_an_operator_can_fail(read):
    body = "wire p = a; wire q = 1'b1, r = ~(p & b); assign y = r ? q : v[0] | ~v[1];"
    device = read(module(body), fault_model="stuck-at")
    assert kinds(device) == {"r": "nand", "y": "assign"}
    assert [part.name for part in device.constraints] == ["p", "q"]
    assert [m.name for m in device.components[1].behaviour.faults] == ["stuck_at_0", "stuck_at_1"]


def test_a_vector_assign_is_a_component_for_each_bit(read):
    device = read(
        module("assign y = {a, v[1:0] ^ v[3:2]};", "input a, input [3:0] v, output [2:0] y")
    )
    assert kinds(device) == {"y[0]": "xor", "y[1]": "xor"}


def test_an_operator_at_a_pin(read):
    inner = "module id(input i, output o); assign o = i; endmodule\n"
    device = read(inner + module("and g(p, ~a, b); id u(.i(p | v[0]), .o(y));"))
    assert kinds(device) == {"g": "and", "u.i": "or"}
    assert [outputs(device, a=a, b=1)["y"] for a in (0, 1)] == [1, 0]


def test_a_buffer_with_several_outputs_is_one_component(read):
    device = read(module("not n(p, y, a);"))
    assert kinds(device) == {"n": "not"}
    assert settled(device, a=0) == {"p": 1, "y": 1}
    assert diagnose.predict(device, {"a": 0, "p": 0, "y": 1}).cardinality == 1


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("~v", 0b11110110),
        ("{~v}", 0b0110),
        ("~a", 0b11111110),
        ("!v", 0),
        ("{&v, |v, ^v, ~&v, ~|v, ~^v}", 0b010101),
        ("v && a || b", 1),
        ("a | b & b ^ a", 1),
        ("v ~^ 4'b0011", 0b11110101),
        ("b ? 1 : a ? 2 : 3", 2),
        ("{2{v[3:2], a}}", 0b101101),
        ("{{0{a}}, v}", 9),
        ("{v[0 +: 2], v[3 -: 2]}", 0b0110),
        ("v == 9", 1),
        ("v != 4'h9", 0),
        ("v << 2", 36),
        ("$signed(v) >>> 1", 0b11111100),
        ("$signed(v) | 1'b0", 9),
        ("8 'h A_5", 0xA5),
        ("3'd9", 1),
        ("'o17", 15),
        ("'1", 255),
        ("-7 / 2", 256 - 3),
        ("-7 % 2", 255),
        ("2 ** 3 + $clog2(9)", 12),
        ("a==1'b1?4'd3:4'd4", 3),
    ],
)
def test_expressions(read, expression, expected):
    device = read(module(f"assign y = {expression};", "input a, b, input [3:0] v, output [7:0] y"))
    assert outputs(device, a=1, b=0, v=9) == {"y": expected}


def test_the_right_hand_index_is_least_significant(read):
    device = read(module("assign y = v[1];", "input [1:4] v, output y"))
    assert [device.ports[port].name for port in device.buses["v"]] == [
        f"v[{i}]" for i in (4, 3, 2, 1)
    ]
    assert outputs(device, v=8) == {"y": 1}


def test_escaped_names(read):
    ports = r"input \a[0] , input [0:0] a, input \always , output \y//z "
    device = read(module(r"assign \y//z  = \a[0] & ~\a [0] & \always ;", ports))
    assert names(device, "input") == [r"\a[0]", "a[0]", "always"]
    assert kinds(device) == {"y//z": "assign"}


HIERARCHY = """
module top(x, z); parameter N = 2; localparam M = 2 * N;
  input [M-1:0] x; output [M-1:0] z; wire [M-1:0] z;
  invert #(N) low (x[N-1:0], z[N-1:0]);
  invert #(.W(N), .DELAY(0.5)) high (.o(z[M-1:N]), .i(x[M-1:N]));
endmodule
module invert #(parameter W = 1, parameter DELAY = 0.1) (input [W-1:0] i, output [W-1:0] o);
  not #DELAY n[W-1:0] (o, i);
endmodule
"""


def test_hierarchy_and_parameters(read):
    device = read(HIERARCHY)
    assert list(kinds(device)) == ["low.n[0]", "low.n[1]", "high.n[0]", "high.n[1]"]
    assert device.port_index["high.i[0]"] == device.port_index["x[2]"]
    assert outputs(device, x=3) == {"z": 12}
    assert outputs(read(HIERARCHY, params={"N": 3}), x=3) == {"z": 60}
    assert read(HIERARCHY, top="invert").name == "invert"


def test_an_array_of_instances_shares_out_wide_connections(read):
    inner = "module g(input s, input [1:0] i, output o); assign o = s & ^i; endmodule\n"
    device = read(inner + module("g u[1:0] (a, v, y);", "input a, input [3:0] v, output [1:0] y"))
    assert outputs(device, a=1, v=0b0111) == {"y": 0b10}


def test_a_connection_of_another_width_is_padded_with_a_warning(read):
    inner = "module g(input [1:0] i, output [1:0] o); assign o = ~i; endmodule\n"
    device = read(inner + module("g u(a, y);", "input a, output [2:0] y"))
    assert outputs(device, a=1) == {"y": 0b010}
    assert device.warnings[0].cause == "'a' has 1 bit, but the port 'i' has 2"


def test_what_has_no_bearing_on_logic_is_skipped(read):
    device = read("""`timescale 1ns / 1ps
    `define TOP 3 // the highest bit
    `celldefine (* src = "a *) // b", keep *)
    module m(input [`TOP:0] v, /* always */ output y, inout power); supply1 vdd; wire [99:0] idle;
    `ifdef TOP
      `ifndef TOP always
      `else and (strong0, weak1) #1ns g(y, v[`TOP], vdd);
      `endif
    `elsif TOP `UNDEFINED
    `else initial
    `endif
      specify if (v) (v *> y) = 1; endspecify
    endmodule : m
    """)
    assert device.components[0].location.line == 7
    assert outputs(device, v=8) == {"y": 1}
    assert [port.name for port in device.ports][4:] == ["power", "y", "vdd"]


def test_an_unknown_bit_leaves_its_net_free(read):
    device = read(module("assign y = 2'b1x;", "output [1:0] y"))
    assert "nothing drives 1 net, which may carry any value: 'y[0]'" in str(device.warnings[0])


def test_yosys_cells(read):
    body = r"\$_MUX_ pick (a, y, b, d); \$_DFF_P_ hold (.C(v[0]), .D(d), .Q(y));"
    device = read(module(body))
    assert kinds(device) == {"pick": "mux", "hold": "dff"}
    tests = [{"a": 1, "b": 0}, {"a": 0, "b": 1}, {"a": 0, "b": 0}, {}]
    assert [values["y"] & 1 for values in run(device, tests)] == [0, 1, 1, 0]


def test_a_library_may_hold_cells_that_cannot_be_read(read, tmp_path):
    (tmp_path / "cells.v").write_text("""
    primitive udp(q, d); output q; input d; table 0 : 1; endtable endprimitive
    module FF(input c, d, output reg q); always @(posedge c) q <= d; endmodule
    module ND2(Y, A, B); output Y; input A, B; nand (Y, A, B); endmodule""")
    device = read(module("ND2 u1(.A(a), .B(b), .Y(y));"), libraries=[tmp_path / "cells.v"])
    assert kinds(device) == {"u1": "nand"}
    assert device.components[0].location[:2] == (str(tmp_path / "m.v"), 2)


def test_a_mistake_in_the_header_is_reported_once(tmp_path):
    assert refusal(tmp_path, "m.v", module("not (y, a);", "input a b")).count("unexpected") == 1


SUB = "module s(input i, output o); not (o, i); endmodule"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("generate endgenerate", "'generate' is behavioural code"),
        ("function f; endfunction", "yosys -f verilog -p"),
        ("if (1) assign y = a;", "yosys -f verilog -p"),
        ("integer r;", "'r' is a variable of behavioural code"),
        ("reg r = a;", "a first value must be a constant"),
        ("always @(posedge a or b) y <= b;", "both for edges and for levels"),
        (
            "always @(posedge a or posedge b) y <= v[0];",
            "just one of these edges must be the clock",
        ),
        ("always @(posedge a) y <= b; always @(negedge a) y <= 0;", "two blocks assign 'y'"),
        ("always @(posedge a) y <= 1'bx;", "a register cannot store x or z"),
        ("always @(posedge a) y <= y + 1;", "yosys -f verilog -p"),
        ("assign y = a + b;", "'a + b' is not constant"),
        ("assign y = v[a];", "'a' is not constant"),
        ("NAND2 u(y, a, b);", "the cell 'NAND2' is not defined"),
        ("AND u(y, a, b);", "did you mean 'and'"),
        (r"\$add u(y, a, b);", "yosys -f verilog -p"),
        ("bufif1 (y, a);", "'bufif1' takes 3 terminals, not 2"),
        ("assign y = a & 1'bz;", "no other operator takes it"),
        ("tran (y, a);", "conducts both ways"),
        ("nmos (p, 1'b0, a); nmos (y, p, b);", "in series"),
        ("nmos (y, p, b); nmos (p, 1'b0, a);", "in series"),
        ("buf (highz1, strong0) (y, a);", "highz is not supported"),
        ("s u(a, y); defparam w.P = 1;", "'m' has no instance 'w'"),
        ("s u(a, y); defparam u.P = 1;", "'s' has no parameter 'P'"),
        ("specify", "this 'specify' is never closed"),
        ("wire v;", "declared twice, with different ranges"),
        ("not (a, b);", "'a' is an input"),
        ("not (~y, b);", "'~y' is not a net"),
        ("assign y = vv;", "'vv' is not declared"),
        ("assign y = v[²];", "'²' is not declared"),
        ("assign y = v[4];", "'v[4]' is outside 'v', which is declared [3:0]"),
        ("assign y = v[0:1];", "runs the other way"),
        ("assign y = a[0];", "'a' is one bit"),
        ("assign y = 2'b12;", "'2' is not a digit in base 2"),
        ("assign y = 1 / 0;", "divides by zero"),
        ("assign y = a &;", "unexpected ';'"),
        ("and (y, v, a);", "'v' has 4 bits"),
        ("and (y);", "takes at least 1 input"),
        ("and g(.Y(y), .A(a));", "by position"),
        ("not g(y, a), g(p, b);", "two parts named 'g'"),
        ("wire [1:0] v;", "declared twice, with different ranges"),
        ("input c;", "'c' is not in the module's list of ports"),
        ("wire w [3:0];", "an array is not supported"),
        ("s u(.i(a), .out(y));", "'s' has no port 'out'"),
        ("s u(.i(a), .i(b));", "'i' is connected twice"),
        ("s u(a, y, b);", "'s' has only 2 ports"),
        ("s u(a, .o(y));", "all by name or all by position"),
        ("s #(.W(2)) u(a, y);", "'s' has no parameter 'W'"),
        ("s u(a, y); m again(a, b, v, p);", "'m' contains itself"),
        ("/* no end", "this '/*' is never closed"),
        ("`ifdef X", "no `endif"),
        ("assign y = `X;", "the macro `X is not defined"),
        ('`include "cells.v"', "--include"),
    ],
)
def test_mistakes(tmp_path, body, message):
    shown = refusal(tmp_path, "m.v", module(body) + SUB, top="m")
    assert shown.startswith("m.v:2:")
    assert message in shown


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("module m(a);\nendmodule", "m.v:1:10: the port 'a' is declared neither input nor output"),
        (f"\nmodule m(input a);\n{SUB}", "m.v:2:1: this module has no 'endmodule'"),
        (f"{SUB}\n{SUB}", "m.v:2:1: there are two modules named 's'"),
        (f"{SUB}\nmodul m;", "m.v:2:1: unexpected 'modul'; expected 'module'"),
        (module("") + SUB, "m.v: the top module could be any of 'm', 's'\nchoose one with --top"),
        ("// nothing", "m.v: the file defines no module"),
    ],
)
def test_mistakes_in_the_whole_file(tmp_path, text, message):
    assert refusal(tmp_path, "m.v", text).startswith(message)


def test_a_syntax_error_does_not_list_keywords(read):
    with pytest.raises(InputError) as caught:
        read(module("wire p; , wire q;"))
    assert "unexpected ','; expected" in str(caught.value) and "supply" not in str(caught.value)
