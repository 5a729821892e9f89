"""A listed mixture from a file with its weights, means and covariances."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.formats.matlab_objects import export_advice
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.covariances import (
    axis_of_components,
    components_first,
    require_variances,
    stored_type,
)
from mixent.files.selecting.selection import candidates, picked, select
from mixent.files.source import Source
from mixent.files.tables.mixture_table import mixture_arguments
from mixent.files.tables.numbers import ROUNDED_SUM
from mixent.files.values import CellArray, Table, Unusable, Variable, describe, record_fields
from mixent.files.variables import read_variables
from mixent.models.gaussian_mixture import GaussianMixture

# As this package, scikit-learn and MATLAB's gmdistribution name them, without case or underscores.
_NAMES = {
    "weights": ("weights", "weight", "w", "componentproportion"),
    "means": ("means", "mean", "mu"),
    "covariances": ("covariances", "covariance", "covs", "cov", "sigma"),
    "pseudo_covariances": ("pseudocovariances", "pseudocovariance"),
    "covariance_type": ("covariancetype",),
}
# Tried if none of those is there. Toolboxes with these names differ in how the means lie.
_OTHER_NAMES = {
    "weights": ("priors", "prior", "pi", "proportions"),
    "means": ("centres", "centers"),
    "covariances": ("covars", "variances"),
}


def read_mixture(
    source: Source,
    covariance_type: str | None,
    component_axis: str | None,
    normalize: bool,
    means_in: str | None = None,
) -> GaussianMixture:
    """`source.var` names the struct or the sheet that holds the mixture, if it is in one."""
    with source.named_in_errors():
        variables = read_variables(source)
        fields = record_fields(variables)
        is_struct_array = all(_named(role, fields) for role in _OTHER_NAMES)
        if is_struct_array and source.pick is None and _sums_to_one(fields, normalize):
            variables |= fields
        names = [name for name in candidates(variables) if source.var in (None, name)]
        is_alone = len(names) == 1 and not fields.keys() & variables.keys()
        if is_alone and isinstance(variables[names[0]], Table | Unusable):
            table = picked(variables[names[0]], source)
            if isinstance(table, Table):
                arguments = mixture_arguments(table, covariance_type is not None, normalize, source)
                return GaussianMixture(**arguments, normalize=normalize)
            as_array(table, names[0], source)  # says what is wrong with it
        if not candidates(variables):
            select(variables, replace(source, var=None))  # says that there are no numbers
        if source.pick is not None:
            raise InputError("only a mixture in a table has parts to pick. Leave that out.")
        found = _find(variables, source)
        stated = found.pop("covariance_type", (None, None))[1]
        arrays = {role: as_array(value, name, source) for role, (name, value) in found.items()}
        weights = arrays.pop("weights")
        if weights.size == max(weights.shape, default=1):
            weights = weights.ravel()
        means, in_columns = _means(arrays.pop("means"), weights.size, found, means_in)
        name, variable = found["covariances"]
        if name.lower().endswith("sigma") and arrays["covariances"].size == len(means):
            require_variances(name, covariance_type)
        axis = "first" if isinstance(variable, CellArray) else component_axis
        axis = axis or axis_of_components(arrays["covariances"], len(means))
        if in_columns and not isinstance(variable, CellArray):  # then so are diagonal covariances
            arrays = {k: a.T if a.shape == means.T.shape else a for k, a in arrays.items()}
        spreads = {role: components_first(a, axis, *means.shape) for role, a in arrays.items()}
        kind = covariance_type or stored_type(spreads["covariances"], stated, *means.shape)
        if in_columns and kind == "tied" and means.shape[0] == means.shape[1]:
            spreads = {role: array.T for role, array in spreads.items()}
        return GaussianMixture(weights, means, **spreads, covariance_type=kind, normalize=normalize)


def _sums_to_one(fields: dict[str, Variable], normalize: bool) -> bool:
    """If not, the records may list several mixtures, which a table can tell apart."""
    weights = fields[_named("weights", fields)[0]]
    cells = weights.items if isinstance(weights, CellArray) else []
    return normalize or bool(abs(np.sum(np.array(cells)) - 1) < ROUNDED_SUM)


def _key(name: str) -> str:
    return name.rpartition(".")[2].replace("_", "").lower()


def _named(role: str, names: Collection[str]) -> list[str]:
    usual = [name for name in names if _key(name) in _NAMES[role]]
    return usual or [name for name in names if _key(name) in _OTHER_NAMES.get(role, ())]


def _find(variables: dict[str, Variable], source: Source) -> dict[str, tuple[str, Variable]]:
    found = {}
    inside = [name for name in variables if source.var is None or name.startswith(f"{source.var}.")]
    for role, aliases in _NAMES.items():
        others = _OTHER_NAMES.get(role, ())
        names = _named(role, inside)
        if len(names) > 1:
            struct = names[0].rpartition(".")[0]
            way = f", or pick the struct that holds the mixture with {source.hint('var', struct)}"
            apart = struct and not names[1].startswith(f"{struct}.")
            raise InputError(
                f"{' and '.join(names)} could each be the {role}. Keep one{way if apart else ''}."
            )
        if names:
            found[role] = names[0], variables[names[0]]
        elif others:
            raise InputError(
                export_advice(variables)
                or f"it has no {role}: no variable is called {', '.join(aliases + others)}. "
                f"It holds {', '.join(list(variables)[:12]) or 'nothing'}. Rename one."
            )
    return found


def _means(
    stored: Array, count: int, found: dict[str, tuple[str, Variable]], means_in: str | None
) -> tuple[Array, bool]:
    """The means with one row for each component, and whether they were stored in columns."""
    name, variable = found["means"]
    is_list = isinstance(variable, CellArray) or stored.ndim < 2 or stored.shape == (1, count)
    if is_list and stored.size % count == 0:
        return stored.reshape(count, -1), False
    is_foreign = any(_key(found[role][0]) in names for role, names in _OTHER_NAMES.items())
    if means_in is None and is_foreign and stored.shape == (count, count):
        raise InputError(
            f"{name!r} is {describe(stored)}, so each row or each column could be a component. "
            "Pass --means-in rows or --means-in columns."
        )
    in_columns = means_in == "columns" if means_in else len(stored) != count
    means = stored.T if in_columns else stored
    if means.ndim != 2 or len(means) != count:
        raise InputError(
            f"{name!r} is {describe(stored)}, but there are {count} weights. "
            f"Give the means one {(means_in or 'rows')[:-1]} for each component."
        )
    return means, in_columns
