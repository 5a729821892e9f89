"""Every record that `metric=` takes, by name."""

from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.gaussian_rate import GAUSSIAN_RATE
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.metrics.squared_error import SQUARED_ERROR

METRICS: dict[str, Quantity] = {
    "mi": INFORMATION,
    "gmi": BIT_RATE,
    "ngmi": BIT_RATE,  # reported per label bit
    "gaussian": GAUSSIAN_RATE,
    "mmse": SQUARED_ERROR,
}
