"""Tells a power or ground pin by its name, where no library says what it is."""

import re
from functools import lru_cache

_SUPPLY = re.compile(
    r"(?i)(?:io|[adk])?(?:vdd|vcc|vpwr|(?P<ground>vss|v?gnd))(?:[a-z]?[0-9]*|io(?:_q)?|pst|[cp]e)!?"
    r"|vpb|vnw|vbp|(?P<well>vnb|vpw|vbn|vbb)"
)


@lru_cache(maxsize=1024)
def supply_level(name: str) -> int | None:
    """1 for a name such as VDD or VPWR, 0 for one such as VSS or VGND, and None for any other."""
    found = _SUPPLY.fullmatch(name)
    return None if found is None else int(not found.lastgroup)
