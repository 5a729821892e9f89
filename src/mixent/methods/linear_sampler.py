"""What the samplers of linear channels share: their draws, controls and rare-event size."""

from mixent.base.arrays import Array
from mixent.base.caching import cached_property
from mixent.inputs.draws import draw_normals, draw_points
from mixent.metrics.information import INFORMATION
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Draws, Sampler
from mixent.sampling.settings import Settings
from mixent.search.batch import Batch
from mixent.search.levels import Levels
from mixent.search.search_trees import Sent


class LinearSampler(Sampler):
    """Draws an input and a noise vector for each sample, the same for every method."""

    def __init__(
        self, batch: Batch, levels: Levels, settings: Settings, quantity: Quantity | None = None
    ) -> None:
        self.constellations, self.rows, self.levels = batch.constellations, batch.noise.rows, levels
        self.group = settings.noises_per_input
        self.footprint = 2 * self.rows + 4 * levels.columns + 40
        self._batch, self._quantity = batch, quantity
        self.is_shaped = levels.is_shaped
        self.has_rare_controls = self.is_shaped

    # These three wait until they are read, which they never are for a chunk of fading matrices.
    @cached_property
    def rare_event_size(self) -> Array:  # type: ignore[override]
        if self._quantity is None:
            # The information density at the sent vector has a tail of e^-t for each confusion.
            return 2 * INFORMATION.rare_event_size(self._batch)
        return self._quantity.rare_event_size(self._batch)

    @cached_property
    def sample_range(self) -> tuple[Array, Array] | None:  # type: ignore[override]
        return self._quantity.sample_range(self._batch) if self._quantity else None

    @cached_property
    def largest_rise(self) -> Array | None:  # type: ignore[override]
        return self._quantity.largest_rise(self._batch) if self._quantity else None

    def __getstate__(self) -> dict[str, object]:
        """A worker needs no copy of the matrices."""
        sizes = {n: getattr(self, n) for n in ("rare_event_size", "sample_range", "largest_rise")}
        return vars(self) | sizes | {"_batch": None}

    def draw(self, draws: Draws) -> tuple[Array, Array]:
        """Point numbers (samples, streams), and white noise (samples, rows)."""
        input_keys = draws.group_key if self.group > 1 else draws.key
        return draw_points(input_keys, self.constellations), draw_normals(draws.key, self.rows)

    def controls(self, sent: Sent, offset: Array | float = 0.0) -> list[Array]:
        """The Gaussian information density plus a zero-mean `offset`; the input's surprise."""
        gaussian = [sent.gaussian_density + offset] if self.levels.has_light_tails else []
        return gaussian + self.input_controls(sent)

    def input_controls(self, sent: Sent) -> list[Array]:
        """The surprise of the sent vector, less its mean, where it varies."""
        return [sent.log_prior + self.levels.entropy] if self.is_shaped else []
