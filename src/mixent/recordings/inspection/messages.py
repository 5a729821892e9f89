"""What was found along a recording, in words. Rows are those of received, counted from 0."""

from collections.abc import Iterator, Sequence

import numpy as np

from mixent.base.advice import Advice, option
from mixent.recordings.bits import RecordedBits
from mixent.recordings.inspection.findings import Damage, Findings, Slip, Stretch
from mixent.recordings.rows import ROWS, Rows
from mixent.recordings.symbols import RecordedSymbols

_LISTED = 4
_START = 32  # a stretch that begins within this many rows is at the start
_LOOKS_THE_SAME = ("A change of delay, or of the streams' order,", "A cycle slip")
_LEAVE_OUT = "leave them out with " + ROWS


def column_name(data: RecordedSymbols | RecordedBits, column: int) -> str:
    """What users know a column of the signal as."""
    if isinstance(data, RecordedBits):
        return "The demapper"
    if data.H is None:
        return f"Stream {data.stream_of_column[column]}"
    streams = np.unique(data.stream_of_column[data.H[:, column].any(axis=0)])
    return f"Stream {streams[0]}" if len(streams) == 1 else f"Column {column} of received"


def describe_slips(data: RecordedSymbols, slips: Sequence[Slip], times: Rows) -> list[str]:
    """For each column that slips, a sentence without its full stop."""
    texts = []
    for column in sorted({slip.column for slip in slips}):
        places = [
            f"by {(360 * slip.turn / slip.order - 180) % -360 + 180:g} degrees at row "
            f"{times[slip.row]:,}"
            for slip in slips
            if slip.column == column and slip.row
        ]
        kind = "a cycle slip" if len(places) == 1 else f"{len(places):,} cycle slips"
        texts.append(f"{column_name(data, column)} has {kind}, {_listing(places)}")
    return texts


def describe_findings(
    data: RecordedSymbols | RecordedBits, findings: Findings, times: Rows
) -> Iterator[tuple[str, str]]:
    """Each finding as a sentence, with its remedy."""
    everywhere = _rows([range(len(data))], times)
    if isinstance(data, RecordedSymbols):
        columns = dict.fromkeys(slip.column for slip in findings.slips)
        for column, text in zip(columns, describe_slips(data, findings.slips, times), strict=True):
            lost = [s.rows for s in findings.stretches if (s.column, s.cause) == (column, "slip")]
            yield (
                f"{text}, so {_rows(lost, times)} add nothing to its rate.",
                "For the rate with slips mended, use " + option("undo_slips", True) + ".",
            )
    for column in findings.dead:
        yield (
            f"{column_name(data, column)} is dead: received explains almost nothing of it in "
            f"{everywhere}, at any delay.",
            "Check that sent and received are from one run, at one sample per symbol, and that "
            "the carrier was recovered. If the stream was off, leave it out.",
        )
    for column in sorted({s.column for s in findings.stretches} | set(findings.drifting)):
        own = [s for s in findings.stretches if s.column == column and s.cause != "slip"]
        name, drifts = column_name(data, column), [s.rows for s in own if s.cause == "drift"]
        is_drifting = column in findings.drifting
        if own and _is_settling(own[0], len(data)) and not is_drifting:
            settled = int(times[min(own[0].rows.stop, len(times) - 1)])
            yield (
                f"{name} starts badly, in {_rows([own[0].rows], times)}, as if an equaliser were "
                "still settling.",
                "Those rows lower the rate. To measure the link after them, " + _LEAVE_OUT
                + Advice(f"slice({settled}, None).", f" {settled + 1}:end."),
            )  # fmt: skip
            own = [stretch for stretch in own if stretch.rows != own[0].rows]
        if drifts or is_drifting:
            where = everywhere if is_drifting else _rows(drifts, times)
            yield (
                f"{name} drifts in phase or gain, in {where}.",
                "That can lower the rate. Recover the carrier first, or give each row's gain as "
                + option("H")
                + " if the receiver knows it.",
            )
        if bursts := [stretch for stretch in own if stretch.cause == "burst"]:
            yield _describe_bursts(name, bursts, times, isinstance(data, RecordedBits))


def _is_settling(stretch: Stretch, count: int) -> bool:
    is_long_drift = stretch.cause == "drift" and len(stretch.rows) > count // 4
    return stretch.rows.start < _START and not is_long_drift


def _describe_bursts(
    name: str, bursts: list[Stretch], times: Rows, of_llrs: bool
) -> tuple[str, str]:
    rows = list(dict.fromkeys(stretch.rows for stretch in bursts))
    kind = "a burst of noise" if len(rows) == 1 else f"{len(rows):,} bursts of noise"
    remedy = "Those rows lower the rate. If they are no part of the link, " + _LEAVE_OUT + "."
    if any(stretch.damage > Damage.NOISY for stretch in bursts):
        kind += ", or no signal,"
        remedy += f" {_LOOKS_THE_SAME[of_llrs]} looks the same."
    return f"{name} has {kind} in {_rows(rows, times)}.", remedy


def _rows(stretches: Sequence[range], times: Rows) -> str:
    merged: list[range] = []
    for rows in stretches:
        is_joined = bool(merged) and merged[-1].stop == rows.start
        merged.append(range(merged.pop().start, rows.stop) if is_joined else rows)
    return "rows " + _listing([f"{times[rows[0]]:,} to {times[rows[-1]]:,}" for rows in merged])


def _listing(items: list[str]) -> str:
    if len(items) > _LISTED + 1:
        items = [*items[:_LISTED], f"{len(items) - _LISTED:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
