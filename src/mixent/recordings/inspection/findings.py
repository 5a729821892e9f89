"""What can be found along a recording."""

from enum import IntEnum
from typing import Literal, NamedTuple

from mixent.base.arrays import Array


class Slip(NamedTuple):
    """From `row` on, a column of the signal arrives turned by `turn` / `order` of a circle more."""

    column: int
    row: int
    turn: int
    order: int
    receiver: int | None  # the received column that carries it, if one does alone


class Damage(IntEnum):
    """What a stream is worth over some rows."""

    NONE = 0
    NOISY = 1  # the usual receiver still gains from them
    UNLIKE = 2  # the usual receiver loses by them, but one fitted to them may not
    USELESS = 3  # they are not decoded


class Stretch(NamedTuple):
    """Rows in which one column of the signal, and so some streams, are worse than elsewhere."""

    column: int
    streams: tuple[int, ...]
    rows: range
    damage: Damage
    cause: Literal["slip", "drift", "burst"]


class Findings(NamedTuple):
    """All that was found. A clean recording has none of it."""

    slips: tuple[Slip, ...] = ()
    stretches: tuple[Stretch, ...] = ()
    drifting: tuple[int, ...] = ()  # columns whose gain or phase moves outside their stretches
    dead: tuple[int, ...] = ()  # columns of which nothing arrives
    is_steady: bool = True  # false if any gain or phase moves, even too little to be worth a word
    wild: Array | None = None  # (n,): true for single rows that are far off
