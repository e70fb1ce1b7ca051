"""What it takes to measure each port of a device."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Costs:
    """Each is above 0, and infinite for a port that is out of reach."""

    listed: Mapping[tuple[int, int | None], float] = field(default_factory=dict)
    """By port and test. A cost under None holds in every test that has none of its own."""
    default: float = 1.0

    def of(self, port: int, test: int | None) -> float:
        return self.listed.get((port, test), self.listed.get((port, None), self.default))
