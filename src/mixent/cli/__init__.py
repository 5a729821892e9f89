"""The `mixent` command."""

import os
import signal
import sys
import threading
from types import FrameType

INTERRUPTED = 130
_GRACE_SECONDS = 0.8


def main() -> None:
    """Run the command line, and exit with its status."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        from mixent.cli.app import app

        app(prog_name="mixent")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Unwind as usual, but leave in any case: the compiler can swallow the exception or run on."""
    timer = threading.Timer(_GRACE_SECONDS, _leave)
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt


def _leave() -> None:
    if sys.stderr.isatty():
        os.write(sys.stderr.fileno(), b"\x1b[?25h\n")  # the progress bar hid the cursor
    os._exit(INTERRUPTED)
