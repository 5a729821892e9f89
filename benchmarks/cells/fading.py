"""Cells of a `FadingChannel`: averages over stacks and functions, required SNRs and outages."""

from functools import cache, partial

import numpy as np
from scipy.special import i0

import mixent as mx
from benchmarks.cells.cell import QUANTITIES, Cell, by_seed
from benchmarks.cells.inputs import BPSK, draw_inputs, make_input
from benchmarks.cells.linear import true_values
from tests import naive_grid

SNRS = np.array([-5.0, 10, 40])
ROW = np.array([[1.0, 0.6]])


def cells(seed):
    rng = np.random.default_rng([seed, 1])
    inputs = draw_inputs(rng)
    pair = np.eye(2) + 0.5 * rng.normal(size=(2, 2, 2))
    for name in ("skewed", "sparse"):
        yield from _among(f"stack, {name}", pair, [1, 1], inputs[name])
    fade = np.array([pair[0], 0.01 * pair[1]])
    yield from _among("stack, even, rare fade", fade, [199, 1], BPSK)
    yield from _among("function, even, rare fade", fade, [499, 1], BPSK)
    yield from _among("function, even, rare peak", fade * 0.3, [1, 499], BPSK)
    yield from _among("function, sparse", pair, [3, 1], inputs["sparse"])
    yield from _among("function, offset", pair, [3, 1], inputs["offset"])
    yield from _negative_gmi()
    yield from _rayleigh()
    yield from _catalogue()
    yield from _concentrated()
    yield from _lmmse()
    yield from _outages(rng)
    yield _sparse_pair()


def _among(name, matrices, counts, given):
    """A few matrices, each as often as its count."""
    stack, snrs = np.repeat(matrices, counts, axis=0), SNRS + given.shift_db
    values = true_values(matrices, given, snrs)
    is_function = name.startswith("function")
    channel = given.fading((lambda rng: stack[rng.integers(len(stack))]) if is_function else stack)
    for quantity, function in QUANTITIES.items():
        yield Cell(
            f"{quantity}, fading {name}, auto",
            snrs,
            lambda quantity=quantity: np.average(values(quantity), 0, counts).clip(0),
            by_seed(function, channel, snrs, tol=given.tols[quantity] * (1 + is_function)),
        )
    if name == "stack, skewed":

        def search(**options):
            return mx.required_snr(channel, values("mi")[:, 0].mean(), tol=1, **options)

        yield Cell(f"required snr, fading {name}, mi", snrs[:1], lambda: snrs[0], by_seed(search))


def _negative_gmi():
    """The weak matrix has a GMI below 0, which counts against the other's."""
    pam8, stack, snrs = np.arange(-7, 8, 2), np.array([[[0.1]], [[1.0]]]), np.array([-15.0, 0, 6])
    given = make_input(pam8, np.exp(-(pam8**2) / 10))
    values = true_values(stack, given, snrs)
    for method in ("quadrature", "sandwich"):
        yield Cell(
            f"gmi, fading stack, shaped, below zero, {method}",
            snrs,
            lambda: values("gmi").mean(axis=0).clip(0),
            by_seed(mx.gmi, given.fading(stack), snrs, method=method, tol=0.02),
            is_random=method != "quadrature",
        )


def _rayleigh_times(H):
    return BPSK.fading(lambda rng: rng.exponential() ** 0.5 * H)


def _rayleigh():
    snrs = np.array([0.0, 25])
    for name, H in (("scalar", ROW[:, :1]), ("wide", ROW)):
        table = cache(lambda H=H: [naive_grid.rayleigh_scaled(H, BPSK.source, x) for x in snrs])
        for quantity, function in QUANTITIES.items():
            yield Cell(
                f"{quantity}, fading function, even, Rayleigh {name}, auto",
                snrs,
                lambda quantity=quantity, table=table: np.array([x[quantity] for x in table()]),
                by_seed(function, _rayleigh_times(H), snrs, tol=0.07),
                accuracy=1e-5,
            )


def _catalogue():
    """One stream has the rate of a scalar channel, whose power gain has a known density."""
    snrs, given = np.array([-40.0, 0, 15]), make_input([-1 + 0j, 1], [1, 1])
    models = {
        "rayleigh:1x1": (mx.catalogue.rayleigh(1, 1), lambda x: np.exp(-x)),
        "rayleigh:2x1": (mx.catalogue.rayleigh(2, 1), lambda x: x * np.exp(-x)),
        "rician:1x1:2": (
            mx.catalogue.rician(1, 1, 2),
            lambda x: np.exp(-3 * x) * i0((24 * x) ** 0.5),
        ),
    }
    for name, (model, density) in models.items():

        def truth(density=density):
            each = [naive_grid.rayleigh_scaled(np.eye(1), given.source, x, density) for x in snrs]
            return np.array([row["mi"] for row in each])

        for method in ("auto", "sandwich"):
            options = {"method": method, "tol": 0.07}
            estimates = by_seed(mx.mutual_information, given.fading(model), snrs, **options)
            yield Cell(f"mi, fading model, {name}, {method}", snrs, truth, estimates)
    # To second order the rate is rho tr(G) - rho^2 tr(G^2) / 2 nats, with G = H^H H.
    channel, low = mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk"), snrs[:1]
    estimates = by_seed(mx.mutual_information, channel, low, unit="nats", samples=300)
    yield Cell("mi, fading model, rayleigh:2x2, auto", low, lambda: 2e-4 - 2e-8, estimates, 1e-10)


