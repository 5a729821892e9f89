"""The approximation and bounds of Huber, Bailey, Durrant-Whyte and Hanebeck (2008)."""

from dataclasses import dataclass

import numpy as np

from mixent.base.advice import USE_AUTO
from mixent.base.errors import InputError
from mixent.methods.listed.pairs import Pairs
from mixent.methods.method import Method, Prepared
from mixent.models.gaussian_mixture import GaussianMixture, components_of
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings


@dataclass(frozen=True)
class Huber(Method, name="huber"):
    """The entropy of a `GaussianMixture`, from a Taylor series of its log-density at each mean.

    The series is an approximation, and `raw["approximation"]` holds it unclipped. The interval
    always holds. Its lower end is Jensen's inequality on each component's overlap with the mixture,
    and its upper end is the mean entropy of a component plus the entropy of the weights. Nothing
    is sampled, and the work grows as the square of the number of components.

    Parameters
    ----------
    order : {0, 2}, default 2
        The order of the series.

    References
    ----------
    M. F. Huber, T. Bailey, H. Durrant-Whyte and U. D. Hanebeck, "On entropy approximation for
    Gaussian mixture random vectors", 2008.

    Examples
    --------
    >>> import mixent as mx
    >>> mixture = mx.GaussianMixture([0.5, 0.5], [-3, 3], [1, 1])
    >>> round(mx.entropy(mixture, method=mx.Huber(), unit="nats", tol=1).value, 2)
    2.11
    """

    order: int = 2

    def __post_init__(self) -> None:
        if self.order not in (0, 2):
            raise InputError(f"order must be 0 or 2, not {self.order!r}.")

    def listed(self, mixture: GaussianMixture, settings: Settings) -> Prepared:
        components = components_of(mixture)
        pairs = Pairs(components, settings, passes=3)
        series = components.log_frame - pairs.mean_log_overlap(0, 1)
        if self.order == 2:
            series -= _curvature(pairs) / 2
        lower = np.array([components.log_frame - pairs.mean_log_overlap(1, 1)])
        upper = np.array([components.entropy_limits[0] + components.choice_entropy])
        averages = Averages.certain(lower, upper, np.array([series]), USE_AUTO)
        averages.raw["approximation"] = averages.value
        return averages


def _curvature(pairs: Pairs) -> float:
    """sum_i w_i tr(C_i F_i), where F_i is the Hessian of log f at mean i."""
    from scipy.special import softmax

    components, total = pairs.components, 0.0
    for rows, apart in pairs.blocks():
        pulls = pairs.pulls(apart)
        share = softmax(pairs.log_densities(apart, pulls) + np.log(components.weights), axis=1)
        centred = pulls - np.einsum("ij,ijd->id", share, pulls)[:, None]
        roots = components.roots[rows]
        white = centred @ roots if components.is_full else centred * roots[:, None]
        each = np.einsum("ijd,ijd->ij", white, white) - pairs.traces(rows)
        total += float(components.weights[rows] @ (share * each).sum(axis=1))
    return total
