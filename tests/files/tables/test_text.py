"""Delimited text and literals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixent.base.errors import InputError
from mixent.files.channel import load_channel
from mixent.files.formats.literal import parse_literal
from mixent.files.tables.numbers import parse_number

H = np.array([[1.5 + 2j, -7], [1j, 0.25 - 0.5j]])
PLAIN = "1.5+2i,-7.\ni,2.5e-1-0.5i\n"
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

pytestmark = pytest.mark.filterwarnings("ignore:The mean")


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "h.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_channel(path, **options)

    return load


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "1.5 + 2j, -7\n1j, 0.25 - 0.5j",
        "1.5 + 2i   -7 + 0i\n0 + 1i   0.25 - 0.5i",
        " (1.5e+00+2.0e+00j)  (-7.0e+00+0.0e+00j)\n (0+1j)  (0.25+-0.5j)",
        "(1.5,2) (-7,0)\n(0,1) (0.25,-0.5)",
        "(1.5,2),(-7,0)\n(0,1),(0.25,-0.5)",
        "1.5+j2,-0.7D+01\nI,0.25-0.5*I",
        PLAIN.replace("-", "\u2212"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=|\n" + PLAIN.replace(",", "|"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        ("Kanal f\u00fcr Raum B\n" + PLAIN).encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\n\n,,\n"),
        "# gains\n% at 2, 3 GHz\n" + PLAIN.replace("\n", "  # a row\n"),
        "Measured on day 3\n\ntx1,tx2\n" + PLAIN,
        '"1.5+2i","-7"\n"i","0.25-0.5i"',
        ",a,b\nrx1,1.5+2i,-7\nrx2,i,0.25-0.5i",
        ",0,1\n0,1.5+2i,-7\n1,i,0.25-0.5i",
        "id,1,2\n,,\n2_15,1.5+2i,-7\n3_15,i,0.25-0.5i",
        "h1_re,h1_im,h2_re,h2_im\n1.5,2,-7,0\n0,1,0.25,-0.5",
        "Re(a),Re(b),Im(a),Im(b)\n1.5,-7,2,0\n0,0.25,1,-0.5",
        "rx1,1.5+2i,-7\nrx2,i,0.25-0.5i",
        "re,im,re,im\nV,V,-,-\n1.5,2,-7,0\n0,1,0.25,-0.5",
        "# I1 Q1 I2 Q2\n1.5 2 -7 0\n0 1 0.25 -0.5",
        "rx,tx,re,im\n1,1,1.5,2\n2,1,0,1\n2,2,0.25,-0.5\n1,2,-7,0",
        "% saved by hand\nH = [1.5+2i, -7;\n     i, 0.25-0.5i];\n",
    ],
)
def test_every_spelling_gives_the_same_matrix(load, content):
    np.testing.assert_array_equal(load(content), H)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_what_numpy_savetxt_writes(tmp_path, delimiter):
    np.savetxt(tmp_path / "h.txt", H, delimiter=delimiter, header="a channel")
    np.testing.assert_array_equal(load_channel(tmp_path / "h.txt"), H)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n\n3,\n5,6", "row 3, column 2 is empty"),
        ("1,,2\n3,4,5", "row 1, column 2 is empty"),
        ("1\n3,4\n5,6", "row 1, column 2 is empty"),
        ("1,x,3\n4,5,6", "row 1, column 2 holds 'x'"),
        ("1.2.3\n4\n5", "row 1, column 1 holds '1.2.3'"),
        ("NaN,NaN\n1,2", "row 1, column 1 holds 'NaN'"),
        ("1,2\n#N/A,4", "row 2, column 1 holds '#N/A'"),
        ("1,2\n3,1e999", "row 2, column 2"),
        ("1,2\n3,(4.5)", "row 2, column 2"),
        ("a,1\nb,2,3\nc,4,5", "row 1, column 3 is empty"),
        ("a,1,2\nb,3,4\nTotal,4,6", "summary"),
        ("1,5;2.5\n3;4", "one decimal mark"),
        ("1,5;(2,25)\n3;4", "no brackets for minus"),
        ("a,b\n1,x", "row 2, column 2 holds 'x'"),
        ("freq,re,im\n2.4,1,0", "'freq' is not one of the parts of complex numbers"),
        ("I\n1\n2", "could be a header or data"),
        ("mag,phase\n1,0.5", "angle"),
        ("gain,im\n1,0.5", "no real part"),
        ("rx,tx,h\n1,1,5\n2,2,6", "exactly once"),
        ("", "no numbers"),
        ("only,words", "no numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0", "neither text nor"),
    ],
)
def test_bad_text_is_refused_by_place(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    ("content", "setting", "expected"),
    [
        ("0,1\n0.5,2", {"header": True}, [[0.5, 2]]),
        ("0,1\n0.5,2", {"header": False}, [[0, 1], [0.5, 2]]),
        ("i,j\n1,2", {"header": False}, [[1j, 1j], [1, 2]]),
        ("1,.5\n2,.5\n3,.5", {"row_names": True}, [[0.5]] * 3),
        ("0,707\n-0,5", {"decimal": "comma"}, [[0.707], [-0.5]]),
        ("1,707\n2,5", {"delimiter": "comma"}, [[1, 707], [2, 5]]),
        ("1,250\t3", {"decimal": "point"}, [[1250, 3]]),
        ("1 +2i\n3 -4i", {"delimiter": "space"}, [[1, 2j], [3, -4j]]),
    ],
)
def test_an_ambiguity_names_the_setting_that_ends_it(load, content, setting, expected):
    ((keyword, value),) = setting.items()
    with pytest.raises(InputError) as refusal:
        load(content)
    assert f"{keyword}={value!r}".replace("'", '"') in str(refusal.value)
    np.testing.assert_array_equal(load(content, **setting), expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[2 1; 1 1]", [[2, 1], [1, 1]]),
        ("[1 -2i; 1 - 2i, 3]", [[1, -2j], [1 - 2j, 3]]),
        ("H = [1, 2 ...\n 3];", [[1, 2, 3]]),
        ("[[2, 1], [1, 1j]]", [[2, 1], [1, 1j]]),
        ("[[1. +2.j 3.5-1.j]\n [0. +0.j 1. -1.j]]", [[1 + 2j, 3.5 - 1j], [0, 1 - 1j]]),
        ("0.5-1j", [[0.5 - 1j]]),
    ],
)
def test_literals(text, expected):
    np.testing.assert_array_equal(load_channel(text), expected)


@pytest.mark.parametrize(
    "text", ["[]", "[2", "[1 2; 3]", "[1,,2]", "[1 - 2]", "[1 2]'", "[1/2]", "[exit()]", "[nan]"]
)
def test_bad_literals(text):
    with pytest.raises(InputError) as refusal:
        load_channel(text)
    assert not isinstance(refusal.value, FileNotFoundError)


finite = st.floats(allow_nan=False, allow_infinity=False)


@seeded
@given(
    entries=st.lists(st.tuples(finite, finite), min_size=1, max_size=9),
    width=st.integers(1, 3),
    form=st.sampled_from(["{}{}{}i", "{} {} {}j", "({}{}{}j)"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|."]),
    heading=st.sampled_from(["", "# note\n", "Gains\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_matrix_in_any_dialect_reads_back_exactly(
    tmp_path_factory, entries, width, form, marks, heading, encoding
):
    matrix = np.array([complex(*entry) for entry in entries * width]).reshape(-1, width)
    lines = [
        marks[0].join(
            form.format(z.real, "-" if z.imag < 0 else "+", abs(z.imag)).replace(".", marks[1])
            for z in row
        )
        for row in matrix.tolist()
    ]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes((heading + "\r\n".join(lines)).encode(encoding))
    # In a single column, nothing tells a decimal comma from a delimiter.
    decimal = "comma" if marks[1] == "," and width == 1 else None
    np.testing.assert_array_equal(load_channel(path, decimal=decimal), matrix)


@seeded
@given(st.text('0123456789+-.eij ,;\t\n()#[]"a', max_size=25))
def test_any_text_gives_a_finite_matrix_or_a_clear_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise.txt"
    path.write_text(text)
    for source in (path, f"[{text}]"):
        try:
            matrix, message = load_channel(source, axes="rx,tx"), ""
        except InputError as error:
            matrix, message = np.eye(1), str(error)
        assert matrix.ndim == 2
        assert np.isfinite(matrix).all()
        assert "damaged" not in message


@seeded
@given(st.text("0123456789+-.ej", max_size=8))
def test_numbers_agree_with_python(text):
    try:
        expected = complex(text)
    except ValueError:
        expected = None
    if "+-" not in text and not any(f"j{c}" in text for c in "0123456789."):
        assert parse_number(text) == expected


def test_a_real_literal_stays_real():
    assert parse_literal("[1 2]").dtype == float
