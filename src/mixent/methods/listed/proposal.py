"""The law that the KL divergence is sampled from: p, leaning to where q may fit it badly.

A point is drawn in proportion to p times a bound on the size of its sample, and weighted back. No
weighted sample is then larger than the mean of that bound, whether q fails at a far component of
p, past its own last component, or in a gap between two.

The bound is a constant plus a multiple of the noise's energy on each component, which widens the
noise. In few dimensions, a constant on each of many boxes can be far tighter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import distribution_functions, draw_choices, draw_normals
from mixent.methods.listed.boxes import Boxes, Sides
from mixent.methods.listed.envelope import Envelope, Tail
from mixent.methods.listed.samplers import log_choices
from mixent.metrics.rare_events import UNSEEN, rarity_for, surprise_size
from mixent.sampling.settings import Settings
from mixent.search.component_search import ComponentSearch
from mixent.search.components import Components

_MOST_AXES = 6  # past this, no affordable number of boxes is small enough to help
_MOST_BOXES = 2**15
_BOX_COST = 16  # in samples
_WORTH_BOXES = 3.0  # times the least possible size; a tighter bound costs too few samples
_TIGHT = 1.5  # times the least possible size, at which no more boxes are cut
_LEAST_SHARE = 0.5  # of the mean size, given to every cell, which keeps the weights below 3


class _Cells(NamedTuple):
    """Components or boxes. At the white noise u, the bound is `size + growth |u|^2`."""

    component: Array
    mass: Array
    size: Array
    growth: Array
    sides: Sides | None = None

    def mean_size(self, axes: int) -> float:
        return float(self.mass @ (self.size + axes * self.growth))


@dataclass(frozen=True)
class _Sizes:
    """From a bound on the log of p's drawn term over q, to one on a sample of log p - log q."""

    log_choices: float
    rarity: float

    def __call__(self, bound: Array) -> Array:
        # The log of p over its drawn term is that term's surprise. And q / p has a mean of at
        # most 1, so a sample falls no further than the rarity.
        surprise = surprise_size(self.log_choices, self.rarity)
        return np.asarray(np.maximum(bound + surprise, self.rarity))

    @property
    def least(self) -> float:
        return float(self(np.zeros(1))[0])


class Proposal:
    """`size` bounds how far a rare weighted sample of log p - log q lies from the rest."""

    def __init__(self, own: Components, other: ComponentSearch, settings: Settings) -> None:
        envelope, choices = Envelope(own, other), log_choices(own, settings)
        tails, self.axes = envelope.tails(), own.size

        def size_at(rarity: float) -> float:
            return _whole(own, tails, _Sizes(choices, rarity)).mean_size(own.size)

        sizes = _Sizes(choices, rarity_for(size_at, settings))
        cells = _whole(own, tails, sizes)
        if own.size <= _MOST_AXES and cells.mean_size(own.size) > _WORTH_BOXES * sizes.least:
            boxed = _boxed(envelope, tails, sizes, settings)
            cells = min(cells, boxed, key=lambda option: option.mean_size(own.size))
        least = _LEAST_SHARE * cells.mean_size(own.size)
        self.cells = cells = cells._replace(size=np.maximum(cells.size, least))
        self.size = cells.mean_size(own.size)
        plain, widened = cells.mass * cells.size, cells.mass * cells.growth * own.size
        self.is_widened = bool(widened.any())
        self.distribution = distribution_functions([np.concatenate([plain, widened])])

    def draw(self, keys: Array) -> tuple[Array, Array, Array]:
        """For each key: a component, its white noise, and the weight that undoes the leaning."""
        cells, choice = self.cells, draw_choices(keys, self.distribution, np.zeros(1, np.int64))
        is_wide, cell = np.divmod(choice[:, 0], len(cells.mass))
        white, size = draw_normals(keys, self.axes + 2 * self.is_widened), cells.size[cell]
        if cells.sides:
            white = cells.sides.confine(cell, white)
        elif self.is_widened:
            # A normal law times the energy has the radius of one with two more axes.
            white, spare = white[:, :-2], white[:, -2:]
            energy = np.einsum("ij,ij->i", white, white)
            wider = energy + is_wide * np.einsum("ij,ij->i", spare, spare)
            white = white * np.sqrt(wider / np.maximum(energy, 1e-300))[:, None]
            size = size + cells.growth[cell] * wider
        return cells.component[cell], white, self.size / size


def _whole(own: Components, tails: Tail, sizes: _Sizes) -> _Cells:
    """Each component with its noise as it is, or widened if that gives it a smaller size."""
    plain, (start, growth) = sizes(tails.at(sizes.rarity)), tails.by_energy(own.size)
    is_wide = sizes(start) + own.size * growth < plain
    size = np.where(is_wide, sizes(start), plain)
    return _Cells(np.arange(len(own)), own.weights, size, growth * is_wide)


def _boxed(envelope: Envelope, tails: Tail, sizes: _Sizes, settings: Settings) -> _Cells:
    """Halve the boxes that add most to the mean size, while that saves more work than it takes."""
    boxes, made = Boxes.whole(envelope, tails.at(sizes.rarity)), 0
    while True:
        each = sizes(boxes.bound)
        mean = float(boxes.mass @ each)
        allowed = min(_MOST_BOXES, UNSEEN * mean / settings.tol / _BOX_COST) - made
        if mean <= _TIGHT * sizes.least or allowed < 2:
            sides = Sides.of(boxes.low, boxes.high)
            return _Cells(boxes.component, boxes.mass, each, np.zeros(len(each)), sides)
        excess = boxes.mass * np.maximum(each - sizes.least, 0)
        ranked = np.argsort(-excess, kind="stable")[: int(allowed // 2)]
        picked = ranked[excess[ranked] >= excess.mean() / 2]
        boxes, made = boxes.halved(picked, envelope), made + 2 * len(picked)
