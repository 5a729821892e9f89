"""Any quantity of a sequence, from the posteriors of its symbols."""

import numpy as np

from mixent.base.arrays import Array
from mixent.metrics.posterior import Posterior, Runs
from mixent.metrics.quantity import Quantity
from mixent.metrics.terms import terms_of
from mixent.sampling.sampler import Samples
from mixent.search.filters import Filter, FilterSet
from mixent.search.levels import Levels


def mean_over_time(
    quantity: Quantity, part: Filter, levels: Levels, runs: Runs, sent: Array
) -> Samples:
    """The record takes each symbol as a sample, and a block is their mean.

    `sent` is (blocks, times, levels), and `runs` has a row for each block and time.
    """
    symbols, shape = sent.reshape(-1, len(levels)), sent.shape[:2]
    each = quantity.sample(Posterior(runs, symbols, levels, (part.constellation,), part.is_complex))

    def mean(values: Array) -> Array:
        return np.asarray(values.reshape(*shape, *values.shape[1:]).mean(axis=1))

    terms = {name: mean(values) for name, values in (each.terms or {}).items()}
    return Samples([mean(bound) for bound in each.bounds], [], 0.0, 0.0, terms=terms)


def exact_mean_over_time(quantity: Quantity, part: Filter, laws: Array, sent: Array) -> Samples:
    """The same from true posteriors, (blocks, times, symbols), for which both bounds are one."""
    levels, each = part.levels("whole"), laws.reshape(-1, 1, laws.shape[2])
    if quantity.entropy_terms(part.flat(np.ones(1))) is None:
        return mean_over_time(
            quantity, part, levels, Runs.of_marginals(each, each), sent[:, :, None]
        )
    terms = terms_of(levels, (part.constellation,), (0,))
    entropies = terms.entropies(each).reshape(*sent.shape, -1)
    losses = np.ascontiguousarray(entropies.mT).mean(axis=2)
    return Samples([terms.rate(losses)] * 2, [], 0.0, 0.0, terms=terms.split(losses))


def filter_range(quantity: Quantity, part: Filter) -> Array:
    """What one filter's sample of exact posteriors lies between."""
    return np.array(quantity.symbol_range(part.flat(np.ones(1))))


def sequence_range(quantity: Quantity, sequence: FilterSet) -> Array:
    """The same for all filters together: (2, 1)."""
    ends = np.sum([part.copies * filter_range(quantity, part) for part in sequence.filters], axis=0)
    return np.asarray(ends[:, None])
