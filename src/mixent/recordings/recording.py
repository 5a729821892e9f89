"""What was sent and what arrived, from a lab or a simulator."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields
from typing import Any, Self

from numpy.typing import ArrayLike

from mixent.models.channel import Channel, Constellations
from mixent.models.fading_channel import FadingChannel
from mixent.recordings.bits import RecordedBits
from mixent.recordings.capture import Capture
from mixent.recordings.inspection.findings import Slip
from mixent.recordings.reading.bits import read_bits
from mixent.recordings.reading.indices import read_indices
from mixent.recordings.reading.symbols import Preparation, read_symbols
from mixent.recordings.symbols import RecordedSymbols


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recording:
    """Sent and received symbols, at one sample per symbol.

    Pass it to `achievable_rate`. For symbol numbers use `Recording.from_indices`, and for bits and
    their LLRs use `Recording.from_llrs`. Printing it shows what was found in it, and undone.

    Parameters
    ----------
    sent : array, shape (n,) or (n, streams)
        Points of the constellation, at any scale, with one row for each symbol in time.
        A format of D complex dimensions takes D neighbouring columns. In a real array, I and Q
        are neighbouring columns. A grid of three or more axes is read as one stream.
    received : array, shape (n,) or (n, receivers)
        What arrived, with any gain, rotation, crosstalk and offset.
    constellation : str, Constellation, or a list with one per stream
        The constellation that was sent. If the sent symbols contradict its probabilities, as
        shaped symbols contradict those of "qam64", their measured frequencies are used instead.
        `channel.constellations` has the probabilities in use.
    align : bool, default False
        Find each stream's delay and conjugation, and the order of the streams. The arrays may
        then differ in length, and `sent` may be a pattern that repeats.
    undo_slips : bool, default False
        Find and undo cycle slips: jumps of a stream's phase by a symmetry of its constellation.
        This uses the sent symbols, so rates are those of a link whose slips are mended.
    rows : mask, indices or slice, optional
        The rows to use. Others, such as pilots, may hold anything. Where `align` shifts the
        arrays, these are rows of `sent`, unless they fit only the length of `received`.
    H : array, shape (n,), (n, streams) or (n, receivers, streams), optional
        The channel of each received row, if the receiver knows it, at any scale.
        `received` must not have been divided by it.

    Warns
    -----
    UserWarning
        For cycle slips, bursts, a bad start, a drifting phase or a dead stream. Each warning
        names the stream, the rows of `received` and a remedy.

    Raises
    ------
    InputError
        For lengths that differ, NaNs, too few symbols, a sent symbol that is not a point of the
        constellation, streams that share data, a delay or conjugation without `align`, or an
        alignment that is in doubt.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> sent = rng.choice([-3, -1, 1, 3], (20_000, 2)) @ [1, 1j]
    >>> received = 0.2j * sent + rng.normal(0, 0.1, (20_000, 2)) @ [1, 1j]
    >>> run = Recording(sent, received, "qam16")
    >>> run.channel, round(run.snr_db)
    (Channel(1x1, qam16, complex noise), 13)
    >>> received[15_000:] *= 1j
    >>> Recording(sent, received[500:], "qam16", align=True, undo_slips=True)
    Recording(19,500 symbols, 1x1, qam16, 13.05 dB)
      Stream 0 arrived with an advance of 500 symbols, now undone.
      Stream 0 has a cycle slip, by 90 degrees at row 14,500, now undone.
    """

    _capture: Capture

    def __init__(
        self,
        sent: ArrayLike,
        received: ArrayLike,
        constellation: Constellations,
        *,
        align: bool = False,
        undo_slips: bool = False,
        rows: ArrayLike | slice | None = None,
        H: ArrayLike | None = None,
    ) -> None:
        asked = Preparation(align, undo_slips, rows, H)
        self._hold(read_symbols(sent, received, constellation, asked))

    @classmethod
    def from_indices(
        cls,
        indices: ArrayLike,
        received: ArrayLike,
        constellation: Constellations,
        *,
        first: int | None = None,
        align: bool = False,
        undo_slips: bool = False,
        rows: ArrayLike | slice | None = None,
        H: ArrayLike | None = None,
    ) -> Self:
        """A recording whose sent symbols are given as the numbers of their points.

        Parameters
        ----------
        indices : array, shape (n,) or (n, streams)
            The place of each sent symbol in the constellation's `points`.
        received, constellation, align, undo_slips, rows, H
            As for `Recording`.
        first : {0, 1}, optional
            The number of the first point. It is needed only if neither the first nor the last
            point was ever sent.

        Returns
        -------
        Recording

        Examples
        --------
        >>> import numpy as np
        >>> rng = np.random.default_rng(1)
        >>> points = np.array([-3, -1, 1, 3])
        >>> indices = rng.integers(1, 5, 5000)
        >>> Recording.from_indices(indices, rng.normal(points[indices - 1], 0.5), points)
        Recording(5,000 symbols, 1x1, 4 points, 13.12 dB)
          The symbol numbers count from 1.
        """
        asked = Preparation(align, undo_slips, rows, H)
        return cls.__new__(cls)._hold(read_indices(indices, received, constellation, first, asked))

    @classmethod
    def from_llrs(
        cls,
        bits: ArrayLike | str,
        llrs: ArrayLike,
        *,
        positive: int = 0,
        entropy: float | None = None,
        bits_per_symbol: int | None = None,
        rows: ArrayLike | slice | None = None,
    ) -> Self:
        """A recording of sent bits and the log-likelihood ratios that a demapper gave them.

        Parameters
        ----------
        bits, llrs : arrays, shape (n, bits per symbol), or flat
            The 0s and 1s that were sent, which may be strings of digits, and their LLRs at any
            scale, which may be infinite.
        positive : {0, 1}, default 0
            The bit that a positive LLR favours: 0 for log P(0) / P(1), 1 for log P(1) / P(0).
        entropy : float, optional
            The entropy of one symbol, in bits. By default all bit patterns are taken as
            equally likely. If their counts contradict that, the entropy is measured.
        bits_per_symbol : int, optional
            How many bits in a row of a flat array make one symbol. Without it, each bit counts as
            a symbol, and the bits of shaped symbols are refused.
        rows : mask, indices or slice, optional
            The symbols to use.

        Returns
        -------
        Recording
            It has a GMI and an NGMI, but no `channel`.

        Examples
        --------
        >>> import numpy as np
        >>> rng = np.random.default_rng(1)
        >>> bits = rng.integers(2, size=(5000, 2))
        >>> Recording.from_llrs(bits, 1 - 2 * bits + rng.normal(size=bits.shape))
        Recording(5,000 symbols of 2 bits, with LLRs)
        """
        capture = read_bits(bits, llrs, positive, entropy, bits_per_symbol, rows)
        return cls.__new__(cls)._hold(capture)

    def _hold(self, capture: Capture) -> Self:
        vars(self).update(_capture=capture)
        for finding, remedy in capture.faults:
            warnings.warn(finding + " " + remedy, stacklevel=3)
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Only arrays, constellations and plain values, so that no pickle names an inner class."""
        state = {**_fields_of(self._capture), **_fields_of(self._capture.data)}
        del state["data"]
        return {**state, "mended": tuple(map(tuple, self._capture.mended))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = vars(state["_data"]) if "_data" in state else state

        def own(kind: type) -> dict[str, Any]:
            return {each.name: state[each.name] for each in fields(kind) if each.name in state}

        kind = RecordedBits if "margins" in state else RecordedSymbols
        data = kind(**own(kind))
        mended = tuple(Slip(*slip) for slip in state.get("mended", ()))
        given = {"times": range(len(data)), **own(Capture), "mended": mended}
        vars(self).update(_capture=Capture(data, **given))

    def __len__(self) -> int:
        return len(self._capture.data)

    def __repr__(self) -> str:
        data = self._capture.data
        if isinstance(data, RecordedBits):
            size = data.label_bits
            summary = f"{len(self):,} symbols of {size} bit{'s' * (size > 1)}, with LLRs"
        else:
            names = ", ".join(dict.fromkeys(c.name for c in data.constellations))
            shape = f"{data.received.shape[1]}x{len(data.stream_of_column)}"
            known = ", H per row" * (data.H is not None)
            summary = f"{len(self):,} symbols, {shape}{known}, {names}, {self.snr_db:.2f} dB"
        return "\n  ".join([f"Recording({summary})", *self._capture.remarks])

    @property
    def channel(self) -> Channel | FadingChannel:
        """The Gaussian channel that fits the symbols best, when it is used at `snr_db`.

        H is scaled to unit signal power per receiver, and the noise covariance to unit noise
        power per receiver. The offset is left out, since it changes no rate, and so are bad
        stretches and wild symbols. With `H`, it is a `FadingChannel` of the rows' matrices.
        """
        return self._capture.model[0]

    @property
    def snr_db(self) -> float:
        """The SNR in dB: the power that the fit explains over the power that it leaves."""
        return self._capture.model[1]


def _fields_of(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def capture_of(recording: Recording) -> Capture:
    """What a recording holds."""
    return recording._capture
