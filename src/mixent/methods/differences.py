"""The information of some streams, by the chain rule: I(d_a; z) = I(d; z) - I(d_rest; z | d_a).

The second term is the information of the same channel with the columns of `a` set to 0. Both terms
see the same input and noise, so most of their sampling error cancels.
"""

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.method import Method
from mixent.metrics.information import INFORMATION
from mixent.sampling.sampler import Draws, Sampler, Samples
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.streams import Streams, stacked, stream_of_input


class Differences(Sampler):
    """The sum of I(d_group; z) over `groups`, from any method that bounds the information."""

    def __init__(
        self, method: Method, batch: Batch, groups: tuple[Streams, ...], settings: Settings
    ) -> None:
        stream = stream_of_input(batch)
        muted = [batch.matrices * ~np.isin(stream, group) for group in groups]
        inner = method.linear(stacked(batch, [batch.matrices, *muted]), INFORMATION, settings)
        if not isinstance(inner, Sampler) or not {"lower", "upper"} <= set(inner.names):
            method.refuse("subsets of the streams")
        self.inner, self.groups, self.problems = inner, groups, len(batch)
        self.streams = len(batch.constellations)
        self.group, self.advice = inner.group, inner.advice
        self.costs = inner.costs * (1 + len(groups))
        self.footprint = inner.footprint + 16 * len(groups)
        # One rare event may show in the whole channel's term alone, which counts once per group.
        self.rare_event_size = len(groups) * inner.rare_event_size[: len(batch)]

    def __call__(self, draws: Draws) -> Samples:
        whole, *rests = each = [
            self.inner(draws._replace(problem=draws.problem + version * self.problems))
            for version in range(1 + len(self.groups))
        ]
        lower = np.array([self._bound(whole, "lower") - self._bound(r, "upper") for r in rests])
        upper = np.array([self._bound(whole, "upper") - self._bound(r, "lower") for r in rests])
        controls = [
            len(rests) * control - sum(rest.controls[number] for rest in rests)
            for number, control in enumerate(whole.controls)
        ]
        terms = {}
        if all(len(group) == 1 for group in self.groups):
            terms["by_stream"] = np.zeros((len(draws.key), self.streams))
            terms["by_stream"][:, np.ravel(self.groups)] = (lower + upper).T / 2
        nodes, work = sum(part.nodes for part in each), sum(part.work for part in each)
        return Samples([lower.sum(axis=0), upper.sum(axis=0)], controls, nodes, work, terms=terms)

    def _bound(self, samples: Samples, name: str) -> Array:
        return samples.bounds[self.inner.names.index(name)]
