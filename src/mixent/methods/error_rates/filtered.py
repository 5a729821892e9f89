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
_ABOVE_FLOOR = 100  # about how far a linear receiver's rate is above the certain floor
_TILT_WORK = 0.5  # for each exponential of `tilting_size`
_WORTHY_TILTS = 4  # times the work of the filter, where nothing bounds the fades


def detector_of(problem: Problem) -> FilterDetector:
    assert isinstance(problem.quantity, FilterDetector)
    return problem.quantity


def _drawn_events(detector: FilterDetector, batch: Batch, most_size: float = 1e9) -> FilterEvents:
    """A drawn matrix is not worth a search for the best tilts."""
    decisions = detector.decisions(batch)
    slope = safe_slope(decisions, detector)
    return FilterEvents(Filters.of(detector, batch), decisions, slope, most_size)


def _filter_work(batch: Batch) -> float:
    _, rows, columns = batch.matrices.shape
    return float(2000 + (rows + columns) * columns * (10 + columns / 8))


def _tilt_work(problem: Problem) -> float:
    return _TILT_WORK * tilting_size(detector_of(problem).decisions(problem.example))


class WeightedErrors(Sampler):
    """What samplers share whose samples are exact, and between 0 and a known size."""

    has_rare_controls = False

    def __init__(self, decisions: Decisions, largest: Array, rows: int, copies: int = 1) -> None:
        self.decisions, levels = decisions, decisions.levels
        self.rare_event_size = np.maximum(largest, FINEST)
        self.sample_range = np.zeros(len(largest)), self.rare_event_size
        inputs = rows + copies * levels.columns
        self.footprint = 4 * (inputs + len(decisions)) + 64
        own = int(levels.sizes @ (levels.widths + 1)) + 5 * len(levels)
        self.costs = np.array([[(3 + copies) * own + inputs * levels.columns / 8]])

    def samples(self, errors: Array) -> Samples:
        rate, work = self.decisions.rate(errors), float(self.costs[0, 0])
        nodes = float(self.decisions.levels.sizes.sum())
        return Samples([rate, rate], [], nodes, work, terms=self.decisions.terms(errors))


class FilterErrors(Path[MatrixProblem]):
    """It assumes nothing of the channel."""

    name = "Drawn errors behind a filter"
    kind = MatrixProblem

    def assumptions(self, problem: MatrixProblem) -> Assumptions:
        yield problem.quantity.detector == "filter", "it is for errors behind a filter"
        yield problem.settings.noises_per_input == 1, ONE_NOISE

    def cost(self, problem: MatrixProblem) -> Array:
        return search_work(problem)

    def rare_event_size(self, problem: MatrixProblem) -> Array:
        return np.full(len(problem), LARGEST_SAMPLE)

    def prepare(self, problem: MatrixProblem) -> Prepared:
        detector, batch = detector_of(problem), problem.batch
        if not problem.is_drawn:
            return EventSampler(
                FilterEvents(Filters.of(detector, batch), detector.decisions(batch))
            )
        most_size = _WORTHY_TILTS * _filter_work(batch) / _TILT_WORK
        return EventSampler(_drawn_events(detector, batch, most_size))


class EventSampler(WeightedErrors):
    def __init__(self, events: FilterEvents) -> None:
        decisions, rows = events.decisions, events.filters.noise.shape[2]
        copies = len(events.kind) // len(decisions.levels)
        super().__init__(decisions, largest_sample(events.union), rows, copies)
        self.events = events

    def __call__(self, draws: Draws) -> Samples:
        return self.samples(self.events.errors(draws.problem, draws.key)[0])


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
        self.sizes = np.hstack([largest_sample(_drawn_events(detector, b).union) for b in batches])
        self.running, self.largest = self.sizes.cumsum(), float(self.sizes.mean())

    def draw(self, keys: Array) -> tuple[Array, Array]:
        place = draw_uniforms(keys, 1, _STACK_STREAM)[:, 0] * self.running[-1]
        number = self.running.searchsorted(place)
        return self.stack[number], self.largest / self.sizes[number]


class FadingFilterErrors(Path[FadingProblem]):
    name = "Drawn errors and fades behind a filter"
    kind = FadingProblem

    def assumptions(self, problem: FadingProblem) -> Assumptions:
        yield problem.quantity.detector == "filter", "it is for errors behind a filter"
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
        """It mixes in the plain law, so it needs no more draws than that. Where its tilts are
        dear, it must save that many."""
        each = 1 + _tilt_work(problem) / _filter_work(problem.example)
        share = np.full(len(problem), 1 / (2 + _WORTHY_TILTS))
        if each > 1 + _WORTHY_TILTS and callable(problem.channel.source):
            share = np.minimum([fades.largest for fades in _fades(problem)], 1)
        elif each > 1 + _WORTHY_TILTS:  # a stack's tilts are too dear to find for a forecast
            share = np.minimum(_ABOVE_FLOOR * problem.limits[0], 1)
        return np.asarray(DrawnMatrices().cost(problem) * each * share)

    def prepare(self, problem: FadingProblem) -> Prepared:
        return _FadingSampler(problem)


def _fades(problem: FadingProblem) -> list[_Fades]:
    detector = detector_of(problem)
    return [
        WeakColumns(model, detector.decisions(problem.example), detector)
        if (model := scattering_of(problem.channel, snr))
        else _WeakMatrices(example_of(problem.channel), snr, detector)
        for snr in problem.snr
    ]


class _FadingSampler(WeightedErrors):
    def __init__(self, problem: FadingProblem) -> None:
        self.detector, self.channel = detector_of(problem), example_of(problem.channel)
        self.snr, decisions = problem.snr, self.detector.decisions(problem.example)
        self.fades, (_, rows, columns) = _fades(problem), problem.example.matrices.shape
        super().__init__(decisions, np.array([each.largest for each in self.fades]), rows)
        self.costs += _filter_work(problem.example) + _tilt_work(problem)
        self.footprint += 12 * (rows + columns) * columns + 48 * int(decisions.levels.sizes.sum())

    def __call__(self, draws: Draws) -> Samples:
        runs = runs_of(draws.problem)
        drawn = (self.fades[draws.problem[a]].draw(draws.key[a:b]) for a, b in runs)
        matrices, weight = map(np.concatenate, zip(*drawn, strict=True))
        batch = batch_of(self.channel, matrices, self.snr[draws.problem])
        [errors] = _drawn_events(self.detector, batch).errors(np.arange(len(batch)), draws.key)
        return self.samples(errors * weight[:, None])
