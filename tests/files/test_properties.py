"""Every parser reads back any matrix, and answers damage with a result or an InputError."""

import json
import struct
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from files import fuzz
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from mixent import InputError, load_channel

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def rows(H, entry, between, separator):
    return separator.join(between.join(map(entry, row)) for row in H.tolist())


def touchstone(H):
    square = np.pad(H, [(0, 4 - size) for size in H.shape])
    return "# Hz S RI R 50\n1 " + rows(square, lambda z: f"{z.real} {z.imag}", " ", "\n")


def octave_text(H):
    head = "# name: H\n# type: complex matrix\n# rows: {}\n# columns: {}\n".format(*H.shape)
    return head + rows(H, lambda z: f"({z.real},{z.imag})", " ", "\n")


def octave_binary(H):
    head = struct.pack("<i1siBBi14s3iB", 1, b"H", 0, 0, 255, 14, b"complex matrix", -2, *H.shape, 7)
    return b"Octave-1-L\0" + head + H.astype("<c16").tobytes("F")


def mathematica(H):
    entries = rows(H, lambda z: f"{z.real}{z.imag:+}*I".replace("e", "*^"), ", ", "}, {")
    return "{{" + entries + "}}"


def saved_by(write):
    return lambda H: fuzz.written("", lambda file: write(file, H))[0][1]


WRITERS = {
    "literal": lambda H: f"[{rows(H, lambda z: f'{z.real}{z.imag:+}i', ' ', '; ')}]",
    "mathematica": mathematica,
    "json": lambda H: json.dumps({"re": H.real.tolist(), "im": H.imag.tolist()}),
    "records": lambda H: (
        "\n".join(
            json.dumps({"rx": i, "tx": j, "re": z.real, "im": z.imag})
            for (i, j), z in np.ndenumerate(H)
        )
        .join("[]")
        .replace("\n", ",")
    ),
    "touchstone": touchstone,
    "octave_text": octave_text,
    "octave_binary": octave_binary,
    "matrix_market": saved_by(lambda file, H: scipy.io.mmwrite(file, H, precision=17)),
    "sparse_market": saved_by(
        lambda file, H: scipy.io.mmwrite(file, scipy.sparse.coo_array(H), precision=17)
    ),
    "mat": saved_by(lambda file, H: scipy.io.savemat(file, {"s": {"H": H}}, do_compression=True)),
    "mat_4": saved_by(lambda file, H: scipy.io.savemat(file, {"t": "a", "H": H}, format="4")),
    "table": lambda H: rows(H, lambda z: f"{z.real}{z.imag:+}i", "\t", "\r\n"),
    "samples": lambda H: H.astype(">c16").tobytes(),
}


@pytest.mark.filterwarnings("ignore:The mean")
@pytest.mark.parametrize("name", WRITERS)
@settings(
    max_examples=15,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    arrays(
        complex,
        array_shapes(min_dims=2, max_dims=2, max_side=4),
        elements=st.complex_numbers(max_magnitude=1e300),
    )
)
def test_any_matrix_reads_back_exactly(name, H):
    content = WRITERS[name](H)
    Path("f").write_bytes(content.encode() if isinstance(content, str) else content)
    rx, tx = (range(1, size + 1) for size in H.shape)
    options = {
        "touchstone": {"rx_ports": rx, "tx_ports": tx},
        "samples": {"datatype": "cf64_be", "axes": "batch"},
    }
    found = load_channel("f", **options.get(name, {}))
    np.testing.assert_array_equal(found.reshape(H.shape) if name in options else found, H)


@pytest.mark.parametrize("parser", fuzz.OURS)
def test_damage_ends_in_a_result_or_an_input_error(parser, monkeypatch):
    monkeypatch.setattr("mixent.files.budget.MAX_DECODED_BYTES", fuzz.DECODED_BYTES)
    fuzz.prepare_folder()
    results = [fuzz.run(parser, number) for number in range(100)]
    assert 0 in results
    assert any(results)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [(176, 99, "damaged"), (176, 0, "damaged"), (164, 2**31 - 1, "past the limit|damaged")],
)
@pytest.mark.parametrize("content", [np.eye(2), np.array([[np.eye(2)] * 2, [1, 2]], object)])
def test_a_mat_file_is_checked_before_scipy_sees_it(content, place, value, message):
    data = bytearray(saved_by(scipy.io.savemat)({"H": content}))
    struct.pack_into("<I", data, place, value)
    Path("f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load_channel("f")


@pytest.mark.parametrize("place", [0, 4, 8, 16])
def test_so_is_one_of_version_4(place):
    data = bytearray(saved_by(partial(scipy.io.savemat, format="4"))({"H": np.eye(2), "t": "a"}))
    struct.pack_into("<I", data, 54 + place, 2**31 - 1)  # in the header of the text
    Path("f").write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        load_channel("f")


def test_a_big_endian_file_of_version_4():
    head = struct.pack(">5i2s", 1010, 1, 2, 1, 2, b"H")
    Path("f").write_bytes(head + np.array([1, 2, 3, 4], ">f4").tobytes())
    np.testing.assert_array_equal(load_channel("f"), [[1 + 3j, 2 + 4j]])


def test_a_sparse_matrix_whose_columns_end_before_they_start():
    arrays = {"data": np.ones(0), "indices": np.ones(0, int), "indptr": [0, 2**30, 0]}
    np.savez("f.npz", format=b"csc", shape=[2, 2], **arrays)
    with pytest.raises(InputError, match="damaged"):
        load_channel("f.npz")
