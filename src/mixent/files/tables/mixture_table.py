"""A listed mixture from a table with one component in each row."""

import re
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.columns import column_picks, joined_columns, role
from mixent.files.tables.parts import words
from mixent.files.values import Table

# What may follow each of these names is the dimension, or for a covariance a pair of them.
_COLUMNS = {
    "weight": r"(?:weights?|w|priors?|p|pi|prob|probability|proportion)()",
    "mean": r"(?:means?|mu)\b(.*)",
    "variance": r"(?:covariances?|covs?|variances?|var)\b(.*)",
    "deviation": r"(?:std|sd|stdev)\b(?: dev)?(.*)",
    "sigma": r"sigma\b(.*)",
    "index": r"(?:component|cluster|k)()",
}
_HEADER = "weight,mean_1,mean_2,cov_11,cov_12,cov_22"


def mixture_arguments(table: Table, is_variance: bool, source: Source) -> dict[str, Any]:
    """The arguments of `GaussianMixture`. `is_variance` settles what a column `sigma` holds."""
    found = _sorted_columns(table, source)
    if found["sigma"] and not is_variance:
        kind = "spherical" if len(found["sigma"]) == 1 else "diag"
        kind = "full" if len(found["sigma"]) > len(found["mean"]) else kind
        raise InputError(
            "sigma could be a variance or a standard deviation. If it is the variance, pass "
            f"--covariance-type {kind}. If not, head the column std."
        )
    deviations = {key: column**2 for key, column in found["deviation"].items()}
    spreads = [columns for columns in (found["variance"], found["sigma"], deviations) if columns]
    if not found["weight"] or not found["mean"] or len(spreads) != 1:
        raise InputError(
            "a mixture as a table needs a header that names the weight, the means, and either "
            f"variances or standard deviations, such as weight,mean,std or {_HEADER}."
        )
    kind, covariances = _covariances(spreads[0], list(found["mean"]))
    return {
        "weights": found["weight"][""],
        "means": np.stack(list(found["mean"].values()), axis=1),
        "covariances": covariances,
        "covariance_type": kind,
    }


def _sorted_columns(table: Table, source: Source) -> dict[str, dict[str, Array]]:
    """For each kind of column, the columns by their dimensions."""
    found: dict[str, dict[str, Array]] = {kind: {} for kind in _COLUMNS}
    unknown = []
    for name, column in joined_columns(table) if table.column_names else []:
        key = re.sub(r"\b(re|real)\b", "", words(name)).strip()
        matches = [(k, m) for k, pattern in _COLUMNS.items() if (m := re.fullmatch(pattern, key))]
        if matches:
            kind, dimensions = matches[0][0], matches[0][1][1].replace(" ", "")
            if dimensions in found[kind]:
                raise InputError(f"the column {name!r} repeats another {kind}. Keep one.")
            found[kind][dimensions] = column
        elif role(name) != "index":
            unknown.append(name)
    if unknown and found["weight"] and found["mean"]:
        kept = ",".join(name for name in column_picks(table) if name not in unknown)
        raise InputError(
            f"the column {unknown[0]!r} is not a weight, a mean or a covariance. To leave it out, "
            f"pass {source.hint('pick', f'[{kept}]')}."
        )
    return found


def _covariances(columns: dict[str, Array], dimensions: list[str]) -> tuple[str, Array]:
    if list(columns) == [""]:
        return "spherical", columns[""]
    for keys in (dimensions, [key * 2 for key in dimensions]):
        if set(columns) == set(keys):
            return "diag", np.stack([columns[key] for key in keys], axis=1)
    pairs = [(first, second) for first in dimensions for second in dimensions]
    names = {first + second for first, second in pairs}
    if len(names) < len(pairs) or not set(columns) <= names:
        raise InputError(f"the covariances are not named after the means. Name them as {_HEADER}.")
    entries = []
    for first, second in pairs:
        if first + second not in columns and second + first not in columns:
            raise InputError(f"the column cov_{first}{second} is missing. Add it.")
        given = columns.get(first + second)
        entries.append(columns[second + first].conj() if given is None else given)
    return "full", np.stack(entries, axis=1).reshape(-1, len(dimensions), len(dimensions))
