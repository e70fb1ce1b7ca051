"""Asks the tool what a small healthy netlist does."""

import diagnose


def cycles(device, port, *tests):
    """The port in each test, as text in which `x` is any value."""
    certain = diagnose.simulate(device, list(tests)).certain
    suffixes = [f"@{number}" for number in range(1, len(tests) + 1)] if tests[1:] else [""]
    return "".join(certain.get(port + suffix, "x") for suffix in suffixes)


def rows(names, text):
    """Tests written as words, such as `rows("a b", "01 11")`."""
    return [dict(zip(names.split(), map(int, word), strict=True)) for word in text.split()]


def truth(device, port, inputs):
    """The port for each setting of the inputs, counting up with the first input highest."""
    count = len(inputs.split())
    words = " ".join(f"{number:0{count}b}" for number in range(1 << count))
    return cycles(device, port, *rows(inputs, words))


def settled(device, **inputs):
    """The other ports that these inputs fix."""
    certain = diagnose.simulate(device, inputs).certain
    return {port: int(value) for port, value in certain.items() if port not in inputs}
