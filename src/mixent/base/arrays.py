"""Array types, and the checks that turn users' arguments into private read-only values."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from mixent.base.errors import InputError
from mixent.base.limits import MAX_ENTRIES, check_limit
from mixent.kernels.layout import Array as Array

Seed: TypeAlias = int | np.integer[Any] | np.random.Generator | np.random.SeedSequence | None

_MOST_BITS = 1000  # of a count, which must fit in a double
_SUM_ROUNDING = 1e-6  # lets through probabilities that were stored in single precision


def frozen(array: Array) -> Array:
    """Mark an array that we own as read-only."""
    array.flags.writeable = False
    return array


def declared_shape(value: object) -> tuple[int, ...]:
    """The shape of an array, a sparse matrix or a range, without making it. Otherwise ()."""
    shape = (len(value),) if isinstance(value, range) else getattr(value, "shape", ())
    return shape if isinstance(shape, tuple) and all(isinstance(n, int) for n in shape) else ()


def check_size(value: object, name: str) -> None:
    """Refuse a range, a sparse matrix or a broadcast view that is too large to write out."""
    is_in_memory = isinstance(value, np.ndarray) and all(value.squeeze().strides)
    if not is_in_memory:
        count = math.prod(declared_shape(value))
        check_limit(count, MAX_ENTRIES, "numbers in " + name, "Pass a smaller array.")


def finite_array(value: object, name: str, *, real: bool = False) -> Array:
    """Copy `value` to a read-only C-ordered float64 or complex128 array with no NaN or infinity."""
    check_size(value, name)
    if hasattr(value, "toarray"):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise InputError(name + " has masked entries. Fill them in or leave them out.")
    try:
        given = np.asarray(value)
        if given.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in given.flat):
            given = np.array(given.tolist())
    except (TypeError, ValueError) as error:
        raise InputError(name + f" must be a rectangular array of numbers: {error}") from None
    if given.dtype.kind not in "biufc":
        raise InputError(name + f" must hold numbers, not {_describe(value, given)}.")
    array = np.array(given, dtype=complex if given.dtype.kind == "c" else float, order="C")
    if not np.isfinite(array).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        place = f" at index {list(where)}" if where else ""
        raise InputError(
            name + f" must be finite, but holds NaN or infinity ({array[where]}){place}. "
            "Replace or remove it."
        )
    if real and np.iscomplexobj(array):
        if array.imag.any():
            raise InputError(name + " must be real, but has imaginary parts. Pass real numbers.")
        array = array.real.copy()
    return frozen(array)


def _describe(value: object, given: Array) -> str:
    return repr(value) if given.ndim == 0 else f"values of type {given.dtype}"


def probability_vector(
    value: object, name: str, size: int, remedy: str = "divide them by their sum"
) -> Array:
    """Check `size` probabilities, and remove the rounding from their sum."""
    array = finite_array(value, name, real=True)
    if array.shape != (size,):
        raise InputError(name + f" has shape {array.shape}, but must have shape ({size},).")
    if (array < 0).any():
        first = int(np.argmax(array < 0))
        raise InputError(
            name + f" must not be negative, but entry {first} is {array[first]:g}. If these are "
            "logarithms, pass their exponentials."
        )
    total = array.sum()
    if abs(total - 1) > _SUM_ROUNDING:
        raise InputError(
            name + f" must sum to 1, but sum to {total:.8g}. To normalise them, " + remedy + "."
        )
    return frozen(array / total)


def whole_number(value: object, name: str, least: int = 1) -> int:
    """Check a count, which may be written as a float such as 1e6."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, int) and value.bit_length() > _MOST_BITS:
            raise InputError(name + " has hundreds of digits. Give a number below 1e300.")
        number = float(value)
        if number.is_integer() and number >= least:
            return int(value) if isinstance(value, numbers.Integral) else int(number)
    raise InputError(name + f" must be a whole number of at least {least}, not {value!r}.")


def real_number(value: object, name: str) -> float:
    """Check a single finite real number."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    array = finite_array(value, name, real=True)
    if array.ndim or isinstance(value, bool):
        raise InputError(name + f" must be a single number, not {value!r}.")
    return float(array)


def one_of(
    value: object, name: str, choices: tuple[str, ...], why_not: Mapping[str, str] | None = None
) -> str:
    """Check a keyword that takes one of a few words. `why_not` explains some that it lacks."""
    if not isinstance(value, str) or value not in choices:
        listed = " or ".join(filter(None, [", ".join(map(repr, choices[:-1])), repr(choices[-1])]))
        reason = (why_not or {}).get(value) if isinstance(value, str) else None
        raise InputError(
            name + f" must be {listed}, not {value!r}." + (" " + reason if reason else "")
        )
    return value


def true_or_false(value: object, name: str) -> bool:
    """Check a keyword that turns something on or off."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(name + f" must be True or False, not {value!r}.")
    return bool(value)


def generator(rng: Seed) -> np.random.Generator:
    """A NumPy generator from a seed, a generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number of at least 0 or a NumPy generator, not {rng!r}."
        ) from None


def over_peak(array: Array) -> Array:
    """Divided by its largest size. NumPy's complex division overflows where that is subnormal."""
    peak = np.abs(array).max()
    return over_peak(array * 2.0**500) if 0 < peak < 2.0**-500 else np.asarray(array / (peak or 1))


def row_by_row(rows: Array, matrix: Array) -> Array:
    """`rows @ matrix`, for rows that are samples or problems.

    In one large product, how BLAS rounds a row depends on how many lie beside it, and so the
    digits of a result would depend on the workers. Here every product has the same shape.
    """
    return np.asarray((rows[..., None, :] @ matrix)[..., 0, :])
