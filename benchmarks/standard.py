"""Answers the whole standard benchmark: `python -m benchmarks.standard [--every N] [CIRCUIT ...]`.

Every case must be solved within 10 s and 1 GiB, and agree with each known figure. Exits 1 if not.
"""

import argparse
import resource
import statistics
import sys

import diagnose
from benchmarks import data

LIMITS = diagnose.Limits(seconds=10, megabytes=1024)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.standard", description=__doc__)
    parser.add_argument("circuits", nargs="*", metavar="CIRCUIT", default=data.CIRCUITS)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth case")
    options = parser.parse_args()
    known = data.expected("hard.tsv") | data.expected()
    print("circuit   cases  checked  median ms  mean ms  slowest ms  failed")
    failures = 0
    for name in options.circuits:
        device, cases = data.circuit(name, options.every)
        times, failed = [], []
        for prediction in diagnose.predict_many(device, cases, limits=LIMITS):
            times.append(1000 * prediction.seconds)
            wanted = known.get((name, prediction.case), {}).items()
            if prediction.status != "solved" or not wanted <= data.figures(prediction).items():
                failed.append(prediction.case)
        failures += len(failed)
        print(
            f"{name:<8}{len(cases):>7}{sum((name, case.name) in known for case in cases):>9}"
            f"{statistics.median(times):>11.2f}{statistics.mean(times):>9.2f}{max(times):>12.0f}"
            f"  {', '.join(failed) or 'none'}",
            flush=True,
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"peak memory of the whole run: {peak:.0f} MB")
    return 1 if failures or peak > LIMITS.megabytes else 0


if __name__ == "__main__":
    sys.exit(main())
