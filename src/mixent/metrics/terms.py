"""A rate as the entropy of some streams less a sum of losses: one for each level, or each bit."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from mixent import kernels
from mixent.base.arrays import Array
from mixent.inputs.constellation import Constellation
from mixent.kernels.layout import LANES
from mixent.sampling.sampler import Averages
from mixent.search.alphabets import Alphabet
from mixent.search.levels import Levels
from mixent.search.streams import Streams


class Terms:
    """Losses have the shape (samples, decisions). They go by kind, then by level, then by bit."""

    def __init__(self, levels: Levels, constellations: tuple[Constellation, ...], of: Streams):
        self.kinds: list[tuple[Alphabet, Array]] = []
        """Each alphabet, with those of its levels that count."""
        self.entropy = np.zeros(len(constellations))
        self.most_loss = 0.0
        """When every decision is left at even odds."""
        widths = label_widths(constellations)
        first_bit, self._bits = np.cumsum(widths) - widths, int(widths.sum())
        streams, places, entropies = [], [], []
        for kind, alphabet in enumerate(levels.alphabets):
            here = np.flatnonzero((levels.kind == kind) & np.isin(levels.stream, of))
            if len(here):
                self.kinds.append((alphabet, here))
                np.add.at(self.entropy, levels.stream[here], alphabet.entropy)
                self.most_loss += len(here) * np.log(decisions(alphabet).max(axis=1) + 1).sum()
                streams.append(levels.stream[here].repeat(len(decisions(alphabet))))
                places.append(np.add.outer(first_bit[levels.stream[here]], alphabet.label_columns))
                entropies.append(np.tile(alphabet.bit_entropies, len(here)))
        self.stream, self._bit_entropies = np.concatenate(streams), np.concatenate(entropies)
        self._places = np.concatenate(places, axis=None)

    def entropies(self, laws: Array) -> Array:
        """The losses of a receiver that has the true `laws`, (samples, levels, symbols)."""
        out, first = np.empty((len(laws), len(self.stream))), 0
        for alphabet, here in self.kinds:
            labels = alphabet.labels.astype(float, order="C")
            spare = np.zeros((len(labels) + 1) * LANES)
            kernels.entropies.run(laws, here, labels, first, spare, out)
            first += len(here) * max(labels.shape[1], 1)
        return out

    def rate(self, losses: Array) -> Array:
        return np.asarray(self.entropy.sum() - losses.sum(axis=1))

    def split(self, losses: Array) -> dict[str, Array]:
        """`by_stream`, and for a bit-wise rate `by_bit`. Streams that do not count get 0."""
        by_stream = np.repeat(self.entropy[:, None], len(losses), axis=1)
        for stream, loss in zip(self.stream, losses.T, strict=True):
            by_stream[stream] -= loss
        terms = {"by_stream": by_stream.T}
        if len(self._places):
            terms["by_bit"] = np.zeros((len(losses), self._bits))
            terms["by_bit"][:, self._places] = self._bit_entropies - losses
        return terms


@lru_cache(maxsize=64)
def terms_of(levels: Levels, constellations: tuple[Constellation, ...], of: Streams) -> Terms:
    """Shared, since a fading channel asks for them with every chunk of matrices."""
    return Terms(levels, constellations, of)


def matched_rates(
    found: Averages, constellations: tuple[Constellation, ...], of: Iterable[int]
) -> dict[str, Array]:
    """Shift the terms of the streams `of` to add up to the value. Each decision gets an equal
    share, so a stream's bits still add up to that stream's term."""
    terms = dict(found.extras)
    if "by_stream" not in terms:
        return terms
    counts, widths = np.isin(np.arange(len(constellations)), list(of)), label_widths(constellations)
    weights = counts * (widths if "by_bit" in terms else 1)
    total = np.ascontiguousarray(terms["by_stream"]).sum(axis=1)  # in one order, for any row count
    missing = (found.value > 0) * (found.value - total)
    share = missing[:, None] / max(weights.sum(), 1)
    terms["by_stream"] = terms["by_stream"] + share * weights
    if "by_bit" in terms:
        terms["by_bit"] = terms["by_bit"] + share * counts.repeat(widths)
    return terms


def placed(
    terms: dict[str, Array], constellations: tuple[Constellation, ...], streams: Streams
) -> dict[str, Array]:
    """The terms of some streams, with zeros for the others, so that term k is always stream k."""
    is_here, terms = np.isin(np.arange(len(constellations)), streams), dict(terms)
    bits = is_here.repeat(label_widths(constellations))
    for name, places in (("by_stream", is_here), ("by_bit", bits)):
        if name in terms and not is_here.all():
            own, terms[name] = terms[name], np.zeros((len(terms[name]), len(places)))
            terms[name][:, places] = own
    return terms


def decisions(alphabet: Alphabet) -> Array:
    """What a receiver decides at a level, as its value for each symbol: (decisions, symbols)."""
    labels = alphabet.labels
    return labels.T.astype(np.int64) if labels.size else np.arange(len(labels))[None]


def label_widths(constellations: tuple[Constellation, ...]) -> Array:
    """The label bits of each stream."""
    return np.array([0 if c.labels is None else c.labels.shape[1] for c in constellations])
