"""Everything that goes to standard error: notes, warnings, errors and the progress bar."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from mixent.base.advice import in_shell, message_of
from mixent.base.errors import InputError
from mixent.cli.interrupt import INTERRUPTED
from mixent.cli.windows import is_windows, with_double_quotes
from mixent.files.rendering import printable

FAILED = 1
BAD_INPUT = 2


def note(message: str) -> None:
    """Print one line as plain text, so that nothing in a user's name acts as markup."""
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"Warning: {_for_the_shell(message)}")


def _for_the_shell(message: str) -> str:
    """Every error and warning passes through here, so that its advice can be typed as it stands."""
    return with_double_quotes(in_shell(message)) if is_windows() else in_shell(message)


def show(pieces: Iterable[str]) -> None:
    """Print results. A character that the terminal's encoding lacks is spelled out."""
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.writelines(p.encode(encoding, "backslashreplace").decode(encoding) for p in pieces)
    sys.stdout.flush()


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage() if record.args else _for_the_shell(message_of(record.msg)))


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's notes and warnings, and end a failure with one message and a status."""
    logger, handler = logging.getLogger("mixent"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(message_of(message))
            yield
    except InputError as error:
        _leave(f"Error: {_for_the_shell(message_of(error))}", error, BAD_INPUT)
    except KeyboardInterrupt as error:
        _leave("Interrupted.", error, INTERRUPTED)
    except MemoryError as error:
        _leave("Error: out of memory. Use a smaller stack or fewer --workers.", error, FAILED)
    except BrokenPipeError:
        raise  # a reader such as `head` has left, and Typer exits quietly
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _leave(f"Error: {place}{error.strerror or error}.", error, FAILED)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _leave(message: str, error: BaseException, status: int) -> NoReturn:
    note(" ".join([*message.splitlines(), *getattr(error, "__notes__", [])]))
    raise typer.Exit(status) from None


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[str, float], None]]:
    """Give a function that takes a label and the fraction done. By default, on a terminal only."""
    if not (sys.stderr.isatty() if wanted is None else wanted):
        yield lambda label, fraction: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(file=sys.stderr, force_terminal=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda label, fraction: bar.update(task, description=label, completed=fraction)
