"""What is printed and recorded of a channel beside its results."""

import math
import os

import numpy as np

from mixent.base.arrays import Array
from mixent.cli.flags.constellation import describe_constellation
from mixent.cli.problem import Problem
from mixent.files.results import Record, fingerprint
from mixent.inputs.constellation import Constellation

_DIVIDED_TWICE = (
    "Note: the model already shares the power among the streams, so --power total divides by Nt "
    "a second time."
)


def channel_settings(problem: Problem, is_probability: bool = False) -> Record:
    """The part of a result's `settings` that says which channel it is for."""
    flags, stack = problem.flags, problem.stack
    arrays = [stack.H, stack.receivers, stack.streams, problem.noise_cov]
    for constellation in problem.constellations:
        arrays += [constellation.points, constellation.probabilities, constellation.labels]
    return {
        "input": {
            "summary": summary(problem),
            "file": flags.file,
            "var": flags.reading.var,
            "pick": flags.reading.pick,
            "axes": flags.axes,
            "rx_ports": flags.rx_ports,
            "tx_ports": flags.tx_ports,
            "taps": flags.taps,
            "constellation": flags.constellation,
            "noise_cov": flags.noise_cov,
        },
        "fingerprint": fingerprint(arrays),
        "model": flags.model,
        "model_seed": None if flags.model is None or flags.average else flags.model_seed or 0,
        "shape": stack.H.shape[flags.taps is not None :],
        "normalize": flags.normalize,
        "average": flags.average,
        "noise": flags.noise,
        "power": flags.power,
        "conventions": _conventions(problem, is_probability),
    }


def summary(problem: Problem) -> str:
    """One line, such as "h.mat: mean over 780 matrices of 3x2, qam16"."""
    flags, stack = problem.flags, problem.stack
    size = f"{_span(stack.receivers)}x{_span(stack.streams)}"
    if flags.taps is not None:
        channel = f"Filter of {stack.H.size} taps"
    elif flags.model is not None:
        draw = "mean over the model" if flags.average else f"model seed {flags.model_seed or 0}"
        channel = f"{flags.model}, {draw}"
    else:
        file, part = os.path.basename(flags.file or "")[:60], flags.reading.pick
        name = " ".join(filter(None, [file, flags.reading.var, part and f"[{part}]"]))
        count = math.prod(stack.H.shape[:-2])
        mean = "mean over " if flags.average else ""
        channel = f"{name}: {mean}{count} matrices of {size}" if count > 1 else f"{name}: {size}"
    names = dict.fromkeys(map(describe_constellation, problem.constellations))
    return f"{channel}, {' and '.join(names)}"


def _span(sizes: Array) -> str:
    return str(sizes.max()) if sizes.min() == sizes.max() else f"({sizes.min()} to {sizes.max()})"


def _conventions(problem: Problem, is_probability: bool) -> list[str]:
    flags = problem.flags
    law = "CN" if flags.noise == "complex" else "N"
    covariance = "I" if problem.noise_cov is None else "noise_cov"
    share = " / Nt" if flags.power == "total" else ""
    unit_energy = np.allclose([mean_energy(c) for c in problem.constellations], 1)
    energy = "Each stream has unit mean energy" if unit_energy else "Points are not rescaled"
    is_shared = flags.model is not None and not flags.normalize
    is_divided = flags.power == "total" and problem.stack.H.shape[-1] > 1
    if flags.taps is None:
        signal, per = "H d", "channel use, for the whole vector"
        scale = "H is scaled to mean |h|^2 = 1" if flags.normalize else "H is not rescaled"
        if is_shared:
            scale = f"the model's entries have {_power_of(flags.model)} 1/Nt"
            if str(flags.model).lower().startswith("block"):
                scale = "each block's gain has variance 1"
    else:
        signal, per = "(taps * d)", "symbol"
        scale = f"the taps are {'scaled to unit energy' if flags.normalize else 'not rescaled'}"
    return [
        f"z = sqrt(rho) {signal} + n, n ~ {law}(0, {covariance}), rho = 10^(snr_db/10){share}.",
        f"{energy}; {scale}." + f" Values are per {per}." * (not is_probability),
        *([_DIVIDED_TWICE] if is_shared and is_divided else []),
    ]


def _power_of(model: str | None) -> str:
    """The other models have a mean, or entries that differ in variance."""
    return "variance" if str(model).lower().startswith(("rayleigh", "kronecker")) else "mean power"


def mean_energy(constellation: Constellation) -> float:
    """The mean of |d|^2 per complex dimension."""
    energies = np.abs(constellation.points.reshape(len(constellation), -1)) ** 2
    return float(constellation.probabilities @ energies.mean(axis=1))
