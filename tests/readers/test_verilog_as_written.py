"""Verilog as synthesis tools and the makers of cell libraries write it."""

import random

import pytest

import diagnose
from diagnose.readers.devices.verilog import modules
from tests.support.circuits import load_text, refusal
from tests.support.netlists import cycles, rows, settled, truth


@pytest.fixture
def read(tmp_path):
    def load(text, library=None, **options):
        if library:
            (tmp_path / "cells.v").write_text(library)
            options["libraries"] = [tmp_path / "cells.v"]
        return load_text(tmp_path, "m.v", text, **options)

    return load


def module(body, ports="input a, b, c, output y"):
    return f"module m({ports});\n{body}\nendmodule\n"


def parts(device):
    return list(device.components.names)


def test_macros_take_arguments(read):
    text = """`define GATE(kind, out, p, q = 1'b1) \\
        kind g_``out (out, p, q) /* both inputs */ ;
    `define PAIR(p) {p, (p)}
    module m(input a, b, output y);
      `GATE(nand, n, a)
      `GATE(`KIND, y, &`PAIR(n), // a comment, with a comma
            b)
      not last(z, y);
    endmodule"""
    device = read(text, defines={"KIND": "or"})
    assert parts(device) == ["g_n", "g_y", "last"]
    assert [part.location.line for part in device.components] == [5, 6, 8]
    assert truth(device, "y", "a b") == "1101"


@pytest.mark.parametrize("use", ["`F", "`F(a)", "`F(a, b, c)"])
def test_a_macro_with_the_wrong_arguments(tmp_path, use):
    shown = refusal(tmp_path, "m.v", "`define F(p, q) p\n" + module(f"assign y = {use};"))
    assert shown.startswith("m.v:3:12: the macro `F takes 2 arguments")


def test_included_files_keep_their_own_lines(read, tmp_path):
    (tmp_path / "inc").mkdir()
    (tmp_path / "inc/part.vh").write_text('`ifndef PART\n`define PART\n`include "gate.vh"\n`endif')
    (tmp_path / "inc/gate.vh").write_text("\n\nnot g(n, a);")
    text = module('`include "part.vh"\n`include "part.vh"\nnot h(y, n);')
    device = read(text, include=[tmp_path / "inc"])
    places = [part.location[:2] for part in device.components]
    assert places == [(str(tmp_path / "inc/gate.vh"), 3), (str(tmp_path / "m.v"), 4)]
    (tmp_path / "inc/gate.vh").write_text("\nnot g(n, a) oops;")
    shown = refusal(tmp_path, "m.v", text, include=[tmp_path / "inc"])
    assert shown.startswith("inc/gate.vh:2:13: unexpected 'oops'")


def test_a_file_that_includes_itself(tmp_path):
    assert "nest deeper than the limit of 200" in refusal(tmp_path, "m.v", '`include "m.v"')


def test_included_files_that_multiply(tmp_path):
    for level in range(40):
        (tmp_path / f"{level}.vh").write_text(f'`include "{level + 1}.vh"\n' * 2)
    (tmp_path / "40.vh").write_text("// " + "-" * 99_999)
    assert "limit of 20,000,000 characters" in refusal(tmp_path, "m.v", '`include "0.vh"')


def test_the_top_is_not_an_unused_module_of_an_included_file(read, tmp_path):
    (tmp_path / "more.v").write_text("module spare(input a); endmodule")
    assert read('`include "more.v"\n' + module("not (y, a);")).name == "m"


