import json
from pathlib import Path

import numpy as np
import pytest
from naive import random_listed
from scipy.io import savemat

import mixent as mx


def expected(weights, means, covariances, kind="full"):
    mixture = mx.GaussianMixture(weights, means, covariances, covariance_type=kind)
    return mx.entropy(mixture, samples=200, rng=1).value


@pytest.fixture
def value(results):
    return lambda arguments: results(f"entropy {arguments} --samples 200 --seed 1")[0]["value"]


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
@pytest.mark.parametrize("size", [1, 2])
def test_every_format_and_type_gives_the_librarys_digits(value, kind, size):
    weights, means, covariances, _ = random_listed(kind, 3, size, 0.7, 0)
    arrays = {"weights": weights, "means": means, "covariances": covariances}
    np.savez("m.npz", **{f"{name}_": array for name, array in arrays.items()})
    savemat("m.mat", {"fit": arrays})
    Path("m.json").write_text(json.dumps({name: a.tolist() for name, a in arrays.items()}))
    for file in ("m.npz", "m.mat", "m.json"):
        assert value(file) == pytest.approx(expected(weights, means, covariances, kind))


@pytest.mark.parametrize("count", [2, 3])
def test_matlabs_layout(value, count):
    weights, means, full, _ = random_listed("full", count, 2, 0.7, 0)
    common = {"ComponentProportion": weights, "mu": means}
    savemat("full.mat", common | {"Sigma": full.transpose(1, 2, 0)})
    assert value("full.mat") == expected(weights, means, full)
    variances = np.einsum("kii->ki", full)
    savemat("diag.mat", common | {"Sigma": variances.T[None]})
    assert value("diag.mat --covariance-type diag") == expected(weights, means, variances, "diag")


def test_a_json_list_of_components(value):
    weights, means, full, _ = random_listed("full", 2, 2, 0.7, 0)
    parts = zip(weights.tolist(), means.tolist(), full.tolist(), strict=True)
    Path("m.json").write_text(json.dumps([{"weight": w, "mean": m, "cov": c} for w, m, c in parts]))
    assert value("m.json") == expected(weights, means, full)


def test_what_could_mean_two_things_is_refused_with_the_flag(run, value):
    arrays = {"weights": [1, 3], "means": [[0, 0], [1, 1]], "covariances": [[2, 1], [1, 2]]}
    np.savez("m.npz", **arrays)
    assert "--covariance-type tied" in run("entropy m.npz", 2).stderr
    assert "--normalize" in run("entropy m.npz --covariance-type diag", 2).stderr
    np.savez("typed.npz", **arrays, covariance_type="diag")
    assert value("typed.npz --normalize") == value("m.npz --normalize --covariance-type diag")
    np.savez("sigma.npz", weights=[0.5, 0.5], mu=[0, 1], sigma=[1, 2])
    assert "standard deviation" in run("entropy sigma.npz", 2).stderr
    np.savez("half.npz", weights=[1], means=[0])
    assert "no covariances" in run("entropy half.npz", 2).stderr


@pytest.mark.parametrize("means", [[[0], [3]], [[0, 0], [3, 1]], [[0], [3j]]])
def test_plots(run, means):
    np.savez("m.npz", weights=[0.5, 0.5], means=means, covariances=[1, 2])
    run("entropy m.npz --samples 50 --plot m.png")
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_of_three_dimensions_is_refused_before_the_work(run):
    np.savez("m.npz", weights=[1], means=[[0, 0, 0]], covariances=[1])
    result = run("entropy m.npz --plot m.png", 2)
    assert "1 or 2 real dimensions" in result.stderr
    assert not result.stdout
