"""Every receiver, by the name that `receiver=` takes."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from mixent.metrics.quantity import Quantity
from mixent.receivers import equalizers
from mixent.receivers.ideal import Ideal, Separate
from mixent.receivers.linear import Linear, ZeroForcing
from mixent.search.streams import Streams

Maker: TypeAlias = Callable[[Quantity, Streams, str], Quantity]
"""From a metric, the streams that are decoded and a title, to the record of that rate."""

RECEIVERS: dict[str, Maker] = {
    "joint": Ideal,
    "separate": Separate,
    "lmmse": partial(Linear, design=equalizers.lmmse),
    "zf": ZeroForcing,
    "sic": partial(Linear, design=equalizers.sic, feeds_back=True),
}