def test_default_nettype_lasts_until_it_is_changed(read, tmp_path):
    strict = "`default_nettype none\nmodule s(input i, output o); not (o, i); endmodule\n"
    assert parts(read(f"{strict}`resetall\n" + module("s u(a, n); not g(y, n);"))) == ["g", "u.o"]
    assert "m.v:4:8: 'n' is not declared" in refusal(tmp_path, "m.v", strict + module("s u(a, n);"))
    pulled = read("`default_nettype tri1\n" + module("bufif1 (n, a, b); buf (y, n);"))
    assert truth(pulled, "y", "a b") == "1011"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("bufif1 (y, a, b);", "x0x1"),
        ("bufif0 (y, a, b);", "0x1x"),
        ("notif1 (y, a, b); pulldown (pull0) p(y);", "0100"),
        ("notif0 (y, a, b); pullup (y);", "1101"),
        ("assign y = b ? a : 1'bz;", "x0x1"),
        ("assign y = a ? 1'b1 : b ? 1'b0 : 1'bz;", "x011"),
        ("tri0 y; assign y = b ? 1'bz : a;", "0010"),
        ("bufif1 (y, 1'b0, a); bufif1 (y, 1'b1, b);", "x10x"),
        ("wand y; assign y = a; assign y = b;", "0001"),
        ("wor y; buf (y, a); buf (y, b);", "0111"),
        ("pmos (y, 1'b1, a); nmos (y, 1'b0, a);", "1100"),
        ("cmos (y, a, b, ~b);", "x0x1"),
        ("assign y = a !== 1'bx && b === 1'b1;", "0101"),
        ("always @* case ({a, b}) 0, 3: y = 1; 2'b01: y = 0; default y = a; endcase", "1011"),
        ("reg t; always_comb begin t = a; if (b) t = ~t; y = t; end", "0110"),
    ],
)
def test_three_state_and_combinational_logic(read, body, expected):
    assert truth(read(module(body)), "y", "a b") == expected


def test_a_bus_is_shared_through_the_hierarchy(read):
    pad = (
        "module pad(inout p, input d, e, output q); bufif1 out(p, d, e); buf in(q, p); endmodule\n"
    )
    device = read(pad + module("tri1 w; pad u(w, a, b, ), v(w, 1'b0, c, y);"))
    assert truth(device, "y", "a b c") == "10001" + "01x"


def test_port_expressions(read):
    inner = """module g(.in({p, q[1]}), q[0], , .o1(o), .o2(o));
      input p; input [1:0] q; output o; assign o = p & ~q[1] & q[0];
    endmodule\n"""
    device = read(inner + module("g u({a, b}, c, , n, y);"))
    assert truth(device, "y", "a b c") == truth(device, "n", "a b c") == "00000100"
    assert settled(read(inner, top="g"), **{"in": 2, "q[0]": 1})["o"] == 1


def test_defparam_reaches_down_and_overrides(read):
    text = """module flip(input a, output y); parameter M = 0; xor g(y, a, M[0]); endmodule
    module pair(input a, output y); flip f(a, y); defparam f.M = 0; endmodule\n"""
    body = "pair p(a, n), q(a, o); flip #(0) f(a, y); defparam m.p.f.M = 1, f.M = 1;"
    assert settled(read(text + module(body)), a=0).items() >= {"n": 1, "o": 0, "y": 1}.items()


@pytest.mark.parametrize(
    ("body", "tests", "expected"),
    [
        ("always @(posedge k) y <= a;", "10 00 10 10", "x101"),
        ("initial y = 1; always @(negedge k) y <= #1 ~y;", "00 00 00", "101"),
        ("always @(posedge k) if (b) y <= a;", "11 00 01 10 00", "x1100"),
        ("always @(posedge k) begin : r y <= a; if (b) y <= 0; end", "10 11 10 00", "x101"),
        ("always @(posedge k or posedge b) if (b) y <= 0; else y <= a;", "10 10 11 10 10", "x1001"),
        ("always_ff @(negedge b, posedge k) if (!b) y <= 1; else y <= a;", "00 01 01", "110"),
        (
            "reg r; always @(posedge k, posedge b) if (b) r <= 0; else begin r <= a; y <= a; end",
            "10 01 00 00",
            "x110",
        ),
        ("reg r = 0; always @(posedge k) begin r <= a; y <= r; end", "10 00 00 00", "x010"),
        ("reg r; always @(posedge k) begin r = a; y = r; end", "10 00 00", "x10"),
        ("always @(a or b) if (b) y <= a;", "00 11 00 01 10", "x1100"),
        ("trireg n; nmos (n, a, b); buf (y, n);", "00 11 00 01 10", "x1100"),
    ],
)
def test_registers(read, body, tests, expected):
    device = read(module(body, "input k, a, b, output reg y"))
    assert cycles(device, "y", *rows("a b", tests)) == expected


