"""Random inputs, most of them degenerate in some way."""

import itertools
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import entr

import mixent as mx
from tests.disguise.chance import one_of, pick, rounded
from tests.disguise.code import call

WIDE = 0.06  # the share of formats with more than 8 dimensions


@dataclass(frozen=True, eq=False)
class Stream:
    points: np.ndarray  # (M, D)
    probabilities: np.ndarray
    labels: np.ndarray
    name: str | None = None
    normalize: bool = False  # set only where the points have unit energy already

    def __len__(self):
        return len(self.points)

    @property
    def dimensions(self):
        return self.points.shape[1]

    @property
    def entropy(self):
        return entr(self.probabilities).sum() / np.log(2)

    @property
    def redundancy(self):
        """How far the entropies of its label bits add up to more than its own."""
        ones = (self.probabilities @ self.labels).clip(0, 1)
        return (entr(ones) + entr(1 - ones)).sum() / np.log(2) - self.entropy

    @property
    def centred(self):
        return self.points - self.probabilities @ self.points

    @property
    def variance(self):
        return self.probabilities @ (np.abs(self.centred) ** 2).sum(axis=1)

    @property
    def is_real(self):
        return not self.points.imag.any()

    @property
    def code(self):
        if self.name:
            return self.name
        is_even = np.ptp(self.probabilities) == 0
        return call(
            "mx.Constellation",
            self.points[:, 0] if self.dimensions == 1 else self.points.astype(complex),
            probabilities=None if is_even else self.probabilities,
            labels=self.labels,
            normalize=None if self.normalize else False,
        )

    def changed(self, **fields):
        return replace(self, **{"name": None, "normalize": False} | fields)

    def normalized(self):
        energy = self.probabilities @ (np.abs(self.points) ** 2).mean(axis=1)
        return self.changed(points=self.points / np.sqrt(energy), normalize=True)


@cache
def named(name):
    known = mx.Constellation(name)
    return Stream(known.points[:, None], known.probabilities, known.labels, name, True)


def listed(points):
    """Equally likely points, numbered in binary."""
    points, number = np.reshape(points, (len(points), -1)), np.arange(len(points))
    labels = number[:, None] >> np.arange(max(1, (len(points) - 1).bit_length())) & 1
    return Stream(points, np.full(len(points), 1 / len(points)), labels)


def joined(streams):
    """Independent streams as one format, with its points in C order."""
    index = np.indices([len(s) for s in streams]).reshape(len(streams), -1)
    pairs = list(zip(streams, index, strict=True))
    return Stream(
        np.hstack([s.points[i] for s, i in pairs]),
        np.prod([s.probabilities[i] for s, i in pairs], axis=0),
        np.hstack([s.labels[i] for s, i in pairs]),
    )


def draw_scalar(rng, is_real, most=16):
    """A constellation of one dimension, with at most `most` points."""
    names = {"bpsk": 3, "pam4": 2, "pam8": 0.3}
    names |= (
        {} if is_real else {"qpsk": 6, "psk4": 1, "psk8": 1, "qam8": 1, "qam16": 2, "qam64": 0.3}
    )
    stream = named(pick(rng, {x: w for x, w in names.items() if len(named(x)) <= most}))
    if rng.random() < 0.45:
        return stream
    moves = {_kept: 3, _shifted: 3, _intensities: 1, _scattered: 2, _coinciding: 0.5, _scaled: 1}
    moves |= {_constant: 0.2} | ({} if is_real else {_turned: 2, _squeezed: 2})
    return _finished(rng, pick(rng, moves)(rng, stream, is_real))


def draw_format(rng, is_real, products):
    """A constellation of several dimensions. With the chance `products`, they are independent."""
    kinds = {_switched: 3, _repeated: 5, _parity: 1, _cloud: 1, _idle: 0.5}
    stream = (_product if rng.random() < products else pick(rng, kinds))(rng, is_real)
    if (own := rng.spawn(1)[0]).random() < WIDE:  # which leaves the other problems their numbers
        stream = _wide(own, is_real)
    if rng.random() < 0.15:
        stream = _shifted(rng, stream, is_real)
    return _finished(rng, stream) if rng.random() < 0.4 else stream


