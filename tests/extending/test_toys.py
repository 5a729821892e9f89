"""A new path, quantity or receiver is one file and one line in a table, on any kind of channel."""

import itertools
from functools import partial
from pathlib import Path

import naive
import numpy as np
import pytest
from extending.toy_path import WeakSignal
from extending.toy_quantity import BrierScore
from extending.toy_receiver import matched
from naive_sequence import symbol_posteriors
from scipy.special import softmax
from typer.testing import CliRunner

import mixent as mx
from mixent.cli.app import app
from mixent.evaluation.curve import estimate_over_snr
from mixent.evaluation.paths import PATHS
from mixent.evaluation.rates import checked_rate
from mixent.metrics.table import METRICS
from mixent.receivers.linear import Linear
from mixent.receivers.table import RECEIVERS

STACK = np.array([[[1, 0.3], [0.1, 0.9]], [[0.5, -0.7], [0.8, 0.1]]])
TAPS = np.array([1, 0.3])
SNR_DB = 4
CHANNELS = {
    "matrix": mx.Channel(STACK[0], "pam4", noise="real"),
    "fading": mx.FadingChannel(STACK, "pam4", noise="real"),
    "isi": mx.ISIChannel(TAPS, "pam4", noise="real"),
}
MATRICES = {"matrix": STACK[:1], "fading": STACK}
POINTS = naive.pam(4)

on_every_kind = pytest.mark.parametrize("kind", CHANNELS)


@pytest.fixture(autouse=True)
def _one_line_in_each_table(monkeypatch):
    monkeypatch.setitem(METRICS, "brier", BrierScore())
    monkeypatch.setitem(RECEIVERS, "matched", partial(Linear, design=matched))
    PATHS.insert(0, WeakSignal())
    yield
    del PATHS[0]


@on_every_kind
def test_the_path_answers_where_it_applies_and_says_why_not_elsewhere(kind):
    weak, strong = (mx.mutual_information(CHANNELS[kind], snr, rng=0) for snr in (-35, 0))
    energy = (TAPS**2).sum() if kind == "isi" else (MATRICES[kind] ** 2).sum(axis=(1, 2)).mean()
    assert weak.paths["Weak signal"] == "answered"
    assert weak.converged
    assert weak.value == pytest.approx(10**-3.5 * energy / np.log(4), rel=1e-3)
    assert strong.paths["Weak signal"] == "not used, since the signal is too strong"


def brier_scores(kind):
    """By brute force, in independent groups."""
    if kind == "isi":
        law, _ = symbol_posteriors(TAPS, POINTS, SNR_DB, np.full(4, 1 / 4), real=True)
        return (1 - (law**2).sum(axis=2)).mean(axis=0)
    scores = []
    for seed, H in enumerate(MATRICES[kind]):
        link = naive.Link(H, POINTS, SNR_DB, real=True)
        posterior = softmax(link.log_likelihoods(link.draw(10_000, seed)[1]), axis=1)
        law = np.einsum("ni,isp->nsp", posterior, link.inputs[..., None] == POINTS)
        scores.append((1 - (law**2).sum(axis=2)).sum(axis=1))
    return np.mean(scores, axis=0)


@on_every_kind
def test_the_quantity_agrees_with_brute_force(kind):
    rate = checked_rate(CHANNELS[kind], "brier", among=list(METRICS))
    result, scores = estimate_over_snr(rate, SNR_DB, {"tol": 0.01, "rng": 1}), brier_scores(kind)
    assert naive.agrees(result, scores.mean(), scores.std(ddof=1) / np.sqrt(len(scores)))
    assert repr(result).startswith("Brier score (squared probability)")


def matched_rate(own, others):
    """Bits at a matched filter's output, given its own gain and those of the other symbols."""
    rho, (nodes, weights) = 10 ** (SNR_DB / 10), np.polynomial.hermite_e.hermegauss(60)
    leaks = rho * np.array(list(itertools.product(POINTS, repeat=len(others)))) @ others
    errors = leaks[:, None, None, None] + np.sqrt(rho * own) * nodes[:, None, None]
    apart = POINTS - POINTS[:, None]
    ratios = np.exp(apart * errors - rho * own * apart**2 / 2).mean(axis=-1)
    return -np.log2(ratios).mean(axis=(0, 2)) @ weights / weights.sum()


@on_every_kind
def test_the_receiver_agrees_with_quadrature(kind):
    if kind == "isi":
        truth = matched_rate(TAPS @ TAPS, [TAPS.prod()] * 2)
    else:
        grams = MATRICES[kind].mT @ MATRICES[kind]
        truth = sum(matched_rate(G[k, k], [G[0, 1]]) for G in grams for k in (0, 1)) / len(grams)
    result = mx.mutual_information(CHANNELS[kind], SNR_DB, receiver="matched", rng=1)
    assert naive.agrees(result, truth, 1e-6)


@pytest.mark.parametrize(
    ("flags", "title"), [("--metric brier", "Brier score"), ("--receiver matched", "MATCHED")]
)
def test_the_shell_takes_them_too(flags, title):
    ran = CliRunner().invoke(app, f"mi '[1 0.3; 0 1]' -c bpsk --snr 0 --format json {flags}")
    assert ran.exit_code == 0
    assert title in ran.stdout


@pytest.mark.parametrize("name", ["path", "quantity", "receiver"])
def test_the_contributors_page_shows_the_toy(name):
    here = Path(__file__)
    definitions = here.with_name(f"toy_{name}.py").read_text().split("\n\n\n", 1)[1]
    assert definitions in (here.parents[2] / "docs/background/contributing.md").read_text()
