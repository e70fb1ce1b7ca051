"""Times `predict` beside two peers: `python -m benchmarks.compare [--every N] [--plot FILE]`.

Each peer runs each case in a process of its own, one at a time, and is charged the limit where it
does not finish. Loading the circuit is left out for all. Any difference in an answer is an error.
"""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection

import diagnose
from benchmarks import data
from benchmarks.peers import Answer, compile_after_rc2, list_with_rc2

Peer = Callable[[diagnose.Device, diagnose.Case], Answer]
PEERS: dict[str, Peer] = {"RC2 with d4": compile_after_rc2, "RC2 listing": list_with_rc2}


def _work(peer: Peer, device: diagnose.Device, case: diagnose.Case, pipe: Connection) -> None:
    started = time.perf_counter()
    answer = peer(device, case)
    pipe.send((time.perf_counter() - started, answer))


def run_peer(
    peer: Peer, device: diagnose.Device, case: diagnose.Case, limit: float
) -> tuple[float, Answer | None]:
    ours, theirs = multiprocessing.Pipe()
    worker = multiprocessing.get_context("fork").Process(
        target=_work, args=(peer, device, case, theirs)
    )
    worker.start()
    result: tuple[float, Answer | None] = ours.recv() if ours.poll(limit) else (limit, None)
    worker.kill()
    worker.join()
    return result


def plot(times: Mapping[str, Sequence[float]], limit: float, path: str) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for (name, seconds), style in zip(times.items(), ("-", "--", ":"), strict=True):
        solved = sorted(each for each in seconds if each < limit)
        counts = [*range(1, len(solved) + 1), len(solved)]
        label = f"{name} ({len(solved)} of {len(seconds)})"
        axes.step([*solved, limit], counts, style, where="post", label=label)
    axes.set(xscale="log", xlabel="seconds allowed for a case", ylabel="cases solved", ylim=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    parser.add_argument("circuits", nargs="*", metavar="CIRCUIT", default=data.CIRCUITS)
    parser.add_argument("--every", type=int, default=100, metavar="N", help="take every Nth case")
    parser.add_argument("--limit", type=float, default=10, metavar="SECONDS", help="for a case")
    parser.add_argument("--plot", metavar="FILE", help="draw cases solved against time, as SVG")
    options = parser.parse_args()
    times: dict[str, list[float]] = {name: [] for name in ("diagnose", *PEERS)}

    def report(label: str, count: int) -> None:
        ours, *peers = (seconds[-count:] for seconds in times.values())
        best = sum(map(min, *peers))
        cells = "".join(f"{sum(seconds):>13.3f}" for seconds in (ours, *peers))
        print(f"{label:<8}{count:>6}{cells}{best / sum(ours):>12.1f}", flush=True)

    print("circuit  cases" + "".join(f"{name:>13}" for name in times) + "  best ratio")
    for name in options.circuits:
        device, cases = data.circuit(name, options.every)
        for case in cases:
            started = time.perf_counter()
            prediction = diagnose.predict(device, case, limits=diagnose.Limits(options.limit))
            times["diagnose"].append(time.perf_counter() - started)
            for label, peer in PEERS.items():
                seconds, answer = run_peer(peer, device, case, options.limit)
                times[label].append(seconds)
                if prediction.status == "solved" and answer is not None:
                    assert answer == (prediction.cardinality, prediction.diagnoses), case.name
        report(name, len(cases))
    report("all", len(times["diagnose"]))
    if options.plot:
        plot(times, options.limit, options.plot)
    return 0


if __name__ == "__main__":
    sys.exit(main())
