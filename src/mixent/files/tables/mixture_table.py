"""A listed mixture from a table with one component in each row."""

import re
import warnings
from typing import Any

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.columns import column_picks, joined_columns, pick_of, role
from mixent.files.tables.numbers import ROUNDED_SUM
from mixent.files.tables.parts import words
from mixent.files.values import ONLY_A_HEADER, Table

# What may follow each of these names is the dimension, or for a covariance a pair of them.
_COLUMNS = {
    "weight": r"(?:weights?|w|priors?|p|pi|prob|probability|proportion)()",
    "mean": r"(?:means?|mu)\b(.*)",
    "variance": r"(?:covariances?|covs?|variances?|var)\b(.*)",
    "deviation": r"(?:std|sd|stdev)\b(?: dev)?(.*)",
    "sigma": r"sigma\b(.*)",
}
_INDICES = ("component", "cluster", "k")
_NAMES_A_FIT = re.compile(r"\b(model|fit|mixture|gmm|run|trial)\b")
_HEADER = "weight,mean_1,mean_2,cov_11,cov_12,cov_22"


def mixture_arguments(
    table: Table, is_variance: bool, normalize: bool, source: Source
) -> dict[str, Any]:
    """The arguments of `GaussianMixture`. `is_variance` settles what a column `sigma` holds."""
    if not len(table.values):
        raise InputError(f"it holds {ONLY_A_HEADER}. Check that it is the right file.")
    found, others = _sorted_columns(table)
    if found["weight"] and found["mean"]:
        unknown = [name for name in others if role(name) != "index" and words(name) not in _INDICES]
        kept = pick_of(name for name in column_picks(table) if name not in unknown)
        groups = {
            "the first column": table.row_names or [],
            **{repr(name): cells for name, cells in (table.words | others).items()},
        }
        if several := _several_mixtures(
            found["weight"][""].real, groups, kept if unknown else ":", source
        ):
            if not normalize:
                raise InputError(several)
            warnings.warn(f"{source.name}: {several} As it is, they are pooled.", stacklevel=2)
        if unknown:
            raise InputError(
                f"the column {unknown[0]!r} is not a weight, a mean or a covariance. To leave it "
                f"out, pass {source.hint('pick', kept)}."
            )
    if found["sigma"] and not is_variance:
        kind = "spherical" if len(found["sigma"]) == 1 else "diag"
        kind = "full" if len(found["sigma"]) > len(found["mean"]) else kind
        raise InputError(
            "sigma could be a variance or a standard deviation. If it is the variance, pass "
            f"--covariance-type {kind}. If not, head the column std."
        )
    if any((column.real < 0).any() for column in found["deviation"].values()):
        raise InputError("a standard deviation is negative. If these are logarithms, convert them.")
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


def _several_mixtures(
    weights: Array, groups: dict[str, list[str]], columns: str, source: Source
) -> str | None:
    """What to do if one of the columns in `groups` tells several mixtures apart."""
    if abs(weights.sum() - 1) < ROUNDED_SUM:
        return None
    for name, cells in reversed(groups.items()):
        names, group = np.unique(cells, return_inverse=True)
        if len(names) < 2:
            continue
        are_whole = (abs(np.bincount(group, weights) - 1) < ROUNDED_SUM).all()
        if len(names) < len(cells) and (are_whole or _NAMES_A_FIT.search(words(name))):
            rows = np.flatnonzero(group == group[0]) + 1
            first = f"1:{rows[-1]}" if rows[-1] == len(rows) else f"[{' '.join(map(str, rows))}]"
            return (
                f"{name} tells {len(names)} mixtures apart. Pick the rows of one, as in "
                f"{source.hint('pick', f'{first},{columns}')} for {cells[0]!r}."
            )
    return None


def _sorted_columns(table: Table) -> tuple[dict[str, dict[str, Array]], dict[str, list[str]]]:
    """For each kind of column, the columns by their dimensions. Then the others, as text."""
    found: dict[str, dict[str, Array]] = {kind: {} for kind in _COLUMNS}
    others = {}
    for name, column in joined_columns(table) if table.column_names else []:
        key = re.sub(r"\b(re|real)\b", "", words(name)).strip()
        matches = [(k, m) for k, pattern in _COLUMNS.items() if (m := re.fullmatch(pattern, key))]
        if matches:
            kind, dimensions = matches[0][0], matches[0][1][1].replace(" ", "")
            if dimensions in found[kind]:
                raise InputError(f"the column {name!r} repeats another {kind}. Keep one.")
            found[kind][dimensions] = column
        else:
            others[name] = [f"{value:g}" for value in column]
    return found, others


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
