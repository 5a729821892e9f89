"""Entropy bounds from pairwise distances, by Kolchinsky and Tracey (2017)."""

import math
from dataclasses import dataclass

import numpy as np

from mixent.base.advice import AUTO
from mixent.methods.listed.pairs import Pairs
from mixent.methods.method import Method, Prepared
from mixent.models.gaussian_mixture import GaussianMixture, components_of
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings


@dataclass(frozen=True)
class Pairwise(Method, name="pairwise"):
    """Guaranteed bounds on the entropy of a `GaussianMixture`, from all pairs of components.

    With weights w and h(z | k) the mean entropy of a component, each bound is::

        h(z | k) - sum_i w_i log sum_j w_j exp(-D_ij)

    D_ij is the Bhattacharyya distance between components i and j for the lower bound, and their KL
    divergence for the upper one. The bounds meet where components either coincide or lie far
    apart. Nothing is sampled, and the work grows as the square of the number of components.

    References
    ----------
    A. Kolchinsky and B. D. Tracey, "Estimating mixture entropy with pairwise distances", 2017.

    Examples
    --------
    >>> import mixent as mx
    >>> mixture = mx.GaussianMixture([0.5, 0.5], [-9, 9], [1, 1])
    >>> round(mx.entropy(mixture, method=mx.Pairwise()).value, 4)
    3.0471
    """

    def listed(self, mixture: GaussianMixture, settings: Settings) -> Prepared:
        components = components_of(mixture)
        pairs = Pairs(components, settings, passes=2)
        half_size = components.size / 2
        peaks = pairs.log_dets / 2 + half_size * math.log(2 * math.pi)  # minus the log of each peak
        if pairs.is_tied:
            near = pairs.mean_log_overlap(2, 2) + peaks[0] + half_size * math.log(4)
            far = pairs.mean_log_overlap(0, 1) + peaks[0]
        else:
            near = far = 0.0
            for rows, apart in pairs.blocks():
                both = (peaks[rows, None] + peaks) / 2 + half_size * math.log(4)
                near += pairs.mean_log_sum(rows, pairs.log_overlaps(rows, apart, 2, 2) + both)
                cross = pairs.log_densities(apart, pairs.pulls(apart)) - pairs.traces(rows) / 2
                far += pairs.mean_log_sum(rows, cross + peaks[rows, None] + half_size)
        lower, upper = components.entropy_limits[0] - np.array([[near], [far]])
        middle = (lower + np.minimum(upper, components.entropy_limits[1])) / 2
        return Averages.certain(lower, upper, middle, "Use " + AUTO + ", which samples.")
