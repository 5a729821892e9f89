"""What the loop asks of a method, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mixent.base.arrays import Array
from mixent.sampling.settings import FINEST, Settings


class Draws(NamedTuple):
    """A batch of samples. All that is random in one follows from its keys."""

    problem: Array
    key: Array
    group_key: Array  # shared by the samples of a group, which lie side by side
    variant: int = 0
    effort: int = 0


class Samples(NamedTuple):
    """What a method makes of a batch of draws, in nats."""

    bounds: list[Array]  # one for each of the sampler's names
    controls: list[Array]  # each has mean 0 exactly; the most useful first
    nodes: Array | float  # as reported
    work: Array | float  # in nodes of a breadth-first search
    errors: Array | None = None  # (samples, m, n): the mean of errors^T conj(errors) is reported
    terms: Mapping[str, Array] | None = None  # (samples, ...) each, whose plain means are reported


class Sampler(ABC):
    """A method prepared for a batch of problems. It is picklable, and safe on many threads."""

    names: tuple[str, ...] = ("lower", "upper")
    """Any of `lower`, `lower_plus` and `upper`, whose means bound the truth; or `approximation`."""

    rare_event_size: Array
    """For each problem, how far a rare sample may lie from the rest, though none was seen."""

    sample_range: tuple[Array, Array] | None = None
    """What samples lie between, where that is known. It caps the rare events on each side."""

    has_rare_controls: bool = True
    """Whether a control may hang on rare events, so that a few of them decide its slope."""

    largest_rise: Array | None = None
    """How far a rare sample may lie above the rest, where that is less than below."""

    costs: Array
    """The most work that a sample takes, (variants, efforts). More effort narrows the gap between
    the bounds, and a second variant may. The loop chooses among them."""

    footprint: int = 64
    """Doubles of memory that a sample takes while its batch runs."""

    least_chunk_work: float = 3e6
    """Enough to hide Python's overhead on a call: about 15 ms, or more if a call sets much up."""

    full_pilot: int = 128
    """Groups that fit all the controls, without which the spread looks too wide."""

    group: int = 1
    """Samples that share a group key. Their mean is the independent unit."""

    upper_share: float = 0.5
    """Where between the bounds the best estimate lies."""

    advice: str = "Use another method."
    """How to narrow the gap between the bounds."""

    @abstractmethod
    def __call__(self, draws: Draws) -> Samples:
        """Turn draws into per-sample bounds."""


class Disagreement(NamedTuple):
    """What disagreed, and the two numbers, in nats."""

    what: str
    found: float
    expected: float


class Outcome(IntEnum):
    """Why the work on a problem ended."""

    MET = 0
    OUT_OF_WORK = 1
    GAP = 2
    NO_GUARANTEE = 3
    FIXED_SAMPLES = 4
    ROUNDING = 5
    CONTRADICTION = 6
    UNDERFLOW = 7


@dataclass
class Averages:
    """One row for each problem, in nats: the loop's answer, or that of a method with no draws."""

    lower: Array
    upper: Array
    value: Array
    stderr: Array
    samples: Array
    nodes: Array
    outcome: Array
    raw: dict[str, Array] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)  # means that get no interval
    advice: str = ""
    work: float = 0.0  # of all rows, pilots included
    caveat: str = ""  # a sentence on why the work did not suffice
    disagreement: Disagreement | None = None  # behind a contradiction in any row

    @classmethod
    def certain(cls, lower: Array, upper: Array, value: Array, advice: str = "") -> "Averages":
        """A result that took no samples."""
        zeros = np.zeros(len(value))
        raw = {"lower": lower, "upper": upper}
        outcome = np.full(len(value), Outcome.GAP)
        return cls(lower, upper, value, zeros, zeros.astype(int), zeros, outcome, raw, {}, advice)

    @classmethod
    def settled(
        cls, floor: Array, ceiling: Array, place: Array, extras: dict[str, Array]
    ) -> "Averages":
        """A result whose certain limits meet `tol`."""
        between = cls.certain(
            floor, ceiling, np.minimum(floor + place * (ceiling - floor), ceiling)
        )
        return replace(between, outcome=np.full(len(floor), Outcome.MET), extras=extras)

    @classmethod
    def joined(cls, parts: list["Averages"], order: Array | slice = slice(None)) -> "Averages":
        """The rows of all parts, in `order`. Only the named means that every part has are kept."""

        def shared(tables: list[dict[str, Array]]) -> dict[str, Any]:
            names = [name for name in tables[0] if all(name in table for table in tables)]
            return {name: np.concatenate([t[name] for t in tables])[order] for name in names}

        rows = [{k: v for k, v in vars(p).items() if isinstance(v, np.ndarray)} for p in parts]
        return cls(
            **shared(rows),
            raw=shared([part.raw for part in parts]),
            extras=shared([part.extras for part in parts]),
            advice=max((part.advice for part in parts), key=bool),
            caveat=max(part.caveat for part in parts),
            work=sum(part.work for part in parts),
        )

    @classmethod
    def merged(cls, parts: list[tuple[Array, "Averages"]]) -> "Averages":
        """From lists of row numbers that divide the rows among them, each with its averages."""
        if len(parts) == 1:
            return parts[0][1]
        rows = np.concatenate([numbers for numbers, _ in parts])
        return cls.joined([averages for _, averages in parts], rows.argsort())

    def rows(self, chosen: Array) -> "Averages":
        """Those for which `chosen` is true, with the work of all."""
        return Averages.joined([self], chosen)

    def shifted(self, offset: float) -> "Averages":
        """With a constant added."""
        raw = {name: mean + offset for name, mean in self.raw.items()}
        lower, upper, value = self.lower + offset, self.upper + offset, self.value + offset
        return replace(self, lower=lower, upper=upper, value=value, raw=raw)

    def clip(self, floor: Array, ceiling: Array, settings: Settings) -> None:
        """Cut to what is certain, and judge the width. A contradiction is left as it is."""
        is_sound = self.outcome != Outcome.CONTRADICTION
        floor, ceiling = np.where(is_sound, floor, -np.inf), np.where(is_sound, ceiling, np.inf)
        self.lower = self.lower.clip(floor, ceiling)
        self.upper = self.upper.clip(self.lower, ceiling)
        self.value = self.value.clip(self.lower, self.upper)
        is_met = is_sound & (self.upper - self.lower <= 2 * settings.accepted(self.value))
        is_tiny = is_sound & (np.abs(self.upper) < 100 * FINEST) & (not settings.scale)
        self.outcome = np.where(is_tiny, Outcome.UNDERFLOW, self.outcome)
        self.outcome = np.where(is_met, Outcome.MET, self.outcome)
