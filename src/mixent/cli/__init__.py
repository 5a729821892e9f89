"""The `mixent` command."""

import sys

from mixent.cli.interrupt import INTERRUPTED, watch_for_interrupt


def main() -> None:
    """Run the command line, and exit with its status."""
    was_interrupted = watch_for_interrupt()
    try:
        from mixent.cli.app import app

        app(prog_name="mixent")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception:
        if not was_interrupted.is_set():
            raise
        sys.exit(INTERRUPTED)  # the compiler swallowed Ctrl-C, and failed for that
