"""Checks a budget on behalf of Python code that does not, such as a library's."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

from diagnose.errors import LimitError
from diagnose.limits import Bounds, Budget, Limits

READING_FLOOR = Limits(seconds=3, megabytes=100)
"""Reading always gets this much, so that tight limits on a case do not refuse ordinary files."""

_TICK_SECONDS = 0.02


class Overrun(BaseException):
    """Raised at any point of the watched code, whose data may therefore be half updated.

    It is no `Exception`, so that the code does not catch it and carry on with such data.
    """


class Watchdog:
    """Checks `budget`, while there is one, on a timer's signal.

    That needs the main thread of a POSIX process; elsewhere it does nothing.
    """

    def __init__(self) -> None:
        self.budget: Budget | None = None

    @contextmanager
    def ticking(self) -> Iterator[None]:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or not hasattr(signal, "setitimer"):
            yield
            return
        # The timer counts processor time, so that it interrupts no wait and is no one's alarm.
        handler = signal.signal(signal.SIGVTALRM, self._tick)
        timer = signal.setitimer(signal.ITIMER_VIRTUAL, _TICK_SECONDS, _TICK_SECONDS)
        try:
            yield
        finally:
            self.budget = None
            signal.setitimer(signal.ITIMER_VIRTUAL, *timer)
            signal.signal(signal.SIGVTALRM, handler or signal.SIG_IGN)

    def _tick(self, number: int, frame: FrameType | None) -> None:
        try:
            if self.budget is not None:
                self.budget.check()
        except LimitError as limit:
            self.budget = None
            raise Overrun(str(limit)) from None


@contextmanager
def enforced(limits: Bounds, during: str = "") -> Iterator[None]:
    """Raise `LimitError` if the block overruns. What it was building must then be dropped."""
    watchdog = Watchdog()
    try:
        with watchdog.ticking():
            watchdog.budget = limits.start()
            yield
    except Overrun as overrun:
        raise LimitError(f"{overrun}{during}") from None


def reading(what: str, limits: Limits) -> AbstractContextManager[None]:
    seconds = max(limits.seconds, READING_FLOOR.seconds)
    megabytes = max(limits.megabytes, READING_FLOOR.megabytes)
    return enforced(Limits(seconds, megabytes), f" while reading {what}")
