"""`track` on the runs of NASA's ADAPT power system, against the faults that were injected."""

import csv
import json
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from benchmarks import data
from benchmarks.processes import ROOT, Usage, best_of, verdict

_HOUR = 3600


def follow(log: Path) -> tuple[list[dict[str, Any]], Usage]:
    usage = best_of(2, "track", str(ROOT / "devices/adapt.dev"), str(log), "--format", "json")
    events = [json.loads(line) for line in usage.output.splitlines()]
    assert events[-1]["final"] and events[-1]["status"] == "solved", events[-1]
    return events, usage


def lengthened(log: Path, onset: float, seconds: float, target: Path) -> Path:
    """The run, with two loops of ten seconds: just before its first fault, and at its end."""
    with log.open() as file:
        header, *rows = csv.reader(file)
    healthy = [row for row in rows if float(row[0]) < onset - 1]
    stretches = []
    for stretch in healthy, rows[len(healthy) :]:
        loop = [row for row in stretch if float(row[0]) > float(stretch[-1][0]) - 10]
        stretches += stretch + loop * int(seconds / len(loop))
    with target.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([number / 2, *row[1:]] for number, row in enumerate(stretches))
    return target


def main() -> None:
    folder = data.path("").parent / "adapt"
    injected: defaultdict[str, dict[str, float]] = defaultdict(dict)
    with (folder / "expected.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            injected[row["run"]][row["component"]] = float(row["seconds"])
    delays: list[float] = []
    finals, seconds, early, widest = {}, [], 0, 0.0
    print("run  seconds  suspects  faults, each with its delay")
    for run, faults in injected.items():
        events, usage = follow(folder / f"{run}.csv")
        finals[run] = suspects = events[-1]["suspects"]
        early += sum(
            (event["cardinality"] or 0) > sum(onset <= event["time"] for onset in faults.values())
            for event in events
        )
        found = {
            name: min(e["time"] for e in events if name in e["suspects"] and e["time"] >= onset)
            - onset
            for name, onset in faults.items()
            if name in suspects
        }
        delays += found.values()
        seconds.append(usage.seconds)
        widest = max(widest, len(suspects) / max(len(found), 1))
        told = (
            f"{name} {f'{found[name]:.1f} s' if name in found else 'missed'}" for name in faults
        )
        print(f"{run}  {usage.seconds:7.2f}  {len(suspects):8}  {', '.join(told)}")
    count, median = sum(map(len, injected.values())), statistics.median(delays)
    print(
        f"\nfaults among the final suspects: {len(delays)} of {count}{verdict(len(delays) >= 16)}"
    )
    print(f"most suspects for each fault found, in a run: {widest:.1f}{verdict(widest <= 4)}")
    print(f"events with more faults than were injected by then: {early}{verdict(not early)}")
    print(f"delay: median {median:.1f} s, longest {max(delays):.1f} s{verdict(median < 15)}")
    print(f"slowest run, as a whole process: {max(seconds):.2f} s{verdict(max(seconds) < 1)}")
    run = max(injected, key=lambda run: len(injected[run]))
    with tempfile.TemporaryDirectory() as scratch:
        for hours in 1, 4:
            onset, target = min(injected[run].values()), Path(scratch, "long.csv")
            events, usage = follow(lengthened(folder / f"{run}.csv", onset, hours * _HOUR, target))
            assert events[-1]["suspects"] == finals[run]
            cost = f"{usage.seconds:.2f} s, {usage.megabytes:.0f} MB"
            print(f"{hours} h of run {run}: {cost}{verdict(usage.seconds < 5 * hours)}")


if __name__ == "__main__":
    main()
