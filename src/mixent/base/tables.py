"""The one table renderer, for Python, notebooks and the command line.

A row is a dict. `columns` maps each key that may be shown to its format, and "" marks text. In a
row with an interval, the interval decides the digits of the value and of its ends.
"""

import html
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from mixent.base.digits import exponent_texts, rounded_text, supported_decimals

Row: TypeAlias = Mapping[str, Any]

ESTIMATE_COLUMNS = {
    "snr_db": ".10g",
    "rate": ".10g",
    "prior": ".10g",
    "index": "",
    "value": "g",
    "lower": "g",
    "upper": "g",
    "per_stream": "g",
    "approximation": "#.5g",  # its interval is only the certain limits, which support few digits
    "stderr": ".1e",
    "converged": "",
    "samples": ".0f",
    "method": "",
}
PROBABILITY_COLUMNS = {**ESTIMATE_COLUMNS, "value": "e", "lower": "e", "upper": "e"}
_ALIGNED_ON_THE_POINT = ("value", "lower", "upper", "per_stream")


def aligned_lines(rows: Iterable[Row], columns: Mapping[str, str]) -> Iterator[str]:
    """The header, then a line for each row. It goes over `rows` twice, and holds none of them."""
    sizes: dict[str, tuple[int, int]] = {}
    for row in rows:
        for key, cell in _cells(row, columns).items():
            (head, tail), (most_head, most_tail) = _split(key, cell), sizes.get(key, (0, 0))
            sizes[key] = max(most_head, len(head)), max(most_tail, len(tail))
    widths = {key: max(len(key), sum(sizes[key])) for key in columns if key in sizes}

    def line(cells: Iterable[str]) -> str:
        padded = (
            cell.rjust(width) if columns[key] else cell.ljust(width)
            for (key, width), cell in zip(widths.items(), cells, strict=True)
        )
        return "  ".join(padded).rstrip()

    # A row with many decimals widens its column, and the others' digits stand on the left.
    yield line(key.ljust(sum(sizes[key]) * (key in _ALIGNED_ON_THE_POINT)) for key in widths)
    for row in rows:
        cells = _cells(row, columns)
        parts = ((key, *_split(key, cells.get(key, "-"))) for key in widths)
        yield line(head + tail.ljust(sizes[key][1]) for key, head, tail in parts)


def html_table(caption: str, rows: Iterable[Row], columns: Mapping[str, str]) -> str:
    """The same cells as `aligned_lines`, for a notebook."""
    body = [_cells(row, columns) for row in rows]
    keys = [key for key in columns if any(key in cells for cells in body)]

    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = (line("td", (cells.get(key, "-") for key in keys)) for cells in body)
    return (
        f'<table><caption style="caption-side: top">{html.escape(caption)}</caption>'
        f"<thead>{line('th', keys)}</thead><tbody>{''.join(lines)}</tbody></table>"
    )


def _cells(row: Row, columns: Mapping[str, str]) -> dict[str, str]:
    cells = _interval_cells(row, has_exponents=columns.get("value") == "e")
    for key, specification in columns.items():
        value = row.get(key, row.get("raw", {}).get(key))
        if key not in cells and value is not None:
            cells[key] = _cell(value, specification)
    return cells


def _interval_cells(row: Row, has_exponents: bool) -> dict[str, str]:
    if row.get("value") is None or "lower" not in row or "upper" not in row:
        return {}
    # JSON has no infinity, so rows on their way there hold None for it.
    value = row["value"]
    lower = -math.inf if row["lower"] is None else row["lower"]
    upper = math.inf if row["upper"] is None else row["upper"]
    if has_exponents:
        texts = exponent_texts(value, lower, upper)
        return dict(zip(("value", "lower", "upper"), texts, strict=True))
    decimals = supported_decimals(value, lower, upper)
    cells = {
        "value": rounded_text(value, decimals),
        "lower": rounded_text(lower, decimals, -1),
        "upper": rounded_text(upper, decimals, 1),
    }
    if (each := row.get("per_stream")) is not None:
        share = each / value if each and math.isfinite(each) else 1
        cells["per_stream"] = rounded_text(
            each, supported_decimals(each, share * lower, share * upper)
        )
    return cells


def _cell(value: object, specification: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "0" if value == 0 and specification.endswith("e") else format(value, specification)


def _split(key: str, cell: str) -> tuple[str, str]:
    at = cell.find(".") if key in _ALIGNED_ON_THE_POINT else -1
    return (cell, "") if at < 0 else (cell[:at], cell[at:])
