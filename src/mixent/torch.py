"""The mutual information and the GMI as a PyTorch function. It needs the extra `[torch]`."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.arrays import finite_array
from mixent.base.errors import InputError
from mixent.evaluation.options import Options, documents_options
from mixent.gradients.differentiable_rate import DifferentiableRate
from mixent.inputs.constellation import Constellation, as_constellation
from mixent.models.channel import Channel, checked_snr

try:
    import torch
except ModuleNotFoundError as error:
    message = "mixent.torch needs PyTorch. Install it with: pip install torch"
    raise ModuleNotFoundError(message, name="torch") from error

__all__ = ["rate"]


@documents_options(without=("method", "samples", "rng", "max_nodes"))
def rate(
    H: torch.Tensor | ArrayLike,
    points: torch.Tensor | ArrayLike | Constellation | str,
    snr_db: torch.Tensor | ArrayLike,
    probabilities: torch.Tensor | ArrayLike | None = None,
    labels: torch.Tensor | ArrayLike | None = None,
    metric: str = "mi",
    *,
    normalize: bool = True,
    noise: str = "complex",
    power: str = "stream",
    **options: Unpack[Options],
) -> torch.Tensor:
    """The rate of z = sqrt(rho) H d + n, differentiable in H, points, SNR and probabilities.

    Streams that do not interfere are integrated on a grid. Otherwise the value and its gradient
    are Monte Carlo estimates, from new samples at each call unless `rng` is a fixed seed. Neither
    has an interval here, so take the rate that you publish from `mixent.mutual_information` or
    `mixent.gmi`. The work is done on the CPU in double precision, and there is no second
    derivative.

    Parameters
    ----------
    H : tensor or array_like
        A scalar, or shape (..., Nr, Nt). Leading axes give one rate each.
    points : tensor, array_like, Constellation or str
        The points that every stream sends: shape (M,), or (M, D) complex. A `Constellation`, or
        a name such as "qam16", also brings its probabilities and labels.
    snr_db : float or tensor
        In dB. It is broadcast against the leading axes of `H`.
    probabilities : tensor or array_like, optional
        Shape (M,). They are scaled to a sum of 1. To train them, pass a softmax.
    labels : tensor or array_like, optional
        The bits of each point, shape (M, bits). Only the GMI needs them.
    metric : {"mi", "gmi"}, default "mi"
        The rate.
    normalize : bool, default True
        Scale the points to unit mean energy, as `Constellation` does. The gradient allows for it.
    noise, power : str
        As for `Channel`. For coloured noise, whiten `H` first.
    method : str or method, default "auto"
        The method for the value. ``mx.Sandwich(k=32)`` also sets how many paths the search behind
        the gradient keeps.
    samples : int, optional
        Monte Carlo samples for each matrix. The default is 2,048, unless `tol` is given.
    rng : int or numpy.random.Generator, optional
        A fixed seed gives the same samples at every call.
    max_nodes : float, optional
        The work limit for each matrix, counted in nodes of the search tree. The default is 1.5e10.

    Returns
    -------
    torch.Tensor
        Real, with the shape of the leading axes. For an ergodic rate, take its mean.

    Examples
    --------
    >>> import torch
    >>> from mixent.torch import rate
    >>> h = torch.tensor(0.8, requires_grad=True)
    >>> bits = rate(h, "qam16", 10)
    >>> bits.backward()
    >>> round(bits.item(), 3), round(h.grad.item(), 3)
    (2.699, 2.646)
    """
    if isinstance(points, Constellation | str):
        given = as_constellation(points)
        probabilities = given.probabilities if probabilities is None else probabilities
        labels = given.labels if labels is None else labels
        points, normalize = given.points, normalize and given.normalize
    tensors = [x for x in (H, points, snr_db, probabilities) if isinstance(x, torch.Tensor)]
    is_double = [x.dtype in (torch.float64, torch.complex128) for x in tensors]
    dtype = torch.float64 if any(is_double) or not tensors else torch.float32

    matrices, symbols = _double(H, "H"), _double(points, "points")
    mass = None if probabilities is None else _double(probabilities, "probabilities")
    if mass is not None and mass.detach().real.sum() > 0:
        mass = mass / mass.sum()
    bits = None if labels is None else _numpy(_double(labels, "labels"))
    constellation = Constellation(
        _numpy(symbols),
        probabilities=None if mass is None else _numpy(mass),
        labels=bits,
        normalize=normalize,
    )
    matrices = _at_snr(matrices, _double(snr_db, "snr_db"), constellation.dimensions)
    channel = Channel(_numpy(matrices), constellation, noise=noise, power=power)
    found = _Rate.apply(DifferentiableRate(channel, metric, options), matrices, symbols, mass)
    result: torch.Tensor = found.to(tensors[0].device if tensors else "cpu", dtype)
    return result


class _Rate(torch.autograd.Function):  # type: ignore[misc]
    """The tensors only tie the result into the graph: their values are in `problem` already."""

    @staticmethod
    def forward(context: Any, problem: DifferentiableRate, *tensors: Any) -> torch.Tensor:
        context.problem = problem
        context.shapes = [None if tensor is None else tensor.shape for tensor in tensors]
        return torch.tensor(problem.value())

    @staticmethod
    def backward(context: Any, *weights: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        if torch.is_grad_enabled():
            raise RuntimeError("mixent.torch.rate has no second derivative. Drop create_graph.")
        wanted = context.needs_input_grad[1:]
        slopes = context.problem.weighted_slopes(_numpy(weights[0]), of_inputs=any(wanted[1:]))
        each = zip(slopes, context.shapes, wanted, strict=True)
        return None, *(torch.tensor(x).reshape(shape) if want else None for x, shape, want in each)


def _at_snr(matrices: torch.Tensor, snr_db: torch.Tensor, dimensions: int) -> torch.Tensor:
    """sqrt(rho) H, with a scalar H spread over the dimensions of a point."""
    checked_snr(_numpy(snr_db))
    if matrices.ndim == 1:
        raise InputError(
            f"H is 1-D, with shape {tuple(matrices.shape)}, but must be a scalar or (..., Nr, Nt). "
            "For a batch of scalar channels, pass H[:, None, None]."
        )
    if matrices.ndim == 0 or matrices.shape[-2:] == (1, 1):
        matrices = matrices * torch.eye(dimensions, dtype=torch.float64)
    try:
        np.broadcast_shapes(matrices.shape[:-2], snr_db.shape)
    except ValueError:
        raise InputError(
            f"snr_db has shape {tuple(snr_db.shape)}, which does not broadcast against the leading "
            f"axes of H, {tuple(matrices.shape[:-2])}. Give one SNR, or one for each matrix."
        ) from None
    return matrices * 10 ** (snr_db[..., None, None] / 20)


def _double(value: object, name: str) -> torch.Tensor:
    if not isinstance(value, torch.Tensor):
        return torch.tensor(finite_array(value, name))
    return value.to("cpu", torch.complex128 if value.is_complex() else torch.float64)


def _numpy(tensor: torch.Tensor) -> Any:
    return tensor.numpy(force=True)
