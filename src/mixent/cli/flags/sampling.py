"""The flags that every estimated quantity shares."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from mixent.base.errors import InputError
from mixent.cli.flags.file import option
from mixent.evaluation.options import DEFAULT_TOL, read_options
from mixent.files.results import Record
from mixent.sampling.cluster import connect

_PANEL = "Accuracy and work"


@dataclass(frozen=True)
class SamplingFlags:
    """The library's shared keyword options. `--method` is apart, as a command may take several."""

    tol: Annotated[
        float | None,
        option(
            panel=_PANEL,
            metavar="X",
            help="The accuracy wanted, as half the width of the interval. For a rate, the default "
            "is 0.005 bit per stream, and a small rate gets a narrower interval where that is "
            "cheap.",
        ),
    ] = None
    rtol: Annotated[
        float | None,
        option(
            panel=_PANEL,
            metavar="X",
            help="The accuracy wanted, as a share of the value: 0.01 asks for a half-width of 1%. "
            "With --tol as well, it is enough to meet either.",
        ),
    ] = None
    confidence: Annotated[
        float,
        option(
            panel=_PANEL,
            metavar="P",
            help="The probability that the interval holds the true value.",
        ),
    ] = 0.95
    samples: Annotated[
        float | None,
        option(
            panel=_PANEL,
            metavar="N",
            help="Draw exactly this many Monte Carlo samples, instead of sampling until --tol is "
            "met.",
        ),
    ] = None
    noises_per_input: Annotated[
        int | None,
        option(
            panel=_PANEL,
            metavar="N",
            help="How many noise vectors to draw for each input vector. The default is 1.",
        ),
    ] = None
    max_nodes: Annotated[
        float | None,
        option(
            panel=_PANEL,
            metavar="N",
            help="The work limit for each result, counted in nodes of the search tree. The default "
            "is 1.5e10. A result that reaches it has a wider interval, which still holds.",
        ),
    ] = None
    unit: Annotated[
        Literal["bits", "nats"], option(panel=_PANEL, help="The unit of rates and entropies.")
    ] = "bits"
    seed: Annotated[
        int | None,
        option(
            panel=_PANEL,
            metavar="N",
            help="The seed of the random numbers, which makes a run repeatable. By default a new "
            "one is drawn and printed.",
        ),
    ] = None
    workers: Annotated[
        int | None,
        option(
            panel=_PANEL, metavar="N", help="The number of threads. The default is one per core."
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        option(
            panel=_PANEL,
            metavar="ADDRESS",
            help="Run on the Dask cluster whose scheduler has this address.",
        ),
    ] = None

    def __post_init__(self) -> None:
        read_options(self._given(workers=self.workers), DEFAULT_TOL)  # before any file is read
        if self.seed is not None and self.seed < 0:
            raise InputError(f"--seed must be 0 or more, not {self.seed}.")
        if self.workers is not None and self.scheduler is not None:
            raise InputError("With --scheduler, the cluster sets the workers. Leave out --workers.")

    def settings(self) -> Record:
        """The options that decide the digits, bar the seed."""
        return {
            "tol": self.tol,
            **({} if self.rtol is None else {"rtol": self.rtol}),  # so that older runs resume
            "confidence": self.confidence,
            "samples": self.samples and int(self.samples),
            "noises_per_input": self.noises_per_input,
            "max_nodes": self.max_nodes and int(self.max_nodes),
            "unit": self.unit,
        }

    @contextmanager
    def options(self, seed: int) -> Iterator[dict[str, Any]]:
        """Keywords for a quantity. The cluster, if there is one, stays connected meanwhile."""
        with nullcontext() if self.scheduler is None else connect(self.scheduler) as executor:
            yield self._given(rng=seed, workers=self.workers, executor=executor)

    def _given(self, **more: Any) -> Any:
        names = "tol", "rtol", "confidence", "samples", "noises_per_input", "max_nodes", "unit"
        given = {name: getattr(self, name) for name in names} | more
        return {name: value for name, value in given.items() if value is not None}
