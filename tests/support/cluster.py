"""A real Dask scheduler with worker processes, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from tests.support.commands import ENVIRONMENT


@contextmanager
def cluster(folder, workers=2):
    """Yield the scheduler's address. A nanny restarts each worker that dies."""
    import distributed

    environment = {
        **ENVIRONMENT,
        "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",
        "DASK_TEMPORARY_DIRECTORY": str(folder),
    }
    card = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", card]
    common += ["--dashboard-address", "127.0.0.1:0"]
    roles = ["scheduler", "--port", "0"], ["worker", "--nthreads", "1", "--nworkers", str(workers)]
    processes = [
        psutil.Popen(
            [sys.executable, "-m", "dask", *role, *common],
            env=environment,
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )
        for role in roles
    ]
    try:
        deadline = time.monotonic() + 120
        while not (card.exists() and card.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address
    finally:
        for process in processes:
            for member in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()
