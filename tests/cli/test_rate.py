import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from links import record

import mixent as mx

SENT, RECEIVED = record(mx.Channel([[1, 0.2], [0.3j, 1]], "qam16"), 12, 400, 1)
BITS = np.random.default_rng(2).integers(2, size=(400, 4))
LLRS = 2 * BITS - 1 + np.random.default_rng(3).normal(size=BITS.shape)


@pytest.fixture(autouse=True)
def _files(run):
    arrays = {"tx": SENT.T, "rx": RECEIVED.T, "b": BITS, "L": LLRS}
    scipy.io.savemat("lab.mat", {**arrays, "run": arrays})
    np.save("tx.npy", SENT)
    np.save("rx.npy", RECEIVED)
    table = np.hstack([SENT, RECEIVED]).view(float)
    header = ",".join(f"{name}_{part}" for name in ("x", "y", "u", "v") for part in ("re", "im"))
    np.savetxt("lab.csv", table, delimiter=",", header=header, comments="")
    np.savetxt("bare.txt", table)


@pytest.mark.parametrize(
    "arrays",
    [
        "lab.mat --sent tx --received rx",
        "lab.mat --var run --sent tx --received rx",
        "lab.csv --sent '[x y]' --received '[u v]'",
        "bare.txt --sent '[complex(1,2) complex(3,4)]' --received 'complex([5 7],[6 8])'",
        "--sent tx.npy --received lab.mat:var=rx",
    ],
)
def test_every_layout_gives_the_librarys_rate(results, arrays):
    recording = mx.Recording(SENT, RECEIVED, "qam16")
    expected = mx.achievable_rate(recording, "gmi")
    (row,) = results(f"rate {arrays} -c qam16 --metric gmi")
    assert [row["value"], row["lower"], row["snr_db"], *row["by_stream"]] == pytest.approx(
        [expected.value, expected.lower, recording.snr_db, *expected.by_stream]
    )


def test_a_pick_applies_to_both_columns(results):
    (row,) = results("rate lab.csv --sent x --received u -c qam16 --pick 101:end,:")
    recording = mx.Recording(SENT[100:, 0], RECEIVED[100:, 0], "qam16")
    assert row["value"] == pytest.approx(mx.achievable_rate(recording).value)


def test_llrs_give_the_gmi_by_default(results):
    recording = mx.Recording.from_llrs(BITS, LLRS, positive=1)
    (row,) = results("rate lab.mat --bits b --llrs L --positive 1")
    assert row["value"] == pytest.approx(mx.achievable_rate(recording, "gmi").value)


@pytest.mark.parametrize(
    "flags", ["--sent tx --received rx -c qam16", "--bits b --llrs L --positive 1"]
)
def test_saving_and_plotting(run, tmp_path, flags):
    shown = run(f"rate lab.mat {flags} --metric ngmi -o out.json --plot out.svg").stdout
    (row,) = json.loads((tmp_path / "out.json").read_text())["results"]
    assert "fitting_cost" in shown
    assert f"NGMI {row['value']:.3f}" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("lab.mat --sent tx -c qam16", "Give --sent, --received and -c"),
        ("lab.mat --bits b --llrs L -c qam16", "Give --sent, --received and -c"),
        ("lab.mat --sent x --received rx -c qam16", "tx (2x400)"),
        ("lab.csv --sent tx --received u -c qam16", "x_re"),
        ("--sent tx.npy --received rx.npy -c qam16 --var tx", "Without FILE"),
        ("lab.mat --sent tx --received rx -c qam16 -o lab.mat", "is an input"),
        ("lab.mat --bits b --llrs L", "pass --positive 1"),
        ("lab.mat --bits b --llrs L --positive 1 --metric mi", "Use --metric gmi"),
    ],
)
def test_bad_input(run, flags, message):
    assert message in run(f"rate {flags}", status=2).stderr


CAPTURES = Path(__file__).parents[1] / "files" / "data" / "captures"


@pytest.fixture
def captures(_files):
    """The rate of the 600 symbols of 16-QAM at 12 dB that most of these files hold."""
    shutil.copytree(CAPTURES, ".", dirs_exist_ok=True)
    sent, received = (np.fromfile(f"{name}.cf32", np.complex64) for name in ("tx", "rx"))
    expected = mx.achievable_rate(mx.Recording(sent, received, "qam16"), "gmi")
    assert expected.lower < 3.58 < expected.upper < expected.lower + 0.25
    return expected.value


