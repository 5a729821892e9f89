"""The default estimator: two runs of one randomly pruned search, which bracket the truth.

The free run's sum has mean Z, so by Jensen's inequality it bounds the information from above.
The run that is conditioned on keeping the sent vector has an inverse with mean 1 / Z, so it
bounds the information from below. docs/background/methods.md gives the argument.
"""

from __future__ import annotations

from dataclasses import dataclass

from mixent.base.arrays import one_of, whole_number
from mixent.methods.method import Method, Prepared
from mixent.methods.sandwich.refitted_sampler import RefittedSampler
from mixent.methods.sandwich.sampler import SandwichSampler
from mixent.metrics.quantity import Quantity
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch


@dataclass(frozen=True)
class Sandwich(Method, name="sandwich"):
    """A lower and an upper bound from a search that keeps `k` candidate input vectors.

    This is the default method where the streams interfere. For each sample of z, the search
    decides the streams one after another, and keeps `k` partial input vectors, or paths, at each
    step. It runs twice: once freely, which gives an upper bound on the information, and once
    with the sent vector always kept, which gives a lower bound. Both bounds hold for every `k`,
    and they meet as `k` grows.

    Parameters
    ----------
    k : int, optional
        The number of paths to keep. By default it is raised until the bounds are close enough
        for `tol`.
    look_ahead : {"auto", "shared", "fitted", "refitted"}, default "auto"
        How the search approximates the streams that it has not yet decided, when it weighs a
        path. "shared" uses one approximation for all samples. "fitted" fits one to each received
        vector, at a cost of O(Nt^3) for Nt streams. "refitted" gives each path its own, and fits
        it again as streams are decided. That suits large dense channels, and gives only the
        mutual information. "auto" tries the costlier choices where the bounds are
        slow to meet. An `ISIChannel` or a `Recording` takes only "auto" and "shared".

    Examples
    --------
    >>> import mixent as mx
    >>> channel = mx.Channel([[2, 1], [1, 1]], "qam64")
    >>> r = mx.mutual_information(channel, 10, method=mx.Sandwich(k=16), rng=1)
    >>> bool(r.upper - r.lower < 0.02)
    True
    """

    k: int | None = None
    look_ahead: str = "auto"

    has_paths = stops_at_limits = True

    def __post_init__(self) -> None:
        if self.k is not None:
            object.__setattr__(self, "k", whole_number(self.k, "k"))
        one_of(self.look_ahead, "look_ahead", ("auto", "shared", "fitted", "refitted"))

    def linear(self, batch: Batch, quantity: Quantity, settings: Settings) -> Prepared:
        if self.look_ahead != "refitted":
            return SandwichSampler(self.k, self.look_ahead, batch, quantity, settings)
        return RefittedSampler(batch, settings, self.k)
