"""The path that draws what the LMMSE filter makes of a Rayleigh matrix, and never the matrix.

docs/background/fading.md derives the law.
"""

import math
from typing import cast

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.inputs.draws import draw_gammas, draw_normals, draw_points
from mixent.methods.demapper import Demapped, SampledDemapper, demapper_footprint, sample_work
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.fading.sampler import DrawnMatrices
from mixent.methods.fading.wishart import MOST_SIDES, SNR_FACTORS, mean_log_det
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.models.channel import batch_of
from mixent.models.fading_channel import example_of, is_rayleigh
from mixent.receivers.equalizers import lmmse
from mixent.receivers.linear import Linear
from mixent.sampling.sampler import Draws, Sampler, Samples

_OUTPUTS = 64  # that share one draw of the SINR, or all streams' if they are more
_EVEN = 6  # streams, at which it takes as long as drawing matrices
_LOG_ODDS = 21.0  # against any set of columns that a run could miss
_DRAW_WORK, _STEP_WORK = 1000, 30  # of one SINR, and of each step of its fraction


class LmmseOutputs(Path[FadingProblem]):
    """The mean of a sum needs only the law of each term, which is the same for every stream."""

    name = "Drawn outputs of the LMMSE filter"
    kind = FadingProblem
    methods = SampledDemapper.methods
    names_result = False
    is_short_cut = True

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        receiver = problem.quantity
        yield isinstance(receiver, Linear) and receiver.design is lmmse, "it is for LMMSE rates"
        rows, columns = example_of(problem.channel).H.shape[-2:]
        is_white = problem.example.noise.root is None
        yield is_rayleigh(problem.channel) and is_white, "it needs Rayleigh fading in white noise"
        first, *others = problem.channel.constellations
        is_alike = 0 < len(others) == columns - 1 and all(c == first for c in others)
        yield is_alike, "it needs several streams with the same scalar symbols"
        yield rows + columns <= MOST_SIDES, "the matrix is too large for its controls"

    def cost(self, problem: FadingProblem) -> Array:
        """A matrix takes ever longer to draw and invert, while an output does not."""
        return np.asarray(DrawnMatrices().cost(problem) * _EVEN / problem.channel.streams)

    def prepare(self, problem: FadingProblem) -> Prepared:
        return OutputSampler(problem)


class OutputSampler(Sampler):
    """The streams of a sample share one SINR, and each has its own symbol and disturbance."""

    advice = RAISE_TOL

    def __init__(self, problem: FadingProblem) -> None:
        receiver, batch = cast(Linear, problem.quantity), problem.example
        channel, count = example_of(problem.channel), len(receiver.of)
        self.rows, self.streams = channel.H.shape[-2:]
        self.constellations, self.levels = batch.constellations, receiver.levels(batch)
        self.terms, self.group = receiver.terms(batch), -(-_OUTPUTS // self.streams)
        self.has_rare_controls = self.levels.is_shaped
        basis = self.levels.expand(np.eye(self.levels.columns))
        energy = (basis**2).sum() / self.streams
        self.amplitude = math.sqrt(2 / energy) if energy else 0.0
        self.gram = self.amplitude**2 * basis @ basis.T
        power = energy / self.streams ** (2 if channel.power == "total" else 1)
        self.scales = np.outer(SNR_FACTORS, power * 10 ** (problem.snr / 10))
        with_all = mean_log_det(self.rows, self.streams, self.scales)
        self.means = with_all - mean_log_det(self.rows, self.streams - 1, self.scales)

        loudest = self.scales[0] * (math.sqrt(self.rows) + math.sqrt(_LOG_ODDS)) ** 2
        least, most = problem.extremes
        least = np.maximum(least, receiver.least_at_energy(batch, 2 * count * loudest))
        most = np.minimum(most, count * np.log1p(loudest))
        each = [batch_of(channel, channel.H[None], snr[None]) for snr in problem.snr]
        size = np.hstack([receiver.rare_event_size(b) for b in each]) / self.group
        self.rare_event_size, self.sample_range = most - least + size, (least - size, most + size)
        drawing = _DRAW_WORK + _STEP_WORK * min(self.rows, self.streams)
        self.costs = np.array([[sample_work(self.levels, self.terms, 0) + drawing / self.group]])
        self.footprint = demapper_footprint(self.levels, self.terms) + 8 * self.levels.columns

    def __call__(self, draws: Draws) -> Samples:
        point, levels = draws.problem[:: self.group], self.levels
        ratios, noise_share = self._ratios(draws.group_key[:: self.group], self.scales[:, point])
        controls = list((np.log1p(ratios) - self.means[:, point]).repeat(self.group, axis=1))
        ratio, noise_share = (x.repeat(self.group)[:, None] for x in (ratios[0], noise_share))

        symbols = levels.symbols(draw_points(draws.key, self.constellations))
        inputs = self.amplitude * levels.expand(levels.coordinates(symbols))
        energy = inputs[:, ::2] ** 2 + inputs[:, 1::2] ** 2
        others = np.maximum(energy.sum(axis=1, keepdims=True) - energy, 0)
        noise, turn = np.hsplit(draw_normals(draws.key, 4 * self.streams).view(complex), 2)
        # One coordinate of a random direction among the other streams has a beta law of energy.
        square = turn.real**2 + turn.imag**2
        part = -np.expm1(-square / (2 * self.streams - 4)) if self.streams > 2 else 1
        leak = turn * np.sqrt((1 - noise_share) * others * part / square)
        disturbance = np.sqrt(ratio) * self.amplitude * (np.sqrt(noise_share) * noise + leak)
        errors = levels.gain(disturbance.view(float)[:, None])[:, 0]
        given = self.gram[None], self.gram.diagonal()[None], 0 * draws.problem, ratio
        found = Demapped(symbols, errors, *given).samples(
            levels, self.terms, float(self.costs[0, 0])
        )
        return found._replace(controls=found.controls + controls)

    def _ratios(self, keys: Array, scales: Array) -> tuple[Array, Array]:
        """A stream's SINR at each scale, and the noise's share of what disturbs it at the first.

        They follow from a continued fraction in the squared entries of a bidiagonal matrix.
        """
        steps = np.arange(min(self.rows, self.streams - 1), 0, -1)
        shapes = np.append(np.column_stack([self.streams - steps, self.rows - steps]), self.rows)
        *squares, own = draw_gammas(keys, shapes).T
        fraction, slope = np.ones(scales.shape), np.ones(len(keys))
        for diagonal, below in zip(squares[::2], squares[1::2], strict=True):
            inner = fraction + scales * below
            slope = 1 + scales[0] * diagonal / inner[0] * (scales[0] * below / inner[0]) * slope
            fraction = 1 + scales * diagonal * (fraction / inner)
        return scales * own / fraction, np.minimum(slope / fraction[0], 1)
