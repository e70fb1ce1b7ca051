"""A batch in worker processes of this machine.

The standard library's pools lose every pending task, or hang, when one worker dies. Here a worker
sends each result as it has it, so the case that it died on is known.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Generic

from diagnose.batch.chunks import Chunk, Chunks
from diagnose.batch.runner import Result, Runner, Task
from diagnose.errors import InputError
from diagnose.limits import Limits
from diagnose.model.device import Device

_PIPE_BYTES = 1 << 20


class _Worker(Generic[Result]):
    def __init__(self, runner: Runner[Result]) -> None:
        # A fork shares the device and what is compiled for it, but only Linux forks safely.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        theirs_in, self._cases = context.Pipe(duplex=False)
        self.results, theirs_out = context.Pipe(duplex=False)
        _widen(theirs_out)
        arguments = runner.device, runner.task, runner.limits, theirs_in, theirs_out
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        with theirs_in, theirs_out:
            self._process.start()
        self.chunk: Chunk = []
        self.answered = 0
        self.started = 0.0

    def assign(self, chunk: Chunk) -> None:
        self.chunk, self.answered, self.started = chunk, 0, time.monotonic()
        # If it is dead, the next look at its results says so.
        with suppress(OSError):
            self._cases.send([case for _, case in chunk])

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        self._process.join()
        self._cases.close()
        self.results.close()
        code = self._process.exitcode or 0
        return f"signal {-code} ended it" if code < 0 else f"it exited with status {code}"


def run_in_processes(
    runner: Runner[Result], chunks: Chunks, jobs: int
) -> Iterator[tuple[int, Result]]:
    workers: list[_Worker[Result]] = []
    try:
        while True:
            busy = {worker.results: worker for worker in workers if worker.chunk}
            if len(busy) < jobs and (chunk := chunks.take(jobs)):
                _idle_worker(workers, runner).assign(chunk)
                continue
            if not busy:
                return
            chunks.prepare()
            ready = wait(list(busy))
            for worker in (busy[results] for results in busy if results in ready):
                try:
                    result = worker.results.recv()
                except (EOFError, OSError):
                    workers.remove(worker)
                    yield from _bury(worker, runner, chunks)
                    continue
                yield worker.chunk[worker.answered][0], result
                worker.answered += 1
                if worker.answered == len(worker.chunk):
                    chunks.done(worker.chunk, time.monotonic() - worker.started)
                    worker.chunk = []
    finally:
        for worker in workers:
            worker.stop()


def _idle_worker(workers: list[_Worker[Result]], runner: Runner[Result]) -> _Worker[Result]:
    for worker in workers:
        if not worker.chunk:
            return worker
    try:
        with _interrupts_blocked():
            workers.append(_Worker(runner))
    except OSError as error:
        raise InputError(f"cannot start job {len(workers) + 1}: {error.strerror}") from error
    return workers[-1]


def _bury(
    worker: _Worker[Result], runner: Runner[Result], chunks: Chunks
) -> Iterator[tuple[int, Result]]:
    cause = worker.stop()
    # Before its first result, a task may have been working on all of the chunk at once.
    guilty = worker.answered > 0 or len(worker.chunk) == 1
    chunks.give_back(worker.chunk, worker.answered + guilty)
    if guilty:
        number, case = worker.chunk[worker.answered]
        yield number, runner.lost(case, cause)


def _serve(
    device: Device, task: Task[Result], limits: Limits, cases: Connection, results: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in "SIGTERM", "SIGHUP":
        # The parent's handlers tidy up its files, of which a worker has none.
        if (number := getattr(signal, name, 0)) and callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    runner = Runner(device, task, limits)
    with suppress(EOFError, BrokenPipeError):
        while True:
            for result in runner.answer(cases.recv()):
                results.send(result)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A worker inherits the mask. Ignoring Ctrl-C is not enough: python-sat sets a handler."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _widen(pipe: Connection) -> None:
    """One result of a large device overfills a usual pipe, and its worker would wait."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
