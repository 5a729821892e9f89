"""Paths that `auto` takes only on large channels, made to answer small random ones."""

import re

import pytest

from mixent.methods.chains import MatrixChains
from mixent.methods.fading.lmmse_outputs import LmmseOutputs
from tests.disguise.judge import draw_problem, judge

# The kinds of problem, and enough numbers that the path answers a few of them.
KINDS = {
    MatrixChains: ("(gmi|mmse), (matrix|stack), joint", 40),
    LmmseOutputs: (", model, lmmse", 1000),
}


@pytest.mark.parametrize("end", [0, pytest.param(10_000, marks=pytest.mark.heavy)])
@pytest.mark.parametrize("path", KINDS)
def test_a_path_of_large_channels_agrees_with_its_disguises(path, end, monkeypatch):
    """Such a path may be too wide where `auto` would never take it, but must never be wrong."""
    kind, least = KINDS[path]
    runs, prepare = [], path.prepare
    monkeypatch.setattr(path, "cost", lambda self, problem: 1.0)
    monkeypatch.setattr(path, "prepare", lambda *given: runs.append(1) or prepare(*given))
    problems = ((n, draw_problem(n)) for n in range(max(end, least)))
    found = [judge(n, each) for n, each in problems if re.search(kind, each.kind)]
    assert runs
    assert not [str(verdict) for verdict in found if verdict.fault not in (None, "wide interval")]
