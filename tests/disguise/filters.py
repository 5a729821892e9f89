"""Problems on a channel with intersymbol interference."""

from dataclasses import dataclass, replace

import numpy as np

from tests import naive_sequence
from tests.disguise.chance import normal, one_of, pick, rounded, unitary
from tests.disguise.code import call
from tests.disguise.disguises import NUDGE, disguise, nudge_effect
from tests.disguise.links import draw_snr
from tests.disguise.problem import Interval, Problem
from tests.disguise.quantities import MI, QUANTITIES, Quantity
from tests.disguise.streams import Stream, draw_scalar
from tests.naive_detection import Belief

MOST_BRANCHES = 256
EDGES = 0.002  # what the ends of brute force's blocks may add


@dataclass(frozen=True)
class Filtered(Problem):
    taps: np.ndarray
    stream: Stream
    is_real: bool
    quantity: Quantity
    snr_db: float
    tol: float
    method: str | None = None
    rate: float | None = None  # if given, the problem is the SNR that reaches it

    @classmethod
    def draw(cls, rng):
        is_real, quantity = rng.random() < 0.35, pick(rng, QUANTITIES)
        stream = draw_scalar(rng, is_real or rng.random() < 0.3, one_of(rng, 4, 4, 4, 16))
        kinds = [
            rounded(rng, (rng.integers(1, 5),), is_real),
            rounded(rng, (rng.integers(2, 4),), True),
            one_of(rng, [1, -1], [1, 1], [1, 0, -1], [1, 2, 1], [1, 1, -1, -1]) / np.sqrt(2),
            np.array(one_of(rng, [0, 1], [0, 1, 0.5], [1, 0, 0.5], [1, 0.5, 0], [0.01, 1])),
            np.array([1, 0.7, 0.4]) * (-1 if is_real else 1j) ** np.arange(3),
        ]
        taps = one_of(rng, *kinds)[: int(np.log(MOST_BRANCHES + 1) / np.log(max(2, len(stream))))]
        span = max(0.1, quantity.finish(quantity.span(stream), [stream]))
        taps = taps if taps.any() else np.ones(1)
        problem = cls(taps, stream, is_real, quantity, draw_snr(rng), round(0.02 * span, 4))
        if (
            quantity is MI
            and len(np.unique(stream.points)) == len(stream) > 1
            and rng.random() < 0.1
        ):
            return replace(problem, rate=round(rng.uniform(0.3, 0.7) * stream.entropy, 3), tol=0.7)
        return problem

    @property
    def kind(self):
        return f"{'required_snr' if self.rate else self.quantity.function[3:]}, filter"

    @property
    def must_converge(self):
        return self.method != "meanfield"  # it is tight only for long, dense responses

    @property
    def slack(self):
        return super().slack if self.rate else nudge_effect(self.snr_db, 50 * self.tol)

    def call(self, look, **options):
        noise = "real" if self.is_real else None
        channel = call("mx.ISIChannel", self.taps, self.stream.code, noise=noise)
        if self.rate:
            return call("mx.required_snr", channel, self.rate, **options)
        options |= self.quantity.keywords | {"method": self.method}
        if self.method == "meanfield":
            options["samples"] = 3
        return call(self.quantity.function, channel, self.snr_db, **options)

    def disguised(self, rng):
        return disguise(rng, self, CHANCES)

    def brute_force(self, look, rng, answer):
        used = self.stream.probabilities > 0
        if self.rate or used.sum() ** len(self.taps) > 16:
            return None
        stream, blocks, seed = self.stream, 20 * look.effort, rng.integers(2**32)
        points, mass = stream.points[used, 0], stream.probabilities[used]
        setting = self.taps, points, self.snr_db, mass, self.is_real, blocks
        if self.quantity is MI:
            mean, stderr = naive_sequence.information_rate(*setting, length=100, seed=seed)
            return Interval.around(mean, look.deviations * stderr + EDGES)
        law, sent = naive_sequence.symbol_posteriors(*setting, length=200, seed=seed)
        law = law.reshape(-1, len(points)) @ np.eye(len(stream))[used]
        belief = Belief(law, np.flatnonzero(used)[sent.ravel()], True)
        each = belief.mean(self.quantity.score(stream, law)).reshape(sent.shape).mean(axis=0)
        lower, upper = look.mean(each, rare=4 * self.quantity.span(stream) / len(sent))
        return Interval(
            *(self.quantity.finish(x, [stream]) for x in (lower - EDGES, upper + EDGES))
        )


def reversed_in_time(rng, problem):
    """The spectrum stays, and with it all that the outputs say."""
    return replace(problem, taps=problem.taps[::-1].conj())


def interleaved(rng, problem):
    """With a zero between the taps, two copies of the channel take turns."""
    if len(problem.stream) ** (2 * len(problem.taps) - 1) > MOST_BRANCHES:
        return None
    return replace(problem, taps=np.kron(problem.taps, [1, 0])[:-1])


def delayed(rng, problem):
    if len(problem.stream) ** (len(problem.taps) + 1) > MOST_BRANCHES:
        return None
    return replace(problem, taps=np.r_[0, problem.taps])


def made_complex(rng, problem):
    return (
        replace(problem, taps=problem.taps / np.sqrt(2), is_real=False) if problem.is_real else None
    )


def points_moved(rng, problem):
    turn, shift = unitary(rng, 1, problem.is_real), normal(rng, (1,), problem.is_real)
    return replace(
        problem, stream=problem.stream.changed(points=problem.stream.points @ turn + shift)
    )


def nudged(rng, problem):
    turn = unitary(rng, 1, problem.is_real)[0]
    nudge = NUDGE * normal(rng, problem.taps.shape, problem.is_real)
    return replace(problem, taps=turn * problem.taps + nudge)


def faintly_echoed(rng, problem):
    """A late echo of no strength puts the trellis out of reach. Only strong noise is quick."""
    gain = 10 ** (problem.snr_db / 20) * np.linalg.norm(problem.taps)
    if problem.quantity is MI or gain * np.abs(problem.stream.points).max() > 1.5:
        return None
    return replace(
        problem, taps=np.r_[problem.taps, np.zeros(12), 1e-9 * np.abs(problem.taps).max()]
    )


def by_another_method(rng, problem):
    if problem.rate or len(problem.stream) > 4:
        return None
    return replace(
        problem, method="meanfield" if problem.quantity is MI and rng.random() < 0.3 else "sandwich"
    )


CHANCES = {
    reversed_in_time: 0.5,
    interleaved: 0.3,
    delayed: 0.3,
    made_complex: 0.4,
    points_moved: 0.4,
    nudged: 0.8,
    faintly_echoed: 0.5,
    by_another_method: 0.15,
}
