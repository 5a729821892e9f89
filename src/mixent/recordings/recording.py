"""What was sent and what arrived, from a lab or a simulator."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Self

from numpy.typing import ArrayLike

from mixent.base.errors import InputError
from mixent.models.channel import Channel, Constellations
from mixent.recordings.bits import RecordedBits, read_bits
from mixent.recordings.symbols import RecordedSymbols, read_symbols


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recording:
    """Sent and received symbols, aligned and at one sample per symbol.

    Pass it to `achievable_rate`. For bits and their LLRs, use `Recording.from_llrs`.

    Parameters
    ----------
    sent : array, shape (n,) or (n, streams)
        Points of the constellation, at any scale, with one row for each symbol in time.
        A format of D complex dimensions takes D neighbouring columns.
    received : array, shape (n,) or (n, receivers)
        What arrived, with any gain, rotation, crosstalk and offset.
    constellation : str, Constellation, or a list with one per stream
        The constellation that was sent. If the sent symbols contradict its probabilities, as
        shaped symbols contradict those of "qam64", their measured frequencies are used instead.
        `channel.constellations` has the probabilities in use.

    Raises
    ------
    InputError
        For lengths that differ, NaNs, too few symbols, a sent symbol that is not a point of the
        constellation, streams that share data, or a delay or conjugation, which it names.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> sent = rng.choice([-3, -1, 1, 3], (20_000, 2)) @ [1, 1j]
    >>> received = 0.2j * sent + rng.normal(0, 0.1, (20_000, 2)) @ [1, 1j]
    >>> run = Recording(sent, received, "qam16")
    >>> run.channel, round(run.snr_db)
    (Channel(1x1, qam16, complex noise), 13)
    """

    _data: RecordedSymbols | RecordedBits

    def __init__(self, sent: ArrayLike, received: ArrayLike, constellation: Constellations) -> None:
        vars(self).update(_data=read_symbols(sent, received, constellation))

    @classmethod
    def from_llrs(
        cls, bits: ArrayLike, llrs: ArrayLike, *, positive: int = 0, entropy: float | None = None
    ) -> Self:
        """A recording of sent bits and the log-likelihood ratios that a demapper gave them.

        Parameters
        ----------
        bits, llrs : arrays, shape (n, bits per symbol)
            The 0s and 1s that were sent, and their LLRs at any scale.
        positive : {0, 1}, default 0
            The bit that a positive LLR favours: 0 for log P(0) / P(1), 1 for log P(1) / P(0).
        entropy : float, optional
            The entropy of one row of `bits`, in bits. By default all bit patterns are taken as
            equally likely. If their counts contradict that, the entropy is measured.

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
        recording = cls.__new__(cls)
        vars(recording).update(_data=read_bits(bits, llrs, positive, entropy))
        return recording

    def __getstate__(self) -> dict[str, Any]:
        """Only arrays, constellations and plain values, so that no pickle names an inner class."""
        return {each.name: getattr(self._data, each.name) for each in fields(self._data)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = vars(state["_data"]) if "_data" in state else state
        kind = RecordedBits if "margins" in state else RecordedSymbols
        given = {each.name: state[each.name] for each in fields(kind) if each.name in state}
        vars(self).update(_data=kind(**given))

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        if isinstance(self._data, RecordedBits):
            size = self._data.label_bits
            return f"Recording({len(self):,} symbols of {size} bit{'s' * (size > 1)}, with LLRs)"
        names = ", ".join(dict.fromkeys(c.name for c in self._data.constellations))
        rows, columns = self.channel.H.shape
        return f"Recording({len(self):,} symbols, {rows}x{columns}, {names}, {self.snr_db:.2f} dB)"

    @property
    def channel(self) -> Channel:
        """The Gaussian channel that fits all symbols best, when it is used at `snr_db`.

        H is scaled to unit signal power per receiver, and the noise covariance to unit noise
        power per receiver. The offset is left out, since it changes no rate.
        """
        return self._model()[0]

    @property
    def snr_db(self) -> float:
        """The SNR in dB: the power that the fit explains over the power that it leaves."""
        return self._model()[1]

    def _model(self) -> tuple[Channel, float]:
        if isinstance(self._data, RecordedBits):
            raise InputError(
                "A recording of LLRs has no channel or SNR. Make one from the sent and received "
                "symbols."
            )
        return self._data.model


def data_of(recording: Recording) -> RecordedSymbols | RecordedBits:
    """What a recording holds."""
    return recording._data
