"""What the samplers of channels with memory share. A sample is one long, independent block."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.inputs.draws import child_keys, distribution_functions, draw_choices, draw_normals
from mixent.metrics.rare_events import rarity_for, surprise_size
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import Settings
from mixent.search.filters import Filter, FilterSet
from mixent.search.levels import Levels

BLOCK_DOUBLES = 16  # of memory for each symbol of a block
LOST = 10.0  # nats per symbol past the entropy; a block that lost the sent path is cut off there
_SHORTEST, _LONGEST = 256, 2**16  # symbols in a block whose edge is paid for
_EDGES_IN_TOL = 3  # so that the edge takes a sixth of the interval
_FIRST_FILTER = 2**42  # the child of a sample's key that the first filter draws from


class SequenceSampler(Sampler):
    """Adds up the values of a channel's independent filters, per symbol."""

    def __init__(
        self,
        sequence: FilterSet,
        settings: Settings,
        size_of: Callable[[Filter, Settings], float],
        least_work: float,
    ) -> None:
        """`size_of` gives the most by which a rare event moves one filter's sample.

        It is told how many blocks of `least_work` the budget pays for. Events too rare for that
        many would widen the interval where `tol` is out of reach.
        """
        if settings.noises_per_input > 1:
            raise InputError(
                "The noise is drawn once per sequence. Drop " + option("noises_per_input") + "."
            )
        self.filters = sequence.filters
        in_blocks = replace(settings, max_nodes=math.ceil(settings.budget / least_work))
        # Copies share one sample, and so its events. Other filters have their own.
        self.rare_event_size = np.array(
            [max(p.copies * size_of(p, in_blocks) for p in self.filters)]
        )

    @abstractmethod
    def block(self, number: int, keys: Array, effort: int) -> Samples:
        """One copy of one filter."""

    def __call__(self, draws: Draws) -> Samples:
        bounds, controls = np.zeros((len(self.names), len(draws.key))), []
        nodes: Array | float = 0.0
        work: Array | float = 0.0
        terms: dict[str, Array] = {}
        for number, part in enumerate(self.filters):
            samples = self.block(
                number, child_keys(draws.key, _FIRST_FILTER + number), draws.effort
            )
            bounds += part.copies * np.array(samples.bounds)
            controls += [part.copies * control for control in samples.controls]
            nodes, work = nodes + part.copies * samples.nodes, work + samples.work
            self._add_terms(terms, part, samples.terms or {})
        return Samples(list(bounds), controls, nodes, work, terms=terms)

    def _add_terms(self, total: dict[str, Array], part: Filter, own: Mapping[str, Array]) -> None:
        """Each copy of a filter has bits of its own in the label. Other terms add up."""
        for name, values in own.items():
            if name == "by_bit":
                bits = sum(np.size(each.label_columns) for each in self.filters)
                by_bit = total.setdefault(name, np.zeros((len(values), bits)))
                by_bit[:, part.label_columns] = values[:, None]
            else:
                total[name] = total.get(name, 0) + part.copies * values


def information_event(part: Filter, settings: Settings, length: int) -> float:
    """The size of a rare event in the information of a block, per symbol.

    The block is a function of independent symbols, so its events are changes of one. That shifts
    the output by the taps, and multiplies its density by a ratio whose mean is at most the number
    of points, whatever the memory. At low SNR, the ratio for the noise alone is a tighter bound.
    """
    choices = math.log(len(part.alphabet.points))
    shift = 2 * part.radius * float(np.linalg.norm(part.taps))

    def size_at(rarity: float) -> float:
        return min(surprise_size(choices, rarity), shift * (shift / 2 + math.sqrt(2 * rarity)))

    return size_at(rarity_for(size_at, settings, length)) / length


def draw_block(part: Filter, keys: Array, symbols: int, outputs: int) -> tuple[Array, Array]:
    """Symbol numbers (blocks, symbols), and white noise (blocks, outputs, rows)."""
    cumulative = distribution_functions([part.alphabet.probabilities])
    sent = draw_choices(keys, cumulative, np.zeros(symbols, np.int64))
    return sent, draw_noise(part, keys, outputs)


def draw_levels(levels: Levels, keys: Array) -> Array:
    """Symbol numbers (blocks, levels)."""
    masses = [alphabet.probabilities for alphabet in levels.alphabets]
    return draw_choices(keys, distribution_functions(masses), levels.kind)


def draw_noise(part: Filter, keys: Array, outputs: int) -> Array:
    """White noise (blocks, outputs, rows)."""
    return draw_normals(keys, outputs * part.rows).reshape(len(keys), outputs, part.rows)


def surprise_controls(part: Filter, sent: Array) -> list[Array]:
    """The mean surprise of the sent symbols, less the entropy, where it varies."""
    mass = part.alphabet.probabilities
    log_mass = np.log(mass)
    return [log_mass[sent].mean(axis=1) - mass @ log_mass] if part.is_shaped else []


def block_length(edge: float, settings: Settings, most: float) -> int:
    """Long enough, if `most` allows, that the edge is a small part of the interval."""
    return int(np.clip(min(_EDGES_IN_TOL * edge / settings.tol, most), _SHORTEST, _LONGEST))
