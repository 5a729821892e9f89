"""Picking part of an array or a table."""

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from mixent import InputError, load_channel, load_constellation
from mixent.files.selecting.picking import pick_from_array
from mixent.files.selecting.selection import read_array
from mixent.files.source import Source

N = np.arange(24.0).reshape(2, 3, 4)
TABLE = "name,delay,tx_i,tx_q,note,gain\nfirst,0,1,2,a,5\nsecond,1,3,4,b,6.5\nthird,2,5,6,c,7"
same = np.testing.assert_array_equal


@pytest.fixture
def table(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    return lambda pick: read_array(Source(tmp_path / "t.csv", pick=pick))


@pytest.mark.parametrize(
    ("pick", "expected"),
    [
        (":,:,3", N[:, :, 2]),
        ("2,:,:", N[1]),
        ("1,1,:", N[0, :1]),
        (":,[3 1],end", N[:, [2, 0], 3]),
        (":, 2:end, end-1:-2:1", N[:, 1:, 2::-2]),
        ("complex(1,2),:,:", N[0] + 1j * N[1]),
        ("1,:,complex(1:2:end,2:2:end)", N[0, :, ::2] + 1j * N[0, :, 1::2]),
    ],
)
def test_arrays(pick, expected):
    same(pick_from_array(N, Source("n", pick=pick)), expected)


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.integers(1, 9), st.integers(1, 4), st.integers(0, 8))
def test_a_range_counts_from_1_and_includes_its_end(start, step, more):
    stop = min(9, start + more)
    picked = pick_from_array(np.arange(1, 10)[None], Source("n", pick=f"{start}:{step}:{stop}"))
    assert picked.tolist() == [[k for k in range(start, stop + 1) if (k - start) % step == 0]]


@pytest.mark.parametrize(
    ("pick", "expected"),
    [
        ("gain", [[5], [6.5], [7]]),
        (":,6", [[5], [6.5], [7]]),
        ("tx", [[1 + 2j], [3 + 4j], [5 + 6j]]),
        ("TX", [[1 + 2j], [3 + 4j], [5 + 6j]]),
        ("tx_q", [[2], [4], [6]]),
        ("2:3,complex(3,4)", [[3 + 4j], [5 + 6j]]),
        ("second,[gain delay]", [[6.5, 1]]),
        ("[third first],[tx,gain]", [[5 + 6j, 7], [1 + 2j, 5]]),
    ],
)
def test_tables_count_their_columns_as_the_file_does(table, pick, expected):
    same(table(pick), expected)


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        ("0,:", "count from 1 to 3"),
        ("2:,:", "a range such as 2:end"),
        ("1:0:2,:", "count from 1"),
        ("3:1,:", "picks no row"),
        (":,5", "no column of numbers"),
        ("loss", "or a name: delay, tx_i, tx_q, gain"),
        ("2", "one entry for each axis"),
        (":,complex(2)", "as many real parts"),
        (":,complex(tx,2)", "must be real"),
        (":,[]", "picks no column"),
        ("", "pick must be"),
        (2, "pick must be"),
    ],
)
def test_refusals(table, pick, message):
    with pytest.raises(InputError, match=message):
        table(pick)


def test_a_column_that_counts_up_raises_no_doubt_once_another_is_picked(tmp_path):
    (tmp_path / "t.csv").write_text("t,h\n0,.5\n1,.25\n2,.125")
    same(load_channel(tmp_path / "t.csv", pick="h").ravel(), [0.5, 0.25, 0.125])


def test_a_vector_of_pairs_takes_one_range(tmp_path):
    (tmp_path / "t.csv").write_text("re,im\n1,2\n3,4\n5,6")
    same(load_channel(tmp_path / "t.csv", pick="2:3").ravel(), [3 + 4j, 5 + 6j])


def test_axes_name_the_stored_array_and_what_is_left_out_may_be_nan(tmp_path):
    stored = np.where(N == 0, np.nan, N)
    scipy.io.savemat(tmp_path / "h.mat", {"H": stored, "C": np.fromiter([N, -N], object)})
    H = load_channel(tmp_path / "h.mat", var="H", pick=":,2,:", axes="rx,tx,batch")
    same(H, N[:, 1:2].transpose(2, 0, 1))
    same(load_channel(tmp_path / "h.mat", var="H", pick=":,:,2", axes="tx,rx"), N[..., 1].T)
    same(load_channel(tmp_path / "h.mat", var="C", pick=":,:,2"), [N[..., 1], -N[..., 1]])


def test_picked_rows_keep_their_labels(tmp_path):
    (tmp_path / "c.csv").write_text("x,snr,label\n-3,9,00\n-1,9,01\n1,9,11\n3,9,10")
    found = load_constellation(tmp_path / "c.csv", pick="[4 2],[x label]", normalize=False)
    same(found.points, [3, -1])
    same(found.labels, [[1, 0], [0, 1]])
