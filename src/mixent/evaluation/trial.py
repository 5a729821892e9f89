"""Running a method on a block of channels, with a trial of two samplers where they are large.

The refitted look-ahead costs a hundred times more for each path. It wins by far on dense channels
near the knee, and loses elsewhere. So the usual sandwich goes first, and stops after its pilots
if they forecast a long run.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job, Span
from mixent.evaluation.set_up import (
    allowance,
    interruptible_set_up,
    limits_work,
    method_work,
    unsampled,
)
from mixent.methods.method import Method, Prepared
from mixent.methods.replica import Replica
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.refitted_sampler import sample_work
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.sampling.plan import PILOT_SHARE
from mixent.sampling.sampler import Averages, Outcome
from mixent.search.batch import Batch

_USUAL, _REFITTED = Sandwich(), Sandwich(look_ahead="refitted")
_LEAST_LEVELS = 96  # on a smaller tree, the usual search is as good for the same work
_TRIAL_SAMPLES = 24  # the fewest that show a gap
_USUAL_PATIENCE, _REFITTED_PATIENCE = 0.15, 0.6  # the shares of the work that each may forecast
_FRESH = 2**40  # added to a matrix's number, to draw samples that no choice has seen
_FAINT, _DENSE = 0.1, 0.4  # H is dense if over 40% of its entries pass a tenth of their rms
_ON_REPLICA = ' On a large dense channel, method="replica" gives a quick approximation.'


@dataclass
class Block:
    """Channels whose certain limits are too far apart."""

    job: Job
    batch: Batch
    numbers: Array
    quantity: Quantity
    limits: tuple[Array, Array]
    span: Span

    def solve(self, method: Method) -> Averages:
        """What the method gives for the work that the set-up leaves."""
        batch, settings = self.batch, self.job.request.settings
        left = allowance(settings) - limits_work(batch)
        is_large = len(self.quantity.levels(batch)) >= _LEAST_LEVELS
        may_refit = is_large and method == _USUAL and self.quantity == INFORMATION
        if may_refit and not settings.samples:
            averages = Averages.joined([self._only(row)._choose(left) for row in range(len(batch))])
        else:
            averages = self._spend(method, left)
        if is_large and isinstance(method, Sandwich) and Replica().serves(self.quantity):
            self._mention_replica(averages)
        return averages

    def _choose(self, left: float) -> Averages:
        """For one channel."""
        batch, share = self.batch, PILOT_SHARE * left
        fewest = _TRIAL_SAMPLES * sample_work(self.quantity.levels(batch))
        usual, refitted = (method_work(batch, method) for method in (_USUAL, _REFITTED))
        if 2 * (usual + share + refitted + max(share, fewest)) > left:  # too little for trials
            skips_usual = usual > share and left >= refitted + fewest
            return self._spend(_REFITTED if skips_usual else _USUAL, left)
        found = self._try_both(left - usual)
        if self.job.report:
            self.job.report(self.span[1])
        return found

    def _try_both(self, left: float) -> Averages:
        def is_final(found: Averages) -> bool:
            return bool(found.outcome[0] == Outcome.MET or found.work > left / 2)

        usual = found = self._run(self._prepare(_USUAL), left, patience=_USUAL_PATIENCE)
        if is_final(found):
            return found
        if self._gap(usual) > self.job.request.settings.tol:
            prepared = self._prepare(_REFITTED)
            left -= method_work(self.batch, _REFITTED)
            found = self._run(prepared, left - usual.work, 1, _REFITTED_PATIENCE)
            found.work += usual.work
            if is_final(found):
                return found
            if self._gap(found) < self._gap(usual):
                final = self._run(prepared, left - found.work, attempt=2)
                return replace(final, work=found.work + final.work)
            del prepared
        final = self._spend(_USUAL, left - found.work, attempt=2)
        return replace(final, work=found.work + final.work)

    def _gap(self, found: Averages) -> float:
        lower, upper = np.clip([found.raw["lower"], found.raw["upper"]], *self.limits)
        return max(float(upper[0] - lower[0]), 0.0)

    def _spend(self, method: Method, left: float, attempt: int = 0) -> Averages:
        set_up = method_work(self.batch, method)
        if set_up and set_up >= left:
            found = unsampled(self.batch, method, self.limits, self.job.request.settings.tol)
            terms = interruptible_set_up(
                self.batch, lambda: self.quantity.terms_within_limits(self.batch)
            )
            return replace(found, extras=terms or {})
        return self._run(self._prepare(method), left - set_up, attempt)

    def _prepare(self, method: Method) -> Prepared:
        batch, settings = self.batch, self.job.request.settings
        return interruptible_set_up(batch, lambda: method.linear(batch, self.quantity, settings))

    def _run(
        self, prepared: Prepared, work: float, attempt: int = 0, patience: float = math.inf
    ) -> Averages:
        """`patience` is a share of `work`."""
        job, settings = self.job, self.job.request.settings
        if work < allowance(settings):
            settings = replace(settings, max_nodes=max(math.ceil(work), 1))
        settings = replace(settings, patience=patience * settings.budget)
        job = replace(job, request=replace(job.request, settings=settings))
        return job.run(prepared, self.numbers + attempt * _FRESH, self.limits, self.span)

    def _only(self, row: int) -> "Block":
        chosen, (start, end) = np.arange(len(self.batch)) == row, self.span
        step = (end - start) / len(self.batch)
        return replace(
            self,
            batch=self.batch.subset(chosen),
            numbers=self.numbers[chosen],
            limits=(self.limits[0][chosen], self.limits[1][chosen]),
            span=(start + row * step, start + (row + 1) * step),
        )

    def _mention_replica(self, averages: Averages) -> None:
        """Where the search's own gap left the interval wide."""
        gap = averages.raw["upper"] - averages.raw["lower"]
        is_wide = (averages.outcome != Outcome.MET) & (gap > self.job.request.settings.tol)
        entries = np.abs(self.batch.matrices[is_wide & (averages.samples > 0)])
        rms = np.sqrt((entries**2).mean(axis=(1, 2), keepdims=True))
        if ((entries > _FAINT * rms).mean(axis=(1, 2)) > _DENSE).any():
            # The warning shows the caveat if the work ran out, and the advice otherwise.
            if (averages.outcome == Outcome.OUT_OF_WORK).any():
                averages.caveat += _ON_REPLICA
            else:
                averages.advice += _ON_REPLICA
