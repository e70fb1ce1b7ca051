"""The command line: arguments in, exit status out."""

import os
import sys
from collections.abc import Sequence

INTERRUPTED = 130
PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        # Imported here, so that Ctrl-C during start-up is as quiet as later.
        from diagnose.cli.dispatch import dispatch

        return dispatch(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        status = PIPE_CLOSED
    # An orderly exit would free every object, wait for threads and flush to the closed pipe.
    os._exit(status)
