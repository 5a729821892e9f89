"""The targets that a caller may set, and their values in a quantity's own record."""

from numpy.typing import ArrayLike

from mixent.base.advice import option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.options import Options
from mixent.evaluation.rates import Rate, checked_targets

RATES = "mi", "gmi", "ngmi", "gaussian"


def record_targets(rate: Rate, given: ArrayLike, options: Options) -> Array:
    """In nats, or as a probability."""
    scale = rate.scale(options.get("unit", "bits"))
    targets = checked_targets(given) / scale - rate.shift
    if targets.min() <= 0:
        raise InputError(
            option("rate") + f" must be above {rate.shift * scale:.6g}, which is the NGMI of these "
            "shaped inputs at a GMI of 0."
        )
    return targets
