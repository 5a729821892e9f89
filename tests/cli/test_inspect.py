"""`mixent inspect`."""

from pathlib import Path

import numpy as np
import scipy.io


def test_variables_shapes_and_scale(run):
    variables = {"run": {"H": np.full((2, 3, 4), 1e-5j), "site": "roof"}, "bad": np.nan}
    scipy.io.savemat("h.mat", variables)
    lines = {line.split()[0]: line for line in run("inspect h.mat").stdout.splitlines()}
    assert lines["run.H"].split()[1:5] == ["2x3x4", "complex", "1e-05", "-100.0"]
    assert "--axes" in lines["run.H"]
    assert "--normalize" in lines["run.H"]
    assert "text" in lines["run.site"]
    assert "NaN" in lines["bad"]
    assert "bad" not in run("inspect h.mat --var run").stdout


def test_a_table_shows_its_names(run):
    Path("h.csv").write_text("id,re,im\nfirst,1,0\nsecond,0,1\n")
    assert "columns re, im; rows first, second" in run("inspect h.csv").stdout


def test_names_are_not_markup(run):
    np.savez("h.npz", **{"[bold]H[/x]": np.eye(2), "\x1b[2J": np.eye(2)})
    for text in (run("inspect h.npz").stdout, run("inspect h.npz --var x", status=2).stderr):
        assert "[bold]H[/x]" in text
        assert r"\x1b[2J" in text
