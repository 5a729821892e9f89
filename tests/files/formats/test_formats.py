"""MAT, HDF5, NumPy, Octave, JSON and Excel files, each written here."""

import io
import json
import pickle
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from mixent.base.errors import InputError
from mixent.files.channel import load_channel
from mixent.files.source import Source
from mixent.files.variables import read_variables

H = np.array([[1 + 2j, 0, 3], [-4j, 5, 6.5]])
STACK = np.arange(24.0).reshape(2, 3, 4)
same = np.testing.assert_array_equal


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    with open(name, "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csc_matrix])
def test_mat_versions_dense_and_sparse(options, kind):
    scipy.io.savemat("h.mat", {"H": kind(H), "note": "text is no candidate"}, **options)
    same(load_channel("h.mat"), H)


def test_mat_structs_and_axes_of_length_one():
    records = np.array([(H, 1), (2 * H, 2)], dtype=[("csi", object), ("time", object)])
    scipy.io.savemat("h.mat", {"run": {"room": {"H": STACK[:, :1]}}, "packets": records})
    assert set(read_variables(Source("h.mat"))) == {"run.room.H", "packets.csi", "packets.time"}
    assert load_channel("h.mat", var="run.room.H", axes="rx,tx,batch").shape == (4, 2, 1)
    same(load_channel("h.mat", var="packets.csi"), [H, 2 * H])
    same(load_channel("h.mat", var="packets{2}.csi"), 2 * H)
    with pytest.raises(InputError, match=r"is a struct.*run\.room\.H"):
        load_channel("h.mat", var="run")


def test_mat_version_7_3():
    def store(group, name, array, kind="double"):
        array = array.T
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        dataset = group.create_dataset(name, data=array)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File("h.mat", "w", userblock_size=512) as file:
        store(file.create_group("s"), "H", H)
        store(file, "stack", STACK[:, :1])
        store(file, "name", np.array([[104, 105]], np.uint16), "char")
        store(file, "none", np.array([0, 0], np.uint64)).attrs["MATLAB_empty"] = 1
        links = [store(file, f"#refs#/{k}", k * H).ref for k in (1, 2)]
        store(file, "cells", np.array([links], dtype=h5py.ref_dtype), "cell")
        sparse, group = scipy.sparse.csc_array(H.real), file.create_group("sparse")
        group.attrs["MATLAB_sparse"] = 2
        group["data"], group["ir"], group["jc"] = sparse.data, sparse.indices, sparse.indptr
    with open("h.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    same(load_channel("h.mat", var="s.H"), H)
    same(load_channel("h.mat", var="stack", axes="batch,rx,tx"), STACK[:, :1])
    same(load_channel("h.mat", var="cells"), [H, 2 * H])
    same(load_channel("h.mat", var="sparse"), H.real)
    for name, message in (("name", "holds text"), ("none", "is empty")):
        with pytest.raises(InputError, match=message):
            load_channel("h.mat", var=name)


def test_plain_hdf5_keeps_its_order_and_follows_no_link_out():
    with h5py.File("other.h5", "w") as file:
        file["G"] = H
    with h5py.File("h.h5", "w") as file:
        file["site/H"] = H
        file["site/loop"] = file["site"]
        file["outside"] = h5py.ExternalLink("other.h5", "G")
    same(load_channel("h.h5"), H)
    same(load_channel("h.h5", var="/site/H"), H)


def test_octave_hdf5_is_transposed():
    with h5py.File("h.h5", "w") as file:
        file["H/type"] = np.bytes_("complex matrix")
        file["H/value"] = np.rec.fromarrays([H.real.T, H.imag.T], names="real,imag")
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1
    same(load_channel("h.h5"), H)


def test_numpy_files():
    np.save("h.npy", np.asfortranarray(H.astype(">c8")))
    np.savez_compressed("parts.npz", H_real=H.real, H_imag=H.imag)
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_array(H))
    for name in ("h.npy", "parts.npz", "sparse.npz"):
        same(load_channel(name), H)
    same(load_channel("parts.npz", var="H"), H)
    same(load_channel("parts.npz", var="H_imag"), H.imag)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_nothing_is_unpickled():
    objects = np.array([Tripwire()])
    np.save("h.npy", objects)
    np.savez("h.npz", extra=objects, H=H)
    for name in ("h.npy", write("h.pkl", pickle.dumps(Tripwire()))):
        with pytest.raises(InputError, match="never loaded"):
            load_channel(name)
    same(load_channel("h.npz", var="H"), H)


OCTAVE = """# Created by Octave 9.2.0
# name: s
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: note
# type: string
# elements: 1
# length: 3
1 2

# name: H
# type: complex matrix
# rows: 2
# columns: 3
 (1,2) (0,0) (3,0)
 (0,-4) (5,0) (6.5,0)

# name: cube
# type: matrix
# ndims: 3
 2 1 2
 1
 2
 3
 4

# name: cells
# type: cell
# rows: 1
# columns: 2
# name: <cell-element>
# type: diagonal matrix
# rows: 2
# columns: 2
1
2

# name: <cell-element>
# type: sparse matrix
# nnz: 1
# rows: 2
# columns: 2
1 2 7

# name: steps
# type: double_range
# base, limit, increment
1 6 2
"""


def test_octave_text():
    write("h.mat", OCTAVE)
    same(load_channel("h.mat", var="s.H"), H)
    same(load_channel("h.mat", var="cube", axes="rx,tx,batch"), [[[1], [2]], [[3], [4]]])
    same(load_channel("h.mat", var="cells"), [[[1, 0], [0, 2]], [[0, 7], [0, 0]]])
    same(load_channel("h.mat", var="steps"), [[1, 3, 5]])
    with pytest.raises(InputError, match="should have 6 numbers, but has 5"):
        load_channel(write("h.mat", OCTAVE.replace("(5,0) ", "")))


@pytest.mark.parametrize(
    "document",
    [
        [[str(z) for z in row] for row in H.tolist()],
        {"site": "roof", "H": {"re": H.real.tolist(), "im": H.imag.tolist()}},
        [[{"real": z.real, "imag": z.imag} for z in row] for row in H.tolist()],
    ],
)
def test_json(document):
    same(load_channel(write("h.json", json.dumps(document))), H)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[1, 2], [3, null]]", r"\[1\]\[1\] is null"),
        ("[[1, 2], [3]]", "same length"),
        ('{"H": [[1]], "H": [[2]]}', "twice"),
        ("[[1, 2],", "line 1, column 9"),
        ("[[1, NaN]]", "finite"),
    ],
)
def test_bad_json(text, message):
    with pytest.raises(InputError, match=message):
        load_channel(write("h.json", text))


