"""The checks on `--save`, before the work starts."""

from pathlib import Path

from mixent.cli.flags.output import OutputFlags


def check_save(
    save: Path | None, suffixes: tuple[str, ...], inputs: list[str | None], output: OutputFlags
) -> None:
    output.check_extra("--save", save, suffixes)
