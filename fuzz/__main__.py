"""Runs each target in a process of its own, and exits 1 if any has a finding."""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from fuzz.targets import ROOT, Target, all_targets

OUTPUT = ROOT / "build" / "fuzz"


def fuzz(name: str, target: Target, seconds: int) -> bool:
    """The corpus is kept, so that each run goes on from the last."""
    folder = OUTPUT / name
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in target.words.split())
    (folder / "words").write_text("".join(f'"{word}"\n' for word in words))
    command = [
        *(sys.executable, "-m", "fuzz.worker", name, str(corpus), f"-max_total_time={seconds}"),
        *("-timeout=20", "-rss_limit_mb=2500", "-max_len=8192", f"-artifact_prefix={folder}/"),
        *([f"-dict={folder / 'words'}"] if target.words else []),
    ]
    with open(folder / "log", "wb") as log:
        environment = {**os.environ, **target.environment()}
        status = subprocess.call(command, cwd=ROOT, env=environment, stdout=log, stderr=log)
    lines = (folder / "log").read_text(errors="replace").splitlines()
    if status:
        print(f"{name}: FAILED", *lines[-40:], sep="\n  ")
        print(f"  repeat it with: python -m fuzz.worker {name} FILE", flush=True)
    else:
        print(f"{name}: no finding. {lines[-1]}", flush=True)
    return not status


def main() -> int:
    targets = all_targets()
    parser = argparse.ArgumentParser("python -m fuzz", description=__doc__)
    parser.add_argument("--seconds", type=int, default=600, help="for each target (default: 600)")
    parser.add_argument("names", nargs="*", metavar="TARGET", help=f"of {', '.join(targets)}")
    parser.add_argument("--jobs", type=int, default=1, help="targets at a time (default: 1)")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in targets]:
        parser.error(f"there is no target {unknown[0]}; choose from {', '.join(targets)}")
    chosen = {name: targets[name] for name in options.names or targets}
    for target in chosen.values():
        target.environment()  # Builds what it needs, before two targets both try to.
    with ThreadPoolExecutor(max(1, options.jobs)) as pool:
        passed = list(
            pool.map(partial(fuzz, seconds=max(1, options.seconds)), chosen, chosen.values())
        )
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
