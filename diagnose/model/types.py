"""The finite types that ports carry."""

from typing import NamedTuple


class Type(NamedTuple):
    """A finite type. A value is an index into `labels`."""

    name: str
    labels: tuple[str, ...]


BOOLEAN = Type("Boolean", ("0", "1"))
