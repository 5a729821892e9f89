"""Looking along a recording of LLRs, for stretches in which they are far worse than elsewhere."""

import numpy as np

from mixent.recordings.bits import RecordedBits
from mixent.recordings.inspection.findings import Damage, Findings, Stretch
from mixent.recordings.inspection.paths import change_penalty, noisy_rows, quiet_rows
from mixent.recordings.rows import equal_runs, runs_in, take

_TYPICAL = 4  # the size to which the median LLR is scaled
_HARMLESS = 0.3  # nats that a row loses, below which no bit is near an error
_SURE = 3  # standard deviations by which a column's signs must be right to be worth decoding


def inspect_bits(data: RecordedBits) -> Findings:
    everywhere = range(len(data))
    scale = _TYPICAL / data.typical_size(everywhere)
    losses = np.concatenate(
        [np.minimum(data.losses(rows, scale), 30).sum(axis=0) for rows in runs_in(everywhere)]
    )
    is_good = quiet_rows(losses)
    for _ in range(2):
        is_good = ~noisy_rows(losses, is_good, change_penalty(losses, is_good, 1), _HARMLESS)
        if is_good.all() or np.count_nonzero(is_good) < data.fewest_rows // 2:
            return Findings()
    stretches = []
    for rows in equal_runs(is_good):
        if not is_good[rows.start]:
            is_right = np.sign(take(data.margins, rows)).sum(axis=0) > _SURE * len(rows) ** 0.5
            for damage, is_own in [(Damage.NOISY, is_right), (Damage.USELESS, ~is_right)]:
                if columns := tuple(np.flatnonzero(is_own).tolist()):
                    stretches.append(Stretch(0, columns, rows, damage, "burst"))
    return Findings(stretches=tuple(stretches))
