"""The search for the SNRs at which a channel's rate crosses its targets."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from mixent.base.advice import AUTO, either
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.evaluation.routes import route_of
from mixent.sampling.sampler import Averages
from mixent.thresholds.bracket import Bracket
from mixent.thresholds.curves import Curve

_ROUNDS = 60  # far more than a search takes; it only rules out an endless one
_TRIAL_SHARE = 8  # one trial may spend this part of the work limit
_GRADES = 8  # of half-width in each factor of 2; trials of one grade run together
_PROGRESS_DECAY = 0.8  # the number of rounds is not known, so each shows a fifth of what is left
_LIMIT_TOL = 0.05  # of a first trial's half-width, for the limit that an error message quotes


class Crossings:
    """One curve for each matrix and rate. A matrix keeps its draws at every SNR."""

    def __init__(self, job: Job, curve: Curve, targets: Array) -> None:
        self.route, self.curve = route_of(curve.rate.channel), curve
        self.evaluator, self.settings = Evaluator(job), job.request.settings
        self.method = job.request.method
        start = self.route.unit_gain_snr()
        self.matrix = np.repeat(np.arange(len(start)), len(targets))
        target = np.tile(targets, len(start))
        self.bracket = Bracket(target, curve.ceiling, start[self.matrix], self.settings)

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
        kinds = np.column_stack([grade, self.curve.scales(self.bracket.target[curves])])
        kinds, kind = np.unique(kinds, axis=0, return_inverse=True)
        parts, metric = [], self.curve.rate.quantity
        for number, (level, scale) in enumerate(kinds):
            here = kind.ravel() == number
            wanted = self.curve.asking(settings, 2 ** (level / _GRADES), scale)
            problems = self.route, self.matrix[curves[here]], snr[here]
            parts.append(self.evaluator.results(*problems, metric, self.method, wanted))
        order = np.argsort(np.argsort(kind.ravel(), kind="stable"))
        return self.curve.rising(Averages.joined(parts, order))

    def _refuse(self, curve: int) -> NoReturn:
        bracket, words, shape = self.bracket, self.curve.words, self.route.shape
        target = f"{self.curve.shown(bracket.target[curve]):.6g}{self.curve.unit}"
        index = [int(i) for i in np.unravel_index(self.matrix[curve], shape)] if shape else []
        which = f"Matrix {index}" if index else "This channel"
        work = "raise " + either("max_nodes", "samples") + ", or use " + AUTO + "."
        if np.isfinite(bracket.ends[1, curve]):
            raise InputError(
                f"No SNR was found at which the {words.name} is surely {words.worse} {target}. "
                f"Ask for a {words.harder} {words.name}, " + work
            )
        top, tol = bracket.top[[curve]], np.maximum(bracket.rough[[curve]], 1e-9) * _LIMIT_TOL
        found = self._evaluate(np.array([curve]), top, tol)
        ends = sorted(self.curve.shown(float(end[0])) for end in (found.lower, found.upper))
        limit = " to ".join(dict.fromkeys(f"{end:.{words.digits}g}" for end in ends))
        limit = f"its {words.limit}, taken at {top[0]:.0f} dB, is {limit}{self.curve.unit}"
        easier = f"Ask for a {words.easier} {words.name}"
        if found.upper[0] <= bracket.target[curve] * (1 + 1e-12):
            if np.isfinite(bracket.ceiling) and not self.curve.rate.label_bits:
                limit += f", out of a source entropy of {self.curve.shown(bracket.ceiling):.6g}"
            raise InputError(f"{which} cannot reach {target}: {limit}. {easier}.")
        raise InputError(f"{which} was not shown to reach {target}: {limit}. {easier}, " + work)
