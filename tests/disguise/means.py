"""Problems on a linear channel: a mean over its uses, the SNR for a rate, and an outage."""

from dataclasses import dataclass, replace

import numpy as np

from tests.disguise.chance import one_of, pick
from tests.disguise.code import Code, call
from tests.disguise.disguises import CHANCES, disguise, nudge_effect, streams_joined
from tests.disguise.links import IDEAL, MOST_INPUTS, Link, draw_link, draw_snr, with_receiver
from tests.disguise.matrices import Model
from tests.disguise.problem import Interval, Look, Problem
from tests.disguise.quantities import MI, QUANTITIES, RATES, Quantity

SOURCES = {"matrix": 12, "stack": 1, "fading stack": 3, "model": 2.5}
METHODS = {None: 12, "sandwich": 2, "exact": 2, "sandwich:k=2": 1}
PAPER_METHODS = {"kbest": 1, "dfs": 0.5}  # which give only the mutual information
SURELY = Look(1 - 1e-9, 1)


def span_of(link, quantity):
    streams = [link.streams[k] for k in link.decoded]
    return max(0.1, quantity.finish(sum(map(quantity.span, streams)), streams))


def scores(link, quantity, transmission):
    """Each term of the quantity at each use: (terms, uses)."""
    pairs = link.beliefs(transmission, quantity.together)
    return np.array([belief.mean(quantity.score(stream, belief.law)) for stream, belief in pairs])


def simulate(link, quantity, snr_db, look, rng, with_terms=False):
    """The interval of a link that has one result, and then those of its terms if asked."""
    count = 1000 if isinstance(link.H, Model) else int(np.clip(2**15 / link.inputs, 400, 4000))
    each = [scores(link, quantity, link.transmit(snr_db, count, rng)) for _ in range(look.effort)]
    streams = [link.streams[k] for k in link.decoded]
    terms, rare = np.hstack(each), sum(map(quantity.span, streams))
    total = Interval(*(quantity.finish(end, streams) for end in look.mean(terms.sum(axis=0), rare)))
    return Interval.chain([total, *(look.mean(term, rare) for term in terms if with_terms)])


@dataclass(frozen=True)
class LinkProblem(Problem):
    link: Link
    quantity: Quantity
    tol: float

    @property
    def kind(self):
        source = "model" if isinstance(self.link.H, Model) else ("matrix", "stack")[self.link.fades]
        return f"{self.function[3:]}, {source}, {self.link.receiver}"

    @property
    def metric(self):
        return next(name for name, rate in RATES.items() if rate is self.quantity)

    def disguised(self, rng):
        chances = CHANCES | ({} if self.quantity.survives_joining else {streams_joined: 0})
        names, link = disguise(rng, self.link, chances)
        # Drawing matrices from a function is slow, so that gets the accuracy of a fading model.
        return names, replace(self, link=link, tol=max(self.tol, self.least_tol(link)))

    def least_tol(self, link):
        return 0


@dataclass(frozen=True)
class Mean(LinkProblem):
    snr_db: float | list[float]
    method: str | None = None
    samples: int | None = None
    is_disguise: bool = False

    @classmethod
    def draw(cls, rng):
        quantity = pick(rng, QUANTITIES)
        link = with_receiver(rng, draw_link(rng, SOURCES), quantity.receivers, quantity.has_subsets)
        share = 0.03 if link.fades else pick(rng, {0.004: 1, 0.012: 8, 0.05: 1})
        snr_db = draw_snr(rng) if rng.random() < 0.9 else [draw_snr(rng), draw_snr(rng)]
        samples = one_of(rng, 5, 40, 400) if rng.random() < 0.06 else None
        tol = float(f"{share * span_of(link, quantity):.2g}")
        return cls(link, quantity, tol, snr_db, samples=samples)

    @property
    def function(self):
        return self.quantity.function

    @property
    def must_converge(self):
        return self.samples is None

    def call(self, look, tol, **options):
        options |= {"tol": tol} if self.samples is None else {"samples": self.samples}
        keywords = self.link.keywords | self.quantity.keywords | {"method": self.method}
        return call(self.function, self.link.code, self.snr_db, **keywords, **options)

    @property
    def slack(self):
        return nudge_effect(self.snr_db, span_of(self.link, self.quantity))

    def least_tol(self, link):
        return (0.05 if isinstance(link.H, Model) else 0.015) * span_of(link, self.quantity)

    def disguised(self, rng):
        names, other = super().disguised(rng)
        link, method = (
            other.link,
            pick(rng, METHODS | PAPER_METHODS if self.quantity is MI else METHODS),
        )
        other = replace(other, samples=None, is_disguise=True)
        is_whole = link.receiver == "joint" and link.of is None and not link.given
        is_quick = link.inputs <= MOST_INPUTS and (method == "sandwich" or not link.fades)
        if method and is_whole and is_quick:
            names, other = [*names, f"by {method}"], replace(other, method=method)
            if method not in ("sandwich", "exact"):  # the gaps of the others need not close
                other = replace(other, samples=300)
        return names, other

    def flaw(self, estimate):
        by_stream, by_bit = self._by_stream(estimate), estimate.by_bit
        if by_stream is None:
            return super().flaw(estimate)
        total = self.quantity.finish(by_stream.sum(axis=-1), self.link.streams)
        if not np.all(np.abs(total - estimate.value) <= self.tol):
            return f"the streams' terms {by_stream.tolist()} do not sum to {estimate.value}"
        if by_bit is not None:
            bits = np.cumsum([0, *(stream.labels.shape[1] for stream in self.link.streams)])
            sums = np.add.reduceat(by_bit, bits[:-1], axis=-1)
            # A bit's term is I(b; z), so dependent bits have that much more than their stream.
            sums -= [
                s.redundancy * (k in self.link.decoded) for k, s in enumerate(self.link.streams)
            ]
            if not np.allclose(sums, by_stream, rtol=0, atol=1e-6):
                return f"the bits' terms sum to {sums.tolist()}, not to {by_stream.tolist()}"
        return super().flaw(estimate)

    def answer(self, look, result):
        """A single result is followed by its terms. They have no interval, so `tol` stands in."""
        total, terms = super().answer(look, result), self._by_stream(result)
        if terms is None or terms.ndim > 1 or self.samples or self.is_disguise:
            return total
        return Interval.chain([total, Interval.around(terms[self.link.decoded], 3 * self.tol)])

    def _by_stream(self, result):
        if result.error_matrix is None:
            return result.by_stream if self.quantity.has_summed_terms else None
        errors = np.einsum("...ii->...i", result.error_matrix).real
        starts = [self.link.columns([k])[0] for k in range(len(self.link.streams))]
        return np.add.reduceat(errors, starts, axis=-1)

    def brute_force(self, look, rng, answer):
        if self.link.inputs > MOST_INPUTS:
            return None
        is_single = len(self.link.parts()) == np.size(self.snr_db) == 1
        return Interval.chain(
            simulate(part, self.quantity, snr_db, look, rng, is_single and len(answer.lower) > 1)
            for part in self.link.parts()
            for snr_db in np.ravel(self.snr_db)
        )


