"""Excel workbooks. Each sheet is a variable."""

import zipfile
from typing import Any

import openpyxl

from mixent.base.errors import InputError
from mixent.files.budget import Budget
from mixent.files.source import Source
from mixent.files.tables.cells import Row
from mixent.files.tables.decimal_marks import with_decimal_points
from mixent.files.tables.numbers import plain
from mixent.files.tables.table import build_table
from mixent.files.values import Content, Unusable

_BYTES_PER_CELL = 64
_MAX_ROWS = 2**20  # Excel's own limit. openpyxl makes up every row before the last that is named.


def read(source: Source, budget: Budget) -> Content:
    with source.path.open("rb") as file:
        budget.spend(4 * sum(member.file_size for member in zipfile.ZipFile(file).infolist()))
        # A formula with no stored result reads as empty, so the formulas are read too.
        results, formulas = (
            openpyxl.load_workbook(file, read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        return {
            sheet.title: _table(_rows(sheet, formulas[sheet.title], budget), source)
            for sheet in results.worksheets
            if source.wants(sheet.title)
        }


def _rows(results: Any, formulas: Any, budget: Budget) -> list[Row]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some writers record a wrong size, which would cut the table
    rows = []
    for number, (values, typed) in enumerate(zip(results.values, formulas.values, strict=True), 1):
        if number > _MAX_ROWS:
            raise ValueError("a sheet has more rows than Excel allows")
        budget.spend(_BYTES_PER_CELL * max(1, len(values)))
        rows.append(Row(number, [_text(*pair) for pair in zip(values, typed, strict=True)]))
    return rows


def _text(value: object, typed: object) -> str:
    if value is None:
        return "" if typed is None else "#formula with no saved result!"
    return plain(str(value)).strip()


def _table(rows: list[Row], source: Source) -> Content:
    try:
        return build_table(with_decimal_points(rows, "\t", source), source)
    except InputError as error:
        return Unusable("sheet", str(error))
