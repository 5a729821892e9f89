import numpy as np
import pytest
from naive import Link, agrees, rayleigh

import mixent as mx
from mixent.inputs.constellation import as_constellation

pytestmark = pytest.mark.filterwarnings("error::mixent.ConvergenceWarning")
QAM16 = as_constellation("qam16")
CONSTELLATIONS = {
    "qam16": QAM16,
    "psk8": as_constellation("psk8"),
    "shaped": mx.Constellation(
        QAM16.points,
        probabilities=(mass := np.exp(-(np.abs(QAM16.points) ** 2))) / mass.sum(),
        labels=QAM16.labels,
    ),
    "shuffled labels": mx.Constellation(
        QAM16.points, labels=np.random.default_rng(0).permutation(QAM16.labels)
    ),
    "repeated points": mx.Constellation([0, 1, 1, 2j], labels=[[0, 0], [0, 1], [1, 0], [1, 1]]),
}


@pytest.mark.parametrize("quantity", ["gmi", "mmse"])
@pytest.mark.parametrize("name", CONSTELLATIONS)
@pytest.mark.parametrize("shape", [(1, 1), (3, 2)])
def test_against_brute_force(quantity, name, shape):
    H, c = rayleigh(*shape, 2), CONSTELLATIONS[name]
    truth = Link(H, c.points, 9, c.probabilities, labels=c.labels).average(quantity)
    function, channel = getattr(mx, quantity), mx.Channel(H, c)
    for method in ("auto", "exact"):
        assert agrees(function(channel, 9, method=method, max_nodes=1e8, rng=0), *truth)
    for method in (mx.Sandwich(k=2), mx.Sandwich(k=3, look_ahead="fitted")):
        r = function(channel, 9, method=method, samples=10_000, rng=0)
        assert agrees(r, *truth, width={"gmi": 0.8, "mmse": 0.08}[quantity])


@pytest.mark.parametrize("method", ["quadrature", "exact"])
def test_the_error_matrix_of_parallel_streams(method):
    r = mx.mmse(mx.Channel(np.diag([1, 2j]), ["psk8", "qam16"]), 3, method=method, tol=0.003, rng=0)
    each = [mx.mmse(mx.Channel(h, c), 3).value for h, c in ((1, "psk8"), (2, "qam16"))]
    np.testing.assert_allclose(
        r.error_matrix, np.diag(each), atol=4 / max(r.samples, 1e4) ** 0.5 / 2
    )


def test_the_error_matrix_against_brute_force():
    H = rayleigh(2, 3, 1)
    link = Link(H, as_constellation("qpsk").points, 6)
    sent, z = link.draw(40_000, 0)
    posterior = np.exp(link.log_likelihoods(z) + link.log_prior - link.logpdf(z)[:, None])
    error = posterior @ link.inputs - link.inputs[sent]
    outer = error[:, :, None] * error[:, None].conj()
    r = mx.mmse(mx.Channel(H, "qpsk"), 6, samples=40_000, rng=0)
    assert (np.abs(r.error_matrix - outer.mean(axis=0)) < 6 * outer.std(axis=0) / 200).all()


def test_a_four_dimensional_format():
    """Two 4-QAM symbols under a parity check, which is the same as listing its eight points."""
    base = as_constellation("qpsk")
    pairs = np.array(
        [(a, b) for a in range(4) for b in range(4) if (a * 4 + b).bit_count() % 2 == 0]
    )
    labels = base.labels[pairs].reshape(8, 4)[:, :3]
    format_ = mx.Constellation(base.points[pairs], labels=labels)
    for H in (np.eye(2), rayleigh(3, 2, 0)):
        link = Link(np.eye(len(H))[:, :1], np.arange(8.0), 0, labels=labels)
        link.means = 10**0.1 * format_.points @ H.T
        for quantity, function in (("mi", mx.mutual_information), ("gmi", mx.gmi)):
            truth = link.average(quantity, 100_000)
            for method in ("quadrature", "sandwich"):
                assert agrees(function(mx.Channel(H, format_), 2, method=method, rng=0), *truth)
    scalar, eye = (mx.mutual_information(mx.Channel(H, format_), 2).value for H in (1, np.eye(2)))
    assert scalar == eye
    assert agrees(
        mx.gmi(mx.Channel(np.eye(4), format_), 2, method="sandwich", rng=0),
        2 * mx.gmi(mx.Channel(1, format_), 2).value,
    )


def test_missing_labels_are_refused():
    with pytest.raises(mx.InputError, match="needs bit labels"):
        mx.gmi(mx.Channel(1, mx.Constellation([-1, 1])), 0)


def test_a_known_stream_leaves_the_mmse_of_the_others():
    channel = mx.Channel([[0.6, 2], [0.8, -1]], "bpsk", noise="real")
    assert mx.mmse(channel, 0, given=[1]).value == pytest.approx(0.4496, abs=1e-4)
