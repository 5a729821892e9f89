"""The paths of a quantity that has a formula at every matrix, such as log det."""

from dataclasses import replace
from typing import cast

import numpy as np

from mixent.base.advice import RAISE_WORK_OR_TOL
from mixent.base.arrays import Array
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.fading.wishart import MOST_SIDES, mean_log_det
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import FixedProblem, Problem
from mixent.metrics.gaussian_rate import GAUSSIAN_RATE, GaussianRate
from mixent.models.channel import batch_of
from mixent.models.fading_channel import example_of, is_rayleigh
from mixent.receivers.gaussian import GaussianReceiver
from mixent.sampling.sampler import Averages

_ROUNDING = 1e-10
_NO_FORMULA = "this quantity has no formula"


class ClosedForm(Path[FixedProblem]):
    name = "Closed form"
    kind = FixedProblem
    draws_samples = False

    def assumptions(self, problem: FixedProblem) -> Assumptions:
        yield problem.quantity.is_closed_form, _NO_FORMULA

    def cost(self, problem: FixedProblem) -> float:
        return 0.0  # it is that of the limits

    def set_up_work(self, problem: FixedProblem) -> float:
        return 0.0

    def prepare(self, problem: FixedProblem) -> Averages:
        if not problem.settings.takes_short_cuts:  # here the limits are the general path
            problem = replace(problem, settings=replace(problem.settings, takes_short_cuts=True))
        return _between(*problem.limits, problem)


class MeanOfClosedForms(Path[FadingProblem]):
    """Over a stack, over the energy of one column, or over the eigenvalues of a Rayleigh matrix
    (E. Telatar, European Transactions on Telecommunications 10, 1999)."""

    name = "Mean of a closed form"
    kind = FadingProblem
    draws_samples = False
    is_short_cut = True

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        yield problem.quantity.is_closed_form, _NO_FORMULA
        is_known = problem.ensemble is not None or _white_power(problem) is not None
        yield is_known, "no formula is known for the mean over this model"

    def cost(self, problem: FadingProblem) -> float:
        return 0.0

    def prepare(self, problem: FadingProblem) -> Averages:
        if (power := _white_power(problem)) is None:
            return _between(*problem.limits, problem)
        rows, columns = example_of(problem.channel).H.shape[-2:]
        scale, quantity = power / columns * 10 ** (problem.snr / 10), problem.quantity
        parts = [
            count * mean_log_det(height, width, scale)
            for count, height, width in cast(GaussianRate, quantity).log_dets(rows, columns)
            if min(height, width)
        ]
        mean, error = np.sum(parts, axis=0), _ROUNDING * np.abs(parts).sum(axis=0)
        found = _between(mean - error, mean + error, problem)
        if "by_stream" in found.extras:  # the decoded streams are alike
            is_decoded = np.isin(np.arange(columns), cast(GaussianReceiver, quantity).of)
            found.extras["by_stream"] = np.outer(mean, is_decoded / is_decoded.sum())
        return found


def _between(lower: Array, upper: Array, problem: Problem) -> Averages:
    terms = problem.terms_within_limits(np.full(len(problem), 0.5))
    found = Averages.certain(lower, upper, (lower + upper) / 2, RAISE_WORK_OR_TOL)
    return replace(found, extras=terms)


def _white_power(problem: FadingProblem) -> float | None:
    """Each input's power over the noise at 0 dB, if the rate is made of log dets of a matrix of
    independent CN(0, 1/Nt) entries, with white inputs and white noise."""
    channel, quantity, noise = example_of(problem.channel), problem.quantity, problem.example.noise
    rows, columns = channel.H.shape[-2:]
    if not is_rayleigh(problem.channel) or noise.root is not None or rows + columns > MOST_SIDES:
        return None
    is_whole = quantity == GAUSSIAN_RATE or channel.streams == columns
    if not (isinstance(quantity, GaussianRate) and noise.is_complex and is_whole):
        return None
    gain = batch_of(channel, np.eye(columns, dtype=complex)[None], np.zeros(1)).gaussian_gain[0]
    gram = gain @ gain.T
    is_white = np.allclose(gram, gram[0, 0] * np.eye(len(gram)), 0, _ROUNDING * gram[0, 0])
    return float(gram[0, 0]) if is_white else None
