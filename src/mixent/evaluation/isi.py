"""The route of an `ISIChannel`: a value per symbol at each SNR."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixent.base.arrays import Array, over_peak
from mixent.evaluation.job import Job, job_within
from mixent.evaluation.linear import LinearRoute
from mixent.evaluation.route import Route, answer, question_of
from mixent.methods.isi.problem import SequenceProblem
from mixent.metrics.quantity import Quantity
from mixent.models.isi_channel import ISIChannel, filters_at, strongest_tap
from mixent.sampling.sampler import Averages


@dataclass
class ISIRoute(Route):
    """Every SNR sees the same draws, which makes the curve smooth."""

    channel: ISIChannel

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> list[Averages]:
        parts = []
        for point in range(len(snr)):
            share = job_within(job, point / len(snr), (point + 1) / len(snr))
            problem = self.problem(share, snr[point:][:1], quantity)
            found = problem.answer(problem)
            # What no sampler of a sequence gives, such as a 1x1 error matrix, follows the value.
            found.extras = (quantity.terms_within_limits(problem.example) or {}) | found.extras
            parts.append(replace(found, extras=quantity.matched_terms(found, problem.example)))
        return parts

    def problem(self, job: Job, snr: Array, quantity: Quantity) -> SequenceProblem:
        # The rates of independent filters add up, and their error rates do not.
        form = quantity.form(split=not quantity.is_probability)
        sequence = filters_at(self.channel, float(snr[0]), form)
        with_same_draws = partial(answer, job, numbers=np.zeros(1, int))
        return SequenceProblem(*question_of(job, quantity), sequence, with_same_draws)

    def gaussian_bound(self, snr: Array) -> Array:
        return np.array([filters_at(self.channel, point).gaussian_bound for point in snr])

    def unit_gain_snr(self) -> Array:
        spread = 20 * np.log10(np.linalg.norm(over_peak(self.channel.taps)))
        return np.asarray(LinearRoute(strongest_tap(self.channel)).unit_gain_snr() - spread)
