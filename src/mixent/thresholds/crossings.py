"""The search for the SNRs at which a channel's rate crosses its targets."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from mixent.base.advice import AUTO, either
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.options import unit_scale
from mixent.evaluation.rates import Rate
from mixent.evaluation.routes import route_of
from mixent.sampling.sampler import Averages
from mixent.thresholds.bracket import Bracket

_ROUNDS = 60  # far more than a search takes; it only rules out an endless one
_TRIAL_SHARE = 8  # one trial may spend this part of the work limit
_GRADES = 4  # of half-width in each factor of 2; trials of one grade run together
_PROGRESS_DECAY = 0.8  # the number of rounds is not known, so each shows a fifth of what is left
_LIMIT_TOL = 1e-3  # of the source entropy, for the limit that an error message quotes


class Crossings:
    """One curve for each matrix and rate. A matrix keeps its draws at every SNR."""

    def __init__(self, job: Job, rate: Rate, targets: Array, unit: str) -> None:
        self.route, self.metric, self.unit = route_of(rate.channel), rate.quantity, unit
        self.evaluator, self.settings = Evaluator(job), job.request.settings
        self.method = job.request.method
        start = self.route.unit_gain_snr()
        self.matrix = np.repeat(np.arange(len(start)), len(targets))
        target = np.tile(targets / unit_scale(unit), len(start))
        self.bracket = Bracket(target, rate.entropy, start[self.matrix], self.settings)

    def run(self) -> Averages:
        bracket = self.bracket
        if (is_beyond := bracket.target >= bracket.ceiling * (1 - 1e-12)).any():
            self._refuse(int(is_beyond.argmax()))
        curves, snr, tol = bracket.first_trials()
        for done in range(_ROUNDS):
            bracket.learn(curves, snr, self._evaluate(curves, snr, tol))
            self.evaluator.report(1 - _PROGRESS_DECAY ** (done + 1))
            curves, snr, tol = bracket.outward_trials()
            if not len(curves):
                if not bracket.is_closed.all() or self._is_spent():
                    break
                curves, snr, tol = bracket.inward_trials()
            if not len(curves):
                break
        if not bracket.is_closed.all():
            self._refuse(int(bracket.is_closed.argmin()))
        self.evaluator.report(1)
        return bracket.averages()

    def _is_spent(self) -> bool:
        is_limited = self.settings.max_nodes or not self.settings.samples
        return bool(is_limited) and self.evaluator.spent > self.settings.budget * len(self.matrix)

    def _evaluate(self, curves: Array, snr: Array, tol: Array) -> Averages:
        """Trial SNRs that want about the same half-width run together."""
        given = self.settings
        # Each end may be tried more than once, so a trial gets half the allowed misses.
        settings = replace(given, confidence=(1 + given.confidence) / 2)
        if given.max_nodes or not given.samples:
            settings = replace(settings, max_nodes=max(given.budget // _TRIAL_SHARE, 1))
        grade = np.floor(_GRADES * np.log2(np.maximum(tol, 1e-100)))
        parts = []
        for level in np.unique(grade):
            here, wanted = grade == level, settings.with_tol(2 ** (level / _GRADES))
            problems = self.route, self.matrix[curves[here]], snr[here]
            parts.append(self.evaluator.results(*problems, self.metric, self.method, wanted))
        return Averages.joined(parts, np.argsort(np.argsort(grade, kind="stable")))

    def _refuse(self, curve: int) -> NoReturn:
        bracket, scale = self.bracket, unit_scale(self.unit)
        rate, shape = f"{bracket.target[curve] * scale:.6g} {self.unit}", self.route.shape
        index = [int(i) for i in np.unravel_index(self.matrix[curve], shape)] if shape else []
        which = f"Matrix {index}" if index else "This channel"
        if np.isfinite(bracket.ends[1, curve]):
            raise InputError(
                f"No SNR was found at which the rate is surely below {rate}. Ask for a higher "
                "rate, raise " + either("max_nodes", "samples") + ", or use " + AUTO + "."
            )
        top, tol = bracket.top[[curve]], np.array([max(bracket.ceiling, 1e-9) * _LIMIT_TOL])
        found = self._evaluate(np.array([curve]), top, tol)
        lower, upper = float(found.lower[0]) * scale, float(found.upper[0]) * scale
        limit = f"{lower:.5g} to " * (upper - lower > 1e-5) + f"{upper:.5g} {self.unit}"
        if upper <= bracket.target[curve] * scale * (1 + 1e-12):
            raise InputError(
                f"{which} cannot reach {rate}: its limit, taken at {top[0]:.0f} dB, is {limit}, "
                f"out of a source entropy of {bracket.ceiling * scale:.6g}. Ask for a lower rate."
            )
        raise InputError(
            f"{which} was not shown to reach {rate}: its limit, taken at {top[0]:.0f} dB, is "
            f"{limit}. Ask for a lower rate, raise "
            + either("max_nodes", "samples")
            + ", or use "
            + AUTO
            + "."
        )
