"""What real Octave wrote, in each of its formats. data/octave/make.m is the script."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from mixent import InputError, load_channel
from mixent.files.selecting.arrays import as_array
from mixent.files.selecting.selection import candidates
from mixent.files.source import Source
from mixent.files.variables import read_variables

FOLDER = Path(__file__).parents[1] / "data" / "octave"
A = np.array([[1.5, -2, 0], [0.1, 4, 300]])
Z = A + 1j * np.array([[0, 1, 2], [-3, 0.2, 5]])
N = np.arange(1, 13).reshape(2, 3, 2, order="F")
PLAIN = {
    "real_scalar": [[0.1]],
    "complex_scalar": [[1 - 2j]],
    "real_matrix": A,
    "complex_matrix": Z,
    "range": [[1, 3, 5]],
    "falling_range": [[0.3, 0.3 - 0.1, 0.3 - 0.2, 0]],
    "diagonal": 2 * np.eye(2, 3),
    "complex_diagonal": np.diag([1j, 2]),
    "column_permutation": np.eye(3)[:, [1, 2, 0]],
    "row_permutation": np.eye(3)[[1, 2, 0]],
    "found": [[2, 3, 5]],
    "sparse_real": A,
    "sparse_complex": Z,
}
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
RICH = PLAIN | {
    "single_scalar": [[0.5]],
    "single_complex_scalar": [[1 - 2j]],
    "single_matrix": A,
    "single_complex_matrix": Z,
    "single_diagonal": np.diag([1, 2]),
    "single_complex_diagonal": np.diag([1j, 2]),
    "real_array": N / 4,
    "complex_array": N * (1 - 2j),
    "bool_scalar": [[1]],
    "bool_matrix": A > 1,
    "sparse_bool": A > 1,
    "sparse_zeros": np.zeros((2, 3)),
    **{f"{kind}_scalar": [[7]] for kind in INTEGERS},
    **{f"{kind}_array": np.maximum(N - 3, 0 if "u" in kind else -9) for kind in INTEGERS},
    "cells": [A, 3 * A, 2 * A, 4 * A],
    "records.H": [A, -A],
    "nested.inner.H": Z,
}
FILES = ["v4.mat", "v6.mat", "v7.mat", "text.txt", "text.txt.gz", "binary.bin", "binary.bin.gz"]
FILES += ["float_binary.bin", "hdf5.h5.gz", "float_hdf5.h5.gz"]


@cache
def variables_of(file):
    return read_variables(Source(FOLDER / file))


@pytest.mark.parametrize("file", FILES)
def test_every_numeric_type_reads_back(file):
    expected = PLAIN if file == "v4.mat" else dict(RICH)
    if "hdf5" in file:  # Octave cannot write these
        del expected["single_complex_matrix"], expected["single_complex_diagonal"]
    assert set(variables_of(file)) == set(expected)
    for name, value in expected.items():
        array = as_array(variables_of(file)[name], name, Source(file))
        assert array.shape == np.shape(value), name
        is_single = "single" in name or "float" in file
        np.testing.assert_allclose(array, value, rtol=2e-7 * is_single, atol=1e-16, err_msg=name)


@pytest.mark.parametrize("file", ["ascii.txt", "ascii_tabs.txt"])
def test_ascii(file):
    np.testing.assert_array_equal(load_channel(FOLDER / file), A)


@pytest.mark.parametrize("file", ["handles.txt", "handles.bin"])
def test_what_handles_and_strings_hold_is_no_variable(file):
    variables = variables_of(file)
    assert [name for name in candidates(variables) if "formula" not in name] == ["H", "last"]
    assert variables["H"].tolist() == [[0.1, 0.2], [0.3, 0.4]]
    assert variables["last"].tolist() == [[5]]


def test_nothing_after_an_unknown_type_is_trusted(tmp_path):
    def scalar(name, value):
        return f"# name: {name}\n# type: scalar\n{value}\n\n\n"

    path = tmp_path / "h.mat"
    unknown = "# name: x\n# type: novelty\n# parts: 1\n"
    path.write_text(scalar("H", 1) + unknown + scalar("H", 2) + scalar("G", 3))
    assert load_channel(path, var="H").item() == 1
    with pytest.raises(InputError, match=r"no variable 'G'.*an Octave novelty"):
        load_channel(path, var="G")
    with pytest.raises(InputError, match="several variables"):
        load_channel(path)
    path.write_text(scalar("H", 1) + unknown)
    assert load_channel(path).item() == 1


@pytest.mark.parametrize("file", ["text.txt", "binary.bin", "text.txt.gz"])
def test_a_file_cut_short_is_refused(tmp_path, file):
    data = (FOLDER / file).read_bytes()
    (tmp_path / file).write_bytes(data[: data.rfind(b"uint8_scalar") - 25])
    with pytest.raises(InputError, match=r"(?i)save it again"):
        load_channel(tmp_path / file, var="real_matrix")
