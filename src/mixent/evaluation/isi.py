"""The route of an `ISIChannel`: a value per symbol at each SNR."""

from dataclasses import dataclass

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.evaluation.job import Job
from mixent.evaluation.linear import LinearRoute
from mixent.evaluation.route import Route
from mixent.methods.auto import Auto
from mixent.methods.isi.bcjr import BCJR
from mixent.methods.isi.forward_backward import ForwardBackward
from mixent.methods.isi.losses import LOSSES
from mixent.methods.isi.mean_field import MeanField, suits_mean_field
from mixent.methods.isi.windows import WindowSandwich
from mixent.methods.method import Method, Prepared
from mixent.methods.sandwich.method import Sandwich
from mixent.metrics.information import INFORMATION
from mixent.metrics.memoryless import information_limits
from mixent.metrics.quantity import Quantity
from mixent.metrics.squared_error import SQUARED_ERROR
from mixent.models.isi_channel import ISIChannel, filters_at, strongest_tap
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import Settings
from mixent.search.filters import FilterSet


@dataclass
class ISIRoute(Route):
    """Every SNR sees the same draws, which makes the curve smooth."""

    channel: ISIChannel

    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> tuple[Method, list[Averages]]:
        if quantity != INFORMATION and quantity not in LOSSES:
            raise InputError(
                f"The {quantity.title} of an ISIChannel is not available. Write a block of the "
                "convolution as a matrix, and use Channel."
            )
        settings, asked, parts = job.request.settings, job.request.method, []
        loudest = filters_at(self.channel, snr.max(), quantity.needs_labels)
        method = asked.choose_for_sequence(loudest, settings)
        # Past the trellis, samples are dear, and are drawn unasked only where they are needed.
        is_thrifty = isinstance(asked, Auto) and isinstance(method, Sandwich)
        if is_thrifty and quantity == INFORMATION and suits_mean_field(loudest):
            method = MeanField()
        find_limits = information_limits if quantity == INFORMATION else LOSSES[quantity].limits
        for point, snr_db in enumerate(snr):
            sequence = filters_at(self.channel, snr_db, quantity.needs_labels)
            floor, ceiling = np.array(find_limits(sequence, settings))[:, None]
            if is_thrifty and not settings.samples and ceiling - floor <= settings.tol:
                prepared: Prepared = Averages.certain(floor, ceiling, (floor + ceiling) / 2)
            else:
                prepared = _prepare(method, sequence, quantity, settings)
            span = point / len(snr), (point + 1) / len(snr)
            parts.append(found := job.run(prepared, np.zeros(1, int), (floor, ceiling), span))
            if quantity == SQUARED_ERROR:
                field = complex if self.channel.noise == "complex" else float
                found.extras["error_matrix"] = found.value.astype(field)[:, None, None]
        return method, parts

    def gaussian_bound(self, snr: Array) -> Array:
        return np.array([filters_at(self.channel, point).gaussian_bound for point in snr])

    def unit_gain_snr(self) -> Array:
        peak = np.abs(self.channel.taps).max()
        spread = 20 * np.log10(np.linalg.norm(self.channel.taps / peak))
        return np.asarray(LinearRoute(strongest_tap(self.channel)).unit_gain_snr() - spread)


def _prepare(
    method: Method, sequence: FilterSet, quantity: Quantity, settings: Settings
) -> Prepared:
    """A method's own hook gives the information. Two methods give each symbol's posterior too."""
    if quantity == INFORMATION:
        return method.sequence(sequence, settings)
    if isinstance(method, BCJR) and method.keeps_all_states(sequence):
        return ForwardBackward(sequence, settings, LOSSES[quantity])
    if isinstance(method, Sandwich) and method.look_ahead != "fitted":
        return WindowSandwich(sequence, settings, LOSSES[quantity], method.k)
    raise InputError(
        f'{method} does not handle the {quantity.title} of an ISIChannel. Use method="auto".'
    )
