"""How many cores there are, and how many of them one case may use."""

import os
from contextvars import ContextVar

threads: ContextVar[int | None] = ContextVar("threads", default=None)
"""None for all. A batch sets it, since its cases share the cores among themselves."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