def test_xlsx():
    book = openpyxl.Workbook()
    for row in (["Roof"], [], [None, "a", "b", "c"], ["rx1", "1+2i", 0, 3], ["rx2", "-4i", 5, 6.5]):
        book.active.append([None, *row])
    book.create_sheet("Notes").append(["measured twice"])
    book.save("h.xlsx")
    same(load_channel("h.xlsx"), H)
    book.create_sheet("Other").append([1, "=1+1"])
    book.save("h.xlsx")
    with pytest.raises(InputError, match="several variables"):
        load_channel("h.xlsx")
    with pytest.raises(InputError, match="row 1, column 2 holds '#formula"):
        load_channel("h.xlsx", var="Other")


@pytest.mark.parametrize("name", ["h.mat", "h.npy", "h.npz", "h.h5"])
def test_a_file_cut_short_is_an_input_error(name):
    scipy.io.savemat("h.mat", {"H": H})
    np.save("h.npy", H)
    np.savez("h.npz", H=H)
    with h5py.File("h.h5", "w") as file:
        file["H"] = H
    with open(name, "r+b") as file:
        file.truncate(len(file.read()) - 30)
    with pytest.raises(InputError, match=f"{name}: the file is damaged"):
        load_channel(name)


def test_declared_sizes_are_refused_before_they_are_allocated():
    huge = (10**6, 10**6)
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": huge}
    )
    write("h.npy", header.getvalue())
    with zipfile.ZipFile("h.npz", "w") as archive:
        archive.write("h.npy")
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("big", huge, "f8", chunks=(8, 8))
        file["small"] = H
    scipy.io.savemat("h.mat", {"H": scipy.sparse.csc_matrix((10**6, 10**4))})
    write("h.txt", "# name: H\n# type: sparse matrix\n# nnz: 0\n# rows: 999999\n# columns: 999999")
    for name in ("h.npy", "h.npz", "h.h5", "h.mat", "h.txt"):
        with pytest.raises(InputError, match="past the limit"):
            load_channel(name)
    same(load_channel("h.h5", var="small"), H)


def test_a_compressed_struct_counts_at_its_inflated_size(monkeypatch):
    scipy.io.savemat("h.mat", {"s": {"H": np.zeros((400, 400))}}, do_compression=True)
    monkeypatch.setattr("mixent.files.budget.MAX_DECODED_BYTES", 10**6)
    with pytest.raises(InputError, match="past the limit"):
        load_channel("h.mat")


def test_what_follows_a_compressed_variable_is_never_read(tmp_path):
    """SciPy would take it for a second variable, and allocate what that claims."""
    scipy.io.savemat(path := tmp_path / "f.mat", {"H": np.eye(2)})
    header, variable = path.read_bytes()[:128], path.read_bytes()[128:]
    scipy.io.savemat(path, {"G": np.ones((3, 3))})
    packed = zlib.compress(variable + path.read_bytes()[128:])
    path.write_bytes(header + np.array([15, len(packed)], "u4").tobytes() + packed)
    np.testing.assert_array_equal(load_channel(path), np.eye(2))
