"""The errors of a linear or decision-feedback equalizer on an endless sequence."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from mixent.base.advice import RAISE_TOL
from mixent.base.arrays import Array
from mixent.inputs.draws import fresh_keys
from mixent.methods.error_rates.exact import Tails, decisions_in, only_limits, sensitivity
from mixent.methods.error_rates.filter_events import FilterEvents, largest_sample
from mixent.methods.error_rates.filtered import ONE_NOISE, WeightedErrors, detector_of
from mixent.methods.error_rates.filters import Filters, Lines, between
from mixent.methods.isi.problem import SequenceProblem
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path, shared_with_run
from mixent.receivers.equalizers import Equalizer
from mixent.receivers.sequence import Limit, Response, equalized
from mixent.sampling.sampler import Draws, Samples

_DRIFT = 1e-7  # of the equalizer's outputs from their limit, in deviations of the noise
_SHORTEST, _MOST_COLUMNS = 16, 512  # of a window that is drawn
_SMALL = 0.02  # of the rate, for what a window leaves out
_LOST = _SMALL / 1000  # of the noise's power, for the lags that are left out
_TRIAL_DRAWS = 256
_SAMPLED = 1e9  # more than any integral that is open
_TOO_LONG = "The equalizer's response, or a burst of errors, outlasts the longest window. "


@shared_with_run
def _limit(problem: SequenceProblem) -> Limit:
    return equalized(detector_of(problem), problem.sequence, _DRIFT, problem.settings.budget / 2)


@shared_with_run
def _of_one_symbol(problem: SequenceProblem) -> Filters:
    """With the levels at each lag side by side, the symbol's own first."""
    response, levels = _limit(problem).response, decisions_in(problem).levels
    each = Filters.on(levels, Equalizer(response.filter, response.leaks, response.gain[None]))
    lags = each.leak, each.noise, between(levels, response.feedback)
    return Filters(each.gain, *(x.swapaxes(0, 1).reshape(1, levels.columns, -1) for x in lags))


class SequenceTails(Tails[SequenceProblem]):
    name = "Tails behind an equalizer"
    kind = SequenceProblem

    def lines(self, problem: SequenceProblem) -> Lines:
        return Lines.behind(_of_one_symbol(problem), _limit(problem).response.amplitude)

    def drift(self, problem: SequenceProblem) -> float:
        return min(_limit(problem).distance, 1e100)


class SequenceFilterErrors(Path[SequenceProblem]):
    name = "Drawn errors behind an equalizer"
    kind = SequenceProblem

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield problem.quantity.detector == "filter", "it is for errors behind a filter"
        yield problem.settings.noises_per_input == 1, ONE_NOISE

    def cost(self, problem: SequenceProblem) -> float:
        return _SAMPLED

    def prepare(self, problem: SequenceProblem) -> Prepared:
        has_feedback = _limit(problem).response.feedback.any()
        sampler = _long_enough(problem) if has_feedback else _SymbolSampler(problem)
        if sampler.slack < 1:
            return sampler
        return only_limits(problem, _TOO_LONG + "Lower the SNR.")


class _EqualizerSampler(WeightedErrors):
    """`error` is how far its outputs may be from the equalizer's, in deviations of the noise."""

    advice = _TOO_LONG + RAISE_TOL

    def __init__(self, problem: SequenceProblem, events: FilterEvents, error: float) -> None:
        self.events, self.one, decisions = events, decisions_in(problem), events.decisions
        self.length = len(decisions.levels) // len(self.one.levels)
        error += _limit(problem).distance
        self.slack = float(sensitivity(events.union[0] / self.length) * error)
        largest = largest_sample(events.union) * (1 + min(self.slack, 1))
        copies = len(events.kind) // len(decisions.levels)
        super().__init__(decisions, largest, events.filters.noise.shape[2], copies)
        self.sample_range = 0 * largest, 2 * largest

    @abstractmethod
    def errors(self, keys: Array) -> tuple[Array, Array]:
        """The least and the most, for each decision on one symbol."""

    def __call__(self, draws: Draws) -> Samples:
        least, most = self.errors(draws.key)
        rate, work = self.one.rate, float(self.costs[0, 0])
        bounds = [rate(least) * (1 - self.slack), rate(most) * (1 + self.slack)]
        terms = self.one.terms((least + most) / 2)
        return Samples(bounds, [], float(self.length), work, terms=terms)


