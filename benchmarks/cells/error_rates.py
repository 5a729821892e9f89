"""Error rates that are sampled, at a common and at a rare rate, on links made to hide errors.

The truths come from tests/naive_errors.py, with a standard error of about 1%, or from closed forms.
"""

from functools import partial

import numpy as np
from scipy.linalg import sqrtm, toeplitz
from scipy.special import ndtr

import mixent as mx
from benchmarks.cells.cell import Cell, by_copy, by_seed
from tests.disguise.streams import named
from tests.naive_errors import Detection, sequence_errors, squeezed_fades

BPSK, PAM4, QPSK = map(named, ("bpsk", "pam4", "qpsk"))
SHAPED = PAM4.changed(probabilities=np.where(np.abs(PAM4.points[:, 0]) > 1, 0.03, 0.47))
BLOCK, MOST_BLOCKS, ACCURACY = 25_000, 200, 0.01
ROUNDING = 1e-16  # of a truth in closed form, and far below every rate here
RATES = {"ber": mx.bit_error_rate, "ser": mx.symbol_error_rate}

# Real matrices with their stream, two SNRs, and the rates to count.
MATRICES = {
    "dense": ([[1, 0.6], [-0.2, 0.7]], PAM4, [14, 23], ["ber joint", "ser ml", "ber sic"]),
    "nearly equal columns": ([[1, 1], [0.5, 0.6]], BPSK, [20, 35], ["ber joint", "ser sic"]),
    "equal columns": ([[1, 1, 0], [0.5, 0.5, 1]], BPSK, [0, 30], ["ber joint", "ber ml"]),
    "dead column": ([[1, 0, 0.5], [0.3, 0, 1]], BPSK, [0, 30], ["ser joint", "ser sic"]),
    "wide": ([[1, 0.45, 0.2]], BPSK, [15, 28], ["ber joint", "ber ml", "ber sic"]),
    "shaped": ([[1, 0.6], [-0.2, 0.7]], SHAPED, [12, 23], ["ber joint", "ser ml", "ser sic"]),
}
# Models with their K factor and correlations, and then as above.
MODELS = {
    "Rayleigh": ((2, 2), 0, (0, 0), QPSK, [10, 45], ["ber joint", "ser ml", "ber lmmse"]),
    "Rayleigh, 4-PAM": ((2, 2), 0, (0, 0), PAM4, [20, 45], ["ber joint"]),
    "Rayleigh, feedback": ((2, 2), 0, (0, 0), QPSK, [10, 35], ["ber sic"]),
    "Rayleigh, wide": ((1, 2), 0, (0, 0), QPSK, [20, 80], ["ber joint"]),
    "Rayleigh, shaped": ((2, 2), 0, (0, 0), SHAPED, [10, 45], ["ser joint", "ber lmmse"]),
    "correlated": ((2, 2), 0, (0.7, 0.9), QPSK, [15, 50], ["ber joint", "ser zf"]),
    "Rician": ((2, 2), 5, (0, 0), QPSK, [15, 50], ["ser joint", "ber zf"]),
}


def constellation(stream):
    return mx.Constellation(
        stream.points[:, 0].real if stream.is_real else stream.points[:, 0],
        probabilities=stream.probabilities,
        labels=stream.labels,
        normalize=False,
    )


def settled(block, accuracy):
    """The mean of independent blocks, once its standard error is small."""
    rng, means = np.random.default_rng(0), []
    while len(means) < MOST_BLOCKS:
        means.append(block(rng))
        if len(means) >= 8 and np.std(means) < accuracy * np.mean(means) * len(means) ** 0.5:
            break
    return np.mean(means)


def counted(uses, stream, rate, rng):
    metric, receiver = rate.split()
    is_complex = uses.points[0].shape[1] == 2
    return uses.errors([stream] * len(uses.points), receiver, metric == "ber", rng, is_complex)


def of_matrix(H, stream, rate, snr_db, rng):
    H = 10 ** (snr_db / 20) * np.array([H])
    uses = Detection(H, np.zeros(BLOCK, int), [stream] * H.shape[2], np.eye(H.shape[1]), rng)
    weights = uses.louden(3.0)
    return (weights * counted(uses, stream, rate, rng)).mean()


def of_model(shape, k, correlations, stream, rate, snr_db, rng):
    left, right = (
        sqrtm(toeplitz(r ** np.arange(n))) for r, n in zip(correlations, shape, strict=True)
    )
    mean, left = np.full(shape, (k / (1 + k) / shape[1]) ** 0.5), left / ((1 + k) * shape[1]) ** 0.5
    amplitude, directions = 10 ** (snr_db / 20), None
    if rate.split()[1] in ("joint", "ml"):  # of all differences between two inputs
        steps = np.unique(np.round(stream.points - stream.points.T, 9))
        ratios = np.unique(np.round(steps[:, None] / steps[steps != 0], 6))
        pairs = np.array([(0, 1), *((1, ratio) for ratio in ratios)])
        directions = pairs / np.linalg.norm(pairs, axis=1, keepdims=True)
        directions = directions[k * np.abs(directions.sum(axis=1)) ** 2 < 3]  # others seldom fade
    squeezes = [1, *np.minimum(np.array([2, 6] if k else [4, 16]) / amplitude, 1)]
    H, weights = squeezed_fades(mean, left, right, directions, squeezes, BLOCK, rng)
    noise = np.eye(2 * shape[0]) / 2
    uses = Detection(amplitude * H, np.arange(BLOCK), [stream] * shape[1], noise, rng)
    return (weights * counted(uses, stream, rate, rng)).mean()


