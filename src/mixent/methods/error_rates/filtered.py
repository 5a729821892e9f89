"""The paths that draw the errors behind a linear filter, on matrices and under fading."""

import math
from typing import Protocol

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import draw_uniforms
from mixent.methods.error_rates.filter_events import (
    LARGEST_SAMPLE,
    FilterEvents,
    largest_sample,
    tilting_size,
)
from mixent.methods.error_rates.filters import Filters
from mixent.methods.error_rates.weak_columns import WeakColumns, has_free_columns, safe_slope
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.fading.sampler import DrawnMatrices
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem, Problem
from mixent.methods.sandwich.paths import search_work
from mixent.models.channel import Channel, batch_of, block_size, stack_of
from mixent.models.fading_channel import example_of
from mixent.models.scattering import scattering_of
from mixent.receivers.detectors import FilterDetector
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import FINEST
from mixent.search.batch import Batch
from mixent.search.decisions import Decisions
from mixent.search.search_trees import runs_of

ONE_NOISE = "it draws one noise vector for each input"
_STACK_STREAM = 7 << 32
_TILT_WORK = 3  # for each number of `tilting_size`


def detector_of(problem: Problem) -> FilterDetector:
    assert isinstance(problem.quantity, FilterDetector)
    return problem.quantity


def _events(detector: FilterDetector, batch: Batch, is_drawn: bool) -> FilterEvents:
    """A drawn matrix is not worth a search for the best tilts."""
    decisions = detector.decisions(batch)
    filters = Filters.of(detector, batch)
    return FilterEvents(filters, decisions, safe_slope(decisions, detector) if is_drawn else None)


class WeightedErrors(Sampler):
    """What samplers share whose samples are exact, and between 0 and a known size."""

    has_rare_controls = False

    def __init__(self, decisions: Decisions, rows: int, largest: Array, set_up: float = 0) -> None:
        self.decisions, levels = decisions, decisions.levels
        self.rare_event_size = np.maximum(largest, FINEST)
        self.sample_range = np.zeros(len(largest)), self.rare_event_size
        pairs = int((levels.sizes ** np.minimum(levels.widths, 2)).sum())
        self.footprint = 4 * (rows + levels.columns) * levels.columns + 8 * min(pairs, 2**18)
        self.costs = np.array([[set_up + self.footprint / 2]])

    def samples(self, errors: Array) -> Samples:
        rate, work = self.decisions.rate(errors), float(self.costs[0, 0])
        nodes = float(self.decisions.levels.sizes.sum())
        return Samples([rate, rate], [], nodes, work, terms=self.decisions.terms(errors))


class FilterErrors(Path[MatrixProblem]):
    """It assumes nothing of the channel."""

    name = "Drawn errors behind a filter"
    kind = MatrixProblem

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield isinstance(problem.quantity, FilterDetector), "it is for errors behind a filter"
        yield problem.settings.noises_per_input == 1, ONE_NOISE

    def cost(self, problem: MatrixProblem) -> Array:
        return search_work(problem)

    def rare_event_size(self, problem: MatrixProblem) -> Array:
        return np.full(len(problem), LARGEST_SAMPLE)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        return EventSampler(_events(detector_of(problem), problem.batch, problem.is_drawn))


class EventSampler(WeightedErrors):
    def __init__(self, events: FilterEvents) -> None:
        super().__init__(
            events.decisions, events.filters.noise.shape[2], largest_sample(events.union)
        )
        self.events = events

    def __call__(self, draws: Draws) -> Samples:
        return self.samples(self.events.errors(draws.problem, draws.key))


class _Fades(Protocol):
    largest: float  # of a weighted sample

    def draw(self, keys: Array) -> tuple[Array, Array]:
        """Matrices, and their weights."""


class _WeakMatrices:
    """Each matrix of a stack is drawn in proportion to the largest sample that it can give."""

    def __init__(self, channel: Channel, snr: float, detector: FilterDetector) -> None:
        self.stack, step = stack_of(channel), block_size(channel)
        parts = np.split(self.stack, range(step, len(self.stack), step))
        batches = (batch_of(channel, part, np.full(len(part), snr)) for part in parts)
        self.sizes = np.hstack([largest_sample(_events(detector, b, True).union) for b in batches])
        self.running, self.largest = self.sizes.cumsum(), float(self.sizes.mean())

    def draw(self, keys: Array) -> tuple[Array, Array]:
        place = draw_uniforms(keys, 1, _STACK_STREAM)[:, 0] * self.running[-1]
        number = self.running.searchsorted(place)
        return self.stack[number], self.largest / self.sizes[number]


class FadingFilterErrors(Path[FadingProblem]):
    name = "Drawn errors and fades behind a filter"
    kind = FadingProblem

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        yield isinstance(problem.quantity, FilterDetector), "it is for errors behind a filter"
        yield problem.settings.noises_per_input == 1, ONE_NOISE
        size = tilting_size(detector_of(problem).decisions(problem.example))
        yield math.isfinite(size), "the constellation has too many pairs of points"
        if callable(problem.channel.source):
            model = scattering_of(problem.channel, 0)
            yield bool(model), "it needs a stack, or Rayleigh, Rician or Kronecker fading"
            is_single = all(c.dimensions == 1 for c in problem.channel.constellations)
            is_free = is_single and model is not None and has_free_columns(model)
            yield is_free, "it needs one column for each stream, and columns that fade apart"

    def cost(self, problem: FadingProblem) -> Array:
        """It mixes in the plain law, so it needs no more draws than that."""
        return DrawnMatrices().cost(problem) / 2

    def prepare(self, problem: FadingProblem) -> Prepared:
        return _FadingSampler(problem)


class _FadingSampler(WeightedErrors):
    def __init__(self, problem: FadingProblem) -> None:
        self.detector, self.channel = detector_of(problem), example_of(problem.channel)
        self.snr, decisions = problem.snr, self.detector.decisions(problem.example)
        self.fades: list[_Fades] = [
            WeakColumns(model, decisions, self.detector)
            if (model := scattering_of(problem.channel, snr))
            else _WeakMatrices(self.channel, snr, self.detector)
            for snr in self.snr
        ]
        _, rows, columns = problem.example.matrices.shape
        set_up = 2000 + (rows + columns) * columns * (40 + columns / 2)
        set_up += _TILT_WORK * tilting_size(decisions)
        super().__init__(decisions, rows, np.array([each.largest for each in self.fades]), set_up)
        self.footprint *= 4

    def __call__(self, draws: Draws) -> Samples:
        runs = runs_of(draws.problem)
        drawn = (self.fades[draws.problem[a]].draw(draws.key[a:b]) for a, b in runs)
        matrices, weight = map(np.concatenate, zip(*drawn, strict=True))
        batch = batch_of(self.channel, matrices, self.snr[draws.problem])
        errors = _events(self.detector, batch, True).errors(np.arange(len(batch)), draws.key)
        return self.samples(errors * weight[:, None])
