"""The files in data/labs, one of each kind that labs keep, read as their owners mean them."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from typer.testing import CliRunner

import mixent as mx
from mixent.cli.app import app

pytestmark = pytest.mark.usefixtures("labs")
same = np.testing.assert_array_equal
EIGHT = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 3, 3j, -3, -3j])
EIGHT_LABELS = [[int(bit) for bit in f"{k:03b}"] for k in (0, 1, 3, 2, 4, 5, 7, 6)]


@pytest.mark.parametrize(
    ("file", "var", "expected"),
    [
        ("closure.mat", None, [[0.1, 0.2], [0.3, 0.4]]),
        ("closure_in_struct.mat", "cfg.H", [[1, 2], [3, 4]]),
        ("julia.txt", None, [[1 + 0.5j, 0.2 - 0.1j], [0.3, 1 - 1j]]),
        ("mathematica.m", None, [[1 + 0.5j, 0.2 - 0.1j], [0.3, 1 - 1j]]),
        ("permutation.mat", None, [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
    ],
)
def test_matrices(file, var, expected):
    same(mx.load_channel(file, var=var), expected)


def test_s_parameters(read):
    pytest.importorskip("skrf")
    same(mx.load_channel("thru_plain.s2p"), [[[0.9 - 0.1j]], [[0.7 - 0.4j]], [[0.4 - 0.6j]]])
    H = read("mi pair.s4p --rx-ports 2,4 --tx-ports 1,3 -c qpsk").value.stack.H
    assert H.shape == (3, 2, 2)
    np.testing.assert_allclose(abs(H[0]), [[0.9, 0.1], [0.15, 0.8]])
    np.testing.assert_allclose(np.angle(H[0], deg=True), [[-40, -10], [-80, -50]])
    assert "--rx-ports 2,4 --tx-ports 1,3" in read("mi pair.s4p -c qpsk").message
    assert "1e+09 to 3e+09 Hz" in CliRunner().invoke(app, ["inspect", "pair.s4p"]).stdout


def test_a_column_of_fading_draws(read):
    line = "mi fading_column.mat --normalize --average -c qam16"
    assert "pass --axes batch" in read(line).message
    outcome = read(f"{line} --axes batch")
    assert not outcome.message
    assert mx.mutual_information(outcome.value.channel, 10).value == pytest.approx(2.624194, 1e-5)


@pytest.mark.parametrize(
    ("taps", "expected"),
    [
        ("taps_rows.mat:pick=2,:", [1, -0.4, 0.1, 0]),
        ("taps_rows.mat:row=2", [1, -0.4, 0.1, 0]),
        ("cir_two_channels.csv:pick=b", [0.2 + 0.1j, 0.7 - 0.3j, 0.1 + 0.4j]),
        ("cir_two_channels.csv:pick=2:end,a", [0.9 + 0.1j, 0.3 - 0.2j]),
    ],
)
def test_one_response_out_of_several(read, taps, expected):
    same(read(f"mi --taps {taps} -c qpsk").value.channel.taps, expected)


def test_a_long_response(read):
    same(read("mi --taps taps_600.npy -c bpsk").value.channel.taps, np.load("taps_600.npy"))


@pytest.mark.parametrize("text", ["points8.txt:labels=points8_labels.mat", "lbin_and_x.mat"])
def test_labels_beside_the_points_or_apart(read, text):
    (found,) = read(f"mi 1 -c {text}").value.constellations
    np.testing.assert_allclose(found.points, EIGHT / np.sqrt(5.5))
    same(found.labels, EIGHT_LABELS)


@pytest.mark.parametrize(
    "content",
    [
        "000\n001\n011\n010\n100\n101\n111\n110",
        "0 1 3 2 4 5 7 6",
        "index,label\n" + "".join(f"{k},{k ^ (k >> 1 & 1):03b}\n" for k in range(8)),
        "\n".join(",".join(map(str, bits)) for bits in EIGHT_LABELS),
    ],
)
def test_labels_in_a_text_file(content):
    Path("labels.csv").write_text(content)
    same(mx.load_constellation("points8.txt", labels=Path("labels.csv")).labels, EIGHT_LABELS)


def test_the_file_of_labels_is_not_overwritten():
    line = "mi 1 -c points8.txt:labels=labels.csv --snr 0 -o labels.csv"
    Path("labels.csv").write_text("0 1 3 2 4 5 7 6")
    assert CliRunner().invoke(app, line.split()).exit_code == 2


def test_labels_by_order(read):
    line = "mi 1 -c row_order_labels.mod --snr 0 --metric gmi"
    assert "-c FILE:labels=order" in CliRunner().invoke(app, line.split()).stderr
    (found,) = read("mi 1 -c row_order_labels.mod:labels=order").value.constellations
    same(found.labels, [[0, 0], [0, 1], [1, 0], [1, 1]])
    with pytest.raises(mx.InputError, match="there are 3"):
        mx.load_constellation("[1 2 3]", labels="order")


def test_users_and_their_antennas_merge():
    stored = np.load("sionna_7d.npy")
    H = mx.load_channel("sionna_7d.npy", axes="batch,rx,rx,tx,tx,batch,batch")
    assert H.shape == (1, 2, 3, 4, 2)
    same(H[0, 1, 2], stored[0, 0, :, :, 0, 1, 2])
    with pytest.raises(mx.InputError, match=r"batch,rx,rx,tx,tx,batch,batch.* for Sionna's"):
        mx.load_channel("sionna_7d.npy")


@pytest.mark.parametrize("file", ["gmm_priors_dxk.mat", "gmm_means_dxk.mat"])
def test_one_column_for_each_component(read, file):
    mixture = read(f"entropy {file}").value
    same(mixture.weights, [0.2, 0.3, 0.5])
    same(mixture.means, [[0, 1], [3, 0], [-2, 2]])
    same(mixture.covariances, [[1, 1], [2, 1], [0.5, 2]])


def test_a_mixture_as_a_table(read):
    mixture = read("entropy gmm_table.csv").value
    same([mixture.weights, *mixture.means.T, mixture.covariances], [[0.4, 0.6], [-1, 2], [1, 0.25]])


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("std", "3", 9),
        ("var_y,var_x", "3,2", [2, 3]),
        ("cov_xx,cov_yy,cov_xy", "2,3,1", [[2, 1], [1, 3]]),
        ("cov_xx,cov_xy,cov_yx,cov_yy", "2,1,1,3", [[2, 1], [1, 3]]),
    ],
)
def test_covariances_in_a_table_go_by_their_names(read, header, row, expected):
    Path("m.csv").write_text(f"weight,mean_x,mean_y,{header}\n.5,0,1,{row}\n.5,2,3,{row}")
    mixture = read("entropy m.csv").value
    same(mixture.means, [[0, 1], [2, 3]])
    same(mixture.covariances, [expected] * 2)


def test_matlab_objects_are_named_with_the_line_that_exports_them(read):
    for command in ("entropy", "mi -c qpsk"):
        message = read(f"{command} gmdistribution_stub.mat").message
        assert "'gm' is a MATLAB gmdistribution object" in message
        assert "struct('weights', gm.ComponentProportion, 'means', gm.mu," in message
    stub = Path("gmdistribution_stub.mat").read_bytes()[128:]
    scipy.io.savemat("both.mat", {"H": np.eye(2)})
    with open("both.mat", "ab") as file:
        file.write(stub + stub.replace(b"gm\0", b"gn\0"))
    same(mx.load_channel("both.mat"), np.eye(2))
    for name in ("gm", "gn"):
        assert f"{name}.Sigma" in read(f"mi both.mat --var {name} -c qpsk").message


def test_minkowskis_metric_is_euclidean_by_default():
    neighbors = pytest.importorskip("sklearn.neighbors")
    points = np.random.default_rng(0).normal(size=(9, 2))
    for parameters in (None, {"p": 2}):
        model = neighbors.KernelDensity(metric="minkowski", metric_params=parameters).fit(points)
        mixture = mx.GaussianMixture.from_sklearn(model)
        same(mixture.means, points)
        same(mixture.covariances, model.bandwidth_**2)
    model = neighbors.KernelDensity(metric="minkowski", metric_params={"p": 3}).fit(points)
    with pytest.raises(mx.InputError, match="not a Gaussian mixture"):
        mx.GaussianMixture.from_sklearn(model)
