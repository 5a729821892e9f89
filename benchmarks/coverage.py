"""How often 95% intervals hold the truth. Each cell is the worst count over the SNRs."""

import numpy as np

import mixent as mx
from benchmarks.common import channel, heading, row
from tests.naive import integrate_plane, listed_expectation, random_listed

RUNS = 1000
RULES = {"`tol`": {}, "4 samples": {"samples": 4}, "30": {"samples": 30}, "300": {"samples": 300}}
SEARCHES = [
    "auto",
    "Sandwich(k=2)",
    "Sandwich(k=1024)",
    "Exact()",
    "DFS()",
    "KBest(k=4)",
    "KBest()",
]
QUANTITIES = {"mi": mx.mutual_information, "gmi": mx.gmi, "mmse": mx.mmse}


def held(estimate, truth):
    return (estimate.lower - 1e-12 <= truth) & (truth <= estimate.upper + 1e-12)


def report(name, method, snrs, count):
    """`count(rule)` gives the share held at each SNR."""
    cells = []
    for rule in RULES.values():
        share = np.atleast_1d(count(rule))
        where = f" ({snrs[share.argmin()]:g} dB)" if len(share) > 1 and share.min() < 1 else ""
        cells.append(f"{share.min():.1%}{where}" + (" **low**" if share.min() < 0.93 else ""))
    row(name, f"`{method}`", *cells)


def linear(name, link, snrs, truth, methods, quantity="mi", runs=RUNS, **options):
    """Each matrix of a stack has a random stream of its own, so copies of one are repeated runs."""
    stack = np.broadcast_to(link.H, (runs, *link.H.shape))
    copies = mx.Channel(stack, list(link.constellations), noise=link.noise)
    for method in methods:

        def count(rule, method=method):
            estimate = QUANTITIES[quantity](copies, snrs, method=method, rng=1, **rule, **options)
            return held(estimate, truth).mean(axis=0)

        report(name, method, snrs, count)


def by_seed(name, method, snrs, truth, function, runs=RUNS):
    def count(rule):
        each = [held(function(method=method, rng=seed, **rule), truth) for seed in range(runs)]
        return np.mean(each, axis=0)

    report(name, method, snrs, count)


def plane():
    """Two real receivers, where quadrature in the tests' reference code gives the truth."""
    link = mx.Channel([[0.9, -0.3, 0.45], [0.2, 0.8, 0.6]], "pam4", noise="real")
    snrs, c = np.array([-30, -10, 0, 10, 20, 24, 26, 28, 32, 40]), link.constellations[0]
    exact = [integrate_plane(link.H, c.points, snr, c.labels) for snr in snrs]
    truth = {q: np.array([each[q] for each in exact]).clip(0) for q in QUANTITIES}
    linear("2x3 4-PAM", link, snrs, truth["mi"], SEARCHES)
    for quantity in ("gmi", "mmse"):
        methods = ["auto", "Sandwich(k=2)"]
        linear(
            f"the same, {quantity.upper()}",
            link,
            snrs,
            truth[quantity],
            methods,
            quantity,
            runs=500,
            max_nodes=1e7,
        )


def long_runs():
    """The truth is a run whose interval is at most a tenth as wide as the counted ones."""
    square = channel("rayleigh:4x4", "qpsk")
    snrs = np.array([-30, -10, 0, 6, 10, 12, 14, 16, 18, 40])
    truth = mx.mutual_information(square, snrs, method="exact", samples=10**7, rng=0).value
    linear("4x4 4-QAM", square, snrs, truth, SEARCHES)
    for spec, snrs in (("fading:40", [-30, 5, 20, 25, 30]), ("rayleigh:32x32", [10, 11, 12])):
        link = channel(spec, "qpsk")
        options = {"method": mx.Sandwich(2048), "samples": 60_000, "rng": 0}
        truth = mx.mutual_information(link, snrs, **options).value
        linear(f"`{spec}`, 4-QAM", link, snrs, truth, ["auto"], runs=500)

    dicode = mx.ISIChannel(np.array([1, -1]) / 2**0.5, "bpsk", noise="real")
    snrs = np.array([-30, 0, 8, 11, 13, 15, 40])
    truth = mx.mutual_information(dicode, snrs, method="bcjr", samples=20_000, rng=10**6).value
    for method in ("BCJR()", "BCJR(states=1)"):
        by_seed(
            "Dicode", method, snrs, truth, lambda **o: mx.mutual_information(dicode, snrs, **o), 500
        )


def fading():
    gains = np.r_[np.ones(199), 0.01][:, None, None]  # one deep fade in 200
    link, snrs = mx.FadingChannel(gains, "qpsk"), np.array([0, 10, 20])
    truth = mx.mutual_information(link, snrs).value
    by_seed(
        "Stack with a rare fade",
        "Exact()",
        snrs,
        truth,
        lambda **o: mx.mutual_information(link, snrs, **o),
        500,
    )


def listed():
    for name, width in (("overlapping", 1.0), ("nearly apart", 0.12)):
        parts, others = (
            random_listed("full", 6, 2, w, seed)[:3] for seed, w in enumerate((width, 1))
        )
        p, q = mx.GaussianMixture(*parts), mx.GaussianMixture(*others)
        own, cross = (listed_expectation(parts, x) / np.log(2) for x in (parts, others))
        by_seed(f"Listed entropy, {name}", "auto", [], own, lambda p=p, **o: mx.entropy(p, **o))
        by_seed(
            f"Listed KL, {name}",
            "auto",
            [],
            cross - own,
            lambda p=p, q=q, **o: mx.kl_divergence(p, q, **o),
            500,
        )


def main():
    heading("Coverage", "Case", "Method", *RULES)
    for part in (plane, long_runs, fading, listed):
        part()
