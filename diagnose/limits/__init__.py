"""How much time and memory one answer may take."""

import math
import sys
import time
from dataclasses import dataclass

from diagnose.errors import InputError, LimitError


@dataclass(frozen=True)
class Limits:
    """Bounds on one case or one operation. `math.inf` lifts a bound."""

    seconds: float = 60.0
    megabytes: float = 4096.0

    def __post_init__(self) -> None:
        for unit, bound in ("seconds", self.seconds), ("megabytes", self.megabytes):
            if not isinstance(bound, int | float) or not bound > 0:
                raise InputError(f"a limit in {unit} must be a number above 0, not {bound!r}")
            if bound > sys.float_info.max:
                object.__setattr__(self, unit, math.inf)

    def start(self) -> "Budget":
        """Start the clock."""
        return Budget(self)


DEFAULT_LIMITS = Limits()
NO_LIMITS = Limits(math.inf, math.inf)


class Budget:
    """Limits whose clock is running, shared by all the stages of one answer."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self.limits.seconds - self.elapsed

    def check(self) -> None:
        """Raise `LimitError` if the time is up."""
        self.left()

    def left(self) -> tuple[float, float]:
        """Seconds and megabytes, as the kernel and `Limits` take them."""
        if (seconds := self.seconds_left) <= 0:
            raise LimitError("the time limit was reached")
        return seconds, self.limits.megabytes
