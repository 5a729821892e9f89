"""The channel between some ports of a network, each single-ended or a differential pair."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mixent.base.arrays import Array, finite_array
from mixent.base.errors import InputError
from mixent.files.selecting.picking import pick_from_array
from mixent.files.source import Source
from mixent.files.tables.numbers import plain
from mixent.files.values import SParameters

Ports: TypeAlias = int | str | Sequence[int | str | tuple[int, int]] | None


def between_ports(network: SParameters, rx: Ports, tx: Ports, source: Source) -> Array:
    """One matrix for each frequency, or for those that `source.pick` selects."""
    count = network.values.shape[-1]
    if rx is None and tx is None and count <= 2:
        rx, tx = count, 1
    if rx is None or tx is None:
        raise InputError(
            f"it has {count} ports, so say which receive and which transmit. "
            + _likely_ports(network, source)
        )
    if source.pick is not None and "," in re.sub(r"\[.*\]", "", source.pick):
        raise InputError(
            f"only frequencies are picked from S-parameters, as in {source.hint('pick', '1:end')}."
        )
    frequencies = pick_from_array(np.arange(len(network.hertz)), source)
    (rows, into), (columns, out_of) = (_waves(ports, network) for ports in (rx, tx))
    used = finite_array(network.values[np.ix_(frequencies, rows, columns)], "the S-parameters")
    with np.errstate(over="ignore", invalid="ignore"):
        return finite_array(into @ used @ out_of.T, "the S-parameters")


def _waves(ports: Ports, network: SParameters) -> tuple[Array, Array]:
    """The positions of the stored waves that are used, and each port's or pair's weights on them.

    The differential wave of the pair p-n is (a_p - a_n) / sqrt(2).
    """
    listed = _parse(ports, network.values.shape[-1])
    terms: list[dict[int, float]] = []
    for plus, *minus in listed:
        if not minus:
            terms.append({plus - 1: 1})
        elif network.modes:
            terms.append(_stored_pair(plus, minus[0], network.modes))
        elif network.ohms[plus - 1] != network.ohms[minus[0] - 1]:
            raise InputError(
                f"the ports {plus} and {minus[0]} have different reference impedances, so they "
                "make no pair. Export the file with one impedance."
            )
        else:
            terms.append({plus - 1: 0.5**0.5, minus[0] - 1: -(0.5**0.5)})
    positions = list(dict.fromkeys(position for term in terms for position in term))
    return np.array(positions), np.array([[term.get(k, 0.0) for k in positions] for term in terms])


def _stored_pair(plus: int, minus: int, modes: list[str]) -> dict[int, float]:
    for mode, sign in ((f"d{plus},{minus}", 1), (f"d{minus},{plus}", -1)):
        if mode in modes:
            return {modes.index(mode): sign}
    raise InputError(
        f"it holds the modes {' '.join(modes).upper()}, and {plus}-{minus} is not among its pairs. "
        "Give one that is."
    )


def _parse(ports: Ports, count: int) -> list[list[int]]:
    """Each port as a list of one number, and each pair as a list of two."""
    if isinstance(ports, str):
        items = re.sub(r"\s*-\s*", "-", plain(ports)).strip("[]").replace(",", " ").split()
    else:
        given = ports if isinstance(ports, Sequence) else np.ravel(np.array(ports, dtype=object))
        items = ["-".join(map(str, p)) if isinstance(p, tuple) else str(p) for p in given]
    is_valid = all(re.fullmatch(r"[0-9]{1,9}(-[0-9]{1,9})?", item) for item in items)
    listed = [list(map(int, item.split("-"))) for item in items] if is_valid else []
    every = [port for item in listed for port in item]
    if not every or len(set(every)) < len(every) or not all(1 <= p <= count for p in every):
        raise InputError(
            f"ports count from 1 to {count}, a differential pair is written as 1-3, and a list "
            f"names each port once. Got {ports!r}."
        )
    return listed


def _likely_ports(network: SParameters, source: Source) -> str:
    """Lines are numbered 1 to 2, 3 to 4 or else 1 to 3, 2 to 4, and their strength tells which."""
    count = network.values.shape[-1]
    pairs = [mode[1:].replace(",", "-") for mode in network.modes if mode.startswith("d")]
    if len(pairs) > 1:
        return (
            f"Pass {source.hint('rx_ports', pairs[1], tx_ports=pairs[0])} for its first two pairs."
        )
    ports, strength = np.arange(count), np.abs(network.values[0])
    orders = [(ports[1::2], ports[0::2])]
    if count % 2 == 0:
        orders.append((ports[count // 2 :], ports[: count // 2]))
        orders.sort(key=lambda order: -strength[order].min())
    rx, tx = ([str(port + 1) for port in end] or ["1"] for end in orders[0])
    lines = source.hint("rx_ports", ",".join(rx), tx_ports=",".join(tx))
    if count % 4:
        return f"Pass {lines} for single-ended lines."
    into, out_of = (
        ",".join(map("-".join, zip(end[0::2], end[1::2], strict=True))) for end in (rx, tx)
    )
    lanes = source.hint("rx_ports", into, tx_ports=out_of)
    return f"Pass {lanes} for differential pairs, or {lines} for single-ended lines."
