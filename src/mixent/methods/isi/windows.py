"""A quantity of a filter whose trellis is too large, from the sandwich on short windows.

Along a long block, the survivors come to share their early symbols, and their marginals say
nothing. So each sample is a short window, of which the middle is scored. The conditional run is
told the symbols outside, so its expected loss is too low. The free run is a receiver that sees
only the outputs, so the loss that it incurs is too high. The sent symbols follow the conditional
run's law whatever the free run found, so that loss is averaged over that law.
"""

import numpy as np

from mixent.base.advice import RAISE_K, RAISE_WORK_OR_TOL
from mixent.base.arrays import Array
from mixent.methods.isi.problem import SEARCH_WORK, SYMBOLS, SequenceProblem
from mixent.methods.isi.sampler import BLOCK_DOUBLES, SequenceSampler, draw_levels, draw_noise
from mixent.methods.isi.sandwich import shares_look_ahead
from mixent.methods.isi.symbols import filter_range, mean_over_time, sequence_range
from mixent.methods.method import Prepared
from mixent.methods.path import Assumptions, Path
from mixent.methods.sandwich.method import Sandwich
from mixent.methods.sandwich.runs import (
    CONDITIONAL,
    FREE,
    SMOOTHING_WORK,
    Marginals,
    run_both,
    search_cost,
    survivor_counts,
)
from mixent.metrics.posterior import Runs
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Samples
from mixent.sampling.settings import Settings
from mixent.search.banded_tree import block_levels
from mixent.search.filters import Filter, FilterSet
from mixent.search.window import Search, Window, equalizer_reach

_FIRST_MARGIN = 4.0  # symbols at each end that are not scored, with one survivor
_MARGIN_GROWTH = 0.25  # the margin grows as this power of K, which balances the two gaps
_MOST_MARGIN = 64
_MARGINS = 3  # in one window
_LEAST_K, _MOST_K = 8, 2**14
_RUNS = 2  # one on each tree
_SYMBOL_WORK = 40  # to draw and filter one real number of the block around the window
_CLEAR = 16.0  # noise deviations between points after ideal feedback; more changes no loss
_LOUDEST = 1e4  # past this gain, rounding would show in the window's factors


class WindowSearch(Path[SequenceProblem]):
    name = "Sandwich search on windows"
    kind = SequenceProblem
    methods = ("sandwich",)

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        quantity = problem.quantity
        yield quantity.needs_marginals and quantity.has_sample, "it gives only symbols' posteriors"
        yield shares_look_ahead(problem)

    def cost(self, problem: SequenceProblem) -> float:
        return SYMBOLS * SEARCH_WORK

    def prepare(self, problem: SequenceProblem) -> Prepared:
        k = problem.method_as(Sandwich).k
        return WindowSandwich(problem.sequence, problem.settings, problem.quantity, k)


class WindowSampler(SequenceSampler):
    """From two sets of marginals: one that has no bias if the symbols outside are told, and one
    that knows only the outputs."""

    def __init__(
        self, sequence: FilterSet, settings: Settings, quantity: Quantity, least_work: float
    ) -> None:
        def size_of(part: Filter, settings: Settings) -> float:
            return quantity.symbol_event_size(part.flat(np.ones(1)), settings)

        super().__init__(sequence, settings, size_of, least_work)
        least, most = sequence_range(quantity, sequence)  # of which a wrong guess passes one end
        rises, self.quantity = quantity.rises_with_snr, quantity
        self.sample_range = (least - np.inf, most) if rises else (least, most + np.inf)
        self.damping = [_damping(part) for part in self.filters]
        self.damped = [p.scaled(x) for p, x in zip(self.filters, self.damping, strict=True)]
        self.reach = [equalizer_reach(part) for part in self.damped]
        self.footprint = 4 * BLOCK_DOUBLES * (max(self.reach) + _MARGINS * _MOST_MARGIN)
        self.windows: dict[tuple[int, int], Window] = {}

    def drawing_work(self, number: int, length: Array | int) -> Array:
        part = self.filters[number]
        return np.asarray(
            _SYMBOL_WORK * part.rows * (length + part.memory + 2 * self.reach[number])
        )

    def drawn(self, number: int, keys: Array, length: int) -> tuple[Window, Array, list[Search]]:
        """The window, its symbols, and its searches with and without the symbols outside."""
        part = self.damped[number]
        if (number, length) not in self.windows:
            self.windows[number, length] = Window(part, length, self.reach[number])
        window = self.windows[number, length]
        draws = draw_levels(window.whole, keys), draw_noise(part, keys, window.period)
        sent, *searches = window.from_draws(*draws)
        return window, sent, searches

    def scores(self, number: int, laws: list[Array], sent: Array, hedge: Array) -> Samples:
        """Of the scored levels, from their two laws, each (blocks, levels, symbols)."""
        part, quantity = self.damped[number], self.quantity
        one = part.levels("split")
        symbols = sent.reshape(len(sent), -1, len(one))
        told, blind = (law.reshape(-1, len(one), law.shape[-1]) for law in laws)
        runs = Runs.of_marginals(told, blind, hedge.repeat(symbols.shape[1]))
        samples = mean_over_time(quantity, part, one, runs, symbols)
        if self.damping[number] < 1:  # a damped filter does worse, so only the worse bound holds
            better = int(quantity.rises_with_snr)
            samples.bounds[better][:] = filter_range(quantity, part)[better]
        return samples


