"""A fading channel at some SNRs, as a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.kernels.layout import CALL_WORK
from mixent.methods.fading.ensemble import Ensemble, Sharing, ensemble_of
from mixent.methods.fading.matrices import GaussianMatrices, Matrices, StackMatrices, drawing_work
from mixent.methods.path import AnyPath
from mixent.methods.problem import MatrixProblem, Problem, set_up_size
from mixent.models.channel import batch_of, stack_of
from mixent.models.fading_channel import FadingChannel, example_of, gaussian_model_of
from mixent.search.batch import Batch

_AS_GOOD_AS_QUADRATURE = 1e-5  # nats per stream


@dataclass(frozen=True, eq=False)
class FadingProblem(Problem):
    """Each row is the mean over the matrices at one SNR."""

    channel: FadingChannel
    snr: Array
    paths: Sequence[AnyPath]  # from which one is chosen for the matrices
    share: Sharing

    def __len__(self) -> int:
        return len(self.snr)

    @cached_property
    def example(self) -> Batch:
        channel = example_of(self.channel)
        return batch_of(channel, stack_of(channel)[:1], self.snr.max(keepdims=True))

    @property
    def size(self) -> float:
        return set_up_size(self.example)

    @property
    def limits_work(self) -> float:
        """Of a trial matrix, or of every matrix of a stack if that takes noticeable time."""
        if self.ensemble is None or self._stack_work < CALL_WORK:
            return super().limits_work
        return self._stack_work

    @property
    def _stack_work(self) -> float:
        return len(stack_of(example_of(self.channel))) * drawing_work(self.example)

    @cached_property
    def ensemble(self) -> Ensemble | None:
        """A stack too long to go through is only drawn from, as if it were a function."""
        most = max(self.settings.allowance / 2, CALL_WORK)
        is_long = not callable(self.channel.source) and self._stack_work > most
        is_long &= not self.quantity.is_closed_form  # which has no range to sample within
        return ensemble_of(self.channel) if self.settings.takes_short_cuts and not is_long else None

    @cached_property
    def own_limits(self) -> Array:
        """Of each matrix of the ensemble: (2, matrices, SNRs)."""
        assert self.ensemble is not None
        return self.ensemble.limits(self.snr, self.quantity, self.share)

    @cached_property
    def matrices(self) -> Matrices:
        """The draws of H, with all that is known of their law."""
        given = self.channel, self.snr, self.quantity
        if not self.settings.takes_short_cuts:
            return Matrices(*given)
        if not callable(self.channel.source) and self.ensemble is not None:
            return StackMatrices(*given, self.own_limits)
        model = gaussian_model_of(self.channel)
        return Matrices(*given) if model is None else GaussianMatrices(*given, model)

    @property
    def limits_rest_on_law(self) -> bool:
        return self.ensemble is None and gaussian_model_of(self.channel) is not None

    def _rows(self, chosen: Array) -> Self:
        part = replace(self, snr=self.snr[chosen])
        if "own_limits" in vars(self):
            vars(part)["own_limits"] = self.own_limits[..., chosen]
        return part

    def _limits(self) -> tuple[Array, Array]:
        is_model = callable(self.channel.source)
        if is_model and (own := self.quantity.model_limits(self.channel, self.snr, self.example)):
            return own
        if self.ensemble is None:
            return self.matrices.limits
        return self.ensemble.mean_limits(self.own_limits)

    def terms_within_limits(self, place: Array) -> dict[str, Array]:
        if self.ensemble is None:  # they are then about the same at every matrix
            example = example_of(self.channel)
            return Ensemble.of_stack(example, stack_of(example)[:1]).terms(
                self.snr, self.quantity, place
            )
        return self.ensemble.terms(self.snr, self.quantity, place)

    def are_tight(self, floor: Array, ceiling: Array) -> Array:
        """Whether these limits are as close as an integral would be."""
        width = min(_AS_GOOD_AS_QUADRATURE * self.channel.streams, self.settings.tol)
        return np.asarray(ceiling - floor <= width)

    def at(self, batch: Batch, *, is_drawn: bool) -> MatrixProblem:
        """The same question of single matrices."""
        return MatrixProblem(self.quantity, self.method, self.settings, batch, is_drawn=is_drawn)
