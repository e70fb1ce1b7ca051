"""Times `predict` beside two peers: `python -m benchmarks.compare [--every N] [--plot FILE]`.

Each peer runs each case in a process of its own, one at a time, and is charged the limit where it
does not finish. Loading the circuit is left out for all. Any difference in an answer is an error.
"Search alone" charges a peer only for its time inside RC2 and d4, less what d4 takes to start.
"""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from multiprocessing.connection import Connection

import diagnose
from benchmarks import data, peers
from benchmarks.d4 import compile_with_d4
from benchmarks.peers import Answer, compile_after_rc2, list_with_rc2

Peer = Callable[[diagnose.Device, diagnose.Case], Answer]
Outcome = tuple[float, float, Answer | None]
"""Seconds in all, seconds of search alone, and the answer."""
PEERS: dict[str, Peer] = {"RC2 with d4": compile_after_rc2, "RC2 listing": list_with_rc2}


def _work(
    peer: Peer, device: diagnose.Device, case: diagnose.Case, start_of_d4: float, pipe: Connection
) -> None:
    started = time.perf_counter()
    answer = peer(device, case)
    seconds, searching = time.perf_counter() - started, sum(peers.searching)
    if len(peers.searching) > 1:
        searching -= min(peers.searching[-1], start_of_d4)
    pipe.send((seconds, searching, answer))


def _start_of_d4(device: diagnose.Device, case: diagnose.Case) -> Answer:
    compile_with_d4([[1, 2], [-1, 3]], 3)
    return 0, 0


def run_peer(
    peer: Peer, device: diagnose.Device, case: diagnose.Case, limit: float, start_of_d4: float = 0
) -> Outcome:
    ours, theirs = multiprocessing.Pipe()
    worker = multiprocessing.get_context("fork").Process(
        target=_work, args=(peer, device, case, start_of_d4, theirs)
    )
    worker.start()
    result: Outcome = ours.recv() if ours.poll(limit) else (limit, limit, None)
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

    searches: list[float] = []

    def report(label: str, count: int) -> None:
        ours, *others = (seconds[-count:] for seconds in times.values())
        totals = sum(ours), sum(map(min, *others)), sum(searches[-count:])
        cells = "".join(f"{total:>13.3f}" for total in totals)
        ratios = totals[1] / totals[0], totals[2] / totals[0]
        print(f"{label:<8}{count:>6}{cells}{ratios[0]:>8.1f}{ratios[1]:>14.1f}", flush=True)

    print("circuit  cases   diagnose s  best peer s     search s   ratio  search alone")
    for name in options.circuits:
        device, cases = data.circuit(name, options.every)
        start_of_d4 = min(run_peer(_start_of_d4, device, cases[0], 10)[0] for _ in range(3))
        diagnose.predict(device, cases[0])
        for case in cases:
            started = time.perf_counter()
            prediction = diagnose.predict(device, case, limits=diagnose.Limits(options.limit))
            times["diagnose"].append(time.perf_counter() - started)
            limit, searched = options.limit, options.limit
            for label, peer in PEERS.items():
                seconds, searching, answer = run_peer(peer, device, case, limit, start_of_d4)
                times[label].append(seconds if answer else limit)
                searched = min(searched, searching)
                if prediction.status == "solved" and answer is not None:
                    assert answer == (prediction.cardinality, prediction.diagnoses), case.name
                # Only the quicker peer counts, so the next need not run longer than this one.
                limit = limit if options.plot else min(limit, seconds)
            searches.append(searched)
        report(name, len(cases))
    report("all", len(times["diagnose"]))
    if options.plot:
        plot(times, options.limit, options.plot)
    return 0


if __name__ == "__main__":
    sys.exit(main())
