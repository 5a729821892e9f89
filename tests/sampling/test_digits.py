"""A seed's digits depend neither on the workers nor on the other SNRs, on any processor.

How a matrix product rounds a row can depend on how many rows it has. That shows with some of
OpenBLAS's kernels and not with others, so the comparison also runs with those for AVX2.
"""

import os
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock

import naive
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import mixent as mx
from mixent.evaluation import job
from mixent.inputs.draws import child_keys, fresh_keys
from mixent.sampling.loop import average
from mixent.sampling.sampler import Draws

WITH_AVX512 = "SkylakeX", "Cooperlake", "SapphireRapids"
SHAPED = mx.Constellation("qam16", probabilities=np.arange(1, 17) / 136)


def calls():
    wide, small = (mx.Channel(naive.rayleigh(n, n, 0), "qam16") for n in (12, 3))
    round_, shaped = (mx.Channel(naive.rayleigh(5, 5, 1), c) for c in ("psk8", SHAPED))
    fading = mx.FadingChannel(mx.catalogue.rayleigh(3, 3), "psk8")
    taps = mx.ISIChannel([1, 0.5j, 0.2], "qpsk")
    yield mx.mutual_information, wide, {"method": mx.Sandwich(8, "fitted"), "samples": 50}
    for quantity in (mx.mutual_information, mx.gmi, mx.mmse):
        for channel in (small, round_, shaped, fading):
            yield quantity, channel, {"tol": 0.2}
        yield quantity, taps, {"samples": 13}
    for receiver in ("lmmse", "sic", "zf", "separate"):
        for channel in (wide, round_, fading):
            yield mx.gmi, channel, {"receiver": receiver, "samples": 70}
        yield mx.mutual_information, shaped, {"receiver": receiver, "tol": 0.2}
    for method in ("exact", "kbest", "sdea", "replica"):
        yield mx.mutual_information, small, {"method": method, "samples": 70}


def digits(result, place):
    fields = "value", "lower", "upper", "stderr", "by_stream", "by_bit", "error_matrix"
    arrays = (getattr(result, name) for name in fields)
    return [array[place].tolist() for array in arrays if array is not None]


def outputs(sampler, numbers):
    """All that a sampler makes of these groups."""
    groups = fresh_keys(numbers.max() + 1, 0)[numbers]
    keys = child_keys(groups, 0, sampler.group)
    found = sampler(Draws(np.zeros(len(keys), int), keys, groups.repeat(sampler.group)))
    errors = [] if found.errors is None else [found.errors]
    return [*found.bounds, *found.controls, *(found.terms or {}).values(), *errors]


def is_alike_in_pieces(sampler):
    whole = outputs(sampler, np.arange(37))
    pieces = [outputs(sampler, piece) for piece in np.split(np.arange(37), [1, 3, 14])]
    return all(map(np.array_equal, whole, map(np.concatenate, zip(*pieces, strict=True))))


def differences():
    for quantity, channel, options in calls():
        with warnings.catch_warnings(), mock.patch.object(job, "average", wraps=average) as loop:
            warnings.simplefilter("ignore", mx.ConvergenceWarning)
            alone = quantity(channel, [6], rng=1, workers=1, **options)
            curve = quantity(channel, [0, 6, 9], rng=1, workers=2, **options)
        if digits(curve, 1) != digits(alone, 0):
            yield f"Results of {quantity.__name__} {channel} {options}"
        if loop.called and not is_alike_in_pieces(loop.call_args_list[0].args[0]):
            yield f"Samples of {quantity.__name__} {channel} {options}"


def test_on_this_processor():
    assert not list(differences())


def test_with_the_kernels_for_avx2():
    if not any(each.get("architecture") in WITH_AVX512 for each in threadpool_info()):
        pytest.skip("The other test has run OpenBLAS's only kernels for this processor")
    here, script = Path(__file__).parent, "import test_digits as t; print(*t.differences(), end='')"
    path = os.pathsep.join([str(here), str(here.parent), os.environ.get("PYTHONPATH", "")])
    changed = os.environ | {"OPENBLAS_CORETYPE": "Haswell", "PYTHONPATH": path}
    assert not subprocess.check_output([sys.executable, "-c", script], env=changed, text=True)
