"""How often 95% intervals hold the truth. Each cell is the worst count over the SNRs.

`python -m benchmarks.coverage "Dicode|Listed"` runs only the rows whose case or method matches.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

import mixent as mx
from benchmarks.cells.cell import QUANTITIES, REQUIRED
from benchmarks.cells.running import PROCESSES, counts, parser_of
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


@dataclass(frozen=True)
class Row:
    """`estimates(runs, **options)` gives results that between them hold that many runs."""

    case: str
    method: str
    snrs: np.ndarray | None
    truth: Callable
    estimates: Callable
    runs: int = RUNS

    @property
    def name(self):
        return f"{self.case}, {self.method}"

    def count(self, runs=None):
        """The share held, for each rule and SNR."""
        runs, truth, shares = runs or self.runs, self.truth(), []
        for rule in RULES.values():
            found = self.estimates(runs, method=self.method, workers=1, **rule)
            held = [(each.lower - 1e-12 <= truth) & (truth <= each.upper + 1e-12) for each in found]
            shares.append(np.reshape(held, (runs, -1)).mean(axis=0))
        return np.array(shares)

    def cell(self, share):
        is_worst = len(share) > 1 and share.min() < 1
        where = f" ({self.snrs[share.argmin()]:g} dB)" if is_worst else ""
        return f"{share.min():.1%}{where}" + (" **low**" if share.min() < REQUIRED else "")


def by_copy(function, link, snrs, **fixed):
    """Each matrix of a stack has a random stream of its own, so copies of one are repeated runs."""

    def estimates(runs, **options):
        stack = np.broadcast_to(link.H, (runs, *link.H.shape))
        copies = mx.Channel(stack, list(link.constellations), noise=link.noise)
        return [function(copies, snrs, rng=1, **fixed, **options)]

    return estimates


def by_seed(function, *arguments):
    return lambda runs, **options: [function(*arguments, rng=k, **options) for k in range(runs)]


def long_run(link, snrs, **options):
    return cache(lambda: mx.mutual_information(link, snrs, **options).value)


def plane():
    """Two real receivers, where quadrature in the tests' reference code gives the truth."""
    link = mx.Channel([[0.9, -0.3, 0.45], [0.2, 0.8, 0.6]], "pam4", noise="real")
    snrs, c = np.array([-30, -10, 0, 10, 20, 24, 26, 28, 32, 40]), link.constellations[0]
    exact = cache(lambda: [integrate_plane(link.H, c.points, snr, c.labels) for snr in snrs])

    def truth(quantity):
        return np.array([each[quantity] for each in exact()]).clip(0)

    estimates = by_copy(mx.mutual_information, link, snrs)
    for method in SEARCHES:
        yield Row("2x3 4-PAM", method, snrs, partial(truth, "mi"), estimates)
    for quantity in ("gmi", "mmse"):
        case = f"2x3 4-PAM, {quantity.upper()}"
        estimates = by_copy(QUANTITIES[quantity], link, snrs, max_nodes=1e7)
        for method in ("auto", "Sandwich(k=2)"):
            yield Row(case, method, snrs, partial(truth, quantity), estimates, 500)


def long_runs():
    """The truth is a run whose interval is at most a tenth as wide as the counted ones."""
    link, snrs = channel("rayleigh:4x4", "qpsk"), np.array([-30, -10, 0, 6, 10, 12, 14, 16, 18, 40])
    truth = long_run(link, snrs, method="exact", samples=10**7, rng=0)
    for method in SEARCHES:
        yield Row("4x4 4-QAM", method, snrs, truth, by_copy(mx.mutual_information, link, snrs))
    for spec, snrs in (("fading:40", [-30, 5, 20, 25, 30]), ("rayleigh:32x32", [10, 11, 12])):
        link = channel(spec, "qpsk")
        truth = long_run(link, snrs, method=mx.Sandwich(2048), samples=60_000, rng=0)
        estimates = by_copy(mx.mutual_information, link, snrs)
        yield Row(f"`{spec}`, 4-QAM", "auto", snrs, truth, estimates, 500)

    link = mx.ISIChannel(np.array([1, -1]) / 2**0.5, "bpsk", noise="real")
    snrs = np.array([-30, 0, 8, 11, 13, 15, 40])
    truth = long_run(link, snrs, method="bcjr", samples=20_000, rng=10**6)
    for method in ("BCJR()", "BCJR(states=1)"):
        yield Row("Dicode", method, snrs, truth, by_seed(mx.mutual_information, link, snrs), 500)


def fading():
    gains = np.r_[np.ones(199), 0.01][:, None, None]  # one deep fade in 200
    link, snrs = mx.FadingChannel(gains, "qpsk"), np.array([0, 10, 20])
    estimates = by_seed(mx.mutual_information, link, snrs)
    yield Row("Stack with a rare fade", "Exact()", snrs, long_run(link, snrs), estimates, 500)


def listed(name, width):
    parts, others = (random_listed("full", 6, 2, w, seed)[:3] for seed, w in enumerate((width, 1)))
    p, q = mx.GaussianMixture(*parts), mx.GaussianMixture(*others)

    def entropy():
        return listed_expectation(parts, parts) / np.log(2)

    def divergence():
        return listed_expectation(parts, others) / np.log(2) - entropy()

    yield Row(f"Listed entropy, {name}", "auto", None, entropy, by_seed(mx.entropy, p))
    yield Row(f"Listed KL, {name}", "auto", None, divergence, by_seed(mx.kl_divergence, p, q), 500)


def all_rows(seed=None):
    """The problems are fixed, so the seed is not used."""
    mixtures = *listed("overlapping", 1.0), *listed("nearly apart", 0.12)
    return [*plane(), *long_runs(), *fading(), *mixtures]


def main(pattern="", runs=None, processes=PROCESSES):
    """Print the table. Returns the names of the rows whose coverage is low."""
    heading("Coverage", "Case", "Method", *RULES)
    low, total = [], 0
    for each, shares, seconds in counts(all_rows, None, pattern, runs, processes):
        row(each.case, f"`{each.method}`", *map(each.cell, shares))
        low += [each.name] * bool(shares.min() < REQUIRED)
        total += seconds
    print(f"\n{len(low)} rows are low. The count took {total:.0f} s of processor time.")
    return low


if __name__ == "__main__":
    parser = parser_of("coverage", __doc__)
    parser.add_argument("--runs", type=int, help="runs in each cell, in place of 500 or 1,000")
    sys.exit(bool(main(**vars(parser.parse_args()))))
