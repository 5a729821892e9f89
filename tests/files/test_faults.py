"""The files in data/faults, each of a kind that is easy to misread, with their right values."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from typer.testing import CliRunner

import mixent as mx
from mixent.cli.app import app

same, close = np.testing.assert_array_equal, np.testing.assert_allclose


@pytest.fixture(autouse=True)
def faults(in_empty_folder):
    shutil.copytree(Path(__file__).parent / "data" / "faults", ".", dirs_exist_ok=True)


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def value(line):
    result = run(f"{line} --workers 1 --seed 1 --format json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["results"][0]["value"]


def test_polar_points():
    assert value("mi 1 -c apsk_polar.csv --snr 10") == pytest.approx(3.157, abs=1e-3)


def test_matrix_market():
    same(mx.load_channel("fortran.mtx"), [[15]])
    for name, message in (("decimal_comma", "'0,75' is not a number"), ("no_rows", "empty")):
        with pytest.raises(mx.InputError, match=message):
            mx.load_channel(f"{name}.mtx")


def test_a_comment_that_looks_like_an_option_line():
    same(mx.load_channel("commented.txt"), [[1, 2, 3], [4, 5, 6]])


def test_draws_that_are_read_as_receivers():
    line = "mi fades.csv --normalize -c qam16 --snr 10"
    advice = re.search(r"300 receivers.*?pass (--axes \w+)", run(line).stderr)[1]
    assert value(f"{line} {advice} --average --tol 1e-4") == pytest.approx(2.57302, abs=1e-4)
    with pytest.warns(UserWarning, match='300 receivers.*axes="batch"') as caught:
        mx.load_channel("fades.csv")
    assert caught[0].filename == __file__


def test_path_loss_gets_its_hint_in_python_too():
    with pytest.warns(UserWarning, match="-100 dB.*normalize=True"):
        mx.load_channel("1e-5")


def test_a_differential_lane():
    assert (
        "--rx-ports 2-4 --tx-ports 1-3 for differential"
        in run("mi lane.s4p -c pam4 --snr 0").stderr
    )
    lane = mx.load_channel("lane.s4p", tx_ports="1-3", rx_ports="2-4")
    close(lane[[0, -1]], [[[0.82464]], [[0.67513]]])
    line = "-c pam4 --snr 10"
    found = value(f"mi lane.s4p --tx-ports 1-3 --rx-ports 2-4 --pick 1 {line}")
    assert found == pytest.approx(value(f"mi 0.82464 {line}"))


def test_a_reference_that_ends_in_a_point():
    close(mx.load_channel("dotted.s2p").ravel(), [0.9, 0.8] * np.exp(-1j * np.radians([10, 20])))


def test_the_advice_names_the_labels_in_the_file():
    advice = re.search(r"-c (\S+)\.", run("mi 1 --snr 0 -c points_and_order.mat").stderr)[1]
    line = "mi 1 --metric gmi --snr 10 -c"
    assert value(f"{line} {advice}") == pytest.approx(value(f"{line} qam16"), abs=1e-3)
    assert advice in run(f"{line} points_and_order.mat:var=C").stderr


def test_labels_are_no_points():
    advice = re.search(r"-c (\S+)\.", run("mi 1 --snr 0 -c only_labels.mat").stderr)[1]
    np.save("points.npy", scipy.io.loadmat("points_and_order.mat")["C"])
    line = "mi 1 --metric gmi --snr 10 -c"
    found = value(f"{line} {advice.replace('POINTS', 'points.npy')}")
    assert found == pytest.approx(value(f"{line} qam16"), abs=1e-3)


def test_two_fits_are_not_pooled():
    message = run("entropy two_fits.csv").stderr
    assert "'model' tells 2 mixtures apart" in message
    assert "--normalize" not in message
    Path("a.csv").write_text("weight,mean,var\n0.5,0,1\n0.5,3,1")
    advice = re.search(r"--pick \S+", message)[0]
    assert value(f"entropy two_fits.csv {advice}") == value("entropy a.csv")
    assert "pooled" in run("entropy two_fits.csv --normalize --workers 1").stderr


@pytest.mark.parametrize("line", ["entropy {}", "mi {} -c qpsk --snr 0", "mi 1 -c {} --snr 0"])
def test_a_header_with_no_rows(line):
    assert "a header with no rows" in run(line.format("header_only.csv")).stderr


@pytest.mark.parametrize("start", ["%", "% note\n%%"])
def test_the_sizes_of_a_matrix_with_a_damaged_banner_are_no_entries(load, start):
    with pytest.raises(mx.InputError, match="first line"):
        load(f"{start}MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5", "h.mtx")


def test_a_negative_standard_deviation_is_not_squared():
    Path("a.csv").write_text("weight,mean,std\n0.5,0,-1\n0.5,3,1")
    assert "is negative" in run("entropy a.csv").stderr
