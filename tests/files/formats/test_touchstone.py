"""Touchstone's layouts, kinds of parameters and differential pairs."""

import pickle

import numpy as np
import pytest

from mixent import InputError, load_channel

same, close = np.testing.assert_array_equal, np.testing.assert_allclose
TWO_PORT = "1 11 0 21 0 12 0 22 0\n2 11 1 21 1 12 1 22 1\n"
VERSION_2 = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Number of Frequencies] 1\n"


@pytest.fixture
def network(load):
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
        ("a.s1p", "# GHz H RI R 50\n1 1 0", "need 2 ports"),
        ("a.s1p", "# GHz Z RI R 50\n1 -1 0", "no S-parameters"),
        ("a.s2p", "# GHz S Z RI\n", "option line"),
        ("a.s2p", "# GHz S RI\n1 1_0 0 1 0 1 0 1 0", "not a number"),
        ("a.s20000p", "# GHz S RI\n1 1 0", "20000 ports need"),
        ("a.ts", "[Version] 2.0\n[Number of Ports] 20000\n[Network Data]\n1 1 0", "20000 ports"),
        ("a.ts", f"{VERSION_2}[Network Data]\n{TWO_PORT}", "miscounted"),
        ("a.ts", f"{VERSION_2}[Matrix Format] Diagonal\n[Network Data]\n1 1 0", "full or lower"),
        ("a.ts", f"{VERSION_2}[Sparse Matrix Mapping]\n", "unknown"),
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


def test_a_comment_that_names_units_is_no_option_line(load):
    same(load("# GHz dB\n5 2\n3 4"), [[5, 2], [3, 4]])


def test_a_comment_that_could_be_either_heads_a_table_and_says_so(load):
    with pytest.warns(UserWarning, match=r"\.s1p"):
        same(load("# Hz S dB\n5 2 3\n6 5 6"), [[5, 2, 3], [6, 5, 6]])
    close(load("# Hz S dB\n5 20 180", "a.s1p"), [[[-10]]])


def line(matrix):
    return "1 " + " ".join(f"{z.real:.17g} {z.imag:.17g}" for z in np.ravel(matrix).astype(complex))


def version_2(matrix, kind="S", more=""):
    return (
        f"[Version] 2.0\n# GHz {kind} RI R 50\n[Number of Ports] {len(matrix)}\n"
        f"[Two-Port Data Order] 12_21\n{more}\n[Network Data]\n{line(matrix)}\n[End]"
    )


@pytest.mark.parametrize(
    ("kind", "matrix", "expected"),
    [
        ("Z", [[0.5, 0.5], [0.5, 0.5]], [[-0.5, 0.5], [0.5, -0.5]]),  # 25 ohms to ground
        ("G", [[2, -1], [1, 0]], [[-0.5, 0.5], [0.5, -0.5]]),
        ("Y", [[0.5, -0.5], [-0.5, 0.5]], [[0.5, 0.5], [0.5, 0.5]]),  # 100 ohms in series
        ("H", [[2, 1], [-1, 0]], [[0.5, 0.5], [0.5, 0.5]]),
    ],
)
def test_version_1_holds_a_resistor_divided_by_the_reference(network, kind, matrix, expected):
    close(network(f"# GHz {kind} RI R 50\n{line(np.transpose(matrix))}", "a.s2p"), [expected])


@pytest.mark.parametrize("kind", "zygh")
def test_version_2_converts_as_scikit_rf_does(network, kind):
    convert = getattr(pytest.importorskip("skrf.network"), f"s2{kind.replace('g', 'h')}")
    S = np.random.default_rng(1).normal(size=(1, 2, 4)).view(complex) / 3
    stored = convert(S, np.array([[50.0, 75.0]]))[0]
    stored = np.linalg.inv(stored) if kind == "g" else stored  # older scikit-rf has no G
    close(network(version_2(stored, kind, "[Reference] 50\n75"), "a.ts"), S, atol=1e-7)


@pytest.mark.parametrize(
    ("layout", "numbers"), [("Lower", [1, 2, 4, 3, 5, 6]), ("Upper", [1, 2, 3, 4, 5, 6])]
)
def test_a_triangle_goes_row_by_row(load, layout, numbers):
    text = (
        "[Version] 2.1\n# RI\n[Number of Ports] 3\n[Begin Information]\n[Any] 7\n"
        f"[End Information]\n[Matrix Format] {layout}\n[Network Data]\n"
    )
    found = load(text + line(numbers).replace(" ", "\n"), rx_ports="1,2,3", tx_ports="1,2,3")
    same(found, [[[1, 2, 3], [2, 4, 5], [3, 5, 6]]])


@pytest.mark.parametrize("rx", ["2-4,6-8", ["2-4", "6-8"], [(2, 4), (6, 8)]])
def test_pairs_are_scikit_rfs_differential_ports(load, rx):
    skrf = pytest.importorskip("skrf")
    S = np.random.default_rng(2).normal(size=(1, 8, 16)).view(complex) / 4
    order = np.array([1, 3, 5, 7, 2, 4, 6, 8]) - 1  # it pairs neighbours
    mixed = skrf.Network(f=[1], s=S[:, order][:, :, order], f_unit="GHz", z0=50)
    mixed.se2gmm(p=4)
    close(load(version_2(S[0]), rx_ports=rx, tx_ports="1-3, 5-7"), mixed.s[:, 2:4, :2])


def test_pairs_of_a_file_that_is_already_mixed_mode(load):
    text = version_2(np.arange(16).reshape(4, 4), more="[Mixed-Mode Order] D2,4 D1,3\nC2,4 C1,3")
    same(load(text, rx_ports="2-4", tx_ports="1-3"), [[[1]]])
    same(load(text, rx_ports="4-2", tx_ports="1-3"), [[[-1]]])
    same(load(text, rx_ports=2, tx_ports=1), [[[4]]])
    with pytest.raises(InputError, match="not among its pairs"):
        load(text, rx_ports="3-4", tx_ports="1-2")


@pytest.mark.parametrize("ports", ["1-1", "1-5", "1-2,2-3", "1-2-3", "1-", [[1, 3]]])
def test_bad_pairs(load, ports):
    with pytest.raises(InputError, match="pair is written as 1-3"):
        load(version_2(np.eye(4)), rx_ports=ports, tx_ports=1)
