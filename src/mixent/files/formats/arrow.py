"""Parquet and Feather tables, through pyarrow."""

from typing import Any

from mixent.base.arrays import Array
from mixent.base.errors import InputError
from mixent.files.budget import TEXT_EXPANSION, Budget
from mixent.files.formats.json_text import from_values
from mixent.files.source import Source
from mixent.files.tables.records import table_of_columns
from mixent.files.values import Content

_PANDAS_INDEX = "__index_level_"


def read(source: Source, budget: Budget) -> Content:
    try:
        import pyarrow as pa
    except ImportError:
        raise InputError(
            "this is a Parquet or Feather file, and reading one needs pyarrow. "
            "Install it with: python -m pip install pyarrow (the extra [arrow] of mixent)."
        ) from None
    with pa.OSFile(str(source.path)) as file:
        try:
            table = (_parquet if file.read(4) == b"PAR1" else _feather)(file, budget)
        except pa.ArrowMemoryError:  # a compressed buffer states its own length
            raise InputError(
                "it claims more memory than there is. Save it again, or a part of it."
            ) from None
    table.validate(full=True)  # offsets are trusted from here on
    if len(set(table.column_names)) < table.num_columns:
        raise InputError("two columns have the same name. Rename or remove one.")
    columns: dict[str, Array | list[Any]] = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.startswith(_PANDAS_INDEX):
            continue
        if pa.types.is_temporal(column.type):
            columns[name] = ["a time"] * len(column)
        elif pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            columns[name] = column.to_numpy()  # with NaN where a value is missing
        else:
            budget.spend(column.nbytes * TEXT_EXPANSION)
            is_decimal = pa.types.is_decimal(column.type)
            columns[name] = (column.cast(pa.string()) if is_decimal else column).to_pylist()
    flat = table_of_columns(columns, source)
    if flat is not None:
        return flat
    return from_values(table.select(list(columns)).to_pylist(), source)


def _parquet(file: Any, budget: Budget) -> Any:
    from pyarrow import parquet

    reader = parquet.ParquetFile(file)
    for group in map(reader.metadata.row_group, range(reader.num_row_groups)):
        for column in map(group.column, range(group.num_columns)):
            budget.spend(max(8 * column.num_values, column.total_uncompressed_size))
    return reader.read(use_threads=False)


def _feather(file: Any, budget: Budget) -> Any:
    from pyarrow import dataset, feather

    file.seek(0)
    if file.read(4) == b"FEA1":  # the first version is never compressed
        budget.spend(8 * file.size())
    else:
        stored = dataset.IpcFileFormat().make_fragment(file)
        budget.spend_array([stored.count_rows(), len(stored.physical_schema)])
    return feather.read_table(file, use_threads=False)
