"""Checking the arguments of a `Recording`, and doing to them what its options ask."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mixent.base.advice import Advice, option
from mixent.base.arrays import Array, frozen, over_peak
from mixent.base.errors import InputError
from mixent.inputs.constellation import Constellation
from mixent.models.channel import Constellations, as_constellations
from mixent.recordings.capture import Capture
from mixent.recordings.fit import best_filter
from mixent.recordings.inspection.findings import Slip
from mixent.recordings.inspection.screening import looks_steady
from mixent.recordings.inspection.slips import find_slips, without_slips
from mixent.recordings.reading import arrays
from mixent.recordings.reading.alignment import Alignment, align
from mixent.recordings.reading.delays import misalignment
from mixent.recordings.reading.frequencies import as_sent, check_independent
from mixent.recordings.reading.matching import Matcher
from mixent.recordings.rows import Rows, listed, period_of, take
from mixent.recordings.symbols import RecordedSymbols, fewest_rows

_LITTLE = 0.2  # a stream of which a smaller share is explained may be misaligned
_MOST_SEARCHED = 4  # of the least explained columns
_PASSES = 4  # of undoing slips, since long ones can hide short ones


@dataclass(frozen=True)
class Preparation:
    """The options of a `Recording`."""

    align: bool
    undo_slips: bool
    rows: ArrayLike | slice | None
    H: ArrayLike | None

    def __post_init__(self) -> None:
        for name in ("align", "undo_slips"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}.")


def read_symbols(
    sent: ArrayLike,
    received: ArrayLike,
    constellation: Constellations,
    asked: Preparation,
    first: int | None = None,
) -> Capture:
    """`first` is given if sent was made from symbol numbers, and so is at the points' own scale."""
    given, scale = as_constellations(constellation), None if first is None else 1.0
    notes = [] if first is None else [f"The symbol numbers count from {first}."]
    x, y, H, rows = _as_tables(sent, received, asked, given, notes)
    given = _one_per_stream(given, x.shape[1])
    fewest = fewest_rows(x.shape[1] + y.shape[1])
    if not asked.align:
        arrays.check_same_length("sent and received", len(x), len(y), can_align=True)
    arrays.check_enough(min(len(x), len(y)), fewest)
    mask = None if rows is None else arrays.row_mask(rows, (len(x), len(y)))
    alignment, times = _pair_rows(x, y, H, given, mask, asked.align, notes)
    arrays.check_enough(len(times), fewest, "rows in use")
    if len(times) < len(y):
        notes.append(f"{len(times):,} of the {len(y):,} rows of received are used.")
    given = _conjugated(given, alignment)
    numbers = _numbers(x, given, alignment, times, scale)
    data = _checked_data(numbers, alignment.received(y, times), given, H, times, notes)
    if not asked.align:
        _check_aligned(x, y, data, mask, H)
    period = _period(x if mask is None else np.nan_to_num(x), times, fewest, notes)
    capture = Capture(data, times, period, tuple(notes))
    if not asked.undo_slips:
        return _with_law_as_sent(capture)
    slips: Sequence[Slip] = () if looks_steady(data) else find_slips(data)
    for _ in range(_PASSES):
        if slips:
            mended = tuple(sorted([*capture.mended, *slips]))
            capture = replace(capture, data=without_slips(capture.symbols, slips), mended=mended)
        final = _with_law_as_sent(capture)
        if not (slips := final.findings.slips):
            break
    return final


def _period(x: Array, times: Rows, fewest: int, notes: list[str]) -> int | None:
    """Of a pattern that repeats among these times, if it is long enough to be cut in two."""
    period = max(period_of(column) for column in x.T)
    if not 1 < period <= times[-1] - times[0]:
        return None
    notes.append(f"Sent repeats every {period:,} rows.")
    if period >= fewest:
        return period
    warnings.warn(
        f"Sent repeats every {period:,} rows, so the receiver is scored on the pattern that it was "
        "fitted to. If neighbouring symbols interfere, the rate may be too high. Send a pattern of "
        f"at least {fewest:,} symbols.",
        stacklevel=4,
    )
    return None


