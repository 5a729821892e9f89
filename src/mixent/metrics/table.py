"""Every record that `metric=` takes, by name."""

from mixent.metrics.bit_rate import BIT_RATE
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity

METRICS: dict[str, Quantity] = {record.name: record for record in (INFORMATION, BIT_RATE)}
