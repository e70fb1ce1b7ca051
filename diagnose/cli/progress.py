"""A progress bar on standard error, for a person who is waiting."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE_SECONDS = 1.0
_REDRAW_SECONDS = 0.1


@contextmanager
def progress_bar(
    estimate: Callable[[], int | None], *, done: int = 0, prints: bool = False
) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each case. The bar appears once the batch proves long.

    `prints` says that results go to standard output. If that is the terminal, they are their own
    sign of progress, and a bar would be drawn among them.
    """
    if not sys.stderr.isatty() or (prints and sys.stdout.isatty()):
        yield lambda: None
        return
    due = time.monotonic() + _PATIENCE_SECONDS
    draw: Callable[[int], None] | None = None

    def advance() -> None:
        nonlocal done, due, draw
        done += 1
        if time.monotonic() >= due:
            draw = draw or cleanup.enter_context(_bar(estimate()))
            draw(done)
            due = time.monotonic() + _REDRAW_SECONDS

    with ExitStack() as cleanup:
        yield advance


@contextmanager
def _bar(total: int | None) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), "cases"
    with progress.Progress(
        *columns,
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        # Refreshing takes a thread, whose locks a forked worker would inherit.
        auto_refresh=False,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(
            task, completed=done, total=total and max(total, done), refresh=True
        )
