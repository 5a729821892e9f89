"""Touchstone, Julia, Mathematica, Matrix Market and gzip, and the formats that are not read."""

import pickle
import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mixent import InputError, load_channel

same = np.testing.assert_array_equal
H = np.array([[1 + 0.5j, -0.002], [-1j, 3]])
TWO_PORT = "1 11 0 21 0 12 0 22 0\n2 11 1 21 1 12 1 22 1\n"
VERSION_2 = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Number of Frequencies] 1\n"


@pytest.fixture
def load(tmp_path):
    def load(text, name="h.txt", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return load_channel(tmp_path / name, **options)

    return load


@pytest.fixture
def network(load):
    pytest.importorskip("skrf")
    return lambda text, name: load(text, name, rx_ports=[1, 2], tx_ports="1,2")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.s2p", f"! note\n# GHz S RI R 50\n{TWO_PORT}"),
        ("a.txt", f"#R 75 ri s hz ! in any order\n{TWO_PORT}"),
        ("a.S2P", f"# RI\n{TWO_PORT}! noise\n1 .7 .6 69 .3\n2 2.7 .4 -33 .4"),
        ("a.ts", f"{VERSION_2}[Two-Port Data Order] 12_21\n[Network Data]\n1 11 0 12 0 21 0 22 0"),
        ("a.s2p", f"{VERSION_2}[Reference] 50\n75\n[Network Data]\n1 11 0 21 0\n12 0 22 0\n[End]"),
        ("a.s2p", "1 11 0 21 0 12 0 22 0"),
    ],
)
def test_touchstone_has_receivers_in_rows(network, name, text):
    same(network(text, name)[0], [[11, 12], [21, 22]])


@pytest.mark.parametrize("half", ["Upper", "Lower"])
def test_half_a_matrix_is_mirrored(network, half):
    keywords = f"[Two-Port Data Order] 21_12\n[Matrix Format] {half}\n[Network Data]\n"
    same(network(f"{VERSION_2}{keywords}1 11 0 7.5 0 22 0", "a.ts"), [[[11, 7.5], [7.5, 22]]])


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("ports", [1, 3, 5])
def test_what_scikit_rf_writes(tmp_path, form, ports):
    skrf = pytest.importorskip("skrf")
    S = np.random.default_rng(0).normal(size=(3, ports, 2 * ports)).view(complex)
    skrf.Network(f=[1, 2, 3], s=S, f_unit="GHz").write_touchstone(str(tmp_path / "a"), form=form)
    order = list(range(ports, 0, -1))
    found = load_channel(tmp_path / f"a.s{ports}p", rx_ports=order, tx_ports=1, pick="2:3")
    np.testing.assert_allclose(found, S[1:, ::-1, :1])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s2p", f"# GHz Y RI R 50\n{TWO_PORT}", "Y-parameters"),
        ("a.s2p", f"# GHz S RI\n{TWO_PORT}3 1 0 1 0", "frequency 3 has 4 numbers"),
        ("a.s2p", f"# GHz S RI\n{TWO_PORT}{TWO_PORT}", "does not rise"),
        ("a.s4p", f"# GHz S RI\n{TWO_PORT}", "4 ports need 32"),
        ("a.s2p", "# GHz S RI\n", "cut short"),
        ("a.s1p", "# GHz S RI\n1 1 0", "from 1 to 1"),
        ("a.s2p", "# GHz S RI\n1 1 0 nan 0 1 0 1 0", "finite"),
        ("a.csv", "1,2\n3,4", "only a Touchstone file has ports"),
    ],
)
def test_bad_touchstone(network, name, text, message):
    with pytest.raises(InputError, match=message):
        network(text, name)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_that_is_named_like_touchstone_is_not_loaded(tmp_path, protocol):
    (tmp_path / "a.s2p").write_bytes(pickle.dumps(Tripwire(), protocol))
    with pytest.raises(InputError):
        load_channel(tmp_path / "a.s2p")


def test_without_scikit_rf_the_message_says_how_to_install_it(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(InputError, match="pip install scikit-rf"):
        load(f"# GHz S RI R 50\n{TWO_PORT}")


def test_a_comment_that_names_units_is_no_option_line(load):
    same(load("# GHz dB\n5 2\n3 4"), [[5, 2], [3, 4]])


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
    same(load_channel(tmp_path / "h.txt.gz")[-2:], H)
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
