"""JSON records, JSON Lines, Parquet and Feather, and the LLRs and bits of recordings."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from mixent import InputError, load_channel, load_constellation
from mixent.files.mixture import read_mixture
from mixent.files.selecting.selection import read_array
from mixent.files.source import Source

same = np.testing.assert_array_equal
pytestmark = pytest.mark.usefixtures("in_empty_folder")


@pytest.fixture(params=["json", "lines", "parquet", "feather"])
def saved(request):
    """Save columns in each format, under a name that does not tell which."""

    def saved(**columns):
        rows = [dict(zip(columns, r, strict=True)) for r in zip(*columns.values(), strict=True)]
        if request.param == "json":
            Path("f").write_text(json.dumps(rows, indent=1))
        elif request.param == "lines":
            Path("f").write_text("".join(f"{json.dumps(row)}\r\n" for row in rows))
        else:
            module = pytest.importorskip(f"pyarrow.{request.param}")
            write = module.write_table if request.param == "parquet" else module.write_feather
            write(sys.modules["pyarrow"].table(columns), "f")
        return "f"

    return saved


def test_a_channel(saved):
    same(load_channel(saved(id=[0, 1], a=[1, 3], b=["2i", "4"])), [[1, 2j], [3, 4]])
    same(load_channel(saved(rx=[1, 0], tx=[0, 0], re=[1, 3], im=[2, 4])), [[3 + 4j], [1 + 2j]])
    same(load_channel(saved(t=[None, 1], h_re=[1, 3], h_im=[2, 4]), pick="h"), [[1 + 2j], [3 + 4j]])


def test_a_field_is_a_stack_as_in_a_struct_array(saved):
    same(load_channel(saved(t=[5, 6], h=[1, 2]), var="h"), [[[1]], [[2]]])
    same(load_channel(saved(t=[5, 6], H=[[[1, 2]], [[3, 4]]]), var="H"), [[[1, 2]], [[3, 4]]])


def test_a_constellation(saved):
    name = saved(label=["00", "01", "11", "10"], I=[-3, -1, 1, 3], Q=[1, 0, 0, 0])
    found = load_constellation(name, normalize=False)
    same(found.points, [-3 + 1j, -1, 1, 3])
    same(found.labels, [[0, 0], [0, 1], [1, 1], [1, 0]])


@pytest.mark.parametrize("more", [{"std": [1, 2]}, {"covars": [1, 4], "count": [7, 8]}])
def test_a_mixture(saved, more):
    mixture = read_mixture(Source(saved(weight=[0.5, 0.5], mean=[0, 3], **more)), None, None, False)
    same(mixture.covariances.ravel(), [1, 4])


def test_a_gap_is_refused_where_it_is_used(saved):
    with pytest.raises(InputError, match="row 2 of the column 'b'"):
        load_channel(saved(a=[1, 2], b=[3, None]))


def test_the_size_is_checked_first(saved, monkeypatch):
    name = saved(a=[0.0] * 5000, b=[0.0] * 5000)
    monkeypatch.setattr("mixent.files.budget.MAX_DECODED_BYTES", 50_000)
    with pytest.raises(InputError, match="past the limit"):
        load_channel(name)


def test_without_pyarrow_the_message_says_how_to_install_it(monkeypatch):
    Path("f").write_bytes(b"PAR1\x15")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        load_channel("f")


@pytest.mark.parametrize("rows", [1, 300])
def test_infinite_numbers_only_where_the_loader_permits_them(rows):
    Path("f").write_text("bit,llr\n" + "1,-Inf\n0,2.5\n0,inf\n" * rows)
    same(read_array(Source("f", pick="llr", infinite=True)).ravel(), [-np.inf, 2.5, np.inf] * rows)
    with pytest.raises(InputError, match="row 2, column 2"):
        load_channel("f")
    np.save("g.npy", [np.inf, np.nan])
    with pytest.raises(InputError, match="NaN"):
        read_array(Source("g.npy", infinite=True))


@pytest.mark.parametrize(
    ("text", "settings", "bits"),
    [
        ("0010\n", {}, [0, 0, 1, 0]),
        ("01" * 400, {}, [0, 1] * 400),
        ("bits\n" + "10" * 400, {}, [1, 0] * 400),
        ("001\r\n110\r\n", {}, [[0, 0, 1], [1, 1, 0]]),
        ("001\n1\n", {}, [0, 0, 1, 1]),
        ("0 1\n1 1", {}, [[0, 1], [1, 1]]),
        ("bits,llr\n01,3.5\n10,2", {"pick": "bits"}, [[0, 1], [1, 0]]),
        ('{"b": "0010", "llr": [1.5]}', {"var": "b"}, [0, 0, 1, 0]),
        ('[{"b": true, "llr": 1}, {"b": false, "llr": 2}]', {"pick": "b"}, [[1], [0]]),
    ],
)
def test_bits_as_strings_of_digits(text, settings, bits):
    Path("f").write_text(text)
    found = read_array(Source("f", bits=True, **settings))
    assert found.tolist() == bits


def test_bits_as_matlab_characters():
    scipy.io.savemat("f.mat", {"b": np.array(["001", "110"])})
    same(read_array(Source("f.mat", var="b", bits=True)), [[0, 0, 1], [1, 1, 0]])
