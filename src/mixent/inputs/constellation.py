"""The finite set of symbols that one stream sends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import (
    Array,
    declared_shape,
    finite_array,
    frozen,
    probability_vector,
    real_number,
)
from mixent.base.errors import InputError
from mixent.base.limits import MAX_DIMENSIONS, MAX_POINTS, check_limit
from mixent.inputs.maxwell_boltzmann import maxwell_boltzmann
from mixent.inputs.named_points import canonical_name, named_points

_POINTS_LIMIT = MAX_POINTS, "constellation points", "Use fewer points."


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Constellation:
    """The points that one stream sends, with their probabilities and bit labels.

    Wherever a constellation is taken, a name such as "qam16" or an array of points serves too.

    Parameters
    ----------
    points : array_like or str
        M real or complex points of shape (M,), or complex points of shape (M, D) for a format that
        spans D complex dimensions. A name stands for its points and its labels: "bpsk", "qpsk",
        "apsk16", "apsk32", or "pam", "psk" or "qam" with a power of two up to 4096.
    probabilities : array_like, optional
        Shape (M,), summing to 1. By default the points are equally likely.
    labels : array_like, optional
        The bits of each point, as 0s and 1s of shape (M, bits). Only the GMI needs them.
    normalize : bool, default True
        Scale the points to a mean energy of 1 per complex dimension, under `probabilities`.
    name : str, optional
        What tables and plots call it.

    Attributes
    ----------
    points, probabilities, labels : numpy.ndarray
        Read-only copies. `points` is after scaling, and `labels` is None if there are none.
    normalize : bool
        Whether the points were scaled.
    scale : float
        The factor by which the given points were multiplied. It is 1 for a name.
    entropy : float
        The entropy of a symbol, in bits.
    dimensions : int
        D, the number of columns of H that one symbol drives.

    See Also
    --------
    Constellation.maxwell_boltzmann : Probabilities with a given entropy.
    load_constellation : Read one from a file.
    optimize_constellation : Find better points or probabilities for a channel.

    Examples
    --------
    >>> Constellation([-3, -1, 1, 3]).points.round(3).tolist()
    [-1.342, -0.447, 0.447, 1.342]
    >>> Constellation("pam4", probabilities=[0.4, 0.1, 0.4, 0.1]).entropy  # doctest: +ELLIPSIS
    1.7219...
    """

    points: Array
    probabilities: Array
    labels: Array | None
    name: str
    normalize: bool
    scale: float

    def __init__(
        self,
        points: ArrayLike | str,
        *,
        probabilities: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        normalize: bool = True,
        name: str | None = None,
    ) -> None:
        is_named, scale = isinstance(points, str), 1.0
        if isinstance(points, str):
            known = canonical_name(points)
            points, own_labels = named_points(known)
            labels = own_labels if labels is None else labels
            name = name or known + ("" if probabilities is None else ", shaped")
        array = _checked_points(points)
        size = len(array)
        if probabilities is None:
            probabilities = np.full(size, 1 / size)
        weights = probability_vector(probabilities, "probabilities", size)
        peak = np.abs(array[weights > 0]).max()
        if normalize and 0 < peak < 1e-300:
            raise InputError(f"The largest point has the size {peak:.3g}. Scale the points up.")
        if normalize and peak > 0:
            array = array / peak
            energy = weights @ (np.abs(array.reshape(size, -1)) ** 2).mean(axis=1)
            array, scale = frozen(array / np.sqrt(energy)), 1 / float(peak) / math.sqrt(energy)
        vars(self).update(
            points=array,
            probabilities=weights,
            labels=None if labels is None else _checked_labels(labels, size),
            name=name or f"{size} points",
            normalize=bool(normalize),
            scale=1.0 if is_named else scale,
        )

    @classmethod
    def maxwell_boltzmann(
        cls, constellation: Constellation | ArrayLike | str, entropy: float
    ) -> Constellation:
        """The same points and labels, with probabilities that favour the points of low energy.

        Point x gets a probability proportional to exp(-nu |x|^2), with nu >= 0 set by `entropy`.
        No other probabilities with that entropy spend less energy on these points.

        Parameters
        ----------
        constellation : Constellation, str or array_like
            The points and labels. Any probabilities that it has are replaced.
        entropy : float
            In bits per symbol: at most log2(M), and at least that of the innermost points alone,
            which is 2 for square QAM.

        Returns
        -------
        Constellation
            At unit mean energy under the new probabilities, unless `constellation` has
            ``normalize=False``.

        Examples
        --------
        >>> shaped = Constellation.maxwell_boltzmann("qam64", entropy=5)
        >>> round(shaped.entropy, 9), round(float(shaped.probabilities.max()), 4)
        (5.0, 0.0722)
        """
        base, bits = as_constellation(constellation), real_number(entropy, "entropy")
        shaped = cls(
            base.points,
            probabilities=maxwell_boltzmann(base.points, bits),
            labels=base.labels,
            normalize=base.normalize,
            name=f"{base.name}, Maxwell-Boltzmann",
        )
        vars(shaped)["scale"] = 1.0  # as for a name, the caller knows only the scaled points
        return shaped

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles do not say whether the points were scaled, but their energy shows it."""
        vars(self).update(state)
        if "normalize" not in state:
            vars(self).update(normalize=math.isclose(mean_energy(self), 1), scale=1.0)

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Constellation({self.name})"

    @property
    def dimensions(self) -> int:
        """How many columns of H one symbol drives."""
        return 1 if self.points.ndim == 1 else int(self.points.shape[1])

    @cached_property
    def entropy(self) -> float:
        """Entropy of the symbol in bits. Points that coincide count as one."""
        _, index = np.unique(self.points, axis=0, return_inverse=True)
        mass = np.bincount(index.ravel(), self.probabilities)
        mass = mass[mass > 0]
        return abs(float(mass @ np.log2(mass))) if len(mass) > 1 else 0.0


