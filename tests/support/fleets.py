"""Files of cases for the tests of batches and reports."""

import json
from itertools import pairwise

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img/src=x/onerror=alert(1)>',
    "=1+2",
    "@SUM(A1)",
    "[x](http://example.invalid)|*y*_z_`c`~~d~~",
    "\\input{x}%$&^",
]


def write_fleet(folder, count):
    """Cases of the full adder, which run through all 32 ways to read it."""
    rows = (",".join(f"{number % 32:05b}") + "\n" for number in range(count))
    (folder / "cases.csv").write_text("a,b,cin,sum,cout\n" + "".join(rows))
    return folder / "cases.csv"


def write_hostile(folder):
    """A chain of buffers and its cases, all named to be mistaken for markup."""
    nets = ["in", *HOSTILE, "out"]
    gates = (f".names {before} {after}\n1 1\n" for before, after in pairwise(nets))
    device, cases = folder / "chain.blif", folder / "chain.yaml"
    device.write_text(f".model <b>chain\n.inputs in\n.outputs out\n{''.join(gates)}.end\n")
    names = [*HOSTILE, "\x1b[31mred\n\u202eright"]
    cases.write_text(json.dumps([{"case": name, "observe": {"in": 1, "out": 0}} for name in names]))
    return device, cases
