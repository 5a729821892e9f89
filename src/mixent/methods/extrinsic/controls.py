"""Control variates for samples with priors. docs/background/exit.md derives their means.

Each is a function of the input, the noise and the LLRs that has the mean 0, averaged over the
conditional run's posterior.
"""

import math
from typing import NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.extrinsic.priors import Priors

_CRITICAL = 4.0  # the squared distance between points, over the noise, at which errors matter most
_MOST_WIDTH = 4  # each column of a level costs a pass over the sample's covariance


class LinearFit(NamedTuple):
    """The estimate of x that takes each column's prior as a Gaussian. Rows are samples."""

    laws: Array  # (samples, levels, symbols) given the LLRs alone, up to a factor
    mean: Array  # of each column, given them
    variance: Array
    precision: Array  # that the estimate assumes, which need not be the true one
    covariance: Array  # the inverse of A^T A plus those precisions
    estimate: Array
    distance: Array  # from it to the sent vector, squared and whitened, less the precisions' part
    is_sound: Array  # whether rounding leaves the means as they are


def llr_control(priors: Priors, llrs: Array, bit_laws: Array) -> Array:
    """The surprise of the sent bits given their LLRs, were they fair."""
    surprise = np.log1p(np.exp(-np.abs(llrs))) + bit_laws[1] * llrs + np.maximum(-llrs, 0)
    return 2 * _total(surprise - (1 - priors.information) * math.log(2))


def input_controls(
    priors: Priors, scored: slice, llrs: Array, laws: Array, bit_laws: Array
) -> list[Array]:
    """That of the LLRs, and the surprise of the sent symbols where it varies."""
    controls = [llr_control(priors, llrs[:, scored], bit_laws[:, :, scored])]
    if priors.levels.is_shaped:
        surprises = np.nan_to_num(-priors.log_prior, posinf=0)[priors.kind]
        entropies = (np.exp(-surprises) * surprises).sum(axis=1)
        controls.append(_total(((laws * surprises).sum(axis=2) - entropies)[:, scored]))
    return controls


def linear_controls(
    priors: Priors, fit: LinearFit, laws: Array, likelihood: Array, scored: slice
) -> list[Array]:
    """`likelihood` is the posterior's mean log-likelihood, less the sent vector's."""
    levels, mean, precision, covariance = priors.levels, fit.mean, fit.precision, fit.covariance
    if levels.widths.max() > _MOST_WIDTH or not levels.has_light_tails:
        return []
    # The estimate errs by covariance @ A^T n - leak @ (x - mean), and both parts are independent.
    leak, own = covariance * precision[:, None], np.einsum("nii->ni", covariance)
    crossed = leak * fit.variance[:, None]
    for partner, shared in priors.covariances(fit.laws, mean):
        crossed += leak[:, :, partner] * shared[:, None]
    excess = crossed - covariance
    error_variance = own + np.einsum("nij,nij->ni", excess, leak)
    excess, crossed = np.einsum("nii->ni", excess), np.einsum("nii->ni", crossed)

    centre, variance = priors.moments(laws)
    error, move, root = fit.estimate - centre, centre - mean, np.sqrt(own)
    square = precision * (move**2 + variance)
    whitened = (fit.distance - 2 * likelihood)[:, None] / levels.columns + square - 1
    whitened -= precision * excess
    squared_error = (error**2 + variance - error_variance) / own
    product = (error * move - variance + crossed) / root
    square -= precision * fit.variance

    # Any weight keeps a mean of 0, if it depends on the LLRs and the channel alone.
    left = own * precision
    clarity = (1 - left) / own * levels.spacings[levels.level_of_column] ** 2
    clear = clarity / (clarity + _CRITICAL)
    critical, outwards = 4 * clear * (1 - clear), mean * error / root
    columns = np.isin(levels.level_of_column, np.arange(len(levels))[scored])
    terms = [outwards * critical, squared_error * clear, square, product * left]
    terms += [squared_error * left, product * critical, squared_error, outwards]
    totals = [_total(whitened), *(_total(term[:, columns]) for term in terms)]
    return [total * fit.is_sound for total in totals]


def _total(terms: Array) -> Array:
    """Over each sample, with a variance of the order of one term's."""
    rows = np.ascontiguousarray(terms).reshape(len(terms), -1)
    return np.asarray(rows.sum(axis=1) / math.sqrt(rows.shape[1]))