def mean_energy(constellation: Constellation) -> float:
    """Per complex dimension."""
    energy = np.abs(constellation.points.reshape(len(constellation), -1)) ** 2
    return float(constellation.probabilities @ energy.mean(axis=1))


def as_constellation(value: Constellation | ArrayLike | str) -> Constellation:
    """Accept a constellation, its name, or its points."""
    if isinstance(value, str):
        return _named(canonical_name(value))
    return value if isinstance(value, Constellation) else Constellation(value)


@cache
def _named(name: str) -> Constellation:
    """One object for each name, so that the tables made from it are shared."""
    return Constellation(name)


def _checked_points(points: ArrayLike) -> Array:
    check_limit(max(declared_shape(points), default=0), *_POINTS_LIMIT)
    array = finite_array(points, "points")
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"points has shape {array.shape}, but must be (M,) or (M, D) with at least one point."
        )
    check_limit(len(array), *_POINTS_LIMIT)
    if array.ndim == 2:
        remedy = "Points are rows: transpose or flatten the array."
        check_limit(array.shape[1], MAX_DIMENSIONS, "complex dimensions per point", remedy)
        if not np.iscomplexobj(array):
            raise InputError(
                f"points is real with shape {array.shape}, which could mean two things. If its "
                "columns are I and Q, pass points[:, 0::2] + 1j * points[:, 1::2]. If each is a "
                "dimension of its own, pass points.astype(complex)."
            )
    return array


def _checked_labels(labels: ArrayLike, size: int) -> Array:
    bits = finite_array(labels, "labels", real=True)
    if bits.ndim != 2 or len(bits) != size or bits.size == 0 or not np.isin(bits, (0, 1)).all():
        raise InputError(
            f"labels must be 0s and 1s with one row for each point, shape ({size}, bits). "
            f"Got shape {bits.shape}."
        )
    packed = np.packbits(bits > 0, axis=1)
    words = packed.view(f"V{packed.shape[1]}")  # far quicker to sort than rows
    _, first, index = np.unique(words, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[index.ravel()] != np.arange(size))
    if repeats.size:
        raise InputError(
            f"labels repeat: points {first[index.ravel()[repeats[0]]]} and {repeats[0]} carry the "
            "same bits. Give each point a label of its own."
        )
    return frozen(bits.astype(np.uint8))
