"""Raw samples and SigMF."""

import gzip
import hashlib
import json
import struct
import tarfile
from pathlib import Path

import numpy as np
import pytest

from mixent import InputError, load_channel
from mixent.files.selecting.selection import read_array
from mixent.files.source import Source

same = np.testing.assert_array_equal
CAPTURES = Path(__file__).parents[1] / "data" / "captures"
# Every type of the specification, with its code in `struct`.
CODES = {"f32": "f", "f64": "d", "i32": "i", "i16": "h", "u32": "I", "u16": "H"}
TYPES = {
    f"{t}_{e}e": order + c for t, c in CODES.items() for e, order in zip("lb", "<>", strict=True)
}
TYPES |= {"i8": "<b", "u8": "<B"}
pytestmark = pytest.mark.usefixtures("in_empty_folder")


def read(name, **settings):
    return read_array(Source(name, **settings))


def sigmf(data, datatype="ci8", captures=(), **fields):
    fields = {f"core:{key}": value for key, value in {"datatype": datatype, **fields}.items()}
    captures = [{f"core:{key}": value for key, value in each.items()} for each in captures]
    Path("a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    Path(fields.get("core:dataset", "a.sigmf-data")).write_bytes(data)
    return "a.sigmf-meta"


@pytest.mark.parametrize("name", TYPES)
def test_every_type_of_sigmf(name):
    order, code = TYPES[name]
    data = struct.pack(f"{order}4{code}", 1, 2, 3, 100)
    middle = 2 ** (8 * len(data) // 4 - 1) * (1 + 1j) * code.isupper()
    same(read(sigmf(data, f"r{name}")), [1, 2, 3, 100])
    same(read(sigmf(data, f"c{name}")) + middle, [1 + 2j, 3 + 100j])
    same(read("a.sigmf-data"), read("a.sigmf-data", datatype=f"c{name}"))


def test_one_capture_in_floats_and_in_integers():
    floats, integers = read(CAPTURES / "rx.cf32"), read(CAPTURES / "rx.sigmf-meta")
    assert floats[0] == pytest.approx(-0.94043919 + 0.34805313j)
    scale = np.vdot(integers, floats) / np.vdot(integers, integers)
    np.testing.assert_allclose(scale * integers, floats, atol=2 * abs(scale))


@pytest.mark.parametrize("start", [b"\x1f\x8b\0\0", b"\x80\x04\0\0", b"PK\3\4", b"\0\0\0\0"])
def test_samples_that_begin_like_another_format(start):
    data = start + struct.pack("<5I", 0, 0, 0, 2, 0)
    Path("a.cfile").write_bytes(data)
    Path("a.cf32.gz").write_bytes(gzip.compress(data))
    same(read("a.cfile"), np.frombuffer(data, "<c8"))
    same(read("a.cf32.gz"), np.frombuffer(data, "<c8"))


def test_a_suffix_does_not_turn_text_or_numpy_into_samples():
    Path("a.f32").write_text("1 2\n3 4\n")
    with open("b.cf32", "wb") as file:
        np.save(file, [[1, 2], [3, 4]])
    same(load_channel("a.f32"), load_channel("b.cf32"))


def test_channels_headers_and_a_trailer():
    data = b"HEAD" + bytes(range(8)) + b"HD" + bytes(range(8, 12)) + b"END"
    captures = [{"sample_start": 0, "header_bytes": 4}, {"sample_start": 2, "header_bytes": 2}]
    digest = hashlib.sha512(data).hexdigest()
    name = sigmf(
        data, "ci8", captures, num_channels=2, trailing_bytes=3, dataset="b.dat", sha512=digest
    )
    same(read(name), np.arange(12.0).view(complex).reshape(3, 2))


def test_an_archive():
    sigmf(bytes([1, 2, 3, 4]))
    with tarfile.open("all.sigmf", "w") as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(name, f"a/{name}")
    same(read("all.sigmf"), [1 + 2j, 3 + 4j])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"datatype": "cf16_le"}, "not a type of samples"),
        ({"datatype": "ci16"}, "byte order"),
        ({"datatype": "cf32_le"}, "no whole number"),
        ({"num_channels": 0}, "whole number from 1"),
        ({"num_channels": 10**12}, "no whole number"),
        ({"sha512": "0" * 128}, "does not match"),
        ({"dataset": "./b.dat"}, "no folder"),
        ({"captures": [{"sample_start": 9, "header_bytes": 1}]}, "do not fit"),
    ],
)
def test_bad_sigmf(fields, message):
    with pytest.raises(InputError, match=message):
        read(sigmf(bytes(4), **fields))


def test_half_a_recording():
    Path("b.sigmf-data").write_bytes(bytes(4))
    with pytest.raises(InputError, match=r"b\.sigmf-meta, is missing"):
        read("b.sigmf-data")
