from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import mixent as mx


def test_taps(results):
    [row] = results("mi --taps '[1 -1]' --normalize --noise real -c bpsk --snr 0.823 --seed 1")
    assert row["lower"] < 0.4999 < row["upper"]


def test_required_snr(run, results):
    rows = results("required-snr 1 -c qam16 --rate 3.2,1:2 --metric gmi --plot snr.png")
    assert [row["rate"] for row in rows] == [3.2, 1, 2]
    assert rows[0]["value"] == pytest.approx(10.161, abs=0.015)
    assert Path("snr.png").read_bytes().startswith(b"\x89PNG")
    assert "0.187" in run("required-snr 1 -c bpsk --noise real --rate 0.5").stdout


def test_precode_saves_the_precoder_that_it_rated(results):
    line = "precode '[2 1j; 1 1]' -c qpsk --snr 0 --seed 1 --max-nodes 1e8"
    best, *baselines = results(f"{line} --save p.mat --plot gain.svg")
    assert [row["precoding"] for row in baselines] == ["none", "water-filling"]
    assert best["lower"] > max(row["upper"] for row in baselines)
    channel = mx.Channel(np.array([[2, 1j], [1, 1]]) @ loadmat("p.mat")["P"][0], "qpsk")
    assert mx.mutual_information(channel, 0, rng=2).value == pytest.approx(best["value"], abs=0.03)
    assert "Water-filling" in Path("gain.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("required-snr 1 -c qpsk --rate 2", "cannot reach"),
        ("required-snr 1 -c qpsk --rate half", "--rate cannot read"),
        ("required-snr 1 -c qpsk --rate 0:1", "above 0"),
        ("precode --taps '[1 1]' -c qpsk --snr 0", "one matrix"),
        ("precode 1 -c qpsk --snr 0 --save p.txt", ".npz or .mat"),
        ("mi --taps '[0 0]' -c qpsk --snr 0", "all zero"),
    ],
)
def test_bad_input(run, line, message):
    assert message in run(line, status=2).stderr
