"""Monte Carlo for the divergences between two lists of components.

Both densities are taken at the same point, so what they share adds no variance.
"""

import math

import numpy as np

from mixent.base.arrays import Array
from mixent.inputs.draws import child_keys
from mixent.methods.listed.controls import Quadratic, excess_energy
from mixent.methods.listed.proposal import Proposal
from mixent.methods.listed.samplers import EntropySampler, ListedSampler
from mixent.sampling.sampler import Draws, Samples
from mixent.sampling.settings import Settings
from mixent.search.component_search import ComponentSearch
from mixent.search.components import Components

_SECOND_DRAW = 2**42  # the child of a sample's key that draws from q


class DivergenceSampler(ListedSampler):
    """E_p[log p - log q], drawn more often where q may fit p badly, and weighted back."""

    def __init__(
        self, p: ComponentSearch, q: ComponentSearch, precision: float, settings: Settings
    ) -> None:
        self.p, self.q, own = p, q, p.components
        super().__init__([own], [p, q], precision)
        self.there = q.components.map_from(own)
        self.quadratics = [Quadratic(own, own), Quadratic(own, q.components)]
        self.proposal = Proposal(own, q, settings)
        self.rare_event_size = np.array([self.proposal.size])

    def __call__(self, draws: Draws) -> Samples:
        chosen, white, weight = self.proposal.draw(draws.key)
        y = self.p.components.place(chosen, white)
        p = self.p.log_density(y, self.precision)
        q = self.q.log_density(self.there(y), self.precision)
        bounds = [weight * (p.lower - q.upper), weight * (p.upper - q.lower)]
        plain = [excess_energy(white), *(quadratic(chosen, y) for quadratic in self.quadratics)]
        plain += self.more_controls(chosen, white)
        controls = [weight - 1, *(weight * control for control in plain)]
        return Samples(bounds, controls, p.nodes + q.nodes, self.work)


class GaussianDivergenceSampler(EntropySampler):
    """Where q is one Gaussian, E_p[-log q] has a closed form, and only p's entropy is sampled."""

    def __init__(
        self, p: ComponentSearch, q: Components, precision: float, settings: Settings
    ) -> None:
        super().__init__(p, precision, settings)
        self.cross_entropy = cross_entropy(p.components, q, 0)
        self.sample_range = np.array([self.cross_entropy - self.joint]), np.array([np.inf])

    def __call__(self, draws: Draws) -> Samples:
        samples = super().__call__(draws)
        return samples._replace(bounds=[self.cross_entropy - h for h in samples.bounds[::-1]])


def cross_entropy(p: Components, q: Components, term: int) -> float:
    """E_p[-log] of one term of q: that component's density times its weight."""
    there, inverse = q.map_from(p), q.inverse_roots[term]
    inverse = inverse if q.is_full else np.eye(q.size) * inverse
    squares = p.expected_squares(inverse @ there.matrix, inverse @ (there.offset - q.means[term]))
    return float(q.entropies[term] + (p.weights @ squares - q.size) / 2 - np.log(q.weights[term]))


class JensenShannonSampler(ListedSampler):
    """What z tells of a fair coin that chose between p and q, at one draw from each.

    The coin's posterior is known at every point, so a sample is log 2 less its entropy. That lies
    between 0 and log 2, however badly one mixture fits the other.
    """

    def __init__(self, p: ComponentSearch, q: ComponentSearch, precision: float) -> None:
        super().__init__([p.components, q.components], [p, q, p, q], precision)
        self.sides = [(a, b, b.components.map_from(a.components)) for a, b in ((p, q), (q, p))]
        self.rare_event_size = np.array([math.log(2)])
        self.sample_range = np.zeros(1), self.rare_event_size

    def __call__(self, draws: Draws) -> Samples:
        lower, upper, nodes = np.zeros((3, len(draws.key)))
        keys, controls = (draws.key, child_keys(draws.key, _SECOND_DRAW)), []
        for side, (own, other, there) in enumerate(self.sides):
            chosen, white, y = own.components.draw(keys[side])
            a, b = own.log_density(y, self.precision), other.log_density(there(y), self.precision)
            least, most = a.lower - b.upper, a.upper - b.lower
            lower += _coin_information(np.clip(0, least, most)) / 2
            upper += _coin_information(np.maximum(-least, most)) / 2
            nodes += a.nodes + b.nodes
            controls += [excess_energy(white), *self.more_controls(chosen, white, side)]
        return Samples([lower, upper], controls, nodes, self.work)


def _coin_information(log_odds: Array) -> Array:
    """log 2 less the entropy of a coin with these odds."""
    size = np.abs(log_odds)
    odds = np.exp(-size)
    return np.asarray(math.log(2) - np.log1p(odds) - size * odds / (1 + odds))
