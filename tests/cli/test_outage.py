import numpy as np
import pytest

import mixent as mx


def test_rows_are_the_librarys(results):
    line = "outage --model rayleigh:2x2 -c qpsk --snr 30 --rate 5 --metric gaussian --seed 1"
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")
    (row,), found = results(line), mx.outage_probability(channel, 30, 5, "gaussian", rng=1)
    assert (row["lower"], row["value"], row["upper"]) == (found.lower, found.value, found.upper)


def test_a_table_has_exponents_and_a_plot_decades(run, tmp_path):
    table = run("outage --model block:4 -c qam16 --rate 8 --snr 15,25 --plot p.svg").stdout
    assert "# Outage of 8 bits (MI); " in table
    assert "5.475e-06" in table
    assert "10^{-4}" in (tmp_path / "p.svg").read_text("utf-8")


def test_a_file_is_a_stack(results, tmp_path):
    np.save(tmp_path / "h.npy", np.reshape([0.1, 1, 2, 3], (4, 1, 1)))
    assert results("outage h.npy --axes batch,rx,tx -c qpsk --rate 1 --snr 5")[0]["value"] == 0.25


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--taps 1,1 --rate 1", "random matrix"), ("--model block:2 --rate 0", "--rate must be")],
)
def test_bad_input(run, flags, words):
    assert words in run(f"outage -c qpsk --snr 0 {flags}", 2).stderr


def test_the_snr_for_an_error_rate(results, tmp_path):
    rows = results("required-snr '[1]' -c bpsk --rate 1e-2,1e-5 --metric ber --plot p.svg")
    assert rows[1]["value"] == pytest.approx(9.588, abs=0.01)
    assert "10^{-4}" in (tmp_path / "p.svg").read_text("utf-8")
