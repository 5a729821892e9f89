"""No output of a command replaces one of its inputs, however either is spelled."""

import json
import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from mixent.cli.app import app

MI = "-c bpsk --snr 0 --workers 1"
RECORDED = "--sent h.npz:var=x --received h.npz:var=y -c bpsk"


@pytest.fixture(autouse=True)
def inputs(in_empty_folder, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for name in ("h.csv", "h.png", "run.json.resume"):
        Path(name).write_text("2\n")
    Path("labels.csv").write_text("0\n1\n")
    Path("m.csv").write_text("weight,mean,var\n1,0,1\n")
    np.savez("h.npz", H=[[2.0]], x=[-1.0, 1] * 50, y=np.linspace(-1, 1, 100))
    Path("s.txt").write_bytes(bytes([1, 2]))
    fields = {"core:datatype": "ci8", "core:dataset": "s.txt"}
    Path("s.sigmf-meta").write_text(json.dumps({"global": fields}))
    os.mkdir("sub")
    os.symlink("h.csv", "soft.csv")
    os.link("h.csv", "hard.csv")


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        f"mi ~/h.csv {MI} -o h.csv",
        f"mi h.csv {MI} --output=~/h.csv",
        f"mi soft.csv {MI} -o sub/../h.csv",
        f"mi h.csv {MI} -o soft.csv",
        f"mi h.csv {MI} -o hard.csv",
        f"mi ~/h.npz:var=H {MI} -o h.npz --resume",
        f"mi --taps ~/h.csv:pick=1 {MI} -o h.csv",
        f"mi 1 --noise-cov ~/h.csv {MI} -o h.csv",
        f"mi ~/h.png {MI} --plot h.png",
        f"mi run.json.resume {MI} -o run.json",
        f"mi s.sigmf-meta {MI} -o s.txt",
        "mi 1 --snr 0 -c '[-1 1]:labels=(~/labels.csv:pick=:,1)' -o labels.csv",
        f"compare ~/h.csv {MI} -o h.csv",
        "required-snr ~/h.csv -c bpsk --rate 0.5 -o h.csv",
        f"precode ~/h.npz --var H {MI} --save h.npz",
        f"shape ~/h.csv {MI} --save h.csv",
        f"precode ~/h.csv --tones {MI} -o h.csv",
        f"error-rate ~/h.csv {MI} -o h.csv",
        f"outage ~/h.csv --rate 0.5 {MI} -o h.csv",
        f"exit ~/h.csv {MI} -o h.csv",
        f"rate {RECORDED} --rows ~/labels.csv -o labels.csv",
        f"rate {RECORDED} --H ~/h.csv -o h.csv",
        "entropy ~/m.csv -o m.csv",
        "rate ~/h.npz --sent x --received y -c bpsk -o h.npz",
        "rate --sent ~/h.npz:var=x --received ~/h.npz:var=y -c bpsk -o h.npz",
    ],
)
def test_an_input_is_not_replaced(line):
    before = contents()
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert (result.exit_code, "is an input of this run" in result.stderr) == (2, True), (
        result.stderr
    )
    assert contents() == before


def test_a_run_replaces_and_resumes_its_own_results():
    for more in ("", "", "--resume"):
        line = f"mi h.csv {MI} --seed 1 --output=~/out.npz {more}"
        assert CliRunner().invoke(app, shlex.split(line)).exit_code == 0
    assert Path("out.npz").exists()
