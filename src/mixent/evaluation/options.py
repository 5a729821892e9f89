"""The keyword options that all quantities share, declared, explained and checked here."""

import difflib
import inspect
import math
import numbers
import re
import secrets
import textwrap
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, TypeVar

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Seed, generator, one_of, real_number, whole_number
from mixent.base.errors import InputError
from mixent.base.method_names import find_method
from mixent.evaluation.path_log import PathLog
from mixent.methods.method import Method
from mixent.sampling.settings import Settings
from mixent.sampling.threads import available_cores

DEFAULT_TOL = 0.005  # bit per stream
LEAST_TOL = 1e-100  # its square must not underflow
_OF_THE_CHANNEL = ("noise", "noise_cov", "noise_pseudo_cov", "power")
_OF_RATES = {  # why a function lacks what the rates take, and what comes nearest
    "receiver": "This function is for the best receiver. To judge another one, pass it to "
    "mutual_information, gmi or bit_error_rate.",
    "of": "This function covers all streams. Their own parts, where it has any, are in by_stream "
    "or error_matrix, and mutual_information and gmi take of.",
    "given": "This function takes all streams as unknown. A known stream can be subtracted, so "
    "leave its columns out of H.",
}
_ELSEWHERE = {  # what other libraries call our options
    "seed": "rng",
    "random_state": "rng",
    "n_jobs": "workers",
    "threads": "workers",
    "atol": "tol",
    "tolerance": "tol",
    "base": "unit",
}

_OPTIONS_HELP = {
    'method : str or method, default "auto"': (
        'How to compute it: a method such as ``mx.Sandwich(k=64)``, or its name. "auto" chooses '
        "one that suits the problem."
    ),
    "tol : float, optional": (
        "The accuracy wanted, as half the width of the interval. The default is {tol}."
    ),
    "rtol : float, optional": (
        "The accuracy wanted, as a share of the value: 0.01 asks for a half-width of 1%. Alone, it "
        "replaces the default `tol`. With both, a result has converged when it meets either."
    ),
    "confidence : float, default 0.95": "The probability that the interval holds the true value.",
    "samples : int, optional": "A fixed number of Monte Carlo samples, in place of `tol`.",
    "noises_per_input : int, default 1": "How many noise vectors are drawn for each input vector.",
    "max_nodes : float, optional": (
        "The work limit for each result, counted in nodes of the search tree. The default is "
        "1.5e10. If it is reached before `tol` is, a `ConvergenceWarning` says so, and the wider "
        "interval still holds."
    ),
    'unit : {"bits", "nats"}, default "bits"': "The unit of rates and entropies.",
    "rng : int or numpy.random.Generator, optional": (
        "A seed, which makes the result repeatable. By default a new one is drawn, and kept as the "
        "result's `seed`."
    ),
    "workers : int, optional": "The number of threads. The default is one per core.",
    "executor : optional": "A Dask client or a `concurrent.futures` executor to share the work.",
    "progress : bool or callable, optional": (
        "True shows a progress bar. A function is called with the fraction done."
    ),
}
_AFTER_OPTIONS = re.compile(r"^(Raises|Warns|See Also|Notes|References|Examples)\n-+$", re.M)

Function = TypeVar("Function", bound=Callable[..., Any])


def documents_options(
    tol: str = "0.005 bit per stream", *, without: Collection[str] = ()
) -> Callable[[Function], Function]:
    """Add the shared options to a numpydoc docstring, as its section "Other Parameters".

    Write the function's own Parameters, Returns, References and Examples, and leave `**options`
    out. `tol` ends the sentence "The default is ...". `without` names the options that the function
    does not take, or that it explains itself under Parameters. The function is not wrapped::

        @documents_options(tol="0.05 dB")
        def required_snr(channel: AnyChannel, rate: ArrayLike, **options: Unpack[Options]): ...

    Start its module with `from __future__ import annotations`. Without that, `help()` spells out
    `ArrayLike`, which fills a page.
    """
    lines = ["Other Parameters", "----------------"]
    for heading, meaning in _OPTIONS_HELP.items():
        if heading.split()[0] not in without:
            paragraph = textwrap.fill(meaning.format(tol=tol), 88)
            lines += [heading, textwrap.indent(paragraph, "    ")]

    def document(function: Function) -> Function:
        if function.__doc__:  # python -OO strips it
            text = inspect.cleandoc(function.__doc__)
            at = found.start() if (found := _AFTER_OPTIONS.search(text)) else len(text)
            function.__doc__ = "\n\n".join([text[:at].rstrip(), "\n".join(lines), text[at:]])
        return function

    return document


