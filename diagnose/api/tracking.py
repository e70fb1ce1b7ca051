"""The events of a running unit's log."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, ParamSpec

from diagnose.api.results import SUSPECT_COLUMNS, Result, Rows, headline, suspect_rows
from diagnose.engine import track as tracking
from diagnose.reporting.tables import verdicts

_Arguments = ParamSpec("_Arguments")


class Event(Result, tracking.Event):
    """The smallest diagnoses that explain a log up to some `row`, whose `time` is in seconds.

    `final` marks the last event, and `evidence` has the readings that brought this one about. The
    other fields are as in a `Prediction`.
    """

    __slots__ = ()
    _COLUMNS = SUSPECT_COLUMNS

    def _headline(self: Any) -> str:
        return headline(self, f"at row {self.row:,}, {verdicts.verdict(self, self.diagnoses)}")

    def _rows(self) -> Rows:
        return suspect_rows(self.suspects)

    def _entry(self, *row: Any) -> str:
        return verdicts.fault_text(*row[:2])


def _giving_results(
    follow: Callable[_Arguments, Iterator[tracking.Event]],
) -> Callable[_Arguments, Iterator[Event]]:
    @wraps(follow)
    def track(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Iterator[Event]:
        return (Event._of(event) for event in follow(*arguments, **keywords))

    return track


track = _giving_results(tracking.track)
