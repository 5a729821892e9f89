import json
import shlex

import pytest
from typer.testing import CliRunner

from mixent.cli.app import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run


@pytest.fixture
def results(run):
    """The rows that a command line gives as JSON."""
    return lambda line: json.loads(run(f"{line} --format json").stdout)["results"]
