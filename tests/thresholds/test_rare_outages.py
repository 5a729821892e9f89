import naive_outage
import numpy as np
import pytest
from scipy.stats import ncx2

import mixent as mx
from mixent.thresholds.proposal import PLAIN_SHARE, Proposal, basis_of

CASES = naive_outage.cases()
SLOW = "low rate", "high rate", "shaped"
SURE = {"confidence": 0.999, "rng": 1}


def fading(model, points="qam16", **noise):
    return mx.FadingChannel(mx.catalogue.named_source(model), points, **noise)


def holds(result, truth, slack=0.0):
    return np.all((result.lower * (1 - slack) <= truth) & (truth <= result.upper * (1 + slack)))


def test_reference_values():
    one = mx.outage_probability(fading("rayleigh:1x1"), [30, 95], 2)
    assert one.value == pytest.approx([0.003244, 3.2495e-3 * 10**-6.5], rel=2e-4)
    blocks = mx.FadingChannel(mx.catalogue.block_fading(4), "qam16")
    four = mx.outage_probability(blocks, [15, 20, 25, 38], 8, rtol=0.01)
    assert four.value[:3] == pytest.approx([5.99e-3, 1.83e-4, 5.48e-6], rel=0.01)
    assert four.value[3] < 1e-9
    assert not one.samples.any()
    assert not four.samples.any()
    assert "Law of the gains: answered" in four.explain()


def test_one_rician_stream_far_into_the_tail():
    snr = np.array([0, 10, 30, 60])
    found = mx.outage_probability(fading("rician:3x1:4"), snr, 2, "gaussian", rtol=1e-4)
    assert holds(found, ncx2.cdf(2 * 5 * 3 / 10 ** (snr / 10), 6, 2 * 12))


@pytest.mark.parametrize(
    ("rate", "keywords"),
    [
        (3.5, {"metric": "gmi"}),
        (2.5, {"receiver": "lmmse", "of": [0, 2]}),
        (2.5, {"receiver": "zf", "given": [1], "metric": "gmi"}),
        (0.6, {"metric": "ngmi"}),
    ],
)
def test_unlike_blocks_agree_with_a_count(rate, keywords):
    points = [mx.Constellation.maxwell_boltzmann("qam16", 2.5), "bpsk", "qam16"]
    channel = fading("block:3", points, noise_cov=[1, 4, 0.5])
    exact = mx.outage_probability(channel, 4, rate, **keywords)
    counted = mx.outage_probability(channel, 4, rate, samples=2000, **keywords, **SURE)
    assert exact.samples == 0
    assert 0.05 < counted.lower < exact.lower < exact.upper < counted.upper < counted.lower + 0.1


@pytest.mark.parametrize("covariance", [[[1, 0.9], [0.9, 1]], None])
def test_streams_that_interfere_are_not_integrated(covariance):
    channel = fading("block:2" if covariance else "fading:2", noise_cov=covariance)
    assert mx.outage_probability(channel, 10, 4, "gaussian", rng=1).samples > 0


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.heavy] * (n in SLOW)) for n in CASES]
)
def test_weighted_draws_find_rare_outages(name):
    case = CASES[name]
    found, truth = case.estimate(case.snrs[1], rtol=0.3, **SURE), case.truth()[1]
    assert holds(found, truth)
    assert truth < 2e-6
    assert found.converged
    assert found.paths["Weighted matrices"] == "answered"


@pytest.mark.parametrize("model", ["rician:2x3:2", "kronecker:3x2:0.6:-0.8", "fading:3:1"])
def test_every_family_draws_from_its_density(model):
    """Weighted draws must give the model's own moments, whichever family has most of them."""
    channel = fading(model, "qpsk", noise_cov=[1, 2, 0.5][: 2 + ("2x3" not in model)])
    basis, rng = basis_of(channel), np.random.default_rng(1)
    proposal, root = Proposal(basis, 3.0), channel.source.mean_gram_root
    for family, start in zip(proposal.families, proposal.starts, strict=False):
        proposal.shares = np.zeros_like(proposal.shares)
        proposal.shares[start : start + len(family)] = 0.7 / len(family)
        proposal.shares[0] += 0.3
        drawn = proposal.draw(1500, rng)
        weights, H = 1 / (proposal.densities(drawn) @ proposal.shares), basis.matrices(drawn)
        energy = (np.abs(H) ** 2).sum(axis=(1, 2)) / (np.abs(root) ** 2).sum()
        samples = weights * np.array([np.ones(len(H)), energy])
        assert np.all(np.abs(samples.mean(axis=1) - 1) < 4 * samples.std(axis=1) / len(H) ** 0.5)


