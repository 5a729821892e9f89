"""The mutual information and the GMI as a PyTorch function. It needs the extra `[torch]`."""

from __future__ import annotations

from typing import Any, Unpack

from numpy.typing import ArrayLike

from mixent.evaluation.options import Options, documents_options
from mixent.gradients.differentiable_rate import DifferentiableRate
from mixent.inputs.constellation import Constellation

try:
    import torch
except ModuleNotFoundError as error:
    message = "mixent.torch needs PyTorch. Install it with: pip install torch"
    raise ModuleNotFoundError(message, name="torch") from error

__all__ = ["rate"]


@torch.compiler.disable  # type: ignore[untyped-decorator]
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
    derivative. Inside `torch.compile`, this call runs as it is, between compiled graphs.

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
        A fixed seed gives the same samples at every call. By default each call takes a new seed
        from PyTorch's generator, so `torch.manual_seed` repeats a run.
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
    if options.get("rng") is None:
        options["rng"] = int(torch.randint(2**53, (), device="cpu"))
    arguments = H, points, snr_db, probabilities
    arrays = [_without_tensor(x) for x in (*arguments, labels)]
    problem = DifferentiableRate(
        *arrays, metric=metric, normalize=normalize, noise=noise, power=power, options=options
    )
    tensors = [x if isinstance(x, torch.Tensor) else None for x in arguments]
    result: torch.Tensor = _Rate.apply(problem, *tensors)
    return result


class _Rate(torch.autograd.Function):  # type: ignore[misc]
    """The tensors only tie the result into the graph: their values are in `problem` already."""

    @staticmethod
    def forward(context: Any, problem: DifferentiableRate, *tensors: Any) -> torch.Tensor:
        context.problem = problem
        context.forms = [None if x is None else (x.shape, x.device, x.dtype) for x in tensors]
        given = [x for x in tensors if x is not None]
        is_single = given and all(x.dtype not in (torch.float64, torch.complex128) for x in given)
        dtype = torch.float32 if is_single else torch.float64
        return torch.from_numpy(problem.value()).to(given[0].device if given else "cpu", dtype)

    @staticmethod
    @torch.compiler.disable  # type: ignore[untyped-decorator]
    def backward(context: Any, weights: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        if torch.is_grad_enabled():
            raise RuntimeError("mixent.torch.rate has no second derivative. Drop create_graph.")
        wanted = _, points, _, probabilities = context.needs_input_grad[1:]
        found = context.problem.derivatives(_without_tensor(weights), points or probabilities)
        each = zip(found, context.forms, wanted, strict=True)
        return None, *(_as_tensor(x, *form) if is_wanted else None for x, form, is_wanted in each)


def _without_tensor(value: Any) -> Any:
    """A tensor's values as an array. Anything else stays as it is."""
    if not isinstance(value, torch.Tensor):
        return value
    exact = torch.complex128 if value.is_complex() else torch.float64
    return value.detach().to("cpu", exact).numpy(force=True)


def _as_tensor(array: Any, shape: Any, device: Any, dtype: Any) -> torch.Tensor:
    return torch.tensor(array.reshape(shape)).to(device, dtype)
