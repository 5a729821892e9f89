"""EXIT curves and the Gaussian rate, whose brute force is not a score of one posterior."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from tests import naive_exit
from tests.disguise.chance import one_of
from tests.disguise.disguises import CHANCES, disguise, made_complex, made_real, streams_joined
from tests.disguise.filters import EDGES, Filtered
from tests.disguise.links import MOST_INPUTS, draw_link, draw_snr, with_receiver
from tests.disguise.matrices import Model
from tests.disguise.means import SOURCES, Mean
from tests.disguise.problem import Interval
from tests.disguise.quantities import NGMI, RECEIVERS, Quantity
from tests.disguise.streams import joined


def _exit(rng):
    prior = one_of(rng, 0, 1, 0.999, *rng.uniform(0, 1, 5).round(2))
    return replace(NGMI, function="mx.exit_curve", keywords={"prior": float(prior)})


class Exit(Mean):
    @classmethod
    def draw(cls, rng):
        link = draw_link(rng, SOURCES)
        return cls(link, _exit(rng), 0.03 if link.fades else 0.012, draw_snr(rng))

    def brute_force(self, look, rng, answer):
        if self.link.inputs > MOST_INPUTS:
            return None
        return Interval.chain(
            look.mean(np.hstack([self._samples(part, rng) for _ in range(look.effort)]), rare=1)
            for part in self.link.parts()
        )

    def _samples(self, link, rng):
        whole, sent = joined(link.streams), link.transmit(self.snr_db, 600, rng)
        (belief,) = sent.ideal([range(len(link.streams))])
        prior, bits = self.quantity.keywords["prior"], whole.labels.astype(float)
        is_used = whole.probabilities > 0
        log_law = np.where(is_used, np.log(belief.law), -np.inf)
        return naive_exit.samples(log_law, bits, belief.sent, prior, rng)


class FilteredExit(Filtered):
    @classmethod
    def draw(cls, rng):
        return replace(super().draw(rng), quantity=_exit(rng), tol=0.02, rate=None)

    def brute_force(self, look, rng, answer):
        stream, prior = self.stream, min(self.quantity.keywords["prior"], 1 - 1e-7)
        used = stream.probabilities > 0
        if used.sum() ** len(self.taps) > 16:
            return None
        given = self.taps, stream.points[used, 0], stream.labels[used], self.snr_db, prior
        setting = stream.probabilities[used], self.is_real, 10 * look.effort, rng.integers(2**32)
        mean, stderr = naive_exit.of_filter(*given, *setting)
        return Interval.around(mean, 1.5 * look.deviations * stderr + EDGES)


GAUSSIAN = Quantity("mx.gaussian_bound", None, lambda s: 4.0, has_summed_terms=False)


class GaussianRate(Mean):
    """The function returns plain numbers, which are within `tol` if matrices were drawn."""

    @classmethod
    def draw(cls, rng):
        link = with_receiver(rng, draw_link(rng, SOURCES | {"model": 6}), RECEIVERS)
        return cls(link, GAUSSIAN, 0.1 * len(link.decoded), draw_snr(rng))

    def disguised(self, rng):
        """Which inputs count as circular changes with the form of the noise."""
        is_whole = self.link.receiver == "joint"
        chances = CHANCES | {made_real: 0, made_complex: 0, streams_joined: 0.25 * is_whole}
        names, link = disguise(rng, self.link, chances)
        return names, replace(self, link=link)

    @property
    def slack(self):
        """A nudge opens a dead direction, whose rate then grows without limit."""
        return 4 * super().slack

    def estimate(self, result):
        margin = self.tol * isinstance(self.link.H, Model)
        ends = {"lower": result - margin, "value": result, "upper": result + margin}
        return SimpleNamespace(**ends, by_stream=None, by_bit=None, error_matrix=None)

    def answer(self, look, result):
        estimate = self.estimate(result)
        return Interval(np.ravel(estimate.lower), np.ravel(estimate.upper))

    def brute_force(self, look, rng, answer):
        if isinstance(self.link.H, Model):
            return look.mean(self._log_det(self.link, 1000 * look.effort, rng), rare=1)
        means = [self._log_det(part, 1, rng).mean() for part in self.link.parts()]
        return Interval.around(np.array(means), 0)

    def _log_det(self, link, count, rng):
        """At each matrix."""
        sent, is_circular = link.transmit(self.snr_db, count, rng), link.pseudo_cov is None
        roots = [sent._root(k, is_circular and not link.is_real) for k in range(len(link.streams))]

        def rate(streams):
            gain = np.concatenate(
                [sent.blocks[k] @ roots[k] for k in streams] or [0 * sent.blocks[0]], 2
            )
            return np.log2(1 + np.linalg.svd(gain, compute_uv=False) ** 2).sum(axis=1) / 2

        def given_the_rest(streams):
            return rate(link.unknown) - rate([k for k in link.unknown if k not in streams])

        if link.receiver in ("joint", "sic"):
            return given_the_rest(link.decoded)
        if link.receiver != "zf":
            return sum(given_the_rest([k]) for k in link.decoded)
        inverse = np.linalg.pinv(np.concatenate([sent.blocks[k] for k in link.unknown], axis=2))
        edges = np.cumsum([len(roots[k]) for k in link.unknown])[:-1]
        filters = dict(zip(link.unknown, np.split(inverse, edges, axis=1), strict=True))
        gains = (
            roots[k] @ np.linalg.inv(filters[k] @ filters[k].mT) @ roots[k] for k in link.decoded
        )
        return sum(np.log2(1 + np.linalg.eigvalsh(g).clip(0)).sum(axis=1) / 2 for g in gains)
