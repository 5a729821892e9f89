"""Gradients along random directions, against finite differences of brute force."""

from dataclasses import dataclass, replace

import numpy as np

from tests.disguise.chance import normal, pick
from tests.disguise.code import call
from tests.disguise.disguises import disguise, model_hidden, nudged, outputs_rotated
from tests.disguise.links import draw_link
from tests.disguise.matrices import Model
from tests.disguise.means import LinkProblem, scores, simulate, span_of
from tests.disguise.problem import Interval, Look
from tests.disguise.quantities import RATES

SAMPLES = 2048
STEP = 1e-5
BIAS = 0.02  # of a slope, from the pruned search


@dataclass(frozen=True)
class Slopes(LinkProblem):
    """The answer is the rate, then its slopes along `moves` of H, points and probabilities."""

    snr_db: float
    moves: tuple
    spread: np.ndarray | None = None  # of one sample of each slope
    function = "mx.gradient"
    must_converge = False

    @classmethod
    def draw(cls, rng):
        quantity, snr_db = RATES[pick(rng, {"mi": 2, "gmi": 1})], round(rng.uniform(-5, 12), 1)
        while True:
            link = draw_link(rng, {"matrix": 4, "fading stack": 2, "model": 1})
            # The GMI has a corner where it is cut at 0.
            if (
                link.inputs <= 64
                and simulate(link, quantity, snr_db, Look(0.999, 1), rng).lower > 0.1
            ):
                break
        own = link.streams[:1] if link.shares_constellation else link.streams
        moves = (
            0 if isinstance(link.H, Model) else normal(rng, link.H.shape, np.isrealobj(link.H)),
            [
                normal(rng, s.points.shape, link.is_real or s.is_real)
                * (s.probabilities > 0)[:, None]
                for s in own
            ],
            [rng.normal(size=len(s)) * s.probabilities for s in own],
        )
        problem = cls(link, quantity, 0.02 * span_of(link, quantity), snr_db, moves)
        return replace(problem, spread=problem.differences(rng).std(axis=1))

    def call(self, look, tol, **options):
        arguments = self.link.code, self.snr_db, self.metric
        return call(self.function, *arguments, samples=SAMPLES * look.effort, **options)

    def disguised(self, rng):
        is_model = isinstance(self.link.H, Model)
        chances = {outputs_rotated: 1, model_hidden: 1} if is_model else {nudged: 1}
        names, link = disguise(rng, self.link, chances)
        return names, replace(self, link=link)

    def estimate(self, result):
        return result.rate

    def answer(self, look, result):
        """Derivatives come with no interval, so they get twice the margin of brute force."""
        slopes = [0 if result.H is None else np.vdot(result.H, self.moves[0]).real]
        for found, moves in zip((result.points, result.probabilities), self.moves[1:], strict=True):
            found = found if isinstance(found, tuple) else [found]
            slopes.append(sum(np.vdot(*pair).real for pair in zip(found, moves, strict=True)))
        noise = 2 * look.deviations * self.spread / np.sqrt(SAMPLES * look.effort)
        slopes = Interval.around(np.array(slopes), noise + BIAS * np.abs(slopes))
        return Interval.chain([super().answer(look, result), slopes])

    def brute_force(self, look, rng, answer):
        samples = np.hstack([self.differences(rng) for _ in range(look.effort)])
        slopes = [look.mean(each, rare=0) for each in samples]
        return Interval.chain([simulate(self.link, self.quantity, self.snr_db, look, rng), *slopes])

    def differences(self, rng):
        """Each slope at each use. The same symbols and noise are sent before and after a step."""
        seed, masses = rng.integers(2**32), [s.probabilities for s in self.link.streams]

        def rates(link):
            sent = link.transmit(self.snr_db, 1000, np.random.default_rng(seed), masses)
            weights = zip(link.streams, masses, sent.sent, strict=True)
            weight = np.prod([s.probabilities[i] / mass[i] for s, mass, i in weights], axis=0)
            return scores(link, self.quantity, sent).sum(axis=0), weight

        before, slopes = rates(self.link)[0], []
        for steps in STEP * np.eye(3):
            after, weight = rates(self.moved(*steps))
            slopes.append((after - before + (weight - 1) * (before - before.mean())) / STEP)
        return np.array(slopes)

    def moved(self, of_H, of_points, of_probabilities):
        link, streams = self.link, []
        for k, stream in enumerate(link.streams):
            points, mass = (moves[k % len(moves)] for moves in self.moves[1:])
            mass = stream.probabilities + of_probabilities * mass
            new = stream.changed(
                points=stream.points + of_points * points, probabilities=mass / mass.sum()
            )
            streams.append(new.normalized() if stream.normalize else new)
        H = link.H if isinstance(link.H, Model) else link.H + of_H * self.moves[0]
        return replace(link, H=H, streams=tuple(streams))
