"""`mixent entropy`: the differential entropy of a listed mixture."""

import os
from typing import Annotated, Any, Literal

import typer

import mixent as mx
from mixent.base.errors import InputError
from mixent.cli.flags.file import READING, FileFlags, option
from mixent.cli.flags.method import MethodFlag, parse_method
from mixent.cli.flags.output import OutputFlags, PlotFlag, save_figure
from mixent.cli.flags.sampling import SamplingFlags
from mixent.cli.report import estimate_rows
from mixent.cli.sweep import sweep
from mixent.files.mixture import read_mixture
from mixent.files.rendering import printable
from mixent.files.results import Record, fingerprint


def entropy(
    *,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A file with the variables weights, means and covariances, or a table with one "
            "row per component.",
        ),
    ],
    reading: FileFlags,
    covariance_type: Annotated[
        Literal["full", "tied", "diag", "spherical"] | None,
        option(
            panel=READING,
            metavar="TYPE",
            help="How the covariances are stored, if their shape does not tell: full (a matrix per "
            "component), tied (one matrix for all), diag (a variance per component and dimension) "
            "or spherical (a variance per component).",
        ),
    ] = None,
    component_axis: Annotated[
        Literal["first", "last"] | None,
        option(
            panel=READING,
            help="Which axis of the covariances counts the components, if it could be either. "
            "MATLAB puts it last, and NumPy first.",
        ),
    ] = None,
    means_in: Annotated[
        Literal["rows", "columns"] | None,
        option(
            panel=READING,
            help="Whether each row or each column is one component, if the means form a square "
            "matrix.",
        ),
    ] = None,
    normalize: Annotated[
        bool, option("--normalize", panel=READING, help="Scale the weights to sum to 1.")
    ] = False,
    method: MethodFlag = "auto",
    sampling: SamplingFlags,
    output: OutputFlags,
    plot: PlotFlag = None,
) -> None:
    """Compute the differential entropy of a Gaussian mixture.

    The entropy is h = -E(log f(z)), where f is the density of the mixture and z is drawn from it.
    The columns lower and upper are an interval for the true value. The default --tol is 0.005 bit.

    Give the entropy in nats, and plot the density:

    mixent entropy fitted.npz --unit nats --plot density.png
    """
    source = reading.source(file)
    output.check_plot(plot)
    estimator = parse_method(method)
    mixture = read_mixture(source, covariance_type, component_axis, normalize, means_in)
    size = mixture.dimensions * (1 + mixture.is_complex)
    if plot is not None and size > 2:
        raise InputError(f"--plot draws 1 or 2 real dimensions, not {size}. Leave it out.")

    def compute(_: None, options: dict[str, Any]) -> list[Record]:
        return estimate_rows(mx.entropy(mixture, method=estimator, **options))

    name = os.path.basename(file)[:60]
    arrays = [mixture.weights, mixture.means, mixture.covariances, mixture.pseudo_covariances]
    law = "z is complex, with covariances E[z z^H]" if mixture.is_complex else "z is real"
    settings = {
        "command": "entropy",
        "quantity": "Entropy",
        "input": {"summary": f"{name}: {mixture!r}", "file": file, "var": source.var},
        "fingerprint": fingerprint(arrays),
        "covariance_type": mixture.covariance_type,
        "conventions": [f"h = -E[log f(z)], for the whole vector; {law}."],
        "method": str(estimator),
    }
    report = sweep(
        [None],
        compute,
        settings=settings,
        sampling=sampling,
        output=output,
        label=lambda _: "Entropy",
    )
    if plot is not None:
        from mixent.cli.figures.density import draw_density

        value, lower, upper = report.arrays("value", "lower", "upper").ravel()
        title = f"{name}: entropy {value:.4f} {sampling.unit}, in [{lower:.4f}, {upper:.4f}]"
        save_figure(draw_density(mixture, printable(title)), plot)
