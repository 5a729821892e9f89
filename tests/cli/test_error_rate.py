import numpy as np
import pytest

import mixent as mx


def test_rows_are_the_librarys(results):
    line = "error-rate --model rayleigh:2x2 --average -c qpsk --snr 30 --seed 1 --receiver ml"
    channel = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk")
    (row,), found = results(line), mx.bit_error_rate(channel, 30, receiver="ml", rng=1)
    assert (row["lower"], row["value"], row["upper"]) == (found.lower, found.value, found.upper)
    assert row["by_bit"] == found.by_bit.tolist()


def test_a_table_has_exponents_and_a_plot_decades(run, tmp_path):
    table = run("error-rate '[1]' -c qpsk --snr 0,15 --metric ser --plot ser.svg").stdout
    assert "# Symbol error rate; " in table
    assert "1.872" in table
    assert "e-08" in table
    assert "10^{-6}" in (tmp_path / "ser.svg").read_text("utf-8")


def test_a_receiver_that_needs_a_code_is_refused(run):
    assert "joint" in run("error-rate '[1]' -c qpsk --snr 0 --receiver separate", 2).stderr


def test_a_gaussian_tail_does_not_flatten_a_plot():
    from matplotlib.figure import Figure

    found = mx.bit_error_rate(mx.Channel(1, "qpsk"), np.arange(0, 28, 3))
    axes = found.plot(Figure().subplots())
    assert found.value[-1] < 1e-100
    assert axes.get_yscale() == "log"
    assert np.log10(axes.get_ylim()) == pytest.approx([-17, -0.5], abs=0.2)
