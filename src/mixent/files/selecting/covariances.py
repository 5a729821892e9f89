"""The layout and the type of a mixture's stored covariances."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.values import Unusable, Variable, describe
from mixent.inputs.covariances import fitting_types, is_mirrored

_TYPES = {"diagonal": "diag"}


def require_variances(name: str, covariance_type: str | None) -> None:
    if covariance_type is None:
        raise InputError(
            f"{name!r} has one number per component, which could be a variance or a standard "
            "deviation. If it is the variance, pass --covariance-type spherical. If not, square it."
        )


def axis_of_components(array: Array, count: int) -> str:
    """NumPy users stack matrices along the first axis, and MATLAB users along the last."""
    if array.ndim != 3 or (array.shape[0] == count) != (array.shape[2] == count):
        return "last" if array.ndim == 3 and array.shape[2] == count else "first"
    if len(set(array.shape)) > 1:
        return "first" if array.shape[0] == count else "last"
    stacks = {"first": array, "last": np.moveaxis(array, 2, 0)}
    fitting = [axis for axis, a in stacks.items() if is_mirrored(a, a.conj().mT, a).all()]
    if len(fitting) == 1 or np.array_equal(array, stacks["last"]) or not fitting:
        return (fitting or ["first"])[0]
    raise InputError(
        f"the covariances are {describe(array)}, and are symmetric either way round. "
        "Pass --component-axis first (NumPy) or --component-axis last (MATLAB)."
    )


def components_first(array: Array, axis: str, count: int, size: int) -> Array:
    """Also drop the axes of length 1 that MATLAB gives to vectors."""
    if array.ndim == 3 and axis == "last":
        array = np.moveaxis(array, 2, 0)
    if array.shape in ((count, 1, size), (count, size, 1)) and size > 1:
        return array.reshape(count, size)
    is_vector = array.size == count == max(array.shape, default=1) and array.shape != (count, size)
    return array.ravel() if is_vector else array


def stored_type(covariances: Array, stated: Variable | None, count: int, size: int) -> str:
    fitting = fitting_types(covariances.shape, count, size)
    if isinstance(stated, Unusable) and stated.text:
        kind = _TYPES.get(stated.text.lower(), stated.text.lower())
        return "tied" if kind == "full" and fitting == ["tied"] else kind
    if len(fitting) > 1 and size > 1:
        raise InputError(
            f"covariances of {describe(covariances)} could be {' or '.join(fitting)}. "
            f"Say which, as in --covariance-type {fitting[0]}."
        )
    return (fitting or ["full"])[0]
