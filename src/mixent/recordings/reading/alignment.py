"""Pairing the rows of sent and received, once the delays and conjugations are known.

Streams may differ in delay or conjugation at the transmitter or at the receiver. With crosstalk
these are not the same thing, so each is tried, and the one that explains more is undone.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.base.real_form import real_vectors
from mixent.recordings.fit import Moments, best_filter
from mixent.recordings.reading.delays import Match, describe, find_matches, standardised
from mixent.recordings.rows import Rows, listed, take
from mixent.recordings.significance import locally_explained

_COMPARED_ROWS = 2048
_CLEARLY_MORE = 20  # nats over those rows, by which another way to align them must be better
_CHUNK = 64  # rows over which the phase is taken to hold still
_USUAL_DELAY = 1.1  # its weight, which settles ties where one stream is a delayed copy of another


@dataclass(frozen=True)
class Alignment:
    """Row t pairs row t - `delays[c]` of sent column c with row t + `skews[r]` of received r."""

    delays: Array
    conjugate_sent: Array
    skews: Array
    conjugate_received: Array

    def sources(self, column: int, times: Rows, length: int) -> Rows:
        """The rows of a sent column, which is `length` long, that go with these times."""
        delay = int(self.delays[column])
        if isinstance(times, range) and times.start >= delay and times.stop <= length + delay:
            return range(times.start - delay, times.stop - delay)
        return np.asarray((listed(times) - delay) % length)

    def received(self, received: Array, times: Rows) -> Array:
        """A copy of the received rows at these times, with skews and conjugations undone."""
        rows = np.empty((len(times), received.shape[1]), np.result_type(received, float))
        for column, skew in enumerate(self.skews):
            is_slice = isinstance(times, range) and len(times)
            own = slice(times[0] + skew, times[-1] + 1 + skew) if is_slice else listed(times) + skew
            rows[:, column] = received[own, column]
            if self.conjugate_received[column]:
                np.conjugate(rows[:, column], out=rows[:, column])
        return rows

    @classmethod
    def as_given(cls, columns: int, receivers: int) -> "Alignment":
        sent, received = np.zeros(columns, int), np.zeros(receivers, int)
        return cls(sent, sent != 0, received, received != 0)


def align(
    sent: Array, received: Array, stream_of_column: Array, *, is_matched: bool
) -> tuple[Alignment, range, list[str]]:
    """The alignment, the times at which sent explains received, and what was found in words.

    With `is_matched`, received column c is an estimate of sent column c, and must stay as it is.
    """
    x, y = ([standardised(column) for column in array.T] for array in (sent, received))
    table = [find_matches(column, y) for column in x]
    receiver_of, column_of = _pairs(table)
    found = [table[column][receiver] for column, receiver in enumerate(receiver_of)]
    names = [f"stream {stream}" for stream in stream_of_column]
    _refuse_doubt(found, names)
    best = max(found, key=lambda match: match.share * match.is_clear)
    spans = {
        column: _span(x[column], y[receiver_of[column]], match)
        for column, match in enumerate(found)
        if match.is_clear
    }
    found = [m._replace(delay=spans[c][0]) if c in spans else m for c, m in enumerate(found)]
    best = next(match for match in found if match.is_clear and match.share == best.share)
    first_column = np.searchsorted(stream_of_column, stream_of_column)
    by_sent = [found[c] if found[c].is_clear else best for c in first_column]
    by_receiver = [table[column][receiver] for receiver, column in enumerate(column_of)]
    by_receiver = [match if match.is_clear else best for match in by_receiver]
    ways = list(_ways(by_sent, by_receiver, best, len(sent), len(received)))
    if is_matched:
        ways = [way for way in ways if not way.skews.any() and not way.conjugate_received.any()]
    alignment = _best_way(ways, x, y, best.row)
    start, stop = -alignment.skews.min(initial=0), len(received) - alignment.skews.max(initial=0)
    for column, (_, span) in spans.items():
        skew = alignment.skews[receiver_of[column]]
        start, stop = max(start, span.start - skew), min(stop, span.stop - skew)
    notes = [
        _note(names[column], found[column], receiver_of[column], len(y) > 1 and not is_matched)
        for column in np.unique(first_column)
    ]
    return alignment, range(int(start), int(stop)), notes


def _pairs(table: list[list[Match]]) -> tuple[Array, Array]:
    """The received column that best shows each sent one, and the reverse. Few are used twice."""
    from scipy.optimize import linear_sum_assignment

    delays = Counter(match.delay for row in table for match in row if match.is_clear)
    usual = {delay for delay, count in delays.most_common(1) if count > 1}
    shares = np.array(
        [[m.share * m.is_clear * _USUAL_DELAY ** (m.delay in usual) for m in row] for row in table]
    )
    receiver_of, column_of = shares.argmax(axis=1), shares.argmax(axis=0)
    for column, receiver in zip(*linear_sum_assignment(shares, maximize=True), strict=True):
        if shares[column, receiver] > 0:
            receiver_of[column], column_of[receiver] = receiver, column
    return receiver_of, column_of


def _refuse_doubt(found: list[Match], names: list[str]) -> None:
    if not any(match.is_clear for match in found):
        raise InputError(
            "sent and received cannot be aligned: no delay or conjugation explains more of sent "
            "than chance would. Check that both are from one run, at one sample per symbol, and "
            "that the carrier's frequency and phase were recovered."
        )
    for name, match in zip(names, found, strict=True):
        if match.is_clear and (rival := match.rival):
            raise InputError(
                f"The alignment of {name} is in doubt: {match} explains {match.share:.0%} of it, "
                f"and {rival} explains {rival.share:.0%}. An echo, sampling between the symbols, "
                "or samples that were dropped can do this. Equalise received, or align it by hand."
            )


def _span(sent: Array, received: Array, match: Match) -> tuple[int, range]:
    """The delay of the longest stretch of received that holds sent once, and all rows that hold it.

    If sent does not come again straight before or after the match, only that one pass is used.
    If it does, it repeats, and only a part of a pass at either end may be left out.
    """
    length, count = len(sent), len(received)
    starts = range(match.delay % length - length * bool(match.delay % length), count, length)

    def rows(index: int) -> range:
        return range(max(starts[index], 0), min(starts[index] + length, count))

    def holds(index: int) -> bool:
        """With one gain, or with one for each chunk in case the phase moves."""
        own, start = rows(index), starts[index]
        x, y = sent[own.start - start : own.stop - start], take(received, own)
        x = x.conj() if match.is_conjugate else x
        return locally_explained(x, y, _CHUNK, _CHUNK * len(x)) > 0

    here, last = (match.row - starts[0]) // length, len(starts) - 1
    if not any(holds(index) for index in (here - 1, here + 1) if 0 <= index <= last):
        return starts[here], rows(here)
    first = int(here > 0 and len(rows(0)) < length and not holds(0))
    last -= here < last and len(rows(last)) < length and not holds(last)
    longest = max(range(first, min(first + 2, last + 1)), key=lambda index: len(rows(index)))
    return starts[longest], range(rows(first).start, rows(last).stop)


def _ways(
    by_sent: list[Match], by_receiver: list[Match], best: Match, length: int, count: int
) -> Iterator[Alignment]:
    """Each way to undo what was found, with the simplest first."""
    plain = Alignment.as_given(len(by_sent), len(by_receiver))
    delayed = [replace(plain, delays=np.array([match.delay for match in by_sent]))]
    skews = np.array([match.delay - best.delay for match in by_receiver])
    skews = (skews + length // 2) % length - length // 2
    if skews.any() and np.ptp(skews) < count // 4:
        delayed.append(replace(plain, delays=plain.delays + best.delay, skews=skews))
    of_sent, of_received = ([m.is_conjugate for m in each] for each in (by_sent, by_receiver))
    for way in delayed:
        yield replace(way, conjugate_received=np.array(of_received))
        if any(of_sent) or any(of_received):
            yield replace(way, conjugate_sent=np.array(of_sent))


def _best_way(ways: list[Alignment], x: list[Array], y: list[Array], row: int) -> Alignment:
    """The first that explains about as much as any, on the rows around `row`."""
    if len(ways) == 1:
        return ways[0]
    reach = min(_COMPARED_ROWS, len(x[0]), len(y[0])) // 2
    times, gains = np.arange(row - reach, row + reach), []
    for way in ways:
        sent = _shifted(x, times, -way.delays, way.conjugate_sent)
        received = _shifted(y, times, way.skews, way.conjugate_received)
        shares = best_filter(Moments.of(sent, received), sent.shape[1], True)[1]
        gains.append(-len(times) * np.log1p(1e-6 - shares).sum())
    unshared = min(max(np.abs(way.skews).sum() for way in ways), len(times) * len(y))
    chance = _CLEARLY_MORE + 4 * np.sqrt(2 * unshared)  # a skew brings in rows with other noise
    return ways[int(np.argmax(np.array(gains) > max(gains) - chance))]


def _shifted(columns: list[Array], times: Array, shifts: Array, conjugates: Array) -> Array:
    """Real-form rows."""
    each = [
        own.take(times + shift, mode="wrap") for own, shift in zip(columns, shifts, strict=True)
    ]
    return real_vectors(np.where(conjugates, np.conj(each).T, np.transpose(each)))


def _note(name: str, match: Match, receiver: int, names_column: bool) -> str:
    if not match.is_clear:
        return f"No delay was found for {name}, so it was given that of the others."
    place = f" in column {receiver} of received" * names_column
    undone = describe(match.delay, match.is_conjugate)
    how = f"{undone}, now undone" if undone else "no delay"
    return f"{name.capitalize()} arrived{place} with {how}."
