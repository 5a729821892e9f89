"""Writing a file so that it is always either its old or its new content."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mixent.base.errors import InputError
from mixent.files.opening import note_output

# Seconds. A virus scanner or an indexer on Windows lets go of a file within about that long.
_PAUSES = (0.02, 0.1, 0.4)


class FileInUseError(PermissionError):
    """Windows does not replace a file while another program has it open."""


def is_stream(path: Path) -> bool:
    """Whether `path` is a device or a pipe, which is written to and never replaced."""
    named_descriptor = path.parent == Path("/dev/fd") or path == Path("/dev/stdout")
    return named_descriptor or (path.exists() and not path.is_file() and not path.is_dir())


def check_writable(path: Path) -> None:
    """Refuse, before any work, a path that could not be written after it."""
    note_output(path)
    try:
        if is_stream(path):
            return
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
        trial = _temporary_beside(path.resolve())
        try:
            trial.write_bytes(b"\n")
        finally:
            trial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def write_atomically(path: Path, content: Iterable[bytes]) -> None:
    """Replace `path`, or the file that it links to. After a failure the old content stands."""
    note_output(path)
    if is_stream(path):
        with path.open("ab") as stream:
            stream.writelines(content)
        return
    target = path.resolve()
    temporary = _temporary_beside(target)
    try:
        write_durably(temporary, content, "xb")
        if target.exists():
            shutil.copymode(target, temporary)
        _replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_durably(path: Path, content: Iterable[bytes], mode: str) -> None:
    """Write or append, and return only when the bytes are on the disk."""
    with path.open(mode) as file:
        file.writelines(content)
        file.flush()
        os.fsync(file.fileno())


def _replace(source: Path, target: Path) -> None:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            os.replace(source, target)
            return
    raise FileInUseError(
        errno.EACCES, "it cannot be replaced. If another program has it open, close it there"
    )


def _temporary_beside(path: Path) -> Path:
    return path.with_name(f".mixent-{uuid.uuid4().hex[:12]}.tmp")
