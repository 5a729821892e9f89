"""Sharing out power among parallel tones: mercury/water-filling, for any rate.

Tone i has the rate f(gain[i] * power[i]), with one curve f for each constellation. At the optimum,
every tone that gets power has the same slope, the price (Lozano, Tulino and Verdu, 2006).
"""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.evaluator import Evaluator
from mixent.evaluation.job import Job
from mixent.inputs.constellation import Constellation, mean_energy
from mixent.methods.integrals.quadrature import integrate_levels, quadrature_work
from mixent.metrics.quantity import Quantity
from mixent.models.channel import Channel, batch_of, stack_of
from mixent.optimize.precoders import MOST_STREAMS, checked_energies, fill, mean_gram
from mixent.sampling.sampler import Averages, Outcome
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch

_NODES_DB = np.arange(-48, 120, 1.5).reshape(-1, 8)  # are integrated row by row, up to saturation
_STEP_DB = 0.005  # between the SNRs that a tone may be given
_SATURATED = 1e-9  # of the curve's height
_ORTHOGONAL = 1e-12  # a smaller cosine between two columns is rounding
_HALVINGS = 64


@dataclass(frozen=True, eq=False)
class Tones:
    """Powers are factors on those of no precoding."""

    gains: Array  # the SNR of amplitude 1
    constellations: tuple[Constellation, ...]
    noise: str

    @cached_property
    def groups(self) -> dict[Constellation, Array]:
        """The numbers of the tones that send each constellation."""
        found: dict[Constellation, list[int]] = {}
        for number, constellation in enumerate(self.constellations):
            found.setdefault(constellation, []).append(number)
        return {constellation: np.array(numbers) for constellation, numbers in found.items()}

    @cached_property
    def energies(self) -> Array:
        each = {constellation: mean_energy(constellation) for constellation in self.groups}
        return checked_energies(np.array([each[c] for c in self.constellations]))

    def work(self, quantity: Quantity) -> float:
        """Of `best`, at most."""
        batches = (self._batch(c, _NODES_DB.ravel()) for c in self.groups)
        return float(sum(quadrature_work(batch, quantity).sum() for batch in batches))

    def water_filling(self) -> Array:
        return np.asarray(fill(self.gains, self.energies.sum()) / self.energies)

    def best(self, quantity: Quantity) -> Array:
        """Where a curve is not concave, as the GMI may be, its concave hull is used."""
        curves = [(own, *self._curve(c, quantity)) for c, own in self.groups.items()]
        total, is_heard = self.energies.sum(), self.gains > 1e-280
        gains = np.where(is_heard, self.gains, 1) / self.energies

        def spent(log_price: float) -> Array:
            snr = np.zeros(len(gains))
            for own, steps, falls in curves:
                snr[own] = steps[np.searchsorted(falls, np.log(gains[own]) - log_price)]
            return np.asarray(np.minimum(snr, 2 * total * gains) / gains * is_heard)

        cheap, dear = -1500.0, 1500.0
        for _ in range(_HALVINGS):
            middle = (cheap + dear) / 2
            cheap, dear = (middle, dear) if spent(middle).sum() > total else (cheap, middle)
        # What is left goes to the tones that hang on the price, one after the other.
        sure = spent(dear)
        wanted = spent(cheap) - sure
        energy = sure + np.clip(total - sure.sum() - (wanted.cumsum() - wanted), 0, wanted)
        if not energy.any():
            return np.ones(len(energy))
        return np.asarray(energy / energy.sum() * total / self.energies)

    def rate(self, job: Job, powers: Array, quantity: Quantity, settings: Settings) -> Averages:
        """The sum over the tones. Each gets its share of `tol` and of the work."""
        count, uncut = len(powers), copy.copy(quantity)
        uncut.least_reported = -math.inf  # one code spans the tones, so only their sum is cut
        work = settings.max_nodes and math.ceil(settings.max_nodes / count)
        share = replace(settings, tol=settings.tol / count, max_nodes=work, relative_tol=0.0)
        amplitudes, parts = np.sqrt(self.gains * powers)[:, None, None], []
        for constellation, own in self.groups.items():
            problems = Channel(1, constellation, noise=self.noise), amplitudes[own], 0.0, own
            found = Evaluator(job).matrices(*problems, uncut, job.request.method, share)
            parts.append((own, found))
        summed = _summed(parts)
        summed.clip(np.array([quantity.least_reported]), np.array([np.inf]), settings)
        return summed

    def _curve(self, constellation: Constellation, quantity: Quantity) -> tuple[Array, Array]:
        """Rising SNRs from 0, and minus the log of the hull's slope between each and the next."""
        from scipy.interpolate import make_interp_spline
        from scipy.optimize import isotonic_regression
        from scipy.special import expit, logit

        least, most = quantity.extremes(self._batch(constellation, np.zeros(1)))
        shares = np.zeros(0)
        for row in _NODES_DB if constellation.entropy else ():
            found = integrate_levels(self._batch(constellation, row), quantity, Settings(1e-4))
            shares = np.append(shares, (found.value - least) / (most - least))
            if (is_flat := shares > 1 - _SATURATED).any():
                shares = shares[: is_flat.argmax()]
                break
        if len(shares) < 6:
            return np.zeros(1), np.zeros(0)
        # The logit keeps the curve's relative accuracy at both ends.
        nodes = _NODES_DB.ravel()[: len(shares)]
        db = np.arange(nodes[0], nodes[-1], _STEP_DB)
        spline = make_interp_spline(nodes, logit(np.maximum(shares, 1e-15)), 5)
        steps = np.append(0, 10 ** (db / 10) / _variance(constellation))
        slopes = (most - least) * np.diff(expit(spline(db)), prepend=0) / np.diff(steps)
        hull = isotonic_regression(slopes, weights=np.diff(steps), increasing=False).x
        return steps, -np.log(np.maximum(hull, 1e-300))

    def _batch(self, constellation: Constellation, snr_db: Array) -> Batch:
        """At these ratios of the symbol's variance to the noise."""
        amplitudes = np.full((len(snr_db), 1, 1), (_variance(constellation) or 1) ** -0.5)
        return batch_of(Channel(1, constellation, noise=self.noise), amplitudes, snr_db)