def test_a_fit_keeps_the_models_own_law():
    proposal = Proposal(basis_of(fading("rayleigh:2x2")), 1e4)
    densities = proposal.densities(proposal.draw(300, np.random.default_rng(1)))
    weights = 1 / (densities @ proposal.shares)
    proposal.fit(densities[weights < 1e-6], weights[weights < 1e-6])
    assert proposal.shares.sum() == pytest.approx(1)
    assert 1 < (1 / (densities @ proposal.shares)).max() <= 1 / PLAIN_SHARE


def test_the_default_goes_on_and_tol_does_not():
    case = CASES["log det"]
    default, rough = (case.estimate(30, rng=1, tol=tol) for tol in (None, 0.01))
    assert 0 < default.upper - default.lower <= 0.4 * default.value < 1e-6
    assert rough.lower == 0 < rough.value < rough.upper < 0.02
    assert rough.samples == 256
    assert case.estimate(30, rng=1, workers=3).upper == default.upper


def test_out_of_reach_is_an_upper_bound():
    own = mx.FadingChannel(lambda rng: mx.catalogue.rayleigh(2, 2)(rng), "qpsk")
    quiet = mx.outage_probability(own, 45, 6, "gaussian", max_nodes=1e8, rng=1)
    with pytest.warns(mx.ConvergenceWarning, match="rtol"):
        asked = mx.outage_probability(own, 45, 6, "gaussian", max_nodes=1e8, rtol=0.2, rng=1)
    assert quiet.converged
    assert 0 == asked.lower < asked.value < asked.upper < quiet.upper < 0.01


def test_an_outage_below_any_double_is_not_zero():
    with pytest.warns(mx.ConvergenceWarning):
        found = mx.outage_probability(fading("rayleigh:64x1"), 100, 1, rtol=0.2, max_nodes=1e8)
    assert 0 < found.value < found.upper < 1e-250


def test_the_control_keeps_the_interval_honest():
    case = CASES["equal columns"]._replace(snrs=(4,))
    found = case.estimate(4, tol=0.025, **SURE)
    assert holds(found, case.truth())
    assert found.stderr < 0.7 * np.sqrt(found.value * (1 - found.value) / found.samples)


@pytest.mark.parametrize(("snr", "metric"), [(14, "gaussian"), (30, "mi")])
def test_the_default_does_not_seek_what_weights_cannot_reach(snr, metric):
    channel = mx.FadingChannel(mx.catalogue.rayleigh(16, 16), "qam16")
    found = mx.outage_probability(channel, snr, 40 - 8 * (metric == "mi"), metric, rng=1)
    assert 0 == found.lower < found.value < 1e-20 < found.upper < 0.02
    assert "seems too rare" in found.explain()


@pytest.mark.heavy
def test_the_default_gives_up_on_what_weights_cannot_reach(monkeypatch):
    monkeypatch.setattr("mixent.thresholds.outages._LARGE", np.inf)  # so that they are tried
    found = mx.outage_probability(fading("rayleigh:16x16"), 14, 40, "gaussian", rng=1)
    assert 0 == found.lower < found.value < 1e-20 < found.upper < 0.02
    assert "too few of its draws" in found.explain()


def test_a_saturated_rate_with_a_heavy_tail_is_not_taken_for_beyond_use():
    """Zero forcing carries everything on nearly every matrix, and next to nothing on a few."""
    channel = mx.FadingChannel(mx.catalogue.rayleigh(12, 12), "qpsk")
    found = mx.outage_probability(channel, 50, 12, receiver="zf", max_nodes=1e8, rng=1)
    assert "seems too rare" not in found.explain()
