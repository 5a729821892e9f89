"""The route of an `ISIChannel`: a value per symbol at each SNR."""

from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job, job_within
from mixent.evaluation.linear import LinearRoute
from mixent.evaluation.route import Route, answer, question_of
from mixent.methods.isi.problem import SequenceProblem
from mixent.metrics.error_rate import ErrorRate
from mixent.metrics.quantity import Quantity
from mixent.models.isi_channel import ISIChannel, filters_at, strongest_tap
from mixent.sampling.sampler import Averages


@dataclass
class ISIRoute(Route):
    """Every SNR sees the same draws, which makes the curve smooth."""

    channel: ISIChannel

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> list[Averages]:
        if isinstance(quantity, ErrorRate) and (simpler := self._errors(job, snr, quantity)):
            return simpler
        parts = []
        for point in range(len(snr)):
            problem = self.problem(job, snr[point:][:1], quantity)
            share = job_within(job, point / len(snr), (point + 1) / len(snr))
            found = answer(share, problem, np.zeros(1, int))
            # What no sampler of a sequence gives, such as a 1x1 error matrix, follows the value.
            found.extras = (quantity.terms_within_limits(problem.example) or {}) | found.extras
            parts.append(replace(found, extras=quantity.matched_terms(found, problem.example)))
        return parts

    def _errors(self, job: Job, snr: Array, quantity: ErrorRate) -> list[Averages]:
        """From one tap, or from one of two like axes, where the channel comes down to that."""
        part, *others = filters_at(self.channel, 0.0, quantity.decision_form).filters
        if not part.memory:
            return LinearRoute(strongest_tap(self.channel)).evaluate(job, snr, quantity)
        if others or part.copies == 1:
            return []
        axis, settings = (
            ISIChannel(part.taps, part.constellation, noise="real"),
            job.request.settings,
        )
        finer = job.asking(
            settings=replace(settings, tol=settings.tol / (2 - quantity.counts_bits))
        )
        parts = ISIRoute(axis).evaluate(finer, snr, quantity)
        return [quantity.of_both_axes(found, part.label_columns) for found in parts]

    def problem(self, job: Job, snr: Array, quantity: Quantity) -> SequenceProblem:
        # The rates of independent filters add up, and their error rates do not.
        form = quantity.form(split=not quantity.is_probability)
        sequence = filters_at(self.channel, float(snr[0]), form)
        return SequenceProblem(*question_of(job, quantity), sequence)

    def gaussian_bound(self, snr: Array) -> Array:
        return np.array([filters_at(self.channel, point).gaussian_bound for point in snr])

    def unit_gain_snr(self) -> Array:
        peak = np.abs(self.channel.taps).max()
        spread = 20 * np.log10(np.linalg.norm(self.channel.taps / peak))
        return np.asarray(LinearRoute(strongest_tap(self.channel)).unit_gain_snr() - spread)
