"""A demapper's mean loss, as an integral over the true law of what disturbs its stream.

That law is a convolution, so its characteristic function is a product. An inverse Fourier
transform turns it into weights on a grid. Lengths are in deviations of the assumed noise.
"""

import math

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.kernels.layout import BLOCK, CALL_WORK, LANES, aligned_zeros
from mixent.methods.integrals.output_grid import symmetry
from mixent.metrics.scalar.integral import aliasing_step
from mixent.receivers.outputs import Outputs
from mixent.search.alphabets import Alphabet

MOST_AXES = 2
_TAPER = 2.5  # the width over which a band fades out, for tails like the assumed noise's
_LONGEST_REACH = 34.0  # from the centre to a corner; a likelihood ratio must stay a double
_ROUNDING = 2e-14
_MOST_DOUBLES = 2**18  # in the weights of the rows that are taken together
# Work, in nodes of a breadth-first search, for each node of the grid.
_TERM, _LOGARITHM, _WAVE, _TRANSFORM = 1 / 50, 1 / 8, 1 / 8, 4


class DisturbanceGrid:
    """For each row: the coarsest grid on which a level's loss errs by at most `tol`, and its work.

    Half of that error goes to aliasing, and a quarter each to the tails and to the band's edge.
    """

    def __init__(self, outputs: Outputs, tol: float) -> None:
        self.outputs, alphabet = outputs, outputs.alphabet
        axes, self.decisions = alphabet.points.shape[1], max(alphabet.labels.shape[1], 1)
        share = tol / (4 * axes * self.decisions)
        proxy = np.maximum(outputs.variance_proxy, 1)
        smooth, spread = np.linalg.eigvalsh(outputs.noise)[:, 0].clip(1e-12), np.sqrt(proxy)
        # At a distance r, a loss is at most the surprise plus r^2 / 2.
        loss = 2 * alphabet.entropy + axes * proxy * (2 * math.log(1 / share) + 12)
        depth, aliased = np.log(2 * loss / share), 2 * math.pi * spread / aliasing_step(2 * share)
        # The Gaussian part ends the band by itself, unless a taper does so at a lower frequency.
        mirrored = aliased - math.log(2 * share) / (2 * aliased * smooth)
        plain = np.maximum(np.sqrt(-2 * math.log(share) / smooth), mirrored / 2)
        self._taper, blur = _TAPER / spread, math.sqrt(1 + 2 / _TAPER**2)
        tapered = aliased * blur + self._taper * np.sqrt(depth)
        is_tapered = tapered * blur < plain
        self._cutoff = np.where(is_tapered, aliased * blur, np.inf)
        self._reach = np.sqrt(2 * depth) * spread * np.where(is_tapered, blur, 1)
        nodes = 2 * self._reach * np.where(is_tapered, tapered, plain) / math.pi
        self._nodes = np.ceil(np.minimum(nodes, 1e6) / BLOCK).astype(int) * BLOCK

        energy = (outputs.amplitude**2).sum(axis=(1, 2))
        faintness = np.minimum(4 * proxy * energy * alphabet.radius**2, 1)
        self.error = tol * faintness + _ROUNDING * self.decisions
        is_in_range = self._reach * axes**0.5 < _LONGEST_REACH
        self.work = np.where(is_in_range, self._work(energy / axes), np.inf)

    def losses(self, rows: Array) -> Array:
        """In nats, for these rows: (rows, decisions)."""
        out, axes = np.zeros((len(rows), self.decisions)), self.outputs.amplitude.shape[1]
        for count in np.unique(self._nodes[rows]).tolist():
            places = np.flatnonzero(self._nodes[rows] == count)
            work = self.work[rows[places]].max()
            stride = math.ceil(min(CALL_WORK / work, _MOST_DOUBLES / count**axes))
            for start in range(0, len(places), stride):
                some = places[start : start + stride]
                out[some] = self._losses(rows[some], count, math.ceil(work / CALL_WORK))
        return out

    def _work(self, snr: Array) -> Array:
        alphabet = self.outputs.alphabet
        (points, axes), series = alphabet.points.shape, alphabet.labels.shape[1] + 1
        span = 2 * alphabet.radius * np.sqrt(snr)
        rivals = 1 + points * np.minimum((4 * self._reach + 8) / (span + 1e-300), 1) ** axes
        waves = sum(len(other.points) * leak.shape[1] for other, leak in self.outputs.leaks)
        at_a_node = points * series * (rivals * _TERM + _LOGARITHM) + waves * _WAVE / axes**2
        tables = points * rivals * axes * self._nodes * _LOGARITHM
        return np.asarray((at_a_node + _TRANSFORM) * self._nodes**axes + tables)

    def _losses(self, rows: Array, count: int, calls: int) -> Array:
        outputs, module = self.outputs.subset(rows), kernels.mismatch
        alphabet = outputs.alphabet
        (points, axes), series = alphabet.points.shape, alphabet.labels.shape[1] + 1
        nodes = np.outer(self._reach[rows], (2 * np.arange(count) + 1) / count - 1)
        weights = _weights(outputs, 2 * self._reach[rows], self._band(rows, count))
        weights /= weights.sum(axis=(1, 2), keepdims=True)
        memory = module.Ratios(
            aligned_zeros(axes, points * count),
            np.empty((series, points)),
            np.empty(points),
            aligned_zeros(series, LANES),
        )
        centres, out = alphabet.points @ outputs.amplitude.mT, np.zeros((len(rows), self.decisions))
        prior, labels = alphabet.probabilities, np.array(alphabet.labels, order="C")
        for sent in np.array_split(np.arange(points), calls):  # so that Ctrl-C is answered
            module.add_losses(centres, prior, labels, sent, nodes, weights, memory, out)
        return out

    def _band(self, rows: Array, count: int) -> Array:
        """How much of each frequency along an axis is kept: (rows, count / 2 + 1)."""
        band = np.ones((len(rows), count // 2 + 1))
        if np.isfinite(self._cutoff[rows]).any():
            from scipy.special import erfc

            frequency = np.outer(math.pi / self._reach[rows], np.arange(band.shape[1]))
            band = erfc((frequency - self._cutoff[rows, None]) / self._taper[rows, None]) / 2
        band[:, -1] = 0
        return band


def _folded(alphabet: Alphabet) -> tuple[Array, Array, bool]:
    """Its points and prior; if a half turn keeps the law, those on one side of 0 for both."""
    points, prior = alphabet.points, alphabet.probabilities
    if points.shape[1] > MOST_AXES or symmetry(alphabet) == 1:
        return np.array(points, order="C"), np.array(prior), False
    side = np.sign(np.round(points @ [1, 0.3][: points.shape[1]], 9))
    is_even = math.isclose(prior @ side, 0, abs_tol=1e-12)  # rounding may split a pair
    weights = prior * (1 + side * is_even)
    return np.array(points[weights > 0], order="C"), weights[weights > 0], is_even


def _weights(outputs: Outputs, period: Array, band: Array) -> Array:
    """The disturbance's law on a grid that is centred on 0: (rows, lines, nodes)."""
    module, axes, half = kernels.mismatch, outputs.amplitude.shape[1], band.shape[1] - 1
    count = 2 * half
    lines = count ** (axes - 1)
    parts = np.zeros((len(outputs), lines, 2, half))
    along, across = np.arange(half), (np.arange(lines)[:, None] + half) % count - half
    noise = (outputs.noise * (2 * math.pi / period[:, None, None]) ** 2)[..., None, None]
    exponent = noise[:, -1, -1] * along**2 + across * (
        noise[:, 0, 0] * across + 2 * noise[:, 0, -1] * along
    )
    kept = band[:, None, :half] * band[:, np.abs(across)]
    parts[:, :, 0] = np.exp(-np.minimum(exponent / 2, 300)) * kept
    memory = module.Spectra(aligned_zeros(2, 2, half), aligned_zeros(lines, 2, half))
    for other, leak in outputs.leaks:
        turns = np.ascontiguousarray(leak / -period[:, None, None, None])
        module.interfere(turns, *_folded(other), memory, parts)
    centring = np.exp(-1j * math.pi * (1 - 1 / count) * (along + across))
    spectrum = (parts[:, :, 0] + 1j * parts[:, :, 1]) * centring
    return np.ascontiguousarray(np.fft.irfft2(spectrum, (lines, count)))
