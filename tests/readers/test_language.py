import random
from itertools import product
from pathlib import Path

import pytest

from diagnose.model.case import Case
from diagnose.readers.devices.language import read_device_language
from diagnose.resources import shipped
from tests.support import brute_force
from tests.support.random_devices import TYPES, random_case
from tests.support.random_programs import random_formula, random_program


def read(text, path="test.dev", **options):
    return read_device_language(Path(path), text, **options)


def sample(name, **options):
    path = shipped("devices") / f"{name}.dev"
    return read(path.read_text(), path, **options)


def run(device, **readings):
    """Every port's healthy value, with each whole bus as a number."""
    test = {}
    for name, value in readings.items():
        if name in device.buses:
            test |= {port: value >> bit & 1 for bit, port in enumerate(device.buses[name])}
        else:
            port = device.port_index[name]
            test[port] = device.ports[port].type.labels.index(str(value))
    values = brute_force.simulate(device, Case("1", (test,)), {}).certain
    for name, ports in device.buses.items():
        bits = [values.get(device.ports[port].name) for port in reversed(ports)]
        if None not in bits:
            values[name] = int("".join(bits), 2)
    return values


@pytest.mark.parametrize("seed", range(150))
def test_random_programs_mean_what_they_say(seed):
    rng = random.Random(seed)
    text, fault_model, expected = random_program(rng)
    device = read(text, fault_model=fault_model)
    assert sorted(device.ports) == sorted(expected.ports), text
    index = [device.port_index[port.name] for port in expected.ports]
    assert device.aliases == {name: index[port] for name, port in expected.aliases.items()}
    driven = [pin for part in device.parts() for pin in part.outputs]
    assert len(driven) == len(set(driven))
    assert all(device.ports[pin].role != "input" for pin in driven)
    case = random_case(rng, expected, known_parts=False)
    same = Case("1", tuple({index[port]: v for port, v in test.items()} for test in case.tests))
    for size in range(3):
        found, wanted = (
            {e.faults: (e.models, e.prior, e.values) for e in brute_force.explanations(*pair, size)}
            for pair in [(device, same), (expected, case)]
        )
        assert found == wanted, text


def test_random_expressions_have_the_right_truth_table():
    flow, _, level, _ = TYPES
    boolean = sample("inverters").ports[0].type
    ports = {"a": boolean, "b": boolean, "f": flow, "g": flow, "h": level}
    head = "type Flow = none | low | normal\ntype Level = none | low | mid | high\n"
    head += "component C {\ninput a, b\ninput f, g: Flow\ninput h: Level\n"
    rng = random.Random(0)
    for _ in range(200):
        phrase = random_formula(rng, ports, 4)
        (part,) = read(f"{head}ok {{ {phrase.text} }}\n}}", top="C").components
        for row in product(*(range(len(type_.labels)) for type_ in ports.values())):
            wanted = phrase.value(dict(zip(ports, row, strict=True)))
            assert brute_force.holds(part.behaviour.ok, row) == wanted, phrase.text


def test_inner_ports_are_reported_once_and_answer_to_either_name():
    device = sample("ripple", params={"N": 8})
    assert (len(device.components), len(device.ports)) == (40, 59)
    assert device.port_index["fa[2].cout"] == device.port_index["fa[3].cin"]
    assert device.ports[device.port_index["fa[2].cout"]].name == "c[3]"
    assert device.components[device.component_index["fa[2].x1"]].location.line == 8
    assert run(device, a=200, b=99, cin=1)["s"] == 44


def test_always_becomes_wiring_only_where_it_defines_an_undriven_port():
    device = read("""device D {
      input a, b
      output y, z
      wire w, v
      always a == w
      always w == b
      always y == a
      always z != (a or z)
      always not v
      g: not(a) -> y
    }""")
    defined = [[device.ports[pin].name for pin in part.outputs] for part in device.constraints]
    assert defined == [["w"], [], [], [], ["v"]]


def test_instances_share_a_behaviour_when_their_parameters_agree():
    first, second, third = read("""import "digital.dev"
    device D {
      input s[2]
      output x[4], y[4], z[3]
      a: Decoder(s) -> x
      b: Decoder<N = 1 + 1>(s) -> y
      c: Decoder<2, LINES = 3>(s) -> z
    }""").components
    assert first.behaviour is second.behaviour is not third.behaviour


def test_constants_fill_buses_and_typed_inputs():
    device = read("""import "digital.dev"
    import "fluid.dev"
    device D<K = 3> {
      input a[4]
      output s[4], c, y[2]
      output f: Flow
      add: Adder(a, 0b0101, cin = true) -> s, c
      valve: Valve(1, low) -> f
      for i in 0 .. 1 { g[i]: buf((i + K) % 2) -> y[i] }
    }""")
    values = run(device, a=3)
    assert (values["s"], values["f"], values["y"]) == (9, "low", 1)
    assert "add.b" not in device.buses and device.buses["add.a"] == device.buses["a"]


def test_keywords_and_labels_can_name_ports():
    device = read("""type Position = open | shut
    type Gear = 1 | 2 | 3
    component Door {
      input open, in
      output type: Position
      output gear: Gear
      output fault
      ok {
        (open == type) == open
        gear == if in then 3 else 1
        fault == not in
      }
    }
    device D {
      input on, input
      output ok: Position
      output g: Gear
      output f
      fault: Door(on, in = input) -> ok, g, f
    }""")
    assert run(device, on=1, input=1) == {"on": "1", "input": "1", "ok": "open", "g": "3", "f": "0"}