def _finished(rng, stream):
    """With other probabilities, labels and scale, each by chance."""
    size = len(stream)
    weights = {
        "even": stream.probabilities,
        "by energy": np.exp(-rng.uniform(0.3, 1.5) * (np.abs(stream.centred) ** 2).mean(axis=1)),
        "by bit": np.prod(
            np.where(stream.labels, rng.uniform(0.2, 1, stream.labels.shape[1]), 1), 1
        ),
        "any": rng.uniform(0.1, 1, size),
        "one rare": np.where(np.arange(size) == rng.integers(size), 0.02, 1),
        "one unused": np.where(np.arange(size) == rng.integers(size), size < 3, 1.0),
    }[one_of(rng, *["even"] * 4, "by energy", "by bit", "any", "one rare", "one unused")]
    labels = rng.permutation(stream.labels) if rng.random() < 0.3 else stream.labels
    stream = stream.changed(probabilities=weights / weights.sum(), labels=labels)
    return stream.normalized() if rng.random() < 0.3 and stream.variance > 1e-3 else stream


def _kept(rng, stream, is_real):
    return stream


def _shifted(rng, stream, is_real):
    return stream.changed(points=stream.points + rounded(rng, (stream.dimensions,), is_real))


def _intensities(rng, stream, is_real):
    return listed(np.linspace(0, 2, min(len(stream), rng.integers(2, 5))))


def _scattered(rng, stream, is_real):
    return listed(rounded(rng, (min(len(stream), rng.integers(2, 7)),), is_real))


def _coinciding(rng, stream, is_real):
    return stream.changed(points=stream.points[[*range(len(stream) - 1), 0]])


def _scaled(rng, stream, is_real):
    return stream.changed(points=stream.points * one_of(rng, 0.25, 0.5, 2))


def _constant(rng, stream, is_real):
    return listed([1.0])


def _turned(rng, stream, is_real):
    return stream.changed(points=stream.points * one_of(rng, 1j, np.sqrt(1j), 0.8 + 0.6j))


def _squeezed(rng, stream, is_real):
    return stream.changed(
        points=stream.points.real + one_of(rng, 0.5j, 0.5 + 1j) * stream.points.imag
    )


def _small(rng, is_real):
    return named(one_of(rng, "bpsk", "pam4" if is_real else "qpsk", "bpsk" if is_real else "qpsk"))


def _switched(rng, is_real):
    """One coordinate is on at a time."""
    symbols = _small(rng, is_real).points if rng.random() < 0.4 else np.ones((1, 1))
    return listed(np.kron(np.eye(rng.integers(2, 5)), symbols))


def _repeated(rng, is_real):
    """The coordinates are copies of one symbol, or of its conjugate."""
    stream = _small(rng, is_real)
    x = stream.points
    copies = [one_of(rng, x, x, -x, x.conj(), x / 2) for _ in range(one_of(rng, 1, 1, 2))]
    return stream.changed(points=np.hstack([x, *copies]))


def _product(rng, is_real):
    """Independent coordinates, mostly more of them than one integral can take."""
    if is_real:
        return joined([named("bpsk")] * one_of(rng, 2, 5, 5))
    return joined([named("qpsk")] * one_of(rng, 2, 3, 3, 3))


def _parity(rng, is_real):
    signs = np.array([x for x in itertools.product([1.0, -1.0], repeat=4) if np.prod(x) > 0])
    return listed(signs if is_real else (signs[:, :2] + 1j * signs[:, 2:]) / np.sqrt(2))


def _cloud(rng, is_real):
    return listed(rounded(rng, (rng.integers(2, 9), rng.integers(2, 4)), is_real))


def _wide(rng, is_real):
    """Orthogonal signals, index modulation, a block code or a cloud, of about unit energy."""
    size = pick(rng, {9: 4, 12: 2, 17: 2, 33: 0.6, 64: 0.4})
    places = np.eye(size)[rng.permutation(size)[: one_of(rng, 4, 16, size)]]
    code = (-1.0) ** (listed(np.arange(8)).labels @ rng.integers(2, size=(3, size)))
    switched = np.kron(places[:8], _small(rng, is_real).points)
    cloud = rounded(rng, (rng.integers(2, 9), size), is_real)
    return listed(one_of(rng, places, switched, code / size**0.5, cloud / size**0.5))


def _idle(rng, is_real):
    """One coordinate never changes."""
    stream = _small(rng, is_real)
    return stream.changed(points=np.insert(stream.points, rng.integers(2), rng.integers(2), axis=1))
