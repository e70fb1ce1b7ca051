"""Holds Python code to the same limits as the kernel, in any thread."""

from diagnose.errors import InputError, LimitError
from diagnose.limits import Budget, Limits

_STEPS_BETWEEN_LOOKS = 4096
_MEGABYTE = 1 << 20


class Meter(Budget):
    """The limits of one operation. Memory is estimated from the size of what it builds."""

    def __init__(self, limits: Limits) -> None:
        if not isinstance(limits, Limits):
            raise InputError(f"`limits` must be a Limits, not {type(limits).__name__}")
        super().__init__(limits)
        self._steps_left = 0
        self._bytes_left = limits.megabytes * _MEGABYTE

    def spend(self, steps: int = 1, size: int = 0) -> None:
        """Count steps of about a microsecond, and `size` more bytes in use; fewer if negative."""
        self._bytes_left -= size
        if self._bytes_left <= 0:
            raise LimitError("the memory limit was reached")
        self._steps_left -= steps
        if self._steps_left < 0:
            self._steps_left = _STEPS_BETWEEN_LOOKS
            self.check()

    def left(self) -> tuple[float, float]:
        return super().left()[0], self._bytes_left / _MEGABYTE

    def rest(self) -> Limits:
        return Limits(*self.left())
