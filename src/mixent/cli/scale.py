"""Noticing a channel whose scale, as with path loss, makes the whole curve flat."""

import math

import numpy as np

from mixent.cli.description import mean_energy
from mixent.cli.problem import Problem
from mixent.cli.terminal import warn
from mixent.files.channel import root_mean_square

# Within this many dB of mean |h|^2 = 1, a flat curve is down to the SNRs and not to the scale.
USUAL_GAIN_DB = 20
_SILENT_DB = -20  # a total received SNR that carries about 0.01 bit
_SATURATED_DB = 15  # the margin past which hardly a symbol is mistaken
_DB_PER_BIT = 3  # each doubling of the points that one receiver must tell apart takes this
_MOST_DB_FOR_POINTS = 30  # 1024 points; wider channels would otherwise never get the warning


def decibels(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude else -math.inf


def warn_about_scale(problem: Problem, snr_db: list[float]) -> None:
    """Warn if H is far from unit scale, and at every SNR the rate is near 0 or near its top."""
    H = problem.stack.H
    gain = decibels(root_mean_square(H))
    if gain == -math.inf:
        warn("H is all zeros, so every result is 0. Check that this is the right variable.")
        return
    if problem.flags.normalize or problem.flags.model or abs(gain) < USUAL_GAIN_DB:
        return
    noise = np.abs(np.atleast_2d(1 if problem.noise_cov is None else problem.noise_cov))
    noise = noise.diagonal() if min(noise.shape) > 1 else noise
    energy = max(map(mean_energy, problem.constellations))
    share = H.shape[-1] if problem.flags.power == "total" else 1
    offset = gain + decibels(math.sqrt(energy / share / float(np.mean(noise))))
    received = max(snr_db) + offset + 10 * math.log10(H.shape[-2] * H.shape[-1])
    bits = max(c.entropy for c in problem.constellations) * max(1, H.shape[-1] / H.shape[-2])
    saturation = _SATURATED_DB + min(_DB_PER_BIT * bits, _MOST_DB_FOR_POINTS)
    if gain < 0 and received < _SILENT_DB:
        outcome = "close to 0"
    elif gain > 0 and min(snr_db) + offset > saturation:
        outcome = "saturated"
    else:
        return
    warn(
        f"the mean |h|^2 is {gain:+.0f} dB, so the whole curve is likely {outcome}. "
        f"Pass --normalize, or shift --snr by {-gain:+.0f} dB."
    )