@dataclass(frozen=True)
class OutputEntropy(LinkProblem):
    """The entropy of z, which is the information and the entropy of the noise."""

    snr_db: float
    function = "mx.entropy"

    @classmethod
    def draw(cls, rng):
        link = draw_link(rng, {"matrix": 1})
        return cls(link, MI, round(0.01 * span_of(link, MI), 4), draw_snr(rng))

    def call(self, look, **options):
        return call(self.function, Code(f"{self.link.code}.mixture({self.snr_db})"), **options)

    def answer(self, look, result):
        noise = np.linalg.slogdet(2 * np.pi * np.e * self.link.covariance)[1] / np.log(4)
        return Interval(*(end - noise for end in super().answer(look, result)))

    def brute_force(self, look, rng, answer):
        is_small = self.link.inputs <= MOST_INPUTS
        return simulate(self.link, MI, self.snr_db, look, rng) if is_small else None


def _draw_rate(rng, sources, receivers):
    """A small link, a metric, an SNR, and a rate that each result surely has there."""
    while True:
        quantity, snr_db = RATES[pick(rng, {"mi": 2, "gmi": 1})], round(rng.uniform(0, 10), 1)
        link = with_receiver(rng, draw_link(rng, sources), receivers)
        if link.inputs <= 16:
            rate = min(simulate(x, quantity, snr_db, SURELY, rng).lower[0] for x in link.parts())
            if rate > 0.3:
                return link, quantity, snr_db, rate


@dataclass(frozen=True)
class RequiredSnr(LinkProblem):
    rate: float
    function = "mx.required_snr"

    @classmethod
    def draw(cls, rng):
        # The other receivers' rates need not rise with the SNR, so they may cross more than once.
        link, quantity, _, rate = _draw_rate(rng, SOURCES | {"model": 1}, (*IDEAL, "zf"))
        return cls(link, quantity, 1.5 if link.fades else 0.4, round(rng.uniform(0.4, 1) * rate, 2))

    def call(self, look, **options):
        arguments = self.link.code, self.rate, self.metric
        return call(self.function, *arguments, **self.link.keywords, **options)

    def brute_force(self, look, rng, answer):
        """All that the rates just outside the answer's ends say about the crossing."""
        ends, found = zip(self.link.parts(), *answer, strict=True), []
        for link, lower, upper in ends:
            snrs = np.array([lower - 2 * self.slack, upper + 2 * self.slack])
            rates = Interval.chain(simulate(link, self.quantity, x, look, rng) for x in snrs)
            below, above = snrs[rates.upper < self.rate], snrs[rates.lower > self.rate]
            found.append(([max(below, default=-np.inf)], [min(above, default=np.inf)]))
        return Interval.chain(found)


@dataclass(frozen=True)
class Outage(LinkProblem):
    snr_db: float
    rate: float
    is_rare: bool = False  # then `tol` is a share of the value
    function = "mx.outage_probability"

    @classmethod
    def draw(cls, rng):
        sources, receivers = {"fading stack": 1, "model": 1}, MI.receivers
        link, quantity, snr_db, rate = _draw_rate(rng, sources, receivers)
        if isinstance(link.H, Model) and rng.random() < 0.5:
            # The catalogue's weights and integrals then meet the count of a disguised function.
            return cls(link, quantity, 0.3, snr_db + 4, round(0.7 * rate, 3), is_rare=True)
        return cls(link, quantity, 0.12, snr_db, round(rng.uniform(0.6, 1.3) * rate, 3))

    @property
    def slack(self):
        return 1e-4 if self.is_rare else super().slack

    @property
    def must_converge(self):
        """One matrix of a short stack may lie too close to the rate to be decided."""
        return isinstance(self.link.H, Model) and self.link.H.name != "stack"

    def call(self, look, **options):
        if self.is_rare:
            options |= {"rtol": options["tol"], "tol": None, "max_nodes": options["max_nodes"] / 10}
        arguments = self.link.code, self.snr_db, self.rate, self.metric
        return call(self.function, *arguments, **self.link.keywords, **options)

    def brute_force(self, look, rng, answer):
        if isinstance(self.link.H, Model):
            return None
        parts = replace(self.link, fades=False).parts()
        rates = Interval.chain(simulate(x, self.quantity, self.snr_db, look, rng) for x in parts)
        return Interval(*(np.mean(end < self.rate, keepdims=True) for end in rates[::-1]))