@pytest.mark.parametrize(
    "arrays",
    [
        "--sent tx.cf32 --received rx.cf32 -c qam16",
        "--sent tx.sigmf-meta --received rx.sigmf-meta -c qam16",
        "iq_columns.mat --sent tx --received rx -c qam16",
        "indices.mat --indices k --received rx -c indices.mat:var=C,labels=L",
        "ofdm_grid.npz --sent tx --received rx -c qam16",
        "records.json --sent tx --received rx -c qam16",
    ],
)
def test_files_as_they_come_from_the_lab(results, captures, arrays):
    (row,) = results(f"rate {arrays} --metric gmi")
    assert row["value"] == pytest.approx(captures, abs=0.001)


@pytest.mark.parametrize("suffix", ["jsonl", "parquet", "feather"])
def test_other_tables_of_records(results, captures, suffix):
    records, name = json.loads(Path("records.json").read_text()), f"records.{suffix}"
    if suffix == "jsonl":
        Path(name).write_text("\n".join(map(json.dumps, records)))
    else:
        table = pytest.importorskip("pyarrow").Table.from_pylist(records)
        module = pytest.importorskip(f"pyarrow.{suffix}")
        (module.write_table if suffix == "parquet" else module.write_feather)(table, name)
    (row,) = results(f"rate {name} --sent tx --received rx -c qam16 --metric gmi")
    assert row["value"] == pytest.approx(captures, abs=0.001)
    assert mx.load_recorded(name, "rx") == pytest.approx(mx.load_recorded("rx.cf32"), abs=1e-4)


@pytest.mark.usefixtures("captures")
@pytest.mark.parametrize(
    "arrays", ["saturated_llrs.csv --bits bit --llrs llr", "--bits bits.txt --llrs llrs.txt"]
)
def test_infinite_llrs_and_a_string_of_bits(results, arrays):
    (row,) = results(f"rate {arrays}")
    assert row["value"] == pytest.approx(0.67, abs=0.015)


def test_the_flags_that_prepare_a_recording(run, results):
    sent, received = (own[:, 0] for own in record(mx.Channel(1, "qam16"), 12, 2000, 4))
    gains = np.exp(np.random.default_rng(5).normal(0, 0.2, 2030))
    raw, mask = gains * np.r_[np.zeros(30), received], np.arange(2000) >= 100
    raw[1500:] *= 1j
    np.savez("raw.npz", tx=sent, rx=raw, h=gains, data=mask)
    line = "rate raw.npz --sent tx --received rx -c qam16 --align"
    assert "cycle slip" in (shown := run(line + " --plot raw.svg").stderr)
    assert "use --undo-slips" in shown
    assert "Slipped" in Path("raw.svg").read_text()
    for flags, options, demapper in [
        ("--rows data --H h", {"rows": mask, "H": gains}, "linear"),
        ("--rows 101:end --demapper per_point", {"rows": slice(100, None)}, "per_point"),
    ]:
        recording = mx.Recording(sent, raw, "qam16", align=True, undo_slips=True, **options)
        (row,) = results(f"{line} --undo-slips {flags}")
        assert row["value"] == pytest.approx(mx.achievable_rate(recording, demapper=demapper).value)


@pytest.mark.parametrize(
    ("metric", "count"), [("ber", mx.bit_error_rate), ("ser", mx.symbol_error_rate)]
)
def test_counted_errors(results, metric, count):
    expected = count(mx.Recording(SENT, RECEIVED, "qam16"), rtol=0.5)
    (row,) = results(f"rate lab.mat --sent tx --received rx -c qam16 --metric {metric} --rtol 0.5")
    assert [row["value"], row["upper"], row["errors"]] == pytest.approx(
        [expected.value, expected.upper, expected.raw["errors"]]
    )


def test_pilots_stored_as_nan_and_a_mask_named_data(run, results):
    is_data, x, y = np.arange(400) % 8 > 0, SENT[:, 0], RECEIVED[:, 0]
    expected = mx.achievable_rate(mx.Recording(x[is_data], y[is_data], "qam16")).value
    numbers = 1 + np.abs(x[:, None] - mx.Constellation("qam16").points).argmin(axis=1)
    table = np.c_[np.where(is_data, numbers, np.nan), y.real, y.imag, is_data]
    np.savetxt("t.csv", table, delimiter=",", header="k,rx_i,rx_q,data", comments="")
    scipy.io.savemat("t.mat", {"tx": np.where(is_data, x, np.nan), "rx": y, "data": is_data})
    for arrays in ("t.csv --indices k", "t.mat --sent tx"):
        line = f"rate {arrays} --received rx -c qam16"
        assert results(line + " --rows data")[0]["value"] == pytest.approx(expected)
        assert "nan" in run(line, status=2).stderr