class WindowSandwich(WindowSampler):
    """An effort doubles K, and lengthens the window a little."""

    def __init__(
        self, sequence: FilterSet, settings: Settings, quantity: Quantity, k: int | None
    ) -> None:
        shortest = (
            block_levels(part, _MARGINS * _margin(k or _LEAST_K)) for part in sequence.filters
        )
        least_work = sum(search_cost(levels, k or _LEAST_K) for levels in shortest) * _RUNS
        super().__init__(sequence, settings, quantity, least_work)
        widest = [block_levels(part, _MARGINS * _margin(k or _MOST_K)) for part in self.filters]
        counts = min((survivor_counts(levels, k) for levels in widest), key=len)
        self.ks = [count for count in counts if k or count <= _MOST_K]
        numbers = range(len(self.filters))
        self.costs = np.array([[sum(self.cost(n, each) for n in numbers) for each in self.ks]])
        self.advice = RAISE_K if k else RAISE_WORK_OR_TOL

    def lengths(self, k: int) -> tuple[int, int]:
        """Of a window and of each of its margins."""
        return _MARGINS * _margin(k), _margin(k)

    def filtering_work(self, part: Filter, window: Window) -> int:
        return _SYMBOL_WORK * part.rows * window.period

    def cost(self, number: int, k: int) -> float:
        part, length = self.filters[number], _MARGINS * _margin(k)
        search = _RUNS * (1 + SMOOTHING_WORK) * search_cost(block_levels(part, length), k)
        return search + float(self.drawing_work(number, length))

    def block(self, number: int, keys: Array, effort: int) -> Samples:
        part, k = self.damped[number], self.ks[effort]
        margin = _margin(k)
        window, sent, searches = self.drawn(number, keys, _MARGINS * margin)
        levels, one = window.levels, part.levels("split")
        order = np.tile(np.arange(len(levels)), (len(keys), 1))
        wanted: Marginals = "smoothed" if self.quantity.takes_smoothed_marginals else "both"
        told, blind = (
            run_both(trees, levels, targets, keys, k, order, marginals=wanted, sides=sides)
            for (trees, targets), sides in zip(searches, (CONDITIONAL, FREE), strict=True)
        )
        scored = slice(margin * len(one), -margin * len(one))
        laws = [told.marginals[:, 0, scored], blind.marginals[:, 1, scored]]
        samples = self.scores(number, laws, sent[:, scored], blind.hedge)
        nodes = (told.nodes + blind.nodes) * len(part.taps) / margin
        work = told.work + blind.work + self.filtering_work(part, window)
        return samples._replace(nodes=nodes, work=work)


def _margin(k: int) -> int:
    return min(round(_FIRST_MARGIN * k**_MARGIN_GROWTH), _MOST_MARGIN)


def _damping(part: Filter) -> float:
    """At most 1: a factor on the taps that keeps the equalizer short, and still makes no errors."""
    levels = part.levels("split")
    spacing = float((levels.spacings[levels.level_of_column] * levels.variances**0.5).min())
    clearance = spacing * part.powers.geometric_mean**0.5
    return 1 / max(1.0, clearance / _CLEAR, part.loudest_echo / _LOUDEST)
