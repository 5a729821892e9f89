"""Choosing the variable, ordering the axes, and stacks of cells."""

import numpy as np
import pytest
import scipy.io

import mixent as mx
from mixent.base.errors import InputError
from mixent.files.channel import load_channel
from mixent.files.selecting.selection import read_vector
from mixent.files.source import Source

STACK = np.arange(1.0, 25).reshape(2, 3, 4)
same = np.testing.assert_array_equal


@pytest.fixture
def mat(tmp_path):
    def mat(**variables):
        for name, value in variables.items():
            if isinstance(value, list):
                variables[name] = np.fromiter(value, dtype=object)
        scipy.io.savemat(tmp_path / "h.mat", variables)
        return tmp_path / "h.mat"

    return mat


def test_a_missing_file_is_both_kinds_of_error(mat):
    with pytest.raises(FileNotFoundError, match=r"Did you mean .*h\.mat") as refusal:
        load_channel(mat(H=1).with_name("hh.mat"))
    assert isinstance(refusal.value, InputError)


@pytest.mark.parametrize("source", [None, 3, "", ".", "a\0b", "x" * 5000])
def test_what_is_no_file(source):
    with pytest.raises(InputError):
        load_channel(source)


def test_several_variables_are_listed(mat):
    path = mat(fc=2.4e9, H=np.eye(2))
    with pytest.raises(InputError, match=r'H \(2x2\), fc \(1x1\).*var="H"'):
        load_channel(path)
    with pytest.raises(InputError, match=r"no variable 'h'.*H \(2x2\), fc"):
        load_channel(path, var="h")


def test_axes(mat):
    path = mat(H=STACK)
    same(load_channel(path, axes="tx,rx,batch")[3], STACK[:, :, 3].T)
    same(load_channel(path, axes=("batch", "rx", "tx")), STACK)
    same(load_channel(path, axes="reim,rx,tx"), STACK[0] + 1j * STACK[1])
    assert load_channel(path, axes="batch,rx,batch").shape == (2, 4, 3, 1)
    with pytest.raises(InputError, match=r"\(2, 3, 4\).*axes=.rx,tx,batch.*batch,rx,tx"):
        load_channel(path)
    for axes in ("rx,tx", "reim,reim,tx", "a,b,c", "batch,batch,rx,tx", "rx,reim,tx", 3):
        with pytest.raises(InputError, match=r"axes|axis"):
            load_channel(path, axes=axes)


def test_a_vector_needs_its_axis_named(tmp_path):
    np.save(tmp_path / "h.npy", [1.0, 2.0])
    with pytest.raises(InputError, match='axes="rx"'):
        load_channel(tmp_path / "h.npy")
    assert load_channel(tmp_path / "h.npy", axes="batch").shape == (2, 1, 1)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_normalize_scales_the_stack_as_a_whole(mat, scale):
    H = load_channel(mat(H=scale * STACK), axes="batch,rx,tx", normalize=True)
    np.testing.assert_allclose(H, STACK / np.sqrt(np.mean(STACK**2)))


def test_subnormal_complex_numbers_are_scaled_like_any_others():
    tiny = 2.0**-1070
    H = load_channel(f"[{tiny} {tiny}i]", normalize=True)
    np.testing.assert_allclose(H, [[1, 1j]])
    assert mx.mutual_information(mx.ISIChannel([tiny, 1j * tiny], "qpsk"), 10).upper < 1e-100
    with pytest.raises(InputError, match="Scale the points up"):
        mx.Constellation([tiny, 1j * tiny])


def test_zeros_cannot_be_normalized():
    with pytest.raises(InputError, match="all zeros"):
        load_channel("[0 0]", normalize=True)


def test_axes_describe_one_cell(mat):
    H = load_channel(mat(H=[STACK, -STACK]), axes="tx,rx,batch")
    same(H, [STACK.T, -STACK.T])


def test_cells_with_unequal_batches_make_one_stack(mat):
    H = load_channel(mat(H=[STACK, STACK[:, :, 0]]), axes="rx,tx,batch")
    same(H, np.moveaxis(STACK, 2, 0)[[0, 1, 2, 3, 0]])


@pytest.mark.filterwarnings("error")
def test_padded_rows_do_not_count_in_the_scale(mat):
    H = load_channel(mat(H=[np.full((1, 2), 3), np.full((2, 2), 3j)]), normalize=True)
    same(H, [[[1, 1], [0, 0]], [[1j, 1j], [1j, 1j]]])


def test_padded_columns_bring_a_warning(mat):
    with pytest.warns(UserWarning, match="1 to 2 streams"):
        H = load_channel(mat(H=[np.ones((1, 1)), np.ones((1, 2))]))
    same(H, [[[1, 0]], [[1, 1]]])


@pytest.mark.parametrize("cell", [np.empty((0, 0)), "lost", np.full((2, 2), np.nan)])
def test_a_bad_cell_is_named(mat, cell):
    with pytest.raises(InputError, match=r"H\{2\}"):
        load_channel(mat(H=[np.eye(2), cell]))


def test_vectors(tmp_path):
    (tmp_path / "taps.csv").write_text("re,im\n1,0\n0,-1\n")
    same(read_vector(Source(tmp_path / "taps.csv")), [1, -1j])
    same(read_vector(Source("[1 -1]")), [1, -1])
    with pytest.raises(InputError, match="one row or one column, not 2x2"):
        read_vector(Source("[1 2; 3 4]"))
