"""Write the manual's page of what works with what: python -m tests.manual.combinations

Each cell is a call on a small example, and each note is the error that the call raised.
"""

import warnings
from functools import partial

import numpy as np

import mixent as mx
from mixent.base.method_names import METHODS
from mixent.evaluation.paths import PATHS
from mixent.methods.fading.problem import FadingProblem
from mixent.methods.isi.problem import SequenceProblem
from mixent.methods.problem import MatrixProblem

from .pages import ROOT

PAGE = ROOT / "docs" / "reference" / "combinations.md"
H = np.array([[1, 0.5], [0.2, 0.9]])
SNR_DB = 3
ROUGH = {"tol": 2.0, "rng": 0, "workers": 1}
MEANS = "mutual_information", "gmi", "ngmi", "gaussian_bound", "mmse"
ERRORS = "bit_error_rate", "symbol_error_rate"
SEARCHES = "gradient", "optimize_precoder", "optimize_constellation"
TARGETS = {"mi": 1, "gmi": 1, "ngmi": 0.5, "gaussian": 1, "ber": 0.1, "ser": 0.1, "mmse": 0.5}
RECEIVERS = "separate", "lmmse", "zf", "sic", "ml"
NAMED = "sandwich", "exact", "quadrature", "grid", "bcjr", "meanfield"
PROBLEMS = {"matrices": MatrixProblem, "fading": FadingProblem, "filters": SequenceProblem}


class Started(Exception):
    """An optimiser has accepted its arguments and done its first step."""


def _stop(fraction):
    raise Started


def channels():
    rng = np.random.default_rng(0)
    sent = mx.Constellation("qpsk").points[rng.integers(4, size=(400, 2))]
    received = sent @ H.T + rng.normal(size=(400, 2, 2)) @ [0.3, 0.3j]
    return {
        "One matrix": mx.Channel(H, "qpsk"),
        "Each of a stack": mx.Channel([H, H.T], "qpsk"),
        "Mean of a stack": mx.FadingChannel([H, H.T], "qpsk"),
        "Fading model": mx.FadingChannel(mx.catalogue.rayleigh(2, 2), "qpsk"),
        "Filter": mx.ISIChannel([1, 0.5], "qpsk"),
        "Recording": mx.Recording(sent, received, "qpsk"),
    }


def call(name, channel, **keywords):
    function, metric = getattr(mx, name), keywords.get("metric", "mi")
    if name in ERRORS and isinstance(channel, mx.Recording):
        return function(channel, **keywords)
    arguments = {
        "exit_curve": (SNR_DB, 0.5),
        "required_snr": (TARGETS[metric],),
        "outage_probability": (SNR_DB, TARGETS[metric]),
    }.get(name, (SNR_DB,))
    options = ROUGH | {"required_snr": {"tol": 10.0}, "outage_probability": {"tol": 0.4}}.get(
        name, {}
    )
    options |= {"progress": _stop} if name.startswith("optimize") else {}
    return function(channel, *arguments, **options, **keywords)


class Notes:
    """The refusals so far, in order."""

    def __init__(self):
        self.texts = []

    def cell(self, *calls):
        """It says yes only if every call works. Any failure but a refusal is passed on."""
        try:
            for each in calls:
                each()
        except Started:
            pass
        except (mx.InputError, TypeError) as error:
            if isinstance(error, TypeError) and not str(error).startswith("Unknown option"):
                raise
            if str(error) not in self.texts:
                self.texts.append(str(error))
            return f"[No ({self.texts.index(str(error)) + 1})](#why-not)"
        return "Yes"


def table(corner, columns, rows):
    lines = [[corner, *columns], *([f"`{name}`", *cells] for name, cells in rows.items())]
    header, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([header, "|---" * len(lines[0]) + "|", *body])


def by_channel(notes, kinds, names):
    rows = {name: [notes.cell(partial(call, name, c)) for c in kinds.values()] for name in names}
    return table("Function", kinds, rows)


def by_receiver(notes, kinds, names):
    columns = {f'`"{name}"`': {"receiver": name} for name in RECEIVERS}
    columns |= {"`of`": {"of": [0]}, "`given`": {"given": [1]}}

    def cell(name, keywords):
        tried = ["One matrix", "Fading model"] + ["Filter"] * ("receiver" in keywords)
        tried = {"outage_probability": ["Mean of a stack"], "required_snr": tried[:1]}.get(
            name, tried
        )
        return notes.cell(*(partial(call, name, kinds[kind], **keywords) for kind in tried))

    return table("Function", columns, {n: [cell(n, k) for k in columns.values()] for n in names})


def by_metric(notes, kinds):
    def cell(name, metric):
        channel = kinds["Mean of a stack" if name == "outage_probability" else "One matrix"]
        # Shaping for the NGMI needs a fixed entropy, and moving the points alone keeps it.
        fixed = {"vary": "points"} if name == "optimize_constellation" else {}
        return notes.cell(partial(call, name, channel, metric=metric, **fixed))

    names = "required_snr", "outage_probability", *SEARCHES
    rows = {name: [cell(name, metric) for metric in TARGETS] for name in names}
    return table("Function", [f'`"{metric}"`' for metric in TARGETS], rows)


def paths():
    lines = ["| Path | For | Draws samples | Open to `method=` |", "|---|---|---|---|"]
    for path in PATHS:
        kinds = ", ".join(name for name, kind in PROBLEMS.items() if issubclass(kind, path.kind))
        methods = ", ".join(f'`"{name}"`' for name in NAMED if path.is_open_to(METHODS[name]()))
        draws = "Yes" if path.draws_samples else "No"
        lines.append(f"| {path.name} | {kinds.capitalize()} | {draws} | {methods} |")
    return "\n".join(lines)


def page():
    notes, kinds = Notes(), channels()
    names = *MEANS, "exit_curve", *ERRORS, "required_snr", "outage_probability", *SEARCHES
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mx.ConvergenceWarning)
        tables = by_channel(notes, kinds, names), by_receiver(notes, kinds, names)
        metrics = by_metric(notes, kinds)
    reasons = "\n".join(f"| {n} | {text} |" for n, text in enumerate(notes.texts, 1))
    return f"""# What works with what

<!-- Written by python -m tests.manual.combinations -->

Each cell comes from a call on a small example, and the tests repeat them all. Where a call is \
refused, [its error](#why-not) says why and what to use instead. [The commands](cli.md) call the \
same functions, and [Limits](limits.md) has the sizes.

## Channels

A matrix or a stack is a `Channel`, a mean over a stack or a model is a `FadingChannel`, and a \
filter is an `ISIChannel`. The rates of a `Recording` come from `achievable_rate`.

{tables[0]}

## Receivers

Every function has the best, joint receiver by default. `of` and `given` choose \
[some of the streams](../guides/receivers.md), so they are of no use on a filter, which has one. \
With an error rate as its metric, `required_snr` takes the receivers of `bit_error_rate`.

{tables[1]}

## Metrics

These functions take the quantity that they search or climb as `metric`.

{metrics}

## Why not

| Note | The error |
|---|---|
{reasons}

## Paths

A path is one way to compute a quantity, and `method="auto"` takes \
[the cheapest that applies](../background/short-cuts.md#which-path-answers). A result's \
`explain()` says why each of the others did not answer.

{paths()}
"""


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
