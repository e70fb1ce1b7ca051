"""The command line: arguments in, exit status out."""

import gc
import os
import signal
import sys
from collections.abc import Sequence

INTERRUPTED = 130
PIPE_CLOSED = 141


class Terminated(KeyboardInterrupt):
    """The process was told to end. It tidies up as after Ctrl-C, then dies of the same signal."""


def _terminate(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_DFL)
    raise Terminated(number)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if arguments is None:
        # The process is ours. At Python's default, collecting takes a tenth of the start-up.
        gc.set_threshold(20_000)
        # Nothing here multiplies matrices, so numpy need not start threads for that.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        for name in "SIGTERM", "SIGHUP":
            # One that is ignored, as under nohup, stays so.
            if (number := getattr(signal, name, 0)) and signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, _terminate)
    try:
        # Imported here, so that Ctrl-C during start-up is as quiet as later.
        from diagnose.cli.dispatch import dispatch

        if arguments is not None:
            return dispatch(arguments)
        status = dispatch(sys.argv[1:])
        gc.freeze()  # Spares the exit a last walk over every object.
        return status
    except Terminated as request:
        signal.raise_signal(request.args[0])
        status = 128 + request.args[0]
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        status = PIPE_CLOSED
    # An orderly exit would free every object, wait for threads and flush to the closed pipe.
    os._exit(status)
