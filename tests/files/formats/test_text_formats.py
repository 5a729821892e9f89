"""Julia, Mathematica, Matrix Market and gzip, and the formats that are not read."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mixent import InputError, load_channel

same = np.testing.assert_array_equal
H = np.array([[1 + 0.5j, -0.002], [-1j, 3]])


@pytest.mark.parametrize(
    "text",
    [
        "1.0 + 0.5im,-0.002 + 0.0im\n-0.0 - 1.0im,3.0 + 0.0im",
        "1.0f0 + 0.5f0im\t-2.0f-3 + 0.0f0im\n0.0f0 - 1.0f0im\t3.0f0 + 0.0f0im",
        "2\u00d72 Matrix{ComplexF64}:\n 1.0+0.5im  -0.002+0.0im\n 0.0-1.0im     3.0+0.0im",
        "ComplexF64[1.0 + 0.5im -0.002 + 0.0im; 0.0 - 1.0im 3.0 + 0.0im]",
        "[1+0.5im -2e-3; -im 3]",
        "{{1. + 0.5*I, -2.*^-3}, {-I, 3}}",
        "(* Wolfram Language *)\n{{1.` + 0.5`16. I, -0.0\\\n02},\n {0. - 1.*I, 3}}",
        "1. + 0.5*I\t-2.*^-3\n-I\t3",
    ],
)
def test_julia_and_mathematica(load, text):
    same(load(text), H)
    if text[0] in "[{C":
        same(load_channel(text), H)


@pytest.mark.parametrize("text", ["{{1, 2}, {3}}", "{{1, Sqrt[2]}}", "{{1, 2}", "{1, 2 3}"])
def test_bad_lists(load, text):
    with pytest.raises(InputError, match=r"same length|not a number|braces"):
        load(text, axes="rx,tx")


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market(tmp_path, kind):
    scipy.io.mmwrite(tmp_path / "h.mtx", kind(H))
    same(load_channel(tmp_path / "h.mtx"), H)


def test_gzip_counts_at_its_unpacked_size(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "h.txt.gz", np.tile(H, (50, 1)))
    same(load_channel(tmp_path / "h.txt.gz", axes="rx,tx")[-2:], H)
    monkeypatch.setattr("mixent.files.budget.MAX_DECODED_BYTES", 1000)
    with pytest.raises(InputError, match="past the limit"):
        load_channel(tmp_path / "h.txt.gz")


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("ARMA_MAT_TXT_FN008\n2 2\n1 0\n0 1", "Armadillo"),
        ("CITIFILE A.01.00\nVAR FREQ MAG 2\nBEGIN\n1,0\n0,1", "CITIfile"),
        ("! note\nBEGIN ACDATA\n# GHz S RI R 50\n% F n11x n11y\n1 0.5 0", "MDIF"),
        ("% note\n@relation h\n@attribute a real\n@data\n5,2\n3,4", "ARFF"),
        ("P2\n2 2\n255\n1 2\n3 4", "image"),
        ("<?xml version='1.0'?>\n5 2\n3 4", "XML"),
    ],
)
def test_another_format_is_never_a_table(load, text, what):
    with pytest.raises(InputError, match=what):
        load(text)


@pytest.mark.parametrize(
    "comment",
    [
        "# s y z",
        "# GHz S RI R 50\n# was the instrument's setting\n# a,b,c",
        "# name: roof\n# type: matrix",
        "# name: roof\n# type: measured",
        "# vtk DataFile was the source",
        "%YAML was the source",
        "%%MatrixMarket was the source",
    ],
)
def test_a_comment_never_turns_a_table_into_something_else(load, comment):
    mark = "," if "," in comment else " "
    same(load(f"{comment}\n" + "5 2 3\n4 5 6\n".replace(" ", mark)), [[5, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("array real general\n1 2\n1.5D+01\n+2.d-1", [[15, 0.2]]),
        ("array integer skew-symmetric\n2 2\n3", [[0, -3], [3, 0]]),
        ("coordinate pattern symmetric\n% note\n2 2 2\n2 1\n\n2 2", [[0, 1], [1, 1]]),
        ("coordinate real general\n1 2 0", [[0, 0]]),
        ("array real general\n1 1\n1.5x", "not a number"),
        ("array real general\n1 1\n1 2", "1 lines of 1"),
        ("array real general\n2 0", "empty"),
        ("array real symmetric\n2 1\n1\n2", "cannot be symmetric"),
        ("coordinate real general\n2 2 1\n1.5 1 1", "no index"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "both triangles"),
        ("coordinate real general\n900000 900000 0", "past the limit"),
    ],
)
def test_matrix_market_is_read_whole_or_refused(load, rest, expected):
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            load(f"%%MatrixMarket matrix {rest}")
    else:
        same(load(f"%%MatrixMarket matrix {rest}"), expected)
