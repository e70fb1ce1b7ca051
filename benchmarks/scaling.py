"""Shows that ten times the device costs at most 13 times as much: `python -m benchmarks.scaling`.

Each size runs as a whole `diagnose predict` process. What the full adder's process takes is left
out of both time and memory, since start-up would flatter the ratio. Exits 1 on a missed target.
"""

import json
import random
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.processes import FULL_ADDER, ROOT, run, verdict

MOST_GROWTH = 13
ROUNDS = 9
CHAIN = """
device Chain<N = 2> {
  input a
  output z
  wire w[N - 1]
  first: not(a) -> w[0]
  for i in 1 .. N - 2 { g[i]: not(w[i - 1]) -> w[i] }
  last: not(w[N - 2]) -> z
}
"""

Job = tuple[list[str], dict[str, object]]
"""The arguments of `predict`, and fields that its answer must have."""


def ripple(folder: Path, bits: int) -> Job:
    """One sum bit in a hundred is wrong. The operands' bits are equal just below and above it, so
    no carry links two of them, and each needs a fault of its own."""
    rng = random.Random(bits)
    a, b = rng.getrandbits(bits), rng.getrandbits(bits)
    wrong = range(50, bits, 100)
    for place in wrong:
        for fence in place - 20, place + 20:
            a, b = a & ~(1 << fence), b & ~(1 << fence)
    total = (a + b) ^ sum(1 << place for place in wrong)
    row = f"{a:#x},{b:#x},0,{total % (1 << bits):#x},{total >> bits}"
    (cases := folder / f"ripple{bits}.csv").write_text(f"a,b,cin,s,cout\n{row}\n")
    device = ROOT / "devices" / "ripple.dev"
    return [str(device), str(cases), "--param", f"N={bits}"], {"cardinality": len(wrong)}


def chain(folder: Path, gates: int) -> Job:
    (device := folder / "chain.dev").write_text(CHAIN)
    arguments = [str(device), "--set", "a=0,z=1", "--param", f"N={gates}"]
    return arguments, {"cardinality": 1, "diagnoses": str(gates)}


def measure(jobs: Sequence[Job]) -> list[tuple[float, float]]:
    """Each job's least seconds and megabytes beyond the start-up's. The jobs take turns, since a
    slow spell of the machine can add more to the start-up than a small job takes."""
    jobs = [(list(FULL_ADDER[1:]), {}), *jobs]
    rounds = [[run("predict", *job[0], "--format", "json") for job in jobs] for _ in range(ROUNDS)]
    start_up, *usages = best = [min(runs) for runs in zip(*rounds, strict=True)]
    for (arguments, expected), usage in zip(jobs, best, strict=True):
        answer = json.loads(usage.output)
        assert answer["status"] == "solved" and expected.items() <= answer.items(), arguments
    return [(u.seconds - start_up.seconds, u.megabytes - start_up.megabytes) for u in usages]


def main() -> int:
    families: list[tuple[Callable[[Path, int], Job], int]] = [(ripple, 1000), (chain, 2000)]
    print("device          seconds  at 10x  ratio      MB  at 10x  ratio")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for family, size in families:
            small, large = measure([family(Path(folder), n) for n in (size, 10 * size)])
            time_ratio, memory_ratio = large[0] / small[0], large[1] / small[1]
            met.append(all(0 < ratio <= MOST_GROWTH for ratio in (time_ratio, memory_ratio)))
            name = f"{family.__name__} {size}"
            print(
                f"{name:<14}{small[0]:>9.2f}{large[0]:>8.2f}{time_ratio:>7.1f}"
                f"{small[1]:>8.0f}{large[1]:>8.0f}{memory_ratio:>7.1f}{verdict(met[-1])}"
            )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
