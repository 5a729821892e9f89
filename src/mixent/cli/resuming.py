"""Taking up an earlier run, if it was this same one."""

from pathlib import Path

from mixent.base.errors import InputError
from mixent.cli.flags.output import OutputFlags
from mixent.cli.terminal import note, warn
from mixent.files.budget import TooLargeError
from mixent.files.journal import Journal
from mixent.files.packed import PackedRows
from mixent.files.results import Record, load_results

# The same data under another name is the same input: the fingerprint decides.
_NOT_COMPARED = ("input", "conventions")


def earlier_run(output: OutputFlags, settings: Record) -> tuple[int | None, PackedRows]:
    """The seed and the finished points to go on from. A seed of None in `settings` fits any."""
    if output.output is None:
        return settings["seed"], PackedRows()
    journal = Journal(output.output)
    if not output.resume:
        if journal.path.exists():
            warn(f"this replaces the unfinished run in {journal.path}. --resume goes on with it.")
        return settings["seed"], PackedRows()
    if journal.path.exists():
        saved, points = journal.read()
    elif output.output.exists():
        saved, points = _from_results(output.output)
    else:
        note(f"There is no {output.output} yet, so the run starts from its beginning.")
        return settings["seed"], PackedRows()
    _refuse_changes(saved, settings)
    if type(saved.get("seed")) is not int or points.points > settings["points"]:
        raise InputError(f"The run in {output.output} is damaged. Leave out --resume to repeat it.")
    note(f"Resuming with {points.points} of {settings['points']} points finished.")
    return saved["seed"], points


def _from_results(path: Path) -> tuple[Record, PackedRows]:
    """A finished run has no journal, but a .json, .mat or .npz file still says which run it was."""
    try:
        document = load_results(path)
    except TooLargeError:
        raise
    except InputError:
        raise InputError(
            f"{path} has no {path.name}.resume beside it: its run finished, or it is another "
            "file. Leave out --resume to replace it."
        ) from None
    settings, rows = document["settings"], document["results"]
    points = settings.get("points")
    size, rest = divmod(len(rows), points if type(points) is int and points > 0 else 1)
    if not document["complete"] or rest or not size:
        raise InputError(
            f"{path} is unfinished, and {path.name}.resume is not beside it. Put that file back, "
            "or leave out --resume to start again."
        )
    return settings, PackedRows(rows[start : start + size] for start in range(0, len(rows), size))


def _refuse_changes(saved: Record, settings: Record) -> None:
    changes = []
    for name, value in settings.items():
        if name in _NOT_COMPARED or saved.get(name) == value or (name == "seed" and value is None):
            continue
        if name == "fingerprint":
            changes.append("the input data differ")
        else:
            changes.append(f"{name} was {saved.get(name)!r:.60} and is now {value!r:.60}")
    if changes:
        raise InputError(
            f"Cannot resume another run: {'; '.join(changes)}. Repeat the first command, or leave "
            "out --resume to start again."
        )
