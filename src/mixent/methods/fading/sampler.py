"""The general path of a fading channel: a matrix is drawn anew for each group of samples."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.choice import choices, offer_of, open_paths, refuse
from mixent.methods.fading.matrices import drawing_work
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.method import Method, Prepared
from mixent.methods.path import AnyPath, Path
from mixent.methods.problem import MatrixProblem
from mixent.models.channel import batch_of
from mixent.models.fading_channel import example_of
from mixent.sampling.sampler import Averages, Draws, Sampler, Samples
from mixent.search.batch import Batch

# Samples for each matrix. Rare matrices call for about as many at any size, while the samples
# that the noise calls for fall as the channel grows.
_COLUMNS_IN_GROUP, _USUAL_SAMPLES, _MOST_SAMPLES = 128, 4, 16
_FIRST_ROUND = 512  # matrices, which add controls of their own
_REFITTING = 2.5  # set-ups that a second variant of the search adds to each matrix
_LOUD, _FAINT = 1e3, 1e-3  # gains at which a sampler's rare events are at their largest
_FINER = 4  # than the half-width within reach, for the `tol` of one matrix
_MATRICES = 4  # a result takes about this many over its half-width in nats


class DrawnMatrices(Path[FadingProblem]):
    name = "Drawn matrices"
    kind = FadingProblem

    def is_open_to(self, method: Method) -> bool:
        return True

    def cost(self, problem: FadingProblem) -> Array:
        if count := problem.settings.samples:
            return np.asarray(count * 2 * drawing_work(problem.example))
        return _work_times_width(problem) / problem.goal

    def inner_path(self, problem: FadingProblem) -> AnyPath:
        """One that suits a dense matrix with no structure, since any matrix may be drawn.

        A method that the caller named may need more. It is then checked on every draw.
        """
        batch = problem.example
        if problem.method.is_automatic:
            channel = example_of(problem.channel)
            parts = np.random.default_rng(0).normal(size=(2, 1, *channel.H.shape[-2:]))
            batch = batch_of(channel, parts[0] + 1j * parts[1], np.zeros(1))
        each = _drawn(problem, batch)
        return next(choices(open_paths(problem.paths, each), each)).path

    def prepare(self, problem: FadingProblem) -> Prepared:
        return FadingSampler(problem, self.inner_path(problem))


def _drawn(problem: FadingProblem, batch: Batch) -> MatrixProblem:
    """A matrix's own value need not be far finer than their mean can be within the work limit."""
    settings = problem.settings
    finest = settings.scale * _work_times_width(problem) / settings.allowance / _FINER
    each = replace(problem, settings=replace(settings, tol=max(settings.tol, finest)))
    return each.at(batch, is_drawn=True)


def _work_times_width(problem: FadingProblem) -> float:
    return _MATRICES * problem.channel.streams * 2 * drawing_work(problem.example)


class FadingSampler(Sampler):
    """Any path of matrices. A rare event is a rare matrix, or one of that path's."""

    least_chunk_work = 6e6

    def __init__(self, problem: FadingProblem, path: AnyPath) -> None:
        matrices, settings = problem.matrices, problem.settings
        first = _drawn(problem, problem.example)
        self.matrices, self.path, self.first = matrices, path, first
        prepared, (_, rows, columns) = self._prepared(first), first.batch.matrices.shape
        self.set_up, self.advice = drawing_work(first.batch), prepared.advice
        least, most, self.rare_event_size = matrices.rare(settings)
        self.sample_range, self.has_rare_controls = (least, most), matrices.has_rare_controls
        if isinstance(prepared, Averages):
            self.names, self.costs = tuple(prepared.raw), np.array([[prepared.work]])
        else:
            self._add_inner_events(prepared)
        self.costs = self.costs + self._set_up_work(np.arange(len(self.costs)))[:, None]
        if self.costs.size == 1 and not problem.quantity.is_probability:  # it is never discarded
            self.full_pilot = _FIRST_ROUND
        self.footprint += 2 * (rows + columns) * columns // self.group

    def _add_inner_events(self, inner: Sampler) -> None:
        """Add the inner sampler's rare events, at their worst over all matrices: none is worse
        than one of rank one, very loud or very faint."""
        self.names, self.upper_share, self.group = inner.names, inner.upper_share, inner.group
        self.costs, self.footprint = inner.costs, inner.footprint
        self.has_rare_controls |= inner.has_rare_controls
        batch, quantity = self.first.batch, self.first.quantity
        flat = np.multiply.outer([_LOUD, _FAINT], np.ones(batch.matrices.shape[1:]))
        extreme = replace(batch, matrices=flat, rho=batch.rho.repeat(2))
        size = float(self.path.rare_event_size(replace(self.first, batch=extreme)).max())
        fall = rise = max(size, float(inner.rare_event_size[0]))
        assert self.sample_range is not None
        least, most = self.sample_range
        if quantity.is_probability:  # whose allowance sets the count, so each sample has a matrix
            self.rare_event_size = np.maximum(self.rare_event_size, fall)
            self.sample_range = 0 * least, most + rise
            return
        hull, ends = (-np.inf, np.inf), quantity.extremes(batch)
        if inner.sample_range is not None and (own := quantity.sample_range(extreme)):
            hull = min(ends[0], own[0].min()), max(ends[1], own[1].max())
        share = 1.0
        if self.group == 1 and not self.first.settings.samples:
            usual = _USUAL_SAMPLES
            if inner.costs.size > 1:  # a search soon outweighs the matrix's set-up
                usual = 1 if quantity.needs_marginals else 2
            by_size = np.clip(_COLUMNS_IN_GROUP // batch.matrices.shape[2], 1, usual)
            # Where no range holds the samples, a group must dilute their rare events.
            by_events = 4 * size / (ends[1] - ends[0] or 1) if np.isinf(hull[0]) else 0
            self.group = int(np.clip(by_events, by_size, _MOST_SAMPLES))
            share = 1 / self.group
        if inner.largest_rise is not None:
            rise = min(rise, max(quantity.largest_rise(extreme).max(), inner.largest_rise[0]))
        self.sample_range = (least - share * fall).clip(*hull), (most + share * rise).clip(*hull)
        self.largest_rise = self.rare_event_size + share * rise
        self.rare_event_size = np.minimum(self.rare_event_size + share * fall, hull[1] - hull[0])

    def _set_up_work(self, variant: Array | int) -> Array:
        """For one sample."""
        return np.asarray(self.set_up * (1 + _REFITTING * variant) / self.group)

    def _prepared(self, problem: MatrixProblem) -> Prepared:
        """A short cut must hold at every matrix that is drawn."""
        checks = self.path.assumptions(problem) if self.path.is_short_cut else ()
        if not all(np.all(holds) for holds, _ in checks):
            refuse(problem, [offer_of(self.path, problem)])
        return self.path.prepare(problem)

    def __call__(self, draws: Draws) -> Samples:
        group = self.group
        batch, controls = self.matrices.draw(draws.group_key[::group], draws.problem[::group])
        prepared = self._prepared(replace(self.first, batch=batch))
        if isinstance(prepared, Averages):
            bounds = [prepared.raw[name] for name in self.names]
            samples = Samples(bounds, [], 0.0, float(self.costs[0, 0]), terms=prepared.extras)
        else:
            samples = prepared(draws._replace(problem=np.arange(len(batch)).repeat(group)))
            samples = samples._replace(work=samples.work + float(self._set_up_work(draws.variant)))
        # The path's first control removes the most variance of all.
        controls = samples.controls[:1] + [c.repeat(group) for c in controls] + samples.controls[1:]
        return samples._replace(controls=controls)