def test_a_register_is_a_component_for_each_bit(read):
    body = "always @(posedge k) if (r) q <= 0; else if (e) q <= {q[0], d};"
    assert parts(read(module(body, "input k, r, e, d, output reg [1:0] q"))) == ["q[0]", "q[1]"]


def test_a_module_that_is_one_register_takes_the_name_of_its_instance(read):
    flop = "module dff(input CK, output reg Q, input D); always @(posedge CK) Q <= D; endmodule\n"
    assert parts(read(flop + module("dff first(c, n, a), second(c, y, n);"))) == ["first", "second"]


@pytest.mark.parametrize(("master", "count", "expected"), [("low", 2, "xx101"), ("k", 10, "xxxxx")])
def test_two_latches_on_opposite_levels_are_a_flip_flop(read, master, count, expected):
    flop = f"""module dff(k, q, d); input k, d; output q; trireg first, second; not (low, k);
      nmos (first, d, {master}); not (n, first); nmos (second, n, k); not (q, second);
    endmodule\n"""
    device = read(flop + module("dff u(c, n, a), v(c, y, n);"))
    assert (len(device.components), cycles(device, "y", *rows("a", "1 0 1 1 0"))) == (
        count,
        expected,
    )


def primitive(inputs, table, extra=""):
    head = f"primitive p(q, {inputs}); output q; input {inputs}; {extra}"
    return f"{head} table {table} endtable endprimitive\n"


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("0 ? : 1; ?0:1; 1 1 : 0; x 1 : x;", "1110"),
        ("b 1 : 1; 0 0 : 0;", "01x1"),
    ],
)
def test_combinational_primitives(read, table, expected):
    device = read(primitive("i, j", table) + module("p #1 g(y, a, b);"))
    assert (parts(device), truth(device, "y", "a b")) == (["g"], expected)


FLIP_FLOP = """
    0 r 0 ? : ? : 0;   1 (01) 0 ? : ? : 1;   ? (?0) ? ? : ? : -;   * ? ? ? : ? : -;
    ? ? 1 ? : ? : 0;   ? ? f ? : ? : -;      ? ? ? * : ? : x;"""


@pytest.mark.parametrize(
    ("table", "wired", "tests", "expected"),
    [
        (FLIP_FLOP, "a, c, b, notifier", "10 10 11 10 00 00", "x10010"),
        ("? r ? ? : 0 : 1; ? r ? ? : 1 : 0; ? ? 1 ? : ? : 1;", "a, c, b, ", "01 00 00", "110"),
        ("0 1 ? ? : ? : 0; 1 1 ? ? : ? : 1; ? 0 ? ? : ? : -;", "a, b, , ", "11 00 01 10", "1100"),
        (
            "0 r ? ? : ? : 0; 1 r ? ? : ? : 1; f 1 ? ? : ? : 0; r 1 ? ? : ? : 1; * 0 ? ? : ? : -;",
            "a, b, , ",
            "11 00 01 10",
            "1100",
        ),
    ],
)
def test_sequential_primitives(read, table, wired, tests, expected):
    text = primitive("d, k, r, n", table, "reg q;") + module(f"reg notifier; p g(y, {wired});")
    device = read(text)
    assert cycles(device, "y", *rows("a b", tests)) == expected
    assert "notifier" not in device.port_index


