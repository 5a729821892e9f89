"""A recording as pieces that are alike within themselves, so that each can have its own receiver.

The stretches were found with the help of what was sent. So the rate pays for them: it loses the
nats that it would take to tell a receiver where they are.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.bits import RecordedBits
from mixent.recordings.inspection.findings import Damage, Findings
from mixent.recordings.rows import Rows, halves, listed, spread_over, take
from mixent.recordings.symbols import RecordedSymbols

Recorded: TypeAlias = RecordedSymbols | RecordedBits

_BORROWED = 8192  # good rows that train the receiver of a piece too short to train its own


class Fold(NamedTuple):
    """A receiver is trained on some rows and scored on others."""

    training: range
    scored: range


@dataclass(frozen=True, eq=False)
class Piece:
    """Rows in which the same streams are damaged in the same way."""

    data: Recorded | None  # None if nothing can be decoded
    folds: tuple[Fold, ...]  # their scored rows are the last rows of `data`
    rows: Rows  # the recording's rows that those are
    streams: Array  # the recording's streams that are decoded
    bursts: tuple[int, ...] = ()  # the lengths of its stretches that came and went

    @property
    def first(self) -> int:
        """The first row of `data` that is scored."""
        return min(fold.scored.start for fold in self.folds)


def pieces_of(data: Recorded, findings: Findings, places: Array | None) -> list[Piece]:
    """The main one comes first. `places` are those of the rows in a pattern that repeats."""
    if isinstance(data, RecordedSymbols) and (findings.wild is not None or places is not None):
        repeats = 1.0 if places is None else len(data) / int(np.count_nonzero(np.bincount(places)))
        data = replace(data, wild=findings.wild, repeats=repeats)
    groups = _groups(findings, len(data), data.streams, data.fewest_rows)
    streams = np.arange(data.streams)
    if sum(map(len, next(iter(groups.values())))) < data.fewest_rows // 2:
        groups = {(Damage.NONE,) * data.streams: [range(len(data))]}
    if len(groups) == 1 and places is None and findings.is_steady:
        return [Piece(data, _both_ways(len(data)), range(len(data)), streams)]
    pieces: list[Piece] = []
    for damage, stretches in groups.items():
        rows = np.concatenate(list(map(listed, stretches)))
        is_decoded = np.less(damage, Damage.USELESS)
        if pieces and len(rows) < 2 * data.fewest_rows:
            kept = np.intersect1d(streams[np.less(damage, Damage.UNLIKE)], pieces[0].streams)
            piece = _borrowing(data, pieces[0], rows, kept)
        else:
            rows = _in_halves(rows, places, is_steady=findings.is_steady and not any(damage))
            kept = streams[is_decoded]
            piece = Piece(data.part(rows, kept), _both_ways(len(rows)), rows, kept)
        is_burst = any(damage) and (max(damage) < Damage.USELESS or not findings.slips)
        inner = [len(own) for own in stretches if own.start > 0 and own.stop < len(data)]
        pieces.append(replace(piece, bursts=tuple(inner) * is_burst))
    if pieces[0].data is None and findings.stretches:  # nothing to learn from
        return pieces_of(data, Findings(is_steady=False), places)
    return pieces


def cost_of(findings: Findings, data: Recorded) -> float:
    """The nats that it takes to tell a receiver the ends, streams and damage of each stretch."""
    each = 2 * math.log(len(data)) + data.streams * math.log(2) + math.log(2 * len(Damage))
    return each * len(findings.stretches)


def _groups(
    findings: Findings, count: int, streams: int, enough: int
) -> dict[tuple[int, ...], list[range]]:
    """The stretches with each pattern of damage to the streams, from the most rows to the fewest.

    Undamaged rows come first, if there are `enough` of them.
    """
    ends = (end for own in findings.stretches for end in (own.rows.start, own.rows.stop))
    borders = sorted({0, count, *ends})
    damage = np.zeros((len(borders) - 1, streams), int)
    for own in findings.stretches:
        inside = slice(*np.searchsorted(borders, [own.rows.start, own.rows.stop]))
        damage[inside, own.streams] = np.maximum(damage[inside, own.streams], own.damage)
    groups: dict[tuple[int, ...], list[range]] = {}
    for pattern, (start, stop) in zip(damage.tolist(), pairwise(borders), strict=True):
        groups.setdefault(tuple(pattern), []).append(range(start, stop))

    def rank(item: tuple[tuple[int, ...], list[range]]) -> tuple[bool, bool, int]:
        size = sum(map(len, item[1]))
        return size >= enough and not any(item[0]), min(item[0]) < Damage.USELESS, size

    return dict(sorted(groups.items(), key=rank, reverse=True))


def _both_ways(count: int) -> tuple[Fold, Fold]:
    first, second = halves(count)
    return Fold(second, first), Fold(first, second)


def _in_halves(rows: Array, places: Array | None, is_steady: bool) -> Array:
    """Rows in an order whose halves are alike, but share no sent symbol.

    Those of a pattern go by their place in it, so that no receiver can learn it by heart. Where
    the link changes, the earlier half would say little of the later, so rows alternate.
    """
    if places is not None:
        return rows[np.argsort(places[rows], kind="stable")]
    return rows if is_steady else np.r_[rows[::2], rows[1::2]]


def with_one_receiver(data: Recorded, pieces: list[Piece]) -> list[Piece]:
    """The same rows, with every stream decoded by the receiver of the first piece's rows."""
    main, streams = pieces[0], np.arange(data.streams)
    if isinstance(data, RecordedBits) or len(main.streams) < data.streams or main.data is None:
        return [Piece(data, _both_ways(len(data)), range(len(data)), streams)]
    wild = np.zeros(len(data), bool)
    if isinstance(main.data, RecordedSymbols) and main.data.wild is not None:
        wild[listed(main.rows)] = main.data.wild
    data = replace(data, wild=wild)
    others = (_borrowing(data, main, listed(piece.rows), streams) for piece in pieces[1:])
    return [
        main,
        *(replace(own, bursts=piece.bursts) for own, piece in zip(others, pieces[1:], strict=True)),
    ]


def _borrowing(data: Recorded, main: Piece, rows: Array, streams: Array) -> Piece:
    """A piece whose receiver is trained on some rows of the main one."""
    borrowed = take(listed(main.rows), spread_over(range(len(main.rows)), _BORROWED))
    fold = Fold(range(len(borrowed)), range(len(borrowed), len(borrowed) + len(rows)))
    return Piece(data.part(np.r_[borrowed, rows], streams), (fold,), rows, streams)