def test_brackets_span_lines_and_any_line_ending_serves():
    text = """type T = a | b | c
    device D<
      N = 2,
    >
    {
      input x[
        N]: T
      always (x[0] in {
        a,  # first
        b
      }
        and x[1] == c)
    }"""
    for ending in "\n", "\r\n":
        assert run(read(text.replace("\n", ending))) == {"x[1]": "c"}


def test_priors_default_to_an_even_share():
    text = "component C {\noutput y\nok { y }\nfault a\nfault b prior 2e-1\nfault c { not y }\n}"
    (part,) = read(text, top="C").components
    assert [mode[:2] for mode in part.behaviour.faults] == [("a", 0.005), ("b", 0.2), ("c", 0.005)]


def test_a_component_may_have_wires_and_constraints_that_cannot_fail():
    device = read("""component C {
      input a
      wire hot
      output y
      always y -> a
      ok { hot == a and y == hot }
    }
    device D {
      input a
      output y
      c: C(a) -> y
    }""")
    assert run(device, a=1) == {"a": "1", "y": "1", "c.hot": "1"}
    assert not brute_force.is_consistent(device, Case("1", ({0: 0, 1: 1},)))


def test_top_and_parameters():
    text = "device A<N = 2, M = N * 2> { input x[M] }\ndevice B { input y }"
    assert read(text).name == "B"
    assert len(read(text, top="A", params={"N": 5}).ports) == 10
    assert sample("ripple", top="FullAdder").name == "FullAdder"


def test_imports_look_beside_the_importer_first_and_load_once(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/fluid.dev").write_text("type Flow = dry | wet")
    (tmp_path / "parts/a.dev").write_text('import "fluid.dev"')
    text = 'import "parts/a.dev"\nimport "parts/fluid.dev"\ndevice D { input f: Flow }'
    assert read(text, tmp_path / "top.dev").ports[0].type.labels == ("dry", "wet")


def test_a_definition_hides_the_library_s_but_not_from_the_library():
    device = read("""import "digital.dev"
    device HalfAdder { input x }
    device D {
      input a
      output s, c
      mine: HalfAdder(a)
      theirs: FullAdder(a, a, a) -> s, c
    }""")
    assert len(device.components) == 5


def block(name, **params):
    return read('import "digital.dev"', top=name, params=params)


@pytest.mark.parametrize("width", [1, 3])
def test_digital_library(width):
    adder, comparator, parity, multiplexer = (
        block(name, N=width) for name in ("Adder", "Comparator", "Parity", "Multiplexer")
    )
    decoder = block("Decoder", N=width, LINES=2**width)
    multiplier = sample("multiplier", params={"N": width})
    for a, b in product(range(2**width), repeat=2):
        bit = (a ^ b) & 1
        added = run(adder, a=a, b=b, cin=bit)
        assert added["sum"] + (int(added["cout"]) << width) == a + b + bit
        compared = run(comparator, a=a, b=b)
        assert [int(compared[n]) for n in ("less", "equal", "greater")] == [a < b, a == b, a > b]
        assert run(multiplexer, select=bit, if0=a, if1=b)["out"] == (b if bit else a)
        assert run(multiplier, a=a, b=b)["product"] == a * b
    for a in range(2**width):
        assert run(parity, data=a)["odd"] == str(a.bit_count() % 2)
        assert run(decoder, select=a)["line"] == 1 << a


def test_voter_and_alu():
    voter, alu = block("Voter"), sample("alu", params={"N": 2})
    for a, b, c in product((0, 1), repeat=3):
        assert run(voter, a=a, b=b, c=c)["majority"] == str((a + b + c) // 2)
    for a, b, op in product(range(4), repeat=3):
        assert run(alu, a=a, b=b, op=op)["result"] == [a + b, a - b, a & b, a | b][op] % 4


def test_electrical_and_fluid_parts_work_together():
    device = read("""import "electrical.dev"
    import "fluid.dev"
    device D {
      input on
      input spare: Voltage
      output light: Light
      output reading: Flow
      wire v[4]: Voltage
      wire f[3]: Flow
      wire power
      battery: Battery() -> v[0]
      switch: Switch(on, v[0]) -> v[1]
      join: Junction(v[1], spare) -> v[2]
      relay: Relay(v[2], v[0]) -> v[3]
      lamp: Lamp(v[2]) -> light
      always power == (v[3] == normal)
      tank: Tank() -> f[0]
      pump: Pump(power, f[0]) -> f[1]
      valve: Valve(1, f[1]) -> f[2]
      sensor: FlowSensor(f[2]) -> reading
    }""")
    for on, spare, *wanted in [
        (1, "low", "bright", "normal"),
        (0, "low", "dim", "none"),
        (0, "none", "dark", "none"),
        (0, "normal", "bright", "normal"),
    ]:
        values = run(device, on=on, spare=spare)
        assert [values["light"], values["reading"]] == wanted


def test_a_bus_equation_beside_others_drives_what_no_other_line_does():
    device = read("""device D {
      input a[2]
      output x[2], y[2], z
      always x == a and not z
      always y == a and z == z
      always y[0] == a[1]
    }""")
    defined = [[device.ports[pin].name for pin in part.outputs] for part in device.constraints]
    assert defined == [["x[0]", "x[1]"], ["z"], [], [], ["y[0]"]]
