"""Climbing a noisy gradient: steps of set, falling lengths, where a line search would be misled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixent.sampling.settings import Settings

MOMENTUM = 0.6  # the share of the last heading that the next one keeps
_FEWEST_SAMPLES = 64  # behind one gradient


@dataclass(frozen=True)
class Ascent:
    """Lengths are shares of the length of the vector that climbs."""

    steps: int
    first_length: float
    last_length: float
    most_samples: int

    def within(
        self, work: float, sample_work: float, step_work: float = 0.0
    ) -> Iterator[tuple[float, int, float]]:
        """For each step that `work` pays for: its length, its samples, and the share then done."""
        steps = min(self.steps, int(work / (_FEWEST_SAMPLES * sample_work + step_work)))
        affordable = (work / max(steps, 1) - step_work) / sample_work
        samples = int(np.clip(affordable, _FEWEST_SAMPLES, self.most_samples))
        for step, length in enumerate(np.geomspace(self.first_length, self.last_length, steps)):
            yield float(length), samples, (step + 1) / steps


def for_an_answer(settings: Settings, share: float) -> Settings:
    """The caller's settings, with this share of the work limit unless `samples` lifts it."""
    if settings.samples and not settings.max_nodes:
        return settings
    return replace(settings, max_nodes=math.ceil(share * settings.budget))
