"""Certain limits for channels with memory, from channels with none.

A flat spectrum above the filter's carries more, and one below it less. So does the matched filter
with all other symbols revealed, whose power is the spectrum's mean.
"""

import numpy as np

from mixent.metrics.quantity import Quantity
from mixent.search.filters import Filter
from mixent.search.spectrum import Powers


def flat_limits(quantity: Quantity, part: Filter) -> tuple[Powers, Powers]:
    """The floor and the ceiling of the quantity on a flat spectrum, at each of the powers."""
    floor, ceiling = quantity.limits(part.flat(np.array(part.powers)))
    return Powers(*floor.tolist()), Powers(*ceiling.tolist())
