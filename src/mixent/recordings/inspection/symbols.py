"""Looking at each column of the signal for bursts, drift, wild rows, or no signal at all."""

from typing import Literal

import numpy as np

from mixent.base.arrays import Array
from mixent.recordings.fit import best_filter
from mixent.recordings.inspection.estimates import (
    WILD,
    Estimated,
    centred_signal,
    filter_of_best_window,
    filter_of_rows,
    harmless_noise,
    usual_noise,
)
from mixent.recordings.inspection.findings import Damage, Findings, Stretch
from mixent.recordings.inspection.paths import SAMPLE, noisy_rows, quiet_rows
from mixent.recordings.inspection.screening import looks_steady
from mixent.recordings.inspection.slips import find_slips, turned_rows, without_slips
from mixent.recordings.rows import equal_runs, sample_of, take
from mixent.recordings.significance import RARELY, is_significant, locally_explained
from mixent.recordings.symbols import RecordedSymbols

_PASSES = 3
_EXACT, _NEIGHBOURS = 1e-12, 64  # with the second as its usual noise, a point's neighbours are tame
_SOME_DRIFT, _MUCH_DRIFT = 0.005, 0.07  # of the noise; the second is worth a warning
_SLOW = (128, 1024, 8192, 65536)  # rows of one gain; a phase that moves faster is jitter


def inspect_symbols(data: RecordedSymbols) -> Findings:
    if looks_steady(data):
        dead = [
            column
            for column, share in enumerate(_shares(data))
            if _is_chance(share, len(data), data)
        ]
        return Findings(dead=tuple(dead))
    slips = find_slips(data)
    stretches = [
        Stretch(slip.column, _streams(data, slip.column), rows, Damage.USELESS, "slip")
        for slip, rows in turned_rows(slips, len(data))
    ]
    data = without_slips(data, slips) if slips else data
    wild, drifting, dead, is_steady = np.zeros(len(data), bool), [], [], True
    for column, signal in enumerate(centred_signal(data)):
        seen, is_good, is_unlike = _good_rows(signal, data)
        if _is_chance(float(seen.filter.gain), min(int(is_good.sum()), SAMPLE), data):
            if _turns_quickly(signal, data):
                drifting.append(column)
            elif _is_chance(_shares(data)[column], len(data), data):
                dead.append(column)
            continue
        for rows in equal_runs(is_good):
            if not is_good[rows.start]:
                damage = Damage.UNLIKE if take(is_unlike, rows).mean() > 0.5 else Damage.NOISY
                streams = _streams(data, column)
                stretches.append(Stretch(column, streams, rows, damage, _cause(seen, rows)))
        harmless = harmless_noise(data) * seen.power
        usual = usual_noise(seen.noise[sample_of(is_good, SAMPLE)]).item()
        if usual < _EXACT * seen.power:  # hard decisions, whose errors are all their noise
            usual = _NEIGHBOURS * harmless
        is_wild = is_good & (seen.noise > WILD * max(usual, harmless))
        wild |= is_wild
        drift = _drift(seen, is_good & ~is_wild, harmless)
        is_steady &= drift < _SOME_DRIFT
        if drift > _MUCH_DRIFT:
            drifting.append(column)
    found = tuple(slips), tuple(stretches), tuple(drifting), tuple(dead)
    return Findings(*found, is_steady, wild if wild.any() else None)


def _shares(data: RecordedSymbols) -> Array:
    """Of each column's power, that the received columns explain."""
    return best_filter(data.whole, data.inputs, data.is_complex)[1]


def _turns_quickly(signal: Array, data: RecordedSymbols) -> bool:
    """Whether a column that no one gain explains is there with a gain for each few rows."""
    return any(locally_explained(signal, own, 16) > 0.1 for own in data.received.T)


def _streams(data: RecordedSymbols, column: int) -> tuple[int, ...]:
    """Those that feed a column of the signal."""
    is_fed = column if data.H is None else data.H[:, column].any(axis=0)
    return tuple(np.unique(data.stream_of_column[is_fed]).tolist())


def _is_chance(share: float, rows: int, data: RecordedSymbols) -> bool:
    """Whether receivers that had nothing to do with a column could explain this share of it."""
    parts = 1 + data.is_complex
    gain = -rows * np.log1p(1e-12 - share) * parts / 2
    return not is_significant(gain, parts * data.received.shape[1], RARELY)


def _good_rows(signal: Array, data: RecordedSymbols) -> tuple[Estimated, Array, Array]:
    """A column's estimate, its good rows, and those in which it says less than nothing.

    The filter and the good rows are found from each other in turn.
    """
    columns, harmless = data.inputs // (1 + data.is_complex), harmless_noise(data)
    seen = Estimated.by(filter_of_best_window(signal, data.received), signal, data.received)
    is_good, nowhere = quiet_rows(seen.noise), np.zeros(len(data), bool)
    for _ in range(_PASSES):
        seen = Estimated.by(filter_of_rows(signal, data.received, is_good), signal, data.received)
        penalty = seen.change_penalty(is_good, columns)
        is_unlike = seen.turns(1, harmless, penalty) < 0
        is_bad = is_unlike | noisy_rows(seen.noise, is_good, penalty, harmless * seen.power)
        if np.count_nonzero(~is_bad) < data.fewest_rows // 2:
            everywhere = filter_of_rows(signal, data.received, ~nowhere)
            return Estimated.by(everywhere, signal, data.received), ~nowhere, nowhere
        was_good, is_good = is_good, ~is_bad
        if np.count_nonzero(is_good != was_good) < 0.05 * len(data):
            break
    return seen, is_good, is_unlike


def _cause(seen: Estimated, rows: range) -> Literal["drift", "burst"]:
    """Drift, if the signal is still there and its local gain explains most of the error."""
    x, z, error = (take(each, rows) for each in (seen.signal, seen.estimate, seen.error))
    is_drift = locally_explained(x, error, 32) > 0.4 and locally_explained(x, z, 32) > 0.25
    return "drift" if is_drift else "burst"


def _drift(seen: Estimated, is_used: Array, harmless: float) -> float:
    """The share of these rows' noise, or of `harmless`, that is a slowly moving gain or phase."""
    x, error = seen.signal * is_used, seen.error * is_used
    noise = float(seen.noise @ is_used) / np.count_nonzero(is_used)
    sizes = [size for size in _SLOW if 2 * size <= len(x)] or [len(x) // 2]
    return locally_explained(x, error, *sizes) * noise / max(noise, harmless)
