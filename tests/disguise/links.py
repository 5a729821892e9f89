"""A linear channel with its receiver, as plain data that can be drawn, printed and simulated."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tests.disguise.chance import mixing, one_of, pick, unitary
from tests.disguise.code import call
from tests.disguise.matrices import Model, draw_matrix, draw_model, draw_stack
from tests.disguise.streams import Stream, draw_format, draw_scalar, joined
from tests.naive_detection import Transmission, noise_covariance

IDEAL = ("joint", "separate")
MOST_INPUTS = 256  # input vectors that brute force lists
# The chance of a format, and of its coordinates being independent. A model's short cuts rest on
# moments, which correlated coordinates upset, and a stack's on whether a format splits.
FORMATS = {
    "matrix": (0.12, 0.3),
    "stack": (0.3, 0.6),
    "fading stack": (0.4, 0.6),
    "model": (0.5, 0.05),
}


@dataclass(frozen=True, eq=False)
class Link:
    H: np.ndarray | Model
    streams: tuple[Stream, ...]
    fades: bool = False
    is_real: bool = False
    cov: np.ndarray | float | None = None
    pseudo_cov: np.ndarray | None = None
    shares_power: bool = False
    receiver: str = "joint"
    of: tuple[int, ...] | None = None
    given: tuple[int, ...] = ()

    @property
    def shares_constellation(self):
        first = self.streams[0]
        return all(s is first or (s.name and s.name == first.name) for s in self.streams)

    @property
    def code(self):
        codes = [stream.code for stream in self.streams]
        return call(
            "mx.FadingChannel" if self.fades else "mx.Channel",
            self.H.code if isinstance(self.H, Model) else self.H,
            codes[0] if self.shares_constellation else codes,
            noise="real" if self.is_real else None,
            noise_cov=self.cov,
            noise_pseudo_cov=self.pseudo_cov,
            power="total" if self.shares_power else None,
        )

    @property
    def keywords(self):
        receiver = None if self.receiver == "joint" else self.receiver
        return {"receiver": receiver, "of": self.of, "given": self.given or None}

    @property
    def shape(self):
        return self.H.shape[-2:]

    @property
    def unknown(self):
        return [k for k in range(len(self.streams)) if k not in self.given]

    @property
    def decoded(self):
        return self.unknown if self.of is None else list(self.of)

    @property
    def inputs(self):
        """How many input vectors its receiver tells apart."""
        sizes = [len(self.streams[k]) for k in self.unknown]
        return math.prod(sizes) if self.receiver in IDEAL else sum(sizes)

    @property
    def covariance(self):
        return noise_covariance(self.shape[0], self.is_real, self.cov, self.pseudo_cov)

    def columns(self, streams):
        owner = np.repeat(np.arange(len(self.streams)), [s.dimensions for s in self.streams])
        return np.concatenate([np.flatnonzero(owner == k) for k in streams])

    def parts(self):
        """A link for each result of a call."""
        is_stack = not self.fades and self.H.ndim == 3
        return [replace(self, H=H) for H in self.H] if is_stack else [self]

    def transmit(self, snr_db, count, rng, probabilities=None, kind=Transmission):
        if isinstance(self.H, Model):
            matrices, which = self.H.draw(rng, count), np.arange(count)
        else:
            matrices = self.H.reshape(-1, *self.shape)
            which = rng.integers(len(matrices), size=count)
        gain = np.sqrt(10 ** (snr_db / 10) / (self.shape[1] if self.shares_power else 1))
        return kind(gain * matrices, which, self.streams, self.covariance, rng, probabilities)

    def beliefs(self, sent, together):
        """Pairs of a decoded stream and the receiver's belief in it, for this transmission.

        With `together`, the joint receiver's streams are one pair.
        """
        of, streams = self.decoded, [self.streams[k] for k in self.decoded]
        if self.receiver == "joint" and together:
            streams, beliefs = [joined(streams)], sent.ideal([of], self.given)
        elif self.receiver in IDEAL:
            beliefs = sent.ideal([[k] for k in of], self.given)
        elif self.receiver == "zf":
            beliefs = sent.zero_forcing(of, self.given)
        else:
            is_circular = not self.is_real and self.pseudo_cov is None
            beliefs = sent.linear(of, self.given, self.receiver == "sic", is_circular)
        return list(zip(streams, beliefs, strict=True))


def draw_link(rng, sources):
    """`sources` weighs "matrix", "stack", "fading stack" and "model"."""
    source = pick(rng, sources)
    is_real = source != "model" and rng.random() < 0.2
    streams = _draw_streams(rng, is_real, *FORMATS[source])
    columns = sum(stream.dimensions for stream in streams)
    rows = one_of(
        rng, columns, columns, columns, columns + 1, max(1, columns - 1), 1 + columns // 3
    )
    kind = rows, columns, is_real, all(stream.is_real for stream in streams)
    if source == "model":
        H = draw_model(rng, rows, columns)
    elif source == "matrix":
        H = draw_matrix(rng, *kind)
    else:
        H = draw_stack(rng, 2 if source == "stack" else one_of(rng, 1, 2, 3, 3, 5, 12), *kind)
    link = Link(H, streams, source in ("fading stack", "model"), is_real)
    return _with_noise(rng, replace(link, shares_power=source != "model" and rng.random() < 0.1))


def with_receiver(rng, link, receivers, has_subsets=True):
    count = len(link.streams)
    if has_subsets and count > 1 and rng.random() < 0.25:
        order, ends = rng.permutation(count).tolist(), np.sort(rng.integers(1, count + 1, 2))
        of, given = tuple(order[: ends[0]]), tuple(order[ends[1] :])
        link = replace(
            link, of=None if ends[0] == ends[1] and rng.random() < 0.5 else of, given=given
        )
    others = {"separate": 0.3, "lmmse": 0.6, "sic": 0.5, "zf": 0.4 * _is_invertible(rng, link)}
    weights = {"joint": 1 if count > 1 else 8} | others
    return replace(link, receiver=pick(rng, {x: weights.get(x, 0.3) for x in receivers}))


def draw_snr(rng):
    low, high = pick(rng, {(-3, 12): 14, (-12, -3): 2, (12, 25): 2, (-60, -20): 1, (25, 45): 1})
    return round(rng.uniform(low, high), 1)


def _draw_streams(rng, is_real, formats, products):
    is_real = is_real or rng.random() < 0.35
    if rng.random() < formats:
        first = draw_format(rng, is_real, products)
        beside = [draw_scalar(rng, is_real, 4), first][: 2 if len(first) <= 8 else 1]
        return (
            (first,) if rng.random() < 0.7 else (first, one_of(rng, *beside))[:: one_of(rng, 1, -1)]
        )
    count = pick(rng, {1: 1.5, 2: 6, 3: 3, 4: 0.7, 6: 0.2, 10: 0.1})
    most = {1: 64, 2: 16}.get(count, 4)
    if rng.random() < 0.6:
        return (draw_scalar(rng, is_real, most),) * count
    return tuple(draw_scalar(rng, is_real, most) for _ in range(count))


def _with_noise(rng, link):
    rows = link.shape[0]
    kind = pick(rng, {"white": 14, "scaled": 1, "unequal": 1, "coloured": 2, "improper": 2})
    if kind == "scaled":
        return replace(link, cov=one_of(rng, 0.25, 2.0))
    if kind == "unequal":
        return replace(link, cov=np.diag(rng.uniform(0.3, 3, rows).round(2)))
    if kind == "coloured":
        root = mixing(rng, rows, link.is_real)
        return replace(link, cov=root @ root.conj().T)
    if kind == "improper" and not link.is_real:
        axes = one_of(rng, np.eye(rows), unitary(rng, rows, False))
        return replace(
            link, cov=np.eye(rows), pseudo_cov=one_of(rng, 0.6, -0.8, 0.5j) * axes @ axes.T
        )
    return link


def _is_invertible(rng, link):
    matrices = link.H.draw(rng, 3) if isinstance(link.H, Model) else link.H
    matrices = matrices[..., link.columns(link.unknown)]
    spread = np.linalg.svd(matrices, compute_uv=False)
    return spread.shape[-1] == matrices.shape[-1] and spread.min() > 1e-3