def truths(block, snrs, *arguments, accuracy=ACCURACY):
    return lambda: np.array([settled(partial(block, *arguments, snr), accuracy) for snr in snrs])


def cell(rate, name, snrs, truth, channel, width=0.0, runs=by_seed, **options):
    metric, receiver = rate.split()
    estimates = runs(RATES[metric], *channel, snrs, receiver=receiver, **options)
    return Cell(f"{metric}, {name}, {receiver}", np.array(snrs), truth, estimates, ROUNDING, width)


def known_better(counts, H, snrs):
    """For BPSK. An interval may end on a certain limit that the truth all but equals, so the
    count's noise must not cross it. No receiver beats one that is told the other streams. At the
    higher SNR only a lost stream errs, or two that cancel, if there are any."""
    H, lost = np.array(H), 1 / (2 * len(H[0]))
    told = ndtr(-np.outer(10 ** (np.array(snrs) / 20), np.linalg.norm(H, axis=0))).mean(axis=1)
    found = np.maximum(counts(), told)
    return np.array([found[0], lost if found[1] > lost / 2 else found[1]])


def matrices():
    for name, (H, stream, snrs, rates) in MATRICES.items():
        form = partial(mx.Channel, constellation=constellation(stream), noise="real")
        for rate in rates:
            truth = truths(of_matrix, snrs, H, stream, rate, accuracy=ACCURACY / 2)
            truth = partial(known_better, truth, H, snrs) if stream is BPSK else truth
            yield cell(rate, f"matrix, {name}", snrs, truth, (np.array(H), form), runs=by_copy)


def stacks():
    """One matrix in 1,000 has equal columns, and sets a floor that the others never show."""
    good, bad, snrs = [[1, 0.6], [-0.2, 0.7]], [[1, 1], [0.5, 0.5]], [5, 25]
    channel = mx.FadingChannel([good] * 999 + [bad], "bpsk", noise="real")

    def block(*arguments):
        return 0.999 * of_matrix(good, BPSK, *arguments) + 0.001 * of_matrix(bad, BPSK, *arguments)

    for rate in ("ber joint", "ser sic"):
        yield cell(rate, "fading stack, floor", snrs, truths(block, snrs, rate), [channel])


def models():
    for name, (shape, k, correlations, stream, snrs, rates) in MODELS.items():
        model = mx.catalogue.rician(*shape, k) if k else mx.catalogue.rayleigh(*shape)
        model = mx.catalogue.kronecker(*shape, *correlations) if any(correlations) else model
        channel = mx.FadingChannel(model, constellation(stream))
        for rate in rates:
            truth = truths(of_model, snrs, shape, k, correlations, stream, rate)
            yield cell(rate, f"fading model, {name}", snrs, truth, [channel])


def blocked(rng):
    """A user's own fading, which loses the signal once in 2,000 uses."""
    return np.array([[1.0 * (rng.random() > 5e-4)]])


def functions():
    """Only counting reaches a function's fades, so a rare rate gets a wide interval."""
    snrs = np.array([-3, 20])
    truth = 2.5e-4 + 0.9995 * ndtr(-np.sqrt(2 * 10 ** (snrs / 10)))
    channel = [mx.FadingChannel(blocked, "bpsk")]
    options = {"width": 0.01, "max_nodes": 3e6}
    yield cell("ber joint", "fading function, blocked", snrs, lambda: truth, channel, **options)


def sequences():
    """Every alternating burst is as likely an error of the dicode channel as a single one. That
    gives four times the tail of one, but for overlaps of a few parts in 1,000."""
    taps, points = np.array([1, -1]) / 2**0.5, [-1.0, 1.0]
    channel = [mx.ISIChannel(taps, "bpsk", noise="real")]

    def block(receiver, snr_db, rng):
        return sequence_errors(taps, points, snr_db, receiver, 400, rng.integers(2**32)).mean()

    for receiver in ("joint", "ml", "sic"):
        truth = truths(block, [6], receiver)
        yield cell(f"ber {receiver}", "ISI, dicode", [6], truth, channel)
    yield cell("ber joint", "ISI, dicode, rare", [16], lambda: 4 * ndtr(-(10**0.8)), channel)


def cells(_seed):
    return [*matrices(), *stacks(), *models(), *functions(), *sequences()]
