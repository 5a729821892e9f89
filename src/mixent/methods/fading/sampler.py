"""The general path of a fading channel: a matrix is drawn anew for each group of samples."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.choice import choices, offer_of, open_paths, refuse
from mixent.methods.fading.matrices import Matrices, drawing_work
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.method import Method, Prepared
from mixent.methods.path import AnyPath, Path
from mixent.methods.problem import MatrixProblem
from mixent.models.channel import batch_of
from mixent.models.fading_channel import example_of
from mixent.sampling.sampler import Averages, Draws, Sampler, Samples

# Samples for each matrix. A small one is cheap to factor and its rate varies much, so it gets few.
_FEWEST_SAMPLES, _MOST_SAMPLES = 4, 16
_LOUD, _FAINT = 1e3, 1e-3  # gains at which a sampler's rare events are at their largest
_MATRICES = 4  # a result takes about this many over its half-width in nats


class DrawnMatrices(Path[FadingProblem]):
    name = "Drawn matrices"
    kind = FadingProblem

    def is_open_to(self, method: Method) -> bool:
        return True

    def cost(self, problem: FadingProblem) -> Array:
        count = problem.settings.samples or _MATRICES * problem.channel.streams / problem.goal
        return np.asarray(count * 2 * drawing_work(problem.example))

    def inner_path(self, problem: FadingProblem) -> AnyPath:
        """One that suits a dense matrix with no structure, since any matrix may be drawn.

        A method that the caller named may need more. It is then checked on every draw.
        """
        batch = problem.example
        if problem.method.is_automatic:
            channel = example_of(problem.channel)
            parts = np.random.default_rng(0).normal(size=(2, 1, *channel.H.shape[-2:]))
            batch = batch_of(channel, parts[0] + 1j * parts[1], np.zeros(1))
        each = problem.at(batch, is_drawn=True)
        return next(choices(open_paths(problem.paths, each), each)).path

    def prepare(self, problem: FadingProblem) -> Prepared:
        first = problem.at(problem.example, is_drawn=True)
        return FadingSampler(problem.matrices, self.inner_path(problem), first)


class FadingSampler(Sampler):
    """Any path of matrices. A rare event is a rare matrix, or one of that path's."""

    def __init__(self, matrices: Matrices, path: AnyPath, first: MatrixProblem) -> None:
        self.matrices, self.path, self.first = matrices, path, first
        prepared, (_, rows, columns) = self._prepared(first), first.batch.matrices.shape
        self.set_up, self.advice = drawing_work(first.batch), prepared.advice
        inherited, self.has_rare_controls = 0.0, matrices.has_rare_controls
        if isinstance(prepared, Averages):
            self.names, self.costs = tuple(prepared.raw), np.array([[prepared.work]])
        else:
            self.names, self.upper_share = prepared.names, prepared.upper_share
            self.has_rare_controls |= prepared.has_rare_controls
            self.costs, self.footprint = prepared.costs, prepared.footprint
            self.group = prepared.group
            inherited = max(float(prepared.rare_event_size[0]), self._largest_rare_event())
            if self.group == 1 and not (first.settings.samples or first.quantity.is_probability):
                self.group = int(np.clip(columns // 2, _FEWEST_SAMPLES, _MOST_SAMPLES))
                inherited /= self.group
        self.costs = self.costs + self.set_up / self.group
        self.footprint += 16 * (rows + columns) * columns // self.group
        least, most = matrices.value_range
        self.sample_range = least - inherited, most + inherited
        self.rare_event_size = most - least + inherited
        if first.quantity.is_probability:  # whose allowance sets the count, so each has a matrix
            self.rare_event_size = np.maximum(most - least, inherited)
            self.sample_range = 0 * least, most + inherited

    def _largest_rare_event(self) -> float:
        """Over all matrices: none is worse than one of rank one, very loud or very faint."""
        batch = self.first.batch
        flat = np.multiply.outer([_LOUD, _FAINT], np.ones(batch.matrices.shape[1:]))
        extreme = replace(batch, matrices=flat, rho=batch.rho.repeat(2))
        return float(self.path.rare_event_size(replace(self.first, batch=extreme)).max())

    def _prepared(self, problem: MatrixProblem) -> Prepared:
        """A short cut must hold at every matrix that is drawn."""
        if self.path.is_short_cut and np.isinf((offer := offer_of(self.path, problem)).cost).any():
            refuse(problem, [offer])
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
            samples = samples._replace(work=samples.work + self.set_up / group)
        # The path's first control removes the most variance of all.
        controls = samples.controls[:1] + [c.repeat(group) for c in controls] + samples.controls[1:]
        return samples._replace(controls=controls)
