"""An estimate laid out flat, with one entry for each SNR and matrix."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import Array

if TYPE_CHECKING:
    from mixent.results.estimate import Estimate

_OF_EACH_RESULT = ("value", "lower", "upper", "stderr", "converged", "samples", "nodes")
_TERMS = ("by_stream", "by_bit")


def stack_shape(estimate: "Estimate") -> tuple[int, ...]:
    """The leading axes, which number the matrices. The others are those of what was asked."""
    shape = np.shape(estimate.value)
    asked = (np.ndim(x) for x in (estimate.snr_db, estimate.rate) if x is not None)
    return shape[: len(shape) - max(asked, default=0) - len(_prior_shape(estimate))]


def columns_of(
    estimate: "Estimate", streams: ArrayLike | None, most: int | None = None
) -> dict[str, Any]:
    """The first `most` results. `index` and the terms have a second axis, and `raw` is a dict."""
    shape, stack = np.shape(estimate.value), stack_shape(estimate)

    def flat(values: Any) -> Array:
        return np.asarray(np.broadcast_to(values, shape).flat[:most])

    asked: dict[str, Any] = {"snr_db": estimate.snr_db, "rate": estimate.rate}
    if estimate.prior is not None:  # whose axes come last
        spread = np.shape(asked["snr_db"]) + (1,) * len(_prior_shape(estimate))
        asked = {"snr_db": np.reshape(asked["snr_db"], spread), "prior": estimate.prior}
    columns: dict[str, Any] = {name: flat(x) for name, x in asked.items() if x is not None}
    if stack:
        places: tuple[Array, ...] = np.indices(shape, sparse=True)[: len(stack)]
        columns["index"] = np.column_stack([flat(place) for place in places])
    columns |= {name: flat(getattr(estimate, name)) for name in _OF_EACH_RESULT}
    if streams is not None:
        columns["per_stream"] = columns["value"] / flat(streams)
    columns["method"] = flat(np.array(estimate.method, object))
    columns["raw"] = {name: flat(values) for name, values in estimate.raw.items()}
    for name in _TERMS:
        if (terms := getattr(estimate, name)) is not None:
            columns[name] = np.reshape(terms, (np.size(estimate.value), -1))[:most]
    return columns


def flat_columns(columns: dict[str, Any]) -> dict[str, list[Any]]:
    """One list for each column, named as in the command line's CSV."""
    flat = {}
    for key, column in columns.items():
        if isinstance(column, dict) or column.ndim > 1:
            parts = column.items() if isinstance(column, dict) else enumerate(column.T)
            flat.update({f"{key}_{name}": part.tolist() for name, part in parts})
        else:
            flat[key] = column.tolist()
    return flat


def as_rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """One dict of plain Python values for each result."""
    count = len(columns["value"])
    listed = {key: _listed(column, count) for key, column in columns.items()}
    return [dict(zip(listed, row, strict=True)) for row in zip(*listed.values(), strict=True)]


def _prior_shape(estimate: "Estimate") -> tuple[int, ...]:
    return () if estimate.prior is None else np.shape(estimate.prior)


def _listed(column: Array | dict[str, Array], count: int) -> list[Any]:
    if not isinstance(column, dict):
        return list(column.tolist())
    parts = {name: part.tolist() for name, part in column.items()}
    return [{name: part[row] for name, part in parts.items()} for row in range(count)]
