"""A matrix that is listed entry by entry."""

import numpy as np

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.source import Source
from mixent.files.tables.columns import joined_columns, refuse_decibels, role
from mixent.files.values import Table


def matrix_of_entries(table: Table, source: Source) -> Array:
    """The matrix of a table with one row for each entry: rx, tx, value."""
    columns = joined_columns(table, source)
    refuse_decibels(name for name, column in columns if not np.iscomplexobj(column))
    places = [column for kind in ("rx", "tx") for name, column in columns if role(name) == kind]
    values = [column for name, column in columns if role(name) not in ("rx", "tx")]
    if len(places) == 2 and len(values) == 1:
        rx, tx = (np.unique(place, return_inverse=True)[1] for place in places)
        shape = (rx.max() + 1, tx.max() + 1)
        order = np.ravel_multi_index((rx, tx), shape)
        if np.unique(order).size == order.size == np.prod(shape):
            return values[0][np.argsort(order)].reshape(shape)
    raise InputError(
        "a list of entries needs the columns rx, tx and one value (or two parts of one), with each "
        "pair of rx and tx exactly once. Save a stack of matrices as .npy or .mat."
    )