def test_a_primitive_may_have_a_first_value(read):
    text = primitive("d, k, r, n", FLIP_FLOP, "reg q; initial q = 1'b1;")
    assert cycles(read(text + module("p (y, a, c, b, );")), "y", *rows("a b", "00 00")) == "10"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0 : 1;", "a row needs 2 inputs and the output"),
        ("0 r : 1;", "a symbol that it cannot have"),
        ("0 0 : ? : 2;", "a symbol that it cannot have"),
        ("0 r : ? : 0; 1 r : ? : 1; 0 f : ? : 0; 1 f : ? : 1; * ? : ? : -;", "neither a latch nor"),
    ],
)
def test_primitives_that_cannot_be_read(tmp_path, table, message):
    shown = refusal(tmp_path, "m.v", primitive("i, j", table) + module("p (y, a, b);"))
    assert shown.startswith("m.v:1:") and message in shown


LIBRARY = (
    primitive("i, VPWR, VGND", "0 1 0 : 0; 1 1 0 : 1; ? 0 ? : x;")
    + """
module base(output Y, input A, input VPWR, VGND); not n(t, A); p good(Y, t, VPWR, VGND); endmodule
module INV(output Y, input A, inout VPWR, VGND); base b(Y, A, VPWR, VGND); endmodule
module AWAKE(output Y, input A, VDD); assign Y = A & VDD; endmodule
module BUF(output Y, input A); supply1 VPWR; supply0 VGND; assign Y = A; endmodule
module DECAP(inout VPWR, VGND); tran (VPWR, VGND); endmodule
module RAM(output Y); task t; endtask endmodule
module AND(output Y, input A, input [1:0] B);
  and (Y, dA, dB);
  specify
    specparam t = `UNDEFINED;
    $setuphold(posedge A &&& (B[0] == 1), edge [01, x1] B[1], 1:2:3, f(0, 1), , , , dA, dB);
    $recrem(negedge A, posedge B[1], 0, 0, , , , dA, dB);
  endspecify
endmodule"""
)


def test_power_is_on_unless_it_is_read(read):
    body = """INV u(.A(a), .Y(n), .VPWR(hi), .VGND(lo)); AWAKE v(.A(n), .Y(o));
    BUF w(.A(o), .Y(p), .VDD(hi)); AWAKE x(.A(p), .Y(y), .VDD(hi));"""
    device = read(module(body, "input a, inout hi, lo, output y"), LIBRARY, whole=["cells"])
    assert (parts(device), device.warnings) == (["u", "v", "w", "x"], ())
    assert truth(device, "y", "a") == "10"
    assert cycles(device, "y", {"a": 0, "hi": 0}) == "0"


def test_cells_without_signal_pins_are_counted_and_left_out(read):
    row = "module row(input a); DECAP d(VPWR, VGND); FILL f[2:0] (); TAP t(.VSS(g)); endmodule\n"
    device = read(row + module("row r1(a), r2(a); not g(y, a);"), LIBRARY)
    assert parts(device) == ["g"]
    (warning,) = map(str, device.warnings)
    assert warning == "left out 10 cells with no signal pins: 'DECAP', 'FILL', 'TAP'"


def test_delayed_nets_carry_their_signals(read):
    device = read(module("AND u(y, a, {b, c});"), LIBRARY)
    assert (truth(device, "y", "a b"), device.warnings) == ("0001", ())


def test_an_empty_module_gives_way_to_the_library(read):
    stub = "module BUF(Y, A); output Y; input A; endmodule\n"
    assert parts(read(stub + module("BUF u(y, a);"), LIBRARY)) == ["u"]


def test_a_buffer_is_a_part_where_the_file_marks_it_as_a_cell(read):
    cell = "`celldefine\nmodule B(output X, input A); assign X = A; endmodule\n`endcelldefine\n"
    assert parts(read(cell + module("B u(y, a);"))) == ["u"]


def test_a_library_cell_that_cannot_be_read_points_to_liberty(read):
    with pytest.raises(diagnose.InputError, match=r"(?s)cells.v:\d+:.*Liberty"):
        read(module("RAM u(y);"), LIBRARY)


