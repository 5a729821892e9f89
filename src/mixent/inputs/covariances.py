"""Checking the covariances of listed components, and taking their real roots."""

import numpy as np

from mixent.base.advice import joined, option
from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.limits import MAX_ENTRIES, check_limit
from mixent.base.real_form import real_covariances

TYPES = ("full", "tied", "diag", "spherical")

# Covariances are often fitted in single precision, so its rounding must pass these two.
_IMAGINARY_SHARE = 1e-6
_ASYMMETRY = 1e-5
_LEAST_PIVOT = 1e-14  # beside its variance; a smaller one is the rounding of a singular matrix


def _shapes(count: int, size: int) -> dict[str, tuple[int, ...]]:
    shapes = [(count, size, size), (size, size), (count, size), (count,)]
    return dict(zip(TYPES, shapes, strict=True))


def fitting_types(shape: tuple[int, ...], count: int, size: int) -> list[str]:
    """The types whose shape this is. In one dimension, axes of length 1 may be left out."""
    return [
        kind
        for kind, own in _shapes(count, size).items()
        if own == shape or (size == 1 and np.prod(own) == np.prod(shape))
    ]


def shaped(array: Array, name: str, kind: str, count: int, size: int) -> Array:
    """Check that `array` has scikit-learn's shape for this type."""
    wanted, fitting = _shapes(count, size)[kind], fitting_types(array.shape, count, size)
    if kind in fitting:
        return array.reshape(wanted)
    others = joined(" or ", [option("covariance_type", other) for other in fitting])
    raise InputError(
        f"{name} has shape {array.shape}, but "
        + option("covariance_type", kind)
        + f" needs {wanted} for {count} components in {size} dimensions."
        + (" That shape fits " + others + "." if fitting else "")
    )


def real_roots(
    covariances: Array, pseudo: Array | None, kind: str, size: int, is_complex: bool
) -> Array:
    """Roots of the real form: (K, 1), (K, d) or (K, d, d). A tied covariance has K = 1."""
    if kind in ("diag", "spherical"):
        variances = covariances.reshape(len(covariances), -1)
        is_bad = (variances.real <= 0) | (
            np.abs(variances.imag) > _IMAGINARY_SHARE * variances.real
        )
        _refuse(is_bad.any(axis=1), kind, "has a variance that is not positive", _REGULARISE)
        if pseudo is None:
            if is_complex:
                variances = np.repeat(variances, 2 if kind == "diag" else 1, axis=1) / 2
            return np.asarray(np.sqrt(variances.real))
        remedy = "Pseudo-covariances need a full matrix for each component. Use fewer components."
        check_limit(len(variances) * (2 * size) ** 2, MAX_ENTRIES, "covariance entries", remedy)
        covariances = variances[:, :, None] * np.eye(size)
        pseudo = pseudo.reshape(len(pseudo), -1, 1) * np.eye(size)
    matrices = covariances.reshape(-1, size, size)
    _refuse(~is_mirrored(matrices, matrices.conj().mT, matrices), kind, *_ASYMMETRIC[is_complex])
    roots, is_good = cholesky_each(real_covariances(matrices) if is_complex else matrices)
    _refuse(
        ~is_good, kind, "has a covariance that is singular or not positive definite", _REGULARISE
    )
    if pseudo is not None:
        pseudo = pseudo.reshape(-1, size, size)
        fault = "has a pseudo-covariance that is not symmetric"
        _refuse(~is_mirrored(pseudo, pseudo.mT, matrices), kind, fault, "Pass (P + P.T) / 2.")
        roots, is_good = cholesky_each(real_covariances(matrices, pseudo))
        fault = "has a pseudo-covariance so large that its real form is not positive definite"
        _refuse(~is_good, kind, fault, "Scale it down, or add to the covariance's diagonal.")
    return roots


def is_mirrored(matrices: Array, mirrors: Array, covariances: Array) -> Array:
    """Whether each matrix equals its mirror to single precision, on its covariance's scale."""
    scale = np.sqrt(np.abs(np.einsum("...ii->...i", covariances)))
    allowed = _ASYMMETRY * scale[..., :, None] * scale[..., None, :]
    return np.asarray((np.abs(matrices - mirrors) <= allowed).all(axis=(-2, -1)))


def cholesky_each(matrices: Array) -> tuple[Array, Array]:
    """Cholesky factors of a stack, and which of them exist with no pivot lost in rounding.

    The search stops at the first that fails, so only that one is sure to be marked.
    """
    try:
        roots = np.linalg.cholesky(matrices / 2 + matrices.mT / 2)  # the sum could overflow
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return matrices, np.zeros(1, bool)
        half = len(matrices) // 2
        first = cholesky_each(matrices[:half])[1]
        rest = (
            cholesky_each(matrices[half:])[1]
            if first.all()
            else np.ones(len(matrices) - half, bool)
        )
        return matrices, np.concatenate([first, rest])
    pivots = np.einsum("kii->ki", roots) ** 2
    return roots, (pivots > _LEAST_PIVOT * np.einsum("kii->ki", matrices)).all(axis=1)


_REGULARISE = "Add a small number to its diagonal, as scikit-learn's reg_covar does."
_ASYMMETRIC = {
    False: ("has a covariance that is not symmetric", "If that is rounding, pass (C + C.T) / 2."),
    True: ("has a covariance that is not Hermitian", "If that is rounding, pass (C + C^H) / 2."),
}


def _refuse(is_bad: Array, kind: str, fault: str, remedy: str) -> None:
    if is_bad.any():
        who = "The tied mixture" if kind == "tied" else f"Mixture component {is_bad.argmax()}"
        raise InputError(f"{who} {fault}. {remedy}")
