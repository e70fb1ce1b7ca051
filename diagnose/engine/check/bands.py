"""Gaps between the bands of a type."""

from collections.abc import Iterator

from diagnose.engine.check.flaws import Flaw, some
from diagnose.errors import Problem
from diagnose.model.device import Device


def band_gaps(device: Device) -> Iterator[Flaw]:
    """What lies beyond the outermost bands is no gap: a meter's range has ends."""
    for type_ in device.ports.types:
        gaps, reached = [], None
        for _, low, high in sorted(type_.bands, key=lambda band: band.low):
            if reached is not None and low > reached:
                gaps.append(f"from {reached:.15g} up to {low:.15g}")
            reached = high if reached is None else max(reached, high)
        if gaps:
            names = [p.name for p in device.ports if p.type == type_ and p.role != "hidden"]
            cause = f"the bands of {type_.name} leave a gap {some(gaps)}"
            hint = (
                f"a reading there is a bad value for {some(names)}: let the bands meet or overlap"
            )
            yield Flaw("band_gap", tuple(names), Problem(cause, hint=hint))
