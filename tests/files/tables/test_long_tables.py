"""Reading in bulk gives the values and the messages of reading cell by cell."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixent import InputError, load_channel
from mixent.files.source import Source
from mixent.files.tables import delimited, table
from mixent.files.variables import read_variables

FORMS = ["{a}", "{a}.{b}", "-{a},{b}", "{a},{b:03}", "{a}e-{b}", "{a}+{b}i", "({a}.5-{b}j)", "{k}"]
ODD_CELLS = ["", "nan", "1e999", "x", "1.5", "1,5", "0,707", "(4.5)", "+2i", "-", "1 2", "1e", "i"]
ODD_CELLS += [
    "# 3",
    "(1,2)",
    "1+-2j",
    "j2",
    "1d2",
    "1.e1",
    "\n",
    '"7"',
    "1+j",
    "(1+2j",
    "0x1",
    "1_0",
]

pytestmark = pytest.mark.filterwarnings("ignore:.*is read as one channel")


def outcome(path, **options):
    try:
        found = read_variables(Source(path, **options))["data"]
    except InputError as error:
        return str(error)
    if not hasattr(found, "written"):
        return found
    return found.values.tolist(), found.column_names, found.row_names, found.written(0)


@settings(derandomize=True, database=None, deadline=None, max_examples=250)
@given(
    forms=st.lists(st.sampled_from(FORMS), min_size=1, max_size=3),
    delimiter=st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
    header=st.sampled_from(["", "", "# note\n", "names"]),
    ending=st.booleans(),
    odd=st.lists(st.tuples(st.integers(0, 23), st.sampled_from(ODD_CELLS)), max_size=2),
    options=st.sampled_from([{}, {}, {"decimal": "point"}, {"decimal": "comma"}, {"header": True}]),
)
def test_bulk_and_cell_by_cell_agree(
    tmp_path_factory, forms, delimiter, header, ending, odd, options
):
    rows = [[form.format(a=1 + k % 7, b=k % 5, k=k) for form in forms] for k in range(24)]
    for place, cell in odd:
        rows[place][place % len(forms)] = cell
    if header == "names":
        header = delimiter.join("abc"[: len(forms)]) + "\n"
    path = tmp_path_factory.getbasetemp() / "long.txt"
    path.write_text(header + "".join(delimiter.join(row + [""] * ending) + "\n" for row in rows))
    with mock.patch.multiple(delimited, _END_LINES=3, _BLOCK_LINES=7):
        in_bulk = outcome(path, **options)
    assert in_bulk == outcome(path, **options)


@pytest.mark.parametrize(
    ("kind", "delimiter", "decimal"),
    [(float, ",", "."), (float, " ", "."), (float, ";", ","), (complex, "\t", ".")],
)
def test_few_cells_of_a_long_table_are_read_singly(tmp_path, kind, delimiter, decimal):
    values = np.random.default_rng(0).normal(size=(5000, 4)).view(kind)
    path = tmp_path / "long.txt"
    np.savetxt(path, values, delimiter=delimiter, header="a title", newline="\r\n")
    path.write_bytes(path.read_bytes().replace(b".", decimal.encode()))
    with mock.patch.object(table, "parse_number", wraps=table.parse_number) as singly:
        np.testing.assert_array_equal(load_channel(path), values)
    assert 0 < singly.call_count < values.size / 20


def test_a_bad_cell_deep_in_a_long_table_is_placed(tmp_path):
    lines = ["0.5,1.5"] * 500
    lines[321] = "0.5,nan"
    (tmp_path / "long.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="row 322, column 2 holds 'nan'"):
        load_channel(tmp_path / "long.csv")