def _one_per_stream(given: tuple[Constellation, ...], columns: int) -> tuple[Constellation, ...]:
    taken = sum(c.dimensions for c in given)
    if taken != columns and (len(given) > 1 or columns % taken):
        raise InputError(
            f"sent has {columns} column{'s' * (columns > 1)}, but the constellations span {taken} "
            "complex dimensions. Give one constellation for all streams, or one per stream."
        )
    return given * (columns // taken)


def _as_tables(
    sent: ArrayLike,
    received: ArrayLike,
    asked: Preparation,
    given: tuple[Constellation, ...],
    notes: list[str],
) -> tuple[Array, Array, Array | None, ArrayLike | slice | None]:
    """Sent and received as (n, columns), H as (n, receivers, sent columns), and the rows to use."""
    x, y = arrays.as_numbers(sent, "sent"), arrays.as_numbers(received, "received")
    H, rows = None if asked.H is None else arrays.as_numbers(asked.H, "H"), asked.rows
    if any(np.abs(c.points.imag).max() > 1e-14 * np.abs(c.points).max() for c in given):
        if arrays.has_axes_apart(x):
            x = arrays.join_axes(x.real)
            notes.append("Neighbouring columns of sent were taken as I and Q.")
        is_wide_enough = y.shape[-1:] >= (2 * x.shape[1] if x.ndim == 2 == y.ndim else 2,)
        if arrays.has_axes_apart(y) and is_wide_enough:
            y = arrays.join_axes(y.real)
            notes.append("Neighbouring columns of received were taken as I and Q.")
        elif y.ndim and arrays.is_real(y) and y.any():
            raise InputError(
                "received is real, but the constellation is complex. Give complex numbers, or "
                "the I and Q of each stream in two neighbouring columns."
            )
    if x.ndim > 2 and x.shape == y.shape:
        notes.append(f"The grid of {'x'.join(map(str, x.shape))} symbols was read as one stream.")
        H = None if H is None else arrays.over_grid(H, x.shape)
        rows = None if rows is None else arrays.rows_of_grid(rows, x.shape)
        x, y = x.ravel(), y.ravel()
    x, y = arrays.as_rows(x, "sent"), arrays.as_rows(y, "received")
    H = None if H is None else arrays.per_row_matrices(H, len(y), y.shape[1], x.shape[1])
    return x, y, H, rows


def _pair_rows(
    x: Array,
    y: Array,
    H: Array | None,
    given: tuple[Constellation, ...],
    mask: Array | None,
    is_sought: bool,
    notes: list[str],
) -> tuple[Alignment, Rows]:
    """The alignment, and the rows of received to use."""
    plain = Alignment.as_given(x.shape[1], y.shape[1])
    if not is_sought:
        return plain, range(len(y)) if mask is None else arrays.rows_of(mask)
    is_of_sent = mask is not None and len(mask) == len(x)
    shown = [x, matched(y, H)]
    if mask is not None:
        shown[not is_of_sent] = np.where(mask[:, None], shown[not is_of_sent], np.nan)
    streams = np.repeat(np.arange(len(given)), [c.dimensions for c in given])
    alignment, span, found = align(shown[0], shown[1], streams, is_matched=H is not None)
    notes.extend(found)
    if H is not None:
        alignment = replace(plain, delays=alignment.delays, conjugate_sent=alignment.conjugate_sent)
    times: Rows = span
    if mask is not None:
        sources = [alignment.sources(column, span, len(x)) for column in range(x.shape[1])]
        is_used = np.all([take(mask, own) for own in (sources if is_of_sent else [span])], axis=0)
        times = arrays.rows_of(np.r_[np.zeros(span.start, bool), is_used])
    return alignment, times


def matched(y: Array, H: Array | None) -> Array:
    """The received rows after the matched filter of a known H."""
    with np.errstate(over="ignore", invalid="ignore"):
        return y if H is None else np.einsum("nrs,nr->ns", H.conj(), y)


def _conjugated(
    given: tuple[Constellation, ...], alignment: Alignment
) -> tuple[Constellation, ...]:
    """The constellations as they left the transmitter."""
    first_columns = np.cumsum([0, *(c.dimensions for c in given[:-1])])
    return tuple(
        Constellation(c.points.conj(), probabilities=c.probabilities, labels=c.labels, name=c.name)
        if alignment.conjugate_sent[column]
        else c
        for c, column in zip(given, first_columns, strict=True)
    )


def _numbers(
    x: Array,
    given: tuple[Constellation, ...],
    alignment: Alignment,
    times: Rows,
    scale: float | None,
) -> Array:
    """The point that each stream sent at each time."""
    matchers = {c: Matcher(c) for c in given}
    numbers = np.empty((len(times), len(given)), np.min_scalar_type(max(map(len, given)) - 1))
    column = 0
    for stream, own in enumerate(given):
        name, sources = _stream_name(stream, len(given)), alignment.sources(column, times, len(x))
        sent = take(x[:, column : column + own.dimensions], sources)
        arrays.check_finite(sent, name, sources)
        is_conjugate = alignment.conjugate_sent[column]
        known = None if is_conjugate else scale
        matchers[own].match(
            sent.conj() if is_conjugate else sent, name, sources, known, numbers[:, stream]
        )
        column += own.dimensions
    return frozen(numbers)


def _stream_name(stream: int, streams: int) -> str:
    return "sent" if streams == 1 else f"sent stream {stream}"


def _checked_data(
    numbers: Array,
    received: Array,
    given: tuple[Constellation, ...],
    H: Array | None,
    times: Rows,
    notes: list[str],
) -> RecordedSymbols:
    """Without the received columns that never change. `received` is ours to keep."""
    arrays.check_finite(received, "received", times)
    is_complex = not all(map(arrays.is_real, [received, *([] if H is None else [H])]))
    received = received.astype(complex, copy=False) if is_complex else received.real.copy()
    if H is not None:
        H = (take(H, times) if is_complex else take(H, times).real).astype(received.dtype)
        arrays.check_finite(H.reshape(len(H), -1), "H", times)
        if not H.any():
            raise InputError(option("H") + " is 0 in every row. Give the gains, or leave it out.")
        H = frozen(over_peak(H))
    data = RecordedSymbols(numbers, frozen(received), given, False, H)
    if not (data.power < 1e200).all():
        raise InputError("received is too large to square and sum. Scale it down.")
    varies = np.sqrt(data.power) > np.maximum(1e-13 * np.abs(received[0]), 1e-100)
    if not varies.any():
        raise InputError("received hardly varies. Check the recording, or scale it up if tiny.")
    if varies.all():
        return data
    constant = ", ".join(map(str, np.flatnonzero(~varies)))
    notes.append(f"Column {constant} of received hardly varies, and was left out.")
    received = frozen(np.ascontiguousarray(received[:, varies]))
    return replace(data, received=received, H=None if H is None else H[:, varies])


def _check_aligned(
    x: Array, y: Array, data: RecordedSymbols, mask: Array | None, H: Array | None
) -> None:
    """Stop if a delay, a conjugation or a wrong H hides a stream."""
    shares = best_filter(data.whole, data.inputs, data.is_complex)[1]
    if H is not None:
        _check_undivided(data, shares)
        shares = np.full(x.shape[1], shares.min())
    for column in [c for c in np.argsort(shares) if shares[c] < _LITTLE][:_MOST_SEARCHED]:
        sent = x[:, column] if mask is None else np.where(mask, x[:, column], np.nan)
        name = _stream_name(int(data.stream_of_column[column]), data.streams)
        if found := misalignment(sent, matched(y, H), shares[column], (name, "received")):
            raise InputError(found)


def _check_undivided(data: RecordedSymbols, shares: Array) -> None:
    """Received symbols that were divided by H no longer follow it. Signs show that at any SNR."""
    if shares.max() > 0.9:
        return
    sent, signal = (each.signal(range(len(data))) for each in (replace(data, H=None), data))
    if sent.shape == signal.shape:
        with_H, without = (
            np.abs(np.mean(np.sign(data.received) * np.sign(own).conj(), axis=0)).mean()
            for own in (signal, sent)
        )
        if without > 1.2 * with_H + 5 / np.sqrt(len(data)):
            raise InputError(
                "received follows sent better without "
                + option("H")
                + " than with it, as if it had been divided by H already. Give it as it was before"
                + Advice(", which is received * H.", ".")
            )


def _with_law_as_sent(capture: Capture) -> Capture:
    """With probabilities that the sent symbols bear out. A pattern counts only once."""
    data, times, period = capture.symbols, capture.times, capture.period
    numbers = data.numbers
    if period is not None:
        numbers = numbers[np.unique(listed(times)[: 2 * period] % period, return_index=True)[1]]
    constellations = tuple(
        as_sent(own, numbers[:, stream], _stream_name(stream, data.streams))
        for stream, own in enumerate(data.constellations)
    )
    check_independent(numbers)
    if constellations == data.constellations:
        return capture
    return replace(capture, data=replace(data, constellations=constellations, is_measured=True))
