from pathlib import Path

import numpy as np
import pytest

import mixent as mx
from mixent.files.saved_constellation import SUFFIXES, save_constellation


def test_c_reads_back_what_was_rated(results):
    line = "shape 1 -c qam16 --snr 8 --metric gmi --save shaped.csv --plot shaped.svg"
    shaped, start = results(line)
    assert shaped["lower"] > start["upper"] + 0.05
    [again] = results("mi 1 -c shaped.csv --snr 8 --metric gmi")
    assert again["value"] == pytest.approx(shaped["value"], abs=1e-5)
    assert "Quadrature" in Path("shaped.svg").read_text("utf-8")


def test_a_peak_limit_says_how_to_read_the_file(run, results):
    shown = run("shape 1 -c pam8 --noise real --snr 5 --peak --save p.mat")
    assert "-c p.mat:normalize=false" in shown.stderr
    [again] = results("mi 1 -c p.mat:normalize=false --noise real --snr 5")
    assert f"{again['value']:.4f}"[:-1] in shown.stdout


def test_a_held_entropy_is_shown_beside_maxwell_boltzmann(results):
    shaped, _, usual = results("shape 1 -c qam16 --snr 8 --entropy 3.5 --symmetric --metric ngmi")
    assert [shaped["entropy_bits"], usual["entropy_bits"]] == pytest.approx([3.5, 3.5])
    expected = mx.ngmi(mx.Channel(1, mx.Constellation.maxwell_boltzmann("qam16", 3.5)), 8)
    assert shaped["value"] >= usual["value"] == pytest.approx(expected.value, abs=1e-6)


def test_intensities_stay_so_by_default(results):
    line = "shape 1 -c '[0 1]' --noise real --snr 3 --vary points --seed 1"
    assert min(results(line)[0]["points_real"]) == pytest.approx(0, abs=1e-3)
    assert min(results(f"{line} --no-nonnegative")[0]["points_real"]) < -0.9


def test_an_average_over_a_model(results):
    line = "shape --model rayleigh:1x1 --average -c qam16 --snr 5 --samples 400 --max-nodes 3e7"
    shaped, start = results(f"{line} --seed 1")
    assert shaped["value"] > start["value"]
    assert shaped["entropy_bits"] < start["entropy_bits"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("points", [[-1, 1], [0, 1, 2, 3], [1j, -1, 0.5, 2], 1j * np.eye(4)[:, :2]])
@pytest.mark.parametrize("is_labelled", [True, False])
def test_saved_files_come_back_whole(tmp_path, points, is_labelled, suffix):
    size = len(points)
    labels = mx.Constellation(f"pam{size}").labels if is_labelled else None
    mass = np.arange(1, size + 1) / (size * (size + 1) / 2)
    save_constellation(path := tmp_path / f"c{suffix}", np.array(points) * 1.0, mass, labels)
    loaded = mx.load_constellation(path, normalize=False)
    assert np.array_equal(loaded.points, points)
    assert loaded.probabilities == pytest.approx(mass, rel=1e-14)
    assert np.array_equal(loaded.labels, labels)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("shape 1 -c '[1]' --snr 0", "only one point"),
        ("shape 1 -c '[1 2]' --snr 0 --metric gmi", "labels"),
        ("shape 1 -c qpsk --snr 0 --entropy 3", "--entropy is in bits"),
        ("shape 1 -c qpsk --snr 0,5 --save c.csv", "one --snr"),
        ("shape 1 -c qpsk --snr 0 --save c.txt", ".csv"),
    ],
)
def test_bad_input(run, line, message):
    assert message in run(line, status=2).stderr
