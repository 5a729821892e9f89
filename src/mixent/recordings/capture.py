"""All that a `Recording` holds, and what follows from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.models.channel import Channel
from mixent.models.fading_channel import FadingChannel
from mixent.recordings.bits import RecordedBits
from mixent.recordings.fit import normalised
from mixent.recordings.inspection.bits import inspect_bits
from mixent.recordings.inspection.findings import Findings, Slip
from mixent.recordings.inspection.messages import describe_findings, describe_slips
from mixent.recordings.inspection.slips import cost_of_slips
from mixent.recordings.inspection.symbols import inspect_symbols
from mixent.recordings.pieces import Piece, Recorded, cost_of, pieces_of
from mixent.recordings.rows import Rows, listed, spread_over, take
from mixent.recordings.symbols import RecordedSymbols

_MOST_MATRICES = 2**16  # of a known H, that stand for its law


@dataclass(frozen=True, eq=False)
class Capture:
    """The rows in use, after all that the options asked was undone."""

    data: Recorded
    times: Rows  # the row of received that each is
    period: int | None = None  # of a sent pattern that repeats
    notes: tuple[str, ...] = ()  # on how the arrays were read and aligned
    mended: tuple[Slip, ...] = ()  # the slips that were undone, by their rows

    def titled(self, title: str) -> str:
        """The title of a result, which must say if the link is better than the one recorded."""
        return f"{title} with slips mended" if self.mended else title

    @property
    def remarks(self) -> list[str]:
        """All that was undone or found, in sentences."""
        slips = describe_slips(self.symbols, self.mended, self.times) if self.mended else []
        remarks = [*self.notes, *(f"{text}, now undone." for text in slips)]
        if self.findings.wild is not None:
            count = int(self.findings.wild.sum())
            rows = "1 wild row is" if count == 1 else f"{count:,} wild rows are"
            remarks.append(f"{rows} left out of the fit, but not of the rate.")
        return [*remarks, *(finding for finding, _ in self.faults)]

    @cached_property
    def findings(self) -> Findings:
        data = self.data
        return inspect_bits(data) if isinstance(data, RecordedBits) else inspect_symbols(data)

    @cached_property
    def faults(self) -> list[tuple[str, str]]:
        """Each finding in words, with its remedy."""
        return list(describe_findings(self.data, self.findings, self.times))

    @cached_property
    def pieces(self) -> list[Piece]:
        places = None
        if self.period is not None:
            places = (listed(self.times) % self.period).astype(np.min_scalar_type(self.period))
        return pieces_of(self.data, self.findings, places)

    @property
    def side_information(self) -> float:
        """The nats per row that tell the receiver of slips and stretches. The rate pays them."""
        stretches = cost_of(self.findings, self.data) * (len(self.pieces) > 1)
        slips = cost_of_slips(self.mended, self.symbols) if self.mended else 0.0
        return (slips + stretches) / len(self.data)

    @property
    def symbols(self) -> RecordedSymbols:
        if isinstance(self.data, RecordedBits):
            raise InputError(
                "A recording of LLRs has no channel or SNR. Make one from the sent and received "
                "symbols."
            )
        return self.data

    @property
    def good(self) -> RecordedSymbols:
        """The main piece, unless it lacks a stream."""
        main, whole = self.pieces[0].data, self.symbols
        return (
            main if isinstance(main, RecordedSymbols) and main.streams == whole.streams else whole
        )

    def fitted(self, matrices: int) -> tuple[Array, dict[str, Any], float]:
        """As `normalised`, for the good rows. A known H is a stack of about so many `matrices`."""
        good = self.good
        H, noise, snr_db = normalised(good.whole_fit, good.whole)
        if good.H is not None:
            H = H @ take(good.H, spread_over(range(len(good)), matrices))
        return H, noise, snr_db

    @cached_property
    def model(self) -> tuple[Channel | FadingChannel, float]:
        """The channel and the SNR in dB that fit the good rows."""
        H, noise, snr_db = self.fitted(_MOST_MATRICES)
        kind = Channel if H.ndim == 2 else FadingChannel
        return kind(H, self.good.constellations, **noise), snr_db
