"""Leaving soon after Ctrl-C, even from inside LAPACK or the compiler."""

import os
import signal
import socket
import sys
import threading
import time

INTERRUPTED = 130
_GRACE_SECONDS = 0.7  # for KeyboardInterrupt to unwind as usual


def watch_for_interrupt() -> threading.Event:
    """Start a thread that hears of the signal at once, while Python's own handler must wait."""
    seen = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        signal.set_wakeup_fd(writer.fileno())
        threading.Thread(target=_watch, args=(reader, writer, seen), daemon=True).start()
    return seen


def _watch(reader: socket.socket, writer: socket.socket, seen: threading.Event) -> None:
    with reader, writer:
        while signal.SIGINT not in reader.recv(1):
            pass
        seen.set()
        time.sleep(_GRACE_SECONDS)
        if sys.stderr.isatty():
            os.write(sys.stderr.fileno(), b"\x1b[?25h\n")  # the progress bar hid the cursor
        os._exit(INTERRUPTED)
