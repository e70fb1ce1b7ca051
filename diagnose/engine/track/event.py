"""What `track` reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from diagnose.engine.prediction import Shares, Status


@dataclass(frozen=True, slots=True)
class Event:
    """The smallest diagnoses that explain a log up to some row. What is not known is None."""

    device: str
    case: str
    status: Status = "solved"
    cardinality: int | None = None
    diagnoses: int | None = None
    suspects: Shares | None = None
    """Component, then fault mode. A share counts diagnoses, and weighs them by their priors."""
    time: float | None = None
    """In seconds: that of the row at which this became known. None if the log has no rows."""
    stamp: str = ""
    """That time as the log writes it."""
    row: int = 0
    """From 1, not counting the header."""
    final: bool = False
    """It tells of no change, but of where things stand at the last row."""
    evidence: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Readings that refute a diagnosis of the event before: a port, and the labels that it had."""
    estimated: bool = False
    """The log had too many rows or states to keep, so the diagnoses are not proven."""
    message: str | None = None
    """Under status `inconsistent` or `limit`: why."""
