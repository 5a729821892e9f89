"""What each receiver gets from Gaussian inputs: log(1 + SINR), summed over the decoded streams."""

import numpy as np

from mixent.base.advice import option
from mixent.base.arrays import Array, over_peak
from mixent.base.errors import InputError
from mixent.metrics.gaussian_rate import GaussianRate
from mixent.receivers import equalizers
from mixent.search.batch import Batch
from mixent.search.filters import FilterSet
from mixent.search.spectrum import resolved_power, spectral_mean
from mixent.search.streams import Streams

# For Gaussian inputs the LMMSE filter loses nothing, so it stands for ideal detection too.
_DESIGNS = {
    "joint": equalizers.sic,
    "separate": equalizers.lmmse,
    "lmmse": equalizers.lmmse,
    "zf": equalizers.zero_forcing,
    "sic": equalizers.sic,
}


class GaussianReceiver(GaussianRate):
    def __init__(self, receiver: str, of: Streams, title: str) -> None:
        self.receiver, self.of = receiver, of
        self.name = self.title = title

    def values(self, batch: Batch) -> Array:
        return np.asarray(self._by_stream(batch).sum(axis=1))

    def log_dets(self, rows: int, columns: int) -> list[tuple[int, int, int]]:
        """By the chain rule, streams carry the log det with their columns, less that without."""
        count, design = len(self.of), _DESIGNS[self.receiver]
        if design is equalizers.zero_forcing:
            return [(count, rows - columns + 1, 1)]
        copies, together = (1, count) if design is equalizers.sic else (count, 1)
        return [(copies, rows, columns), (-copies, rows, columns - together)]

    def terms_within_limits(self, batch: Batch, place: Array | float = 0.5) -> dict[str, Array]:
        is_sum = self.receiver != "joint" and len(batch.constellations) > 1
        return {"by_stream": self._by_stream(batch)} if is_sum else {}

    def _by_stream(self, batch: Batch) -> Array:
        levels, rates = batch.stand_in_levels, np.zeros((len(batch), len(batch.constellations)))
        gain = levels.gain(levels.gain(_DESIGNS[self.receiver](batch, self.of).gain).mT)
        for kind in range(len(levels.alphabets)):
            own = levels.columns_of_kind(kind)
            blocks = gain[:, own[:, :, None], own[:, None]]
            is_round = equalizers.is_round(batch)
            ratios = np.einsum("...ii->...i", blocks) if is_round else np.linalg.eigvalsh(blocks)
            rates[:, levels.stream[levels.kind == kind]] = np.log1p(ratios.clip(0)).sum(axis=2) / 2
        return np.asarray(rates * np.isin(np.arange(rates.shape[1]), self.of))

    def sequence_limits(self, sequence: FilterSet) -> tuple[float, float]:
        """Ideal feedback loses nothing. A filter alone averages its error over frequency."""
        ideal, part = super().sequence_limits(sequence), sequence.filters[0]
        if self.receiver not in ("lmmse", "zf") or not ideal[1]:
            return ideal
        taps, asked = over_peak(part.taps), sequence.stand_in_power
        if self.receiver == "lmmse":
            power = min(asked, resolved_power(taps))
            error = spectral_mean(taps, lambda gain: 1 / (1 + power * gain))
            ratio = spectral_mean(taps, lambda gain: power * gain / (1 + power * gain)) / error
        elif resolved_power(taps) == np.inf:
            power, ratio = asked, asked / spectral_mean(taps, np.reciprocal)
        else:
            raise InputError(
                "The taps pass next to nothing at some frequency, where zero forcing has no bound "
                "on its noise. Use " + option("receiver", "lmmse") + "."
            )
        rate = sequence.peak.noise.rows / 2 * float(np.log1p(ratio))
        return rate, rate if power == asked else ideal[1]