class Options(TypedDict, total=False):
    """The keyword-only options of every quantity. `_OPTIONS_HELP` explains them."""

    method: Method | str
    tol: float | None
    rtol: float | None
    confidence: float
    samples: int | None
    noises_per_input: int
    max_nodes: float | None
    unit: str
    rng: Seed
    workers: int | None
    executor: Any
    progress: bool | Callable[[float], None] | None


@dataclass(frozen=True)
class Request:
    """Checked options."""

    method: Method
    settings: Settings
    unit: str
    scale: float  # from nats to `unit`
    seed: int
    workers: int
    executor: Any
    progress: bool | Callable[[float], None] | None
    wants_tol: bool  # false where `samples` stands in its place
    has_own_limit: bool = False  # whether the caller gave `max_nodes`
    log: PathLog = field(default_factory=PathLog)


def read_options(
    options: Options, default_tol: float, unit: str | None = None, default_rtol: float = 0.0
) -> Request:
    """Check the options. `default_tol` is in bits, or in `unit` where the quantity has its own.

    With a `default_rtol`, `tol` counts only if it is given.
    """
    if unknown := sorted(set(options) - set(Options.__annotations__)):
        raise TypeError(f"Unknown option {unknown[0]!r}. {_remedy_for(unknown[0])}")
    scale = unit_scale(options.get("unit", "bits"))
    if unit is None:
        unit, default_tol = options.get("unit", "bits"), default_tol * math.log(2)
    else:
        scale = 1.0
    tol = options.get("tol")
    if tol is not None and not real_number(tol, option("tol")) > 0:
        raise InputError(
            option("tol") + f" is the half-width of the interval, so it must be above 0, not {tol}."
        )
    if (rtol := options.get("rtol")) is not None and not 0 < real_number(rtol, option("rtol")) < 1:
        raise InputError(
            option("rtol") + " is the half-width of the interval as a share of the value, so it "
            f"must lie between 0 and 1, such as 0.1 for 10%, not {rtol}."
        )
    confidence = real_number(options.get("confidence", 0.95), option("confidence"))
    if not 0 < confidence < 1:
        raise InputError(
            option("confidence") + f" must lie between 0 and 1, such as 0.95, not {confidence:g}."
        )
    samples, max_nodes, workers = (
        None if (value := options.get(name)) is None else whole_number(value, option(name))
        for name in ("samples", "max_nodes", "workers")
    )
    nested = whole_number(options.get("noises_per_input", 1), option("noises_per_input"))
    if samples and samples % nested:
        raise InputError(
            option("samples", samples)
            + " counts every noise vector, so it must be a multiple of "
            + option("noises_per_input", nested)
            + "."
        )
    tol_in_nats = default_tol if tol is None else max(float(tol) / scale, LEAST_TOL)
    share = default_rtol if rtol is None else float(rtol)
    settings = Settings(tol_in_nats, confidence, samples, max_nodes, nested)
    return Request(
        find_method(options.get("method", "auto")),
        replace(settings, rtol=share, has_tol=tol is not None or not share),
        unit,
        scale,
        _seed(options.get("rng")),
        workers or available_cores(),
        options.get("executor"),
        options.get("progress"),
        wants_tol=samples is None or tol is not None or rtol is not None,
        has_own_limit=max_nodes is not None,
    )


def _remedy_for(name: str) -> str:
    if name in _OF_THE_CHANNEL:
        return f"It belongs to the channel: Channel(H, constellation, {name}=...)."
    if name in _OF_RATES:
        return _OF_RATES[name]
    known = list(Options.__annotations__)
    meant = _ELSEWHERE.get(name) or "".join(difflib.get_close_matches(name, known, n=1))
    return f"Did you mean {meant}? " * bool(meant) + f"The options are {', '.join(known)}."


def unit_scale(unit: str) -> float:
    """What to multiply nats by."""
    return 1 / math.log(2) if one_of(unit, "unit", ("bits", "nats")) == "bits" else 1.0


def _seed(rng: Seed) -> int:
    """A whole number that repeats the run. A drawn one fits a double, so it survives JSON."""
    if isinstance(rng, numbers.Integral):
        return whole_number(rng, "rng", 0)
    return secrets.randbits(53) if rng is None else int(generator(rng).integers(2**53))


def problem_keys(seed: int, numbers: np.ndarray) -> np.ndarray:
    """The key of each numbered problem."""
    root = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    # Neighbouring keys are fine: every use passes them through the generator's mixing.
    return np.asarray(root + numbers.astype(np.uint64) * np.uint64(0xD1B54A32D192ED03))
