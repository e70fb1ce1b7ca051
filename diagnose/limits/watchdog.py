"""Stops Python code that overruns its limits where nothing in it looks at them."""

import mmap
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

from diagnose.errors import LimitError
from diagnose.limits import Limits

READING_FLOOR = Limits(seconds=3, megabytes=100)
"""Reading always gets this much, so that tight limits on a case do not refuse ordinary files."""

_TICK_SECONDS = 0.05
_MEGABYTE = 1 << 20


class Overrun(BaseException):
    """Raised at any point of the watched code, whose data may therefore be half updated.

    It is no `Exception`, so that the code does not catch it and carry on with such data.
    """


class Watchdog:
    """Looks at the clock and the resident memory on a timer's signal.

    That needs the main thread of a POSIX process; elsewhere it does nothing. Memory counts from
    the watchdog's creation, and processor time from each `arm`.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._resident = _resident_bytes()
        self._ceiling = self._resident + limits.megabytes * _MEGABYTE
        self._armed = False
        self._deadline: float | None = None

    def arm(self) -> None:
        # This runs for every case, so reading the clock is left to the next tick.
        self._deadline, self._armed = None, True

    def disarm(self) -> None:
        self._armed = False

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
            self.disarm()
            signal.setitimer(signal.ITIMER_VIRTUAL, *timer)
            signal.signal(signal.SIGVTALRM, handler or signal.SIG_IGN)

    def _tick(self, number: int, frame: FrameType | None) -> None:
        before, self._resident = self._resident, _resident_bytes()
        if not self._armed:
            return
        now = time.process_time()
        self._deadline = self._deadline or now + self._limits.seconds
        late = now > self._deadline
        # Freed memory often stays resident. Using it again is not growth, and harms nobody.
        if late or self._resident > max(self._ceiling, before + _MEGABYTE):
            self.disarm()
            raise Overrun(f"the {'time' if late else 'memory'} limit was reached")


@contextmanager
def enforced(limits: Limits, during: str = "") -> Iterator[None]:
    """Raise `LimitError` if the block overruns. What it was building must then be dropped."""
    watchdog = Watchdog(limits)
    try:
        with watchdog.ticking():
            watchdog.arm()
            yield
    except Overrun as overrun:
        raise LimitError(f"{overrun}{during}") from None


def reading(what: str, limits: Limits) -> AbstractContextManager[None]:
    seconds = max(limits.seconds, READING_FLOOR.seconds)
    megabytes = max(limits.megabytes, READING_FLOOR.megabytes)
    return enforced(Limits(seconds, megabytes), f" while reading {what}")


def _resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb") as pages:
            return int(pages.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        pass
    try:
        import resource
    except ImportError:
        return 0
    # The peak is the nearest figure that macOS gives, and it gives it in bytes.
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
