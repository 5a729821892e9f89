"""Monte Carlo for the mutual information between groups of a listed mixture's dimensions.

I(x; y | g) = h(x, g) + h(y, g) - h(x, y, g) - h(g). Each entropy is h(. | k) + H(k) - H(k | .),
so only the four surprises of the component k are sampled, all at one draw.
"""

from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.listed.controls import Quadratic, centred_cost, excess_energy
from mixent.methods.listed.samplers import ListedSampler, log_choices
from mixent.metrics.rare_events import rarity_for, surprise_size
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.component_search import ComponentSearch


class Term(NamedTuple):
    """One entropy of the sum. The first term is that of x, y and g together."""

    sign: int
    search: ComponentSearch
    axes: Array  # its real coordinates among the first term's


def certain_limits(terms: list[Term]) -> tuple[float, float]:
    """Knowing k changes the information by at most H(k). Each entropy has its own limits too."""
    own = terms[0].search.components
    within = sum(term.sign * term.search.components.entropy_limits[0] for term in terms)
    ends = [np.sort(term.sign * np.array(term.search.components.entropy_limits)) for term in terms]
    least, most = np.sum(ends, axis=0)
    floor = max(0.0, float(least), within - own.choice_entropy)
    return floor, max(floor, min(float(most), within + own.choice_entropy))


class DependenceSampler(ListedSampler):
    """The signed sum of the terms' entropies."""

    def __init__(self, terms: list[Term], precision: float, settings: Settings) -> None:
        self.terms, own = terms, terms[0].search.components
        super().__init__([own], [term.search for term in terms], precision)
        parts = [(term.sign, term.search.components, term.axes) for term in terms]
        self.maps = [part.map_from(own, axes) for _, part, axes in parts]
        self.quadratics = [Quadratic(own, part, axes) for _, part, axes in parts]
        cost = np.sum([sign * (part.entropies - np.log(own.weights)) for sign, part, _ in parts], 0)
        self.joint, self.cost = float(own.weights @ cost), centred_cost(own, cost)
        choices = log_choices(own, settings)

        def size_at(rarity: float) -> float:
            # In either direction the sum is at most one surprise, plus the log of a ratio of two
            # posteriors of k whose mean is at most 1.
            return surprise_size(choices, rarity) + rarity

        self.rare_event_size = np.array([size_at(rarity_for(size_at, settings))])

    def __call__(self, draws: Draws) -> Samples:
        chosen, noise, y = self.terms[0].search.components.draw(draws.key)
        bounds = np.full((2, len(y)), self.joint)
        energy, gaussian, nodes = np.zeros((3, len(y)))
        for term, there, quadratic in zip(self.terms, self.maps, self.quadratics, strict=True):
            part, point = term.search.components, there(y)
            white, found = (
                part.whiten(chosen, point),
                term.search.log_density(point, self.precision),
            )
            surprise = np.maximum([found.upper, found.lower] - part.log_terms(chosen, white), 0)
            bounds -= term.sign * surprise[:: term.sign]
            energy += term.sign * excess_energy(white)
            gaussian += term.sign * quadratic(chosen, y)
            nodes += found.nodes
        controls = [energy, gaussian, self.cost[chosen], *self.more_controls(chosen, noise)]
        return Samples(list(bounds), controls, nodes, self.work)
