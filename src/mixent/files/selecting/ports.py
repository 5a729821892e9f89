"""The channel between some ports of a network."""

import numbers
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError
from mixent.files.selecting.picking import pick_from_array
from mixent.files.source import Source
from mixent.files.values import SParameters

Ports: TypeAlias = int | str | Sequence[int] | None


def between_ports(network: SParameters, rx: Ports, tx: Ports, source: Source) -> Array:
    """One matrix for each frequency, or for those that `source.pick` selects."""
    count = network.values.shape[-1]
    if rx is None and tx is None and count <= 2:
        rx, tx = count, 1
    if rx is None or tx is None:
        even, odd = (",".join(map(str, range(k, count + 1, 2))) or "1" for k in (2, 1))
        raise InputError(
            f"it has {count} ports, so say which receive and which transmit, as in "
            f"{source.hint('rx_ports', even, tx_ports=odd)}."
        )
    if source.pick is not None and "," in re.sub(r"\[.*\]", "", source.pick):
        raise InputError(
            f"only frequencies are picked from S-parameters, as in {source.hint('pick', '1:end')}."
        )
    frequencies = pick_from_array(np.arange(len(network.hertz)), source)
    places = np.ix_(frequencies, _positions(rx, count), _positions(tx, count))
    return finite_array(network.values[places], "the S-parameters")


def _positions(ports: int | str | Sequence[int], count: int) -> Array:
    given = ports.strip("[]").replace(",", " ").split() if isinstance(ports, str) else ports
    listed = [
        int(port) if isinstance(port, numbers.Integral) or str(port).isdecimal() else 0
        for port in np.ravel(np.array(given, dtype=object))
    ]
    if not listed or len(set(listed)) < len(listed) or not all(1 <= p <= count for p in listed):
        raise InputError(
            f"ports count from 1 to {count}, and a list names each once. Got {ports!r}."
        )
    return np.array([port - 1 for port in listed])
