"""Bit and symbol error rates, which are asked for to a share of their value."""

from dataclasses import dataclass, replace

import numpy as np

from tests.disguise import filters
from tests.disguise.chance import one_of, pick
from tests.disguise.code import call
from tests.disguise.disguises import CHANCES, disguise, nudged, streams_joined
from tests.disguise.links import MOST_INPUTS, Link, draw_link, draw_snr, with_receiver
from tests.disguise.matrices import Model
from tests.disguise.problem import Interval, Problem
from tests.naive_errors import Detection

RTOL, RAREST = 0.1, 1e-20
COUNTED = 0.02  # the accuracy where only counting reaches the fades
MOST_WORK = 1.5e8  # since some rare rates are out of reach
NUDGED = 0.002  # of a rate


class _ErrorRate(Problem):
    must_converge, slack = False, RAREST  # `flaw` checks the width

    @property
    def function(self):
        return "mx.bit_error_rate" if self.counts_bits else "mx.symbol_error_rate"

    def call(self, look, **options):
        options |= {"receiver": self.receiver, "rtol": RTOL, "max_nodes": look.effort * MOST_WORK}
        return call(self.function, self.channel, self.snr_db, **options)

    def answer(self, look, result):
        lower, upper = super().answer(look, result)
        return Interval(lower * (1 - NUDGED), upper * (1 + NUDGED))

    def flaw(self, estimate):
        terms = estimate.by_bit if self.counts_bits else estimate.by_stream
        if not np.allclose(terms.mean(axis=-1), estimate.value, rtol=RTOL, atol=self.tol):
            return f"the terms {terms.tolist()} do not have the mean {estimate.value}"
        is_cut = (estimate.samples > 0) & (estimate.samples < 200)  # by the low work limit
        if not np.all(
            estimate.converged | is_cut | (estimate.upper - estimate.lower < 2 * COUNTED)
        ):
            return f"even counting would be narrower than {estimate.lower} to {estimate.upper}"
        return super().flaw(estimate)


@dataclass(frozen=True)
class LinkErrors(_ErrorRate):
    link: Link
    counts_bits: bool
    snr_db: float

    @classmethod
    def draw(cls, rng):
        link = draw_link(rng, {"matrix": 8, "stack": 1, "fading stack": 3, "model": 3})
        link = with_receiver(rng, link, ("joint", "ml", "lmmse", "zf", "sic"), has_subsets=False)
        # A receiver that hears nothing may guess any of the likeliest points, whose bits differ.
        is_deaf = not isinstance(link.H, Model) and np.abs(link.H).max(axis=-2).min() < 1e-6
        counts_bits = rng.random() < 0.6 and (link.receiver == "joint" or not is_deaf)
        problem = cls(link, counts_bits, draw_snr(rng) + one_of(rng, 0, 0, 10))
        return problem if all(map(_are_distinct, link.streams)) else _untied(problem)

    @property
    def receiver(self):
        return self.link.receiver

    @property
    def channel(self):
        return self.link.code

    @property
    def tol(self):
        H = self.link.H
        return COUNTED if isinstance(H, Model) and H.left is not None else RAREST

    @property
    def kind(self):
        source = "model" if isinstance(self.link.H, Model) else ("matrix", "stack")[self.link.fades]
        return f"{self.function[3:]}, {source}, {self.receiver}"

    def disguised(self, rng):
        """A nudge breaks ties in its own way, which only the best detector does not mind."""
        barred = [streams_joined] * (not self.counts_bits) + [nudged] * (self.receiver != "joint")
        names, link = disguise(rng, self.link, CHANCES | dict.fromkeys(barred, 0))
        return names, replace(self, link=link)

    def brute_force(self, look, rng, answer):
        if np.prod([len(stream) for stream in self.link.streams]) > MOST_INPUTS:
            return None
        found = []
        for link in self.link.parts():
            uses = link.transmit(self.snr_db, 1500 * look.effort, rng, kind=Detection)
            is_circular = not link.is_real and link.pseudo_cov is None
            errors = uses.errors(link.streams, self.receiver, self.counts_bits, rng, is_circular)
            found.append(look.mean(errors, rare=1))
        return Interval.chain(found)


@dataclass(frozen=True)
class SequenceErrors(_ErrorRate):
    filtered: filters.Filtered
    counts_bits: bool
    receiver: str
    tol = RAREST

    @classmethod
    def draw(cls, rng):
        filtered = filters.Filtered.draw(rng)
        has_no_null = np.abs(np.fft.fft(filtered.taps, 64)).min() > 0.1
        receiver = pick(rng, {"joint": 2, "ml": 1, "lmmse": 1, "sic": 1, "zf": has_no_null})
        if _are_distinct(filtered.stream):
            return cls(filtered, rng.random() < 0.6, receiver)
        return cls(filtered, True, "joint")

    @property
    def snr_db(self):
        return self.filtered.snr_db

    @property
    def channel(self):
        noise = "real" if self.filtered.is_real else None
        return call("mx.ISIChannel", self.filtered.taps, self.filtered.stream.code, noise=noise)

    @property
    def kind(self):
        return f"{self.function[3:]}, filter, {self.receiver}"

    def disguised(self, rng):
        barred = [filters.by_another_method]
        barred += [filters.nudged, filters.faintly_echoed] * (self.receiver != "joint")
        barred += [filters.made_complex] * (self.receiver in ("lmmse", "sic"))
        names, filtered = disguise(rng, self.filtered, filters.CHANCES | dict.fromkeys(barred, 0))
        return names, replace(self, filtered=filtered)


def _are_distinct(stream):
    return len(np.unique(stream.points, axis=0)) == len(stream) > 1


def _untied(problem):
    """Only the best detector's bits do not depend on which of two equal points is decided."""
    return replace(problem, link=replace(problem.link, receiver="joint"), counts_bits=True)
