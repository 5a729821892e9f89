"""What a run is asked to reach, and what it may spend."""

from dataclasses import dataclass

DEFAULT_MAX_NODES = 15 * 10**9


@dataclass(frozen=True)
class Settings:
    """The options that decide a result's digits, in nats."""

    tol: float
    confidence: float = 0.95
    samples: int | None = None
    max_nodes: int | None = None
    noises_per_input: int = 1

    @property
    def budget(self) -> int:
        """Work for one result."""
        return self.max_nodes or DEFAULT_MAX_NODES

    @property
    def nodes_per_sample(self) -> int:
        """Where a search with no fixed cost must stop, so that enough samples fit the budget."""
        return max(1, min(self.budget // (self.samples or 256), 2 * 10**7))
