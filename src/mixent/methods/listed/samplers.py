"""What the samplers of listed components share, and the sampler of their entropy."""

import math
from collections.abc import Sequence

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.methods.listed.controls import Quadratic, Remoteness, centred_cost, excess_energy
from mixent.metrics.rare_events import rarity_for, surprise_size
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import Settings
from mixent.search.component_search import ComponentSearch
from mixent.search.components import Components

_FURTHEST = 1e12  # widths from the mean, where a double still resolves 1e-4 of a width
_NEGLIGIBLE = 0.01  # of tol; components that hold less than this of H(k) cannot matter
_WORTH_MORE_CONTROLS = 400  # nodes for one sample
_AXIS_WORK = 4  # nodes to draw and place one coordinate


class ListedSampler(Sampler):
    """A sample draws from each of `drawn`, and scores each of `scored` at one point."""

    advice = "Lower precision."

    def __init__(
        self, drawn: Sequence[Components], scored: Sequence[ComponentSearch], precision: float
    ) -> None:
        for own in drawn:
            if (np.abs(own.means).max(axis=1) > _FURTHEST * own.diagonals.min(axis=1)).any():
                raise InputError(
                    "A component lies over 1e12 of its own standard deviations from the mixture's "
                    "mean, so its samples would be lost in rounding. Widen it or leave it out. For "
                    "the entropy, Pairwise() draws no samples."
                )
        axes = sum(own.size for own in drawn)
        self.precision = precision
        self.footprint = 6 * axes + 10 * (1 + len(scored))
        self.work = sum(search.work(precision) for search in scored) + _AXIS_WORK * axes
        self.remoteness = [Remoteness(own) for own in drawn if self.work > _WORTH_MORE_CONTROLS]
        self.footprint += 3 * Remoteness.count * len(self.remoteness)
        self.costs = np.array([[self.work]])

    def more_controls(self, chosen: Array, white: Array, side: int = 0) -> list[Array]:
        """At a draw from `drawn[side]`, if a sample costs enough for them to pay."""
        return self.remoteness[side](chosen, white) if self.remoteness else []


def log_choices(components: Components, settings: Settings) -> float:
    """The log of how many components can matter to H(k | z).

    A component of weight w adds at most -w log w to it, so the lightest are not counted.
    """
    weights = np.sort(components.weights)
    is_counted = np.cumsum(-weights * np.log(weights)) > _NEGLIGIBLE * settings.tol
    return math.log(max(int(is_counted.sum()), min(len(weights), 2)))


class EntropySampler(ListedSampler):
    """h(z) = h(z | k) + H(k) - H(k | z), of which only the last term is sampled."""

    def __init__(self, search: ComponentSearch, precision: float, settings: Settings) -> None:
        self.search, own = search, search.components
        super().__init__([own], [search], precision)
        cost = own.entropies - np.log(own.weights)
        self.joint, self.cost = float(own.weights @ cost), centred_cost(own, cost)
        self.quadratic = Quadratic(own, own)
        choices = log_choices(own, settings)
        # The sampled surprise lies above 0, and its mean between these.
        least, most = self.joint - own.entropy_limits[1], own.choice_entropy

        def size_at(rarity: float) -> float:
            return max(surprise_size(choices, rarity) - least, most)

        self.rare_event_size = np.array([size_at(rarity_for(size_at, settings))])
        self.sample_range = np.array([-np.inf]), np.array([self.joint])

    def __call__(self, draws: Draws) -> Samples:
        own = self.search.components
        chosen, white, y = own.draw(draws.key)
        found, drawn = self.search.log_density(y, self.precision), own.log_terms(chosen, white)
        bounds = [self.joint - np.maximum(x - drawn, 0) for x in (found.upper, found.lower)]
        controls = [excess_energy(white), self.cost[chosen], self.quadratic(chosen, y)]
        controls += self.more_controls(chosen, white)
        return Samples(bounds, controls, found.nodes, self.work)
