"""`mixent exit` gives the library's numbers."""

from pathlib import Path

import pytest

import mixent as mx


def test_it_agrees_with_the_library_and_draws(results):
    rows = results(
        "exit '[2 1; 1 1]' -c qpsk --snr 0,3 --prior 0:0.5:1 --tol 0.02 --seed 1 --plot e.png"
    )
    curve = mx.exit_curve(
        mx.Channel([[2, 1], [1, 1]], "qpsk"), [0, 3], [0, 0.5, 1], tol=0.02, rng=1
    )
    for name in ("snr_db", "prior", "value", "lower", "upper"):
        assert [row[name] for row in rows] == pytest.approx(curve.to_dict()[name])
    assert Path("e.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("prior", "words"), [("50", "from 0 to 1"), ("half", "cannot read")])
def test_a_bad_prior_is_refused(run, prior, words):
    error = " ".join(run(f"exit '[1]' -c qpsk --snr 0 --prior {prior}", 2).stderr.split())
    assert "--prior" in error
    assert words in error