def tones_of(channel: Channel, snr_db: float) -> Tones | None:
    """The streams of one matrix, or a stack of single streams, if they are parallel and scalar."""
    stack, snr = stack_of(channel), np.array([snr_db])
    count, _, streams = stack.shape
    if any(c.dimensions > 1 for c in set(channel.constellations)) or min(count, streams) > 1:
        return None
    # The sum of the columns is cheap to whiten, and shows the noise.
    summed = batch_of(channel, stack.sum(axis=2, keepdims=True), snr.repeat(count))
    noise, energy = summed.noise, summed.matrices[:, :, 0] ** 2 / (1 + summed.noise.is_complex)
    if not noise.is_proper:
        return None
    if streams == 1:
        return Tones(energy.sum(axis=1), channel.constellations * count, channel.noise)
    is_used = stack[0] != 0
    is_independent = noise.root is None or len(noise.root) == noise.receivers
    if is_independent and is_used.sum(axis=1).max() <= 1:
        by_receiver = energy.reshape(noise.receivers, -1).sum(axis=1)
        gains = np.bincount(is_used.argmax(axis=1), by_receiver, streams)
        share = streams if channel.power == "total" else 1
        return Tones(gains / share, channel.constellations, channel.noise)
    if streams > MOST_STREAMS:
        return None
    gram = mean_gram(channel, stack, snr_db)
    gains = gram.diagonal().real
    if (np.abs(gram - np.diag(gains)) > _ORTHOGONAL * np.outer(gains**0.5, gains**0.5)).any():
        return None
    return Tones(gains, channel.constellations, channel.noise)


def _variance(constellation: Constellation) -> float:
    mass, points = constellation.probabilities, constellation.points.ravel()
    return float(mass @ np.abs(points - mass @ points) ** 2)


def _summed(parts: list[tuple[Array, Averages]]) -> Averages:
    """One row, whose interval is the sum of the tones' own."""
    each = Averages.merged([(own, replace(found, extras={})) for own, found in parts])
    extras = {"by_stream": each.value[None]}
    if all("by_bit" in found.extras for _, found in parts):
        owner = np.concatenate([own.repeat(f.extras["by_bit"].shape[1]) for own, f in parts])
        bits = np.concatenate([found.extras["by_bit"].ravel() for _, found in parts])
        extras["by_bit"] = bits[None, owner.argsort(kind="stable")]
    lower, upper, value, samples, nodes = (
        x.sum(keepdims=True) for x in (each.lower, each.upper, each.value, each.samples, each.nodes)
    )
    stderr = np.linalg.norm(each.stderr, axis=0, keepdims=True)
    outcome = np.array([each.outcome.max() or Outcome.GAP])  # until its width has been judged
    raw = {name: mean.sum(keepdims=True) for name, mean in each.raw.items()}
    return Averages(lower, upper, value, stderr, samples, nodes, outcome, raw, extras, each.advice)
