"""Putting the axes of a stored array in the order (..., Nr, Nt)."""

import math
from collections.abc import Sequence

import numpy as np

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source

_NAMES = ("rx", "tx", "batch", "reim")
# The frequency responses of channel simulators, by their number of axes.
_SIMULATORS = {
    3: ("QuaDRiGa's", "rx,tx,batch"),
    4: ("QuaDRiGa's", "rx,tx,batch,batch"),
    6: ("Sionna RT's", "rx,rx,tx,tx,batch,batch"),
    7: ("Sionna's", "batch,rx,rx,tx,tx,batch,batch"),
}


def parse_axes(axes: str | Sequence[str] | None) -> list[str] | None:
    """Check the names of the axes, given as "tx,rx,batch" or as a sequence."""
    if axes is None:
        return None
    given = axes.replace(",", " ").split() if isinstance(axes, str) else axes
    names = [str(name).lower() for name in given] if isinstance(given, Sequence) else []
    if not names or names.count("reim") > 1 or not set(names) <= set(_NAMES):
        raise InputError(
            option("axes") + " must name each axis: rx or tx for antennas or users, batch "
            f"for any other, and reim for one that holds real and imaginary parts. Got {axes!r}."
        )
    return names


def arrange(array: Array, axes: list[str] | None, source: Source) -> Array:
    """Reorder `array`. Several rx or tx axes merge, the last fastest. With none, there is one."""
    if axes is None:
        if array.ndim != 2 and array.size > 1:
            raise InputError(
                f"the array has shape {array.shape}, which does not say which axis is which. "
                + _choices(array.ndim, source)
            )
        return array if array.ndim == 2 else array.reshape(1, 1)
    if len(axes) == 1 and array.size == max(array.shape, default=0):
        array = array.ravel()  # MATLAB has only rows and columns
    # MATLAB drops trailing axes of length one, so a stack of one matrix has only two.
    dropped = axes[array.ndim :]
    unexplained = set(dropped) - {"batch", *axes[: array.ndim]}
    if len(axes) < array.ndim or (array.ndim < 2 and dropped) or unexplained:
        raise InputError(
            f"the axes {','.join(axes)} do not fit an array of shape {array.shape}. "
            + _choices(array.ndim, source)
        )
    names = axes + [name for name in ("rx", "tx") if name not in axes]
    array = array.reshape(array.shape + (1,) * (len(names) - array.ndim))
    if "reim" in names:
        parts = np.moveaxis(array, names.index("reim"), 0)
        if len(parts) != 2 or np.iscomplexobj(parts):
            raise InputError("the reim axis must have length 2 and hold real numbers.")
        array = parts[0] + 1j * parts[1]
        names.remove("reim")
    batch, rx, tx = (
        [k for k, name in enumerate(names) if name == n] for n in ("batch", "rx", "tx")
    )
    sizes = [math.prod(array.shape[k] for k in group) for group in (rx, tx)]
    return array.transpose(batch + rx + tx).reshape([array.shape[k] for k in batch] + sizes)


def _choices(count: int, source: Source) -> str:
    if count == 0:
        return "A single number needs no axes."
    if count == 1:
        column, row, stack = (source.hint("axes", name) for name in ("rx", "tx", "batch"))
        return (
            f"Pass {column} for one column, {row} for one row, or {stack} for a stack of scalar "
            "channels. The taps of a filter go to " + Advice("ISIChannel", "--taps") + "."
        )
    if count == 2:
        usual, transposed = (source.hint("axes", order) for order in ("rx,tx", "tx,rx"))
        return f"Pass {usual}, or {transposed} for the transpose."
    batch = ",".join(["batch"] * (count - 2))
    owners = {f"rx,tx,{batch}": ["MATLAB's usual order"], f"{batch},rx,tx": ["NumPy's usual order"]}
    if count in _SIMULATORS:
        simulator, order = _SIMULATORS[count]
        owners.setdefault(order, []).append(f"{simulator} frequency responses")
    ways = (
        f"{source.hint('axes', order)} for {' and '.join(who)}" for order, who in owners.items()
    )
    return f"Pass {', '.join(ways)}, or another order of those names."