class _SymbolSampler(_EqualizerSampler):
    """Without feedback, one symbol is decided, among all the lags that it hears."""

    def __init__(self, problem: SequenceProblem) -> None:
        filters, size = _of_one_symbol(problem), decisions_in(problem).levels.columns
        leaks = filters.leak.reshape(size, -1, size)
        power = (leaks**2).sum(axis=(0, 2)) / max(_limit(problem).response.amplitude ** 2, 1e-300)
        is_kept = power > _LOST / len(power)
        is_kept[0] = True
        noise = np.linalg.qr(filters.noise.mT).R.mT
        kept = Filters(filters.gain, leaks[:, is_kept].reshape(1, size, -1), noise, None)
        super().__init__(problem, FilterEvents(kept, decisions_in(problem)), power[~is_kept].sum())

    def errors(self, keys: Array) -> tuple[Array, Array]:
        [errors] = self.events.errors(np.zeros(len(keys), int), keys)
        return errors, errors


def _long_enough(problem: SequenceProblem) -> "_WindowSampler":
    """Double the window until it holds the response, and a trial shows no longer bursts."""
    response, length = _limit(problem).response, _SHORTEST
    longest = _MOST_COLUMNS // len(response.gain)
    while length < longest and _lost_power(response, length) > _LOST:
        length *= 2
    while (sampler := _WindowSampler(problem, length)).is_short() and length < longest:
        length *= 2
    return sampler


class _WindowSampler(_EqualizerSampler):
    """On a circular window. Feedback starts with right decisions, once at the first symbol and
    once a quarter of the way in, and the second half is scored. What that quarter adds is taken
    to be at least what the endless past would add."""

    def __init__(self, problem: SequenceProblem, length: int) -> None:
        response, peak = _limit(problem).response, problem.example
        window = replace(peak, constellations=peak.constellations * length)
        decisions = detector_of(problem).decisions(window)
        levels = decisions.levels
        leak, noise, fed = (
            _circulant(each, length)
            for each in (response.leaks, response.filter, response.feedback)
        )
        filters = Filters.on(
            levels, Equalizer(noise, leak, np.kron(np.eye(length), response.gain)[None])
        )
        time = levels.stream[levels.level_of_column]
        feedback = between(levels, fed) * (time[:, None] > time)
        events = FilterEvents(filters._replace(feedback=feedback), decisions)
        super().__init__(problem, events, _lost_power(response, length))

    def is_short(self) -> bool:
        least, most = (each.sum() for each in self.errors(fresh_keys(_TRIAL_DRAWS, 0)))
        return bool(most - least > _SMALL * most)

    def errors(self, keys: Array) -> tuple[Array, Array]:
        starts = len(self.decisions.levels) // 4, 0
        errors = self.events.errors(np.zeros(len(keys), int), keys, starts)
        late, early = errors.reshape(2, len(keys), self.length, -1)[:, :, self.length // 2 :].mean(
            axis=2
        )
        return np.minimum(early, late), early + np.abs(early - late)


def _lost_power(response: Response, length: int) -> float:
    """Of the lags that a window lacks, over that of the noise."""
    lags = response.filter, response.leaks, response.feedback
    lost = sum(float((each[length // 2 : len(each) - length // 2] ** 2).sum()) for each in lags)
    return lost / max(response.amplitude**2, 1e-300)


def _circulant(lags: Array, length: int) -> Array:
    """(1, length * rows, length * rows), from the lags that fit."""
    half, times = min(length, len(lags)) // 2, np.arange(length)
    kept = np.zeros((length, *lags.shape[1:]))
    kept[:half], kept[-half:] = lags[:half], lags[-half:]
    size = length * lags.shape[1]
    return kept[(times[:, None] - times) % length].swapaxes(1, 2).reshape(1, size, size)
