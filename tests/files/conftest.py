import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer
from typer.testing import CliRunner

from mixent import load_channel
from mixent.cli.command import register
from mixent.cli.commands import entropy
from mixent.cli.flags.channel import ChannelFlags
from mixent.cli.problem import build_problem


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def load(tmp_path):
    """Read a channel from a file with this text."""

    def load(text, name="h.txt", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return load_channel(tmp_path / name, **options)

    return load


@pytest.fixture
def labs(tmp_path, monkeypatch):
    """Work in a copy of data/labs."""
    shutil.copytree(Path(__file__).parent / "data" / "labs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read(labs, monkeypatch):
    """Run `mi ...` or `entropy ...` as far as reading its inputs. Gives them, and the messages."""
    inputs = []

    def mi(*, channel: ChannelFlags):
        inputs.append(build_problem(channel))

    def read_mixture(*arguments, original=entropy.read_mixture):
        inputs.append(original(*arguments))
        raise typer.Exit

    monkeypatch.setattr(entropy, "read_mixture", read_mixture)
    app = typer.Typer()
    register(app, mi)
    register(app, entropy.entropy)

    def read(line):
        words = shlex.split(line) if isinstance(line, str) else line
        inputs.clear()
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == (0 if inputs else 2)
        return SimpleNamespace(value=inputs[0] if inputs else None, message=result.stderr)

    return read
