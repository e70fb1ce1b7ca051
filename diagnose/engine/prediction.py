"""The answer to one case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Status: TypeAlias = Literal["solved", "inconsistent", "limit", "error"]


class Share(NamedTuple):
    """The models in which something holds, and their probability under the priors."""

    models: int
    probability: float


Shares: TypeAlias = Mapping[str, Mapping[str, Share]]


@dataclass(frozen=True, slots=True)
class Prediction:
    """What the minimum-cardinality diagnoses of a case say. What is not proven is None."""

    device: str
    case: str
    status: Status
    cardinality: int | None = None
    diagnoses: int | None = None
    models: int | None = None
    suspects: Shares | None = None
    """Component, then fault mode. Only those in some diagnosis appear."""
    certain: Mapping[str, str] = field(default_factory=dict)
    """The ports with one value in every model. Incomplete under status `limit`."""
    uncertain: Shares | None = None
    """Every other port, then each value that it has in some model."""
    conflict: tuple[str, ...] | None = None
    """Under status `inconsistent`: readings that clash, as `port=value`, none of them needless."""
    message: str | None = None
    """Under status `error` or `limit`: why."""
    seconds: float = 0.0