def random_statement(generator, number):
    def net():
        earlier = [f"n{generator.randrange(number)}"] * 3 if number else []
        return generator.choice(["a", "v[1]", r"\v [2]", r"\e[0] ", "1'b1", "P", "s", *earlier])

    p, q, r, out = net(), net(), net(), f"n{number}"
    forms = [f"nand g{number}({out}, {p}, {q})", f"not #1 ({out}, {p})", f"assign {out} = {p}"]
    forms += [f"assign {out} = ~{p} & ({q} ^ {r})", f"assign {out} = {p} ? {q} : 1'b0"]
    forms += [f"wire {out}; two u{number}(.o({out}), .i({p}), .j())", f"two ({out}, {p}, {q})"]
    return generator.choice(forms) + ";\n"


def test_plain_statements_give_what_the_grammar_gives(read, monkeypatch):
    generator = random.Random(0)
    body = "".join(random_statement(generator, number) for number in range(300))
    text = "module two(output o, input i, j); or (o, i, j); endmodule\n" + module(
        f"parameter P = 1'b0;\n{body}", r"input a, \e[0] , input signed s, input [2:1] v"
    )

    def contents(device):
        rows = [(p.name, p.behaviour.ok, p.pins, p.location) for p in device.parts()]
        return list(device.ports), rows, device.aliases, device.buses

    quick = contents(read(text))
    monkeypatch.setattr(modules, "split_plain", lambda text: ([], text))
    assert quick == contents(read(text))


def test_a_library_cell_may_drive_its_input_back_through_a_primitive(read):
    library = """primitive clean(o, i); output o; input i; table 0 : 0; 1 : 1; x : 1; endtable
    endprimitive
    module INV(input A, output Y); not (Y, A); buf (Ax, A); clean(A, Ax); endmodule"""
    device = read(module("INV u(a, y);", "input a, output y"), library, whole="cells")
    assert [diagnose.predict(device, {"a": 1, "y": y}).cardinality for y in (0, 1)] == [0, 1]


@pytest.mark.parametrize("whole", ["cells", ()])
def test_a_flip_flop_that_is_stored_inverted_in_a_wrapped_cell(read, whole):
    library = """module core(input CK, D, RN, SN, output Q); reg n; wire nd = ~D; not (Q, n);
      always @(posedge CK, negedge RN, negedge SN) if (!SN) n <= 0; else if (!RN) n <= 1;
        else n <= nd;
    endmodule
    module FF(input CK, D, RN, SN, output Q); core inst(CK, D, RN, SN, Q); endmodule"""
    text = module("FF u(ck, a, b, c, y);", "input ck, a, b, c, output y")
    device, turned = read(text, library, whole=whole, scan=True), not whole
    for number in range(16):
        a, b, c, state = (number >> at & 1 for at in range(4))
        y, after = (int(not c or (b and bit)) for bit in (state, a))
        test = {"a": a, "b": b, "c": c, "y": y, "u.state": state ^ turned, "u.next": after ^ turned}
        assert diagnose.predict(device, test).cardinality == 0


def test_a_well_has_the_level_of_its_name(read):
    library = """library (l) { cell (B) { pg_pin (VPB) { pg_type : pwell; }
      pin (A) { direction : input; } pin (Y) { direction : output; function : "A"; } } }"""
    device = read(module("B u(.A(p), .Y(y), .VPB(p));"), library)
    assert [diagnose.predict(device, {"y": y}).cardinality for y in (0, 1)] == [1, 0]


def test_a_library_is_no_device_and_no_observations(read, tmp_path):
    for name in "cells.lib", "cells.txt":
        with pytest.raises(diagnose.InputError, match=r"(?s)library of cells.*--library"):
            load_text(tmp_path, name, "/* c */\nlibrary (l) { }")
    with pytest.raises(diagnose.InputError, match="library of cells, not observations"):
        list(diagnose.read_cases(tmp_path / "cells.lib", read(module("buf (y, a);"))))


def test_back_annotation_and_the_supplies_of_pads_and_memories_are_passed_over(read):
    body = """initial $sdf_annotate("m.sdf", m);
    PADFILL f(.iovdd(p), .iovss(g), .VDDIO_Q(p)); DCAP d(.VDDCE(p), .VSSE(g)); not n(y, a);"""
    assert parts(read(module(body))) == ["n"]