def _sparse_pair():
    """A rare symbol holds all the energy, and is very rarely mistaken."""
    given, snrs = make_input([-1, 0, 1], [1, 1998, 1]), np.array([-11.5])
    stack = np.array([[[1, 0.5], [0.3, 1]], [[0.8, -0.6], [0.9, 0.4]]])
    values = true_values(stack, given, snrs)
    estimates = by_seed(mx.mmse, given.fading(stack), snrs, tol=0.05)
    name = "mmse, fading stack, very sparse, auto"
    return Cell(name, snrs, lambda: values("mmse").mean(axis=0), estimates)


def _outages(rng):
    """The rate is that of a known gain, so the outage is the chance of a weaker one."""
    gains = np.exp(np.linspace(-1.5, 1, 20))[rng.permutation(20), None, None]
    cases = [
        ("function, Rayleigh scalar", "mi", ROW[:, :1], 0.3, {"tol": 0.06}),
        ("function, Rayleigh scalar, rare", "mi", ROW[:, :1], 0.004, {"samples": 500}),
        ("function, Rayleigh wide", "mi", ROW, 0.2, {"tol": 0.08}),
        ("function, Rayleigh wide", "gmi", ROW, 0.05, {"tol": 0.06}),
        ("stack, wide", "mi", ROW, 0.4, {"tol": 0.03}),
    ]
    for name, metric, H, chance, options in cases:
        if name.startswith("stack"):
            channel = BPSK.fading(gains * H)
            edge = np.quantile(gains, chance, method="midpoint") ** 2
        else:
            channel, edge = _rayleigh_times(H), -np.log1p(-chance)
        snr = 3 - 10 * np.log10(edge)
        rate = naive_grid.linear(H, BPSK.source, 3)[metric]
        yield Cell(
            f"outage, fading {name}, {metric}",
            np.array([snr]),
            lambda chance=chance: chance,
            by_seed(mx.outage_probability, channel, snr, rate, metric, **options),
            width=0.03 * ("samples" in options),
        )


def _concentrated():
    """Catalogue models on which rare matrices get less than the whole range. The truth is an
    integral over each stream's gain, which the sandwich does not use. Noise that is given as a
    covariance keeps one column from being integrated."""
    rare = mx.Constellation([0, 1, 4j], probabilities=[0.9, 0.09, 0.01])
    rayleigh, blocks = mx.catalogue.rayleigh, mx.catalogue.block_fading
    links = {
        "rayleigh:2x1, even": (rayleigh(2, 1), "qpsk", "joint", [-18, 5, 13]),
        "rayleigh:2x1, skewed": (rayleigh(2, 1), rare, "joint", [-18, 2, 15]),
        "rayleigh:32x1, even": (rayleigh(32, 1), "qam64", "joint", [-25, -3, 8]),
        "rayleigh:3x2, zf": (rayleigh(3, 2), "qpsk", "zf", [-10, 5, 15]),
        "block:6, even": (blocks(6), "qpsk", "joint", [-10, 10, 25]),
    }
    for name, (model, points, receiver, snrs) in links.items():
        snrs, white = np.array(snrs, float), mx.FadingChannel(model, points)
        noise = np.eye(model.scatter_shape[1]) if white.streams == 1 else None
        channel = mx.FadingChannel(model, points, noise_cov=noise)
        for quantity in ("mi", "gmi")[: 1 + (points is not rare)]:
            function = partial(QUANTITIES[quantity], receiver=receiver)
            yield Cell(
                f"{quantity}, fading model, rare matrices, {name}, sandwich",
                snrs,
                lambda f=function, c=white, x=snrs: f(c, x, method="quadrature").value,
                by_seed(function, channel, snrs, method="sandwich", tol=0.02 * channel.streams),
                accuracy=1e-5,
            )


def _lmmse():
    """BPSK behind the LMMSE filter, whose outputs are drawn with no matrix from 7 streams on. The
    truth counts the demapper's loss over 300,000 outputs of explicit filters."""
    snrs, rng = np.array([-15.0, 5, 25]), np.random.default_rng(0)

    def truth(rows, streams, snr_db):
        count = 300_000 // streams
        H, noise = (rng.normal(size=(count, rows, n, 2)) @ [1, 1j] / 2**0.5 for n in (streams, 1))
        H *= (10 ** (snr_db / 10) / streams) ** 0.5
        errors = np.linalg.inv(H.conj().mT @ H + np.eye(streams))
        sent = rng.choice([-1.0, 1], (count, streams, 1))
        estimates = errors @ (H.conj().mT @ (H @ sent + noise))
        llrs = 4 * (sent * estimates.real)[..., 0] / np.einsum("nii->ni", errors).real
        return streams * (1 - np.logaddexp(0, -llrs).mean() / np.log(2))

    for rows, streams in ((2, 2), (8, 8), (4, 8)):
        channel = mx.FadingChannel(mx.catalogue.rayleigh(rows, streams), "bpsk")
        yield Cell(
            f"gmi, fading model, rayleigh:{rows}x{streams}, lmmse",
            snrs,
            lambda shape=(rows, streams): np.array([truth(*shape, x) for x in snrs]),
            by_seed(mx.gmi, channel, snrs, receiver="lmmse", tol=0.02 * streams),
            accuracy=0.002 * streams,
        )
