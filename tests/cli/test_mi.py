"""`mixent mi`: its flags reach the library, and its output says what was computed."""

import csv
import json
import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import mixent as mx
from mixent.models.catalogue import named_channel, named_source

H = np.array([[2, 1], [1, 1j]])
LITERAL = "'[2 1; 1 i]'"
QUICK = "--samples 64 --seed 1"
SCALAR = "mi 1 -c bpsk --snr 0"


def values(rows):
    return [row["value"] for row in rows]


def library(channel, snr_db, **options):
    estimate = mx.mutual_information(channel, snr_db, samples=64, rng=1, **options)
    return np.transpose(estimate.value).ravel().tolist()


def save_cells(*cells):
    scipy.io.savemat("h.mat", {"H": np.fromiter(cells, dtype=object)})


@pytest.mark.parametrize(("noise", "expected"), [("complex", 0.72145), ("real", 0.48594)])
def test_bpsk_at_0_db(results, noise, expected):
    assert values(results(f"{SCALAR} --noise {noise}")) == pytest.approx([expected], abs=1e-5)


@pytest.mark.parametrize(
    ("flags", "constellation", "model", "options"),
    [
        ("-c qpsk", "qpsk", {}, {}),
        ("-c qpsk,bpsk", ["qpsk", "bpsk"], {}, {}),
        ("-c qpsk -c '[-1 0 1]'", ["qpsk", mx.Constellation([-1, 0, 1])], {}, {}),
        ("-c '[-1 2]:normalize=no'", mx.Constellation([-1, 2], normalize=False), {}, {}),
        ("-c qpsk --power total", "qpsk", {"power": "total"}, {}),
        ("-c qpsk --noise-cov '[2 1; 1 2]'", "qpsk", {"noise_cov": [[2, 1], [1, 2]]}, {}),
        ("-c qpsk --unit nats --workers 1", "qpsk", {}, {"unit": "nats"}),
        ("-c qpsk --method exact", "qpsk", {}, {"method": "exact"}),
    ],
)
def test_the_digits_are_those_of_the_library(results, flags, constellation, model, options):
    rows = results(f"mi {LITERAL} --snr -10:5:0 {QUICK} {flags}")
    assert values(rows) == library(mx.Channel(H, constellation, **model), [-10, -5, 0], **options)
    assert [row["per_stream"] for row in rows] == [value / 2 for value in values(rows)]


def test_tol_and_confidence_set_the_interval(results):
    line = f"mi {LITERAL} -c qpsk --snr 0 --seed 1 --method exact"
    (row,) = results(f"{line} --tol 0.05 --confidence 0.99")
    expected = mx.mutual_information(
        mx.Channel(H, "qpsk"), 0, rng=1, method="exact", tol=0.05, confidence=0.99
    )
    assert (row["lower"], row["upper"]) == (expected.lower, expected.upper)


def test_a_stack_gives_a_row_each_or_a_mean(results):
    stack = np.array([H, 2 * H, H.T / 3])
    np.save("h.npy", stack)
    line = f"mi h.npy --axes batch,rx,tx -c qpsk --snr 0,5 {QUICK}"
    rows = results(line)
    assert [(row["snr_db"], *row["index"]) for row in rows[2:4]] == [(0, 2), (5, 0)]
    assert values(rows) == library(mx.Channel(stack, "qpsk"), [0, 5])
    assert values(results(f"{line} --average")) == library(mx.FadingChannel(stack, "qpsk"), [0, 5])


def test_a_model_is_drawn_from_its_own_seed(results):
    line = f"mi --model rayleigh:2x2 -c qpsk --snr 0 {QUICK}"
    channels = {
        "": mx.Channel(named_channel("rayleigh:2x2", 0), "qpsk"),
        "--model-seed 7": mx.Channel(named_channel("rayleigh:2x2", 7), "qpsk"),
        "--average": mx.FadingChannel(named_source("rayleigh:2x2"), "qpsk"),
    }
    for flags, channel in channels.items():
        assert values(results(f"{line} {flags}")) == library(channel, 0)


@pytest.mark.parametrize("power", ["stream", "total"])
def test_cells_of_unequal_shapes_agree_with_each_alone(results, run, power):
    save_cells(np.eye(1), np.eye(2))
    line = f"mi h.mat -c bpsk --snr 0 --power {power} --seed 1"
    alone = [results(f"{line} --var 'H{{{n}}}'")[0] for n in (1, 2)]
    for row, single in zip(results(line), alone, strict=True):
        assert row["value"] == pytest.approx(single["value"], abs=0.02)
        assert row["per_stream"] == pytest.approx(single["per_stream"], abs=0.02)
    (mean,) = results(f"{line} --average")
    assert mean["value"] == pytest.approx(np.mean(values(alone)), abs=0.02)
    assert mean["per_stream"] == mean["value"] / 1.5
    assert "differ in Nr" in run(f"{line} --noise-cov '[1 0; 0 1]'", status=2).stderr


def test_the_terminal_gets_only_the_start_of_a_long_file(run):
    np.save("h.npy", np.ones(250))
    result = run("mi h.npy --axes batch -c bpsk --snr 0 -o out.csv")
    assert result.stdout.count("yes") == 200
    assert "other rows are in out.csv" in result.stderr
    assert Path("out.csv").read_text().count("True") == 250


def test_gmi_takes_its_labels_from_the_file(results):
    Path("c.csv").write_text("x,label\n-3,00\n-1,11\n1,01\n3,10\n")
    labelled = mx.Constellation([-3, -1, 1, 3], labels=[[0, 0], [1, 1], [0, 1], [1, 0]])
    rate, information = (
        values(results(f"mi 1 -c c.csv --snr 5 --metric {m}")) for m in ("gmi", "mi")
    )
    assert rate == [mx.gmi(mx.Channel(1, labelled), 5).value]
    assert rate[0] < information[0] - 0.1


def test_a_cluster_gives_the_same_digits(results):
    distributed = pytest.importorskip("distributed")
    line = f"mi {LITERAL} -c qpsk --snr 0 {QUICK}"
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert results(f"{line} --scheduler {cluster.scheduler_address}") == results(line)
        assert cluster.scheduler.n_tasks > 0


def test_the_dicode_channel_from_a_file_of_taps(run):
    np.savez("filter.npz", h=[3, -3], delay=2)
    line = "mi --taps filter.npz:var=h --normalize --noise real -c bpsk --snr 0.823 --seed 1"
    assert "per symbol" in run(f"{line} -o out.json --plot curve.png").stdout
    assert values(mx.load_results("out.json")["results"]) == pytest.approx([0.4999], abs=0.01)
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_of_a_constellation_file(results):
    Path("c.csv").write_text("id,1,2\nbad,1,1\ngood,1,-1\n")
    assert values(results("mi 1 -c c.csv:row=good --snr 0")) == pytest.approx([0.72145], abs=1e-5)


def test_every_format_carries_the_conventions_and_the_seed(run):
    line = f"{SCALAR} --noise real --power total --seed 5"
    table, comma, document = (run(f"{line} --format {f}") for f in ("table", "csv", "json"))
    for text in (table.stdout, comma.stderr, document.stdout):
        assert "n ~ N(0, I), rho = 10^(snr_db/10) / Nt" in text
    assert "Seed 5" in run(f"{line} --method exact --samples 64").stdout
    assert "per_stream" in table.stdout
    settings, (row,) = (json.loads(document.stdout)[key] for key in ("settings", "results"))
    assert (settings["seed"], settings["version"]) == (5, mx.__version__)
    assert float(next(csv.DictReader(comma.stdout.splitlines()))["value"]) == row["value"]


def test_a_drawn_seed_repeats_the_run(run, results):
    line = f"mi {LITERAL} -c qpsk --snr 0 --samples 64"
    first = json.loads(run(f"{line} --format json").stdout)
    assert results(f"{line} --seed {first['settings']['seed']}") == first["results"]


@pytest.mark.parametrize(
    ("arguments", "outcome"),
    [
        ("1e-5 --snr 0,30", "close to 0"),
        ("1e5 --snr 0,30", "saturated"),
        ("0 --snr 0", "all zeros"),
        ("1e-5 --snr 0,100", None),
        ("1e-5 --snr 0 --normalize", None),
        ("1e-5 --snr 0 --noise-cov 1e-10", None),
        ("1 --snr 80", None),
    ],
)
def test_the_scale_warning(run, arguments, outcome):
    stderr = run(f"mi {arguments} -c bpsk").stderr
    assert outcome in stderr if outcome else "Warning" not in stderr


def test_one_warning_for_all_results_that_miss_tol(run):
    line = f"mi {LITERAL} -c qpsk --snr 0,1,2 --method exact --tol 1e-7 --max-nodes 1e4"
    stderr = run(line).stderr
    assert stderr.count("Warning") == 1
    assert "3 of 3 results" in stderr
    assert "--max-nodes" in stderr


def test_notes_and_progress_go_to_standard_error(run, monkeypatch):
    def announcing(*arguments, original=mx.mutual_information, **options):
        logging.getLogger("mixent").info("Compiling [once]")
        return original(*arguments, **options)

    monkeypatch.setattr(mx, "mutual_information", announcing)
    result = run(f"{SCALAR} --progress --format json")
    assert "Compiling [once]" in result.stderr
    assert "0 dB" in result.stderr
    assert json.loads(result.stdout)["complete"]
    assert "0 dB" not in run(SCALAR).stderr


def test_the_plot_shows_the_results_in_order(run, results, monkeypatch):
    figures = []
    monkeypatch.setattr("mixent.cli.curve.save_figure", lambda figure, path: figures.append(figure))
    np.save("h.npy", [H, H / 4])
    rows = results(f"mi h.npy --axes batch,rx,tx -c qpsk --snr 5,0 {QUICK} --plot c.png")
    drawn = [list(line.get_ydata()) for line in figures[0].axes[0].lines]
    assert drawn[2] == [rows[3]["value"], rows[1]["value"]]
    np.testing.assert_allclose(drawn[3], mx.gaussian_bound(mx.Channel(H / 4, "qpsk"), [0, 5]))
    assert drawn[4] == [4, 4]


def test_a_plot_of_an_average_over_a_model(run):
    run(f"mi --model rayleigh:2x2 --average -c qpsk --snr 0,5 {QUICK} --plot c.svg")
    assert "Gaussian bound" in Path("c.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "one of FILE, --model and --taps"),
        ("1 --model fir", "not FILE and --model"),
        ("missing.mat", "no such file"),
        ("'[1 nan]'", "finite"),
        ("1 -c qam17", "qam17"),
        ("1 -c missing.csv", "no such file"),
        ("1 -c c.csv:rwo=1", "It takes row"),
        ("--model fir --var H", "apply to FILE"),
        ("--model nakagami", "Unknown channel model"),
        ("1 --model-seed 3", "needs --model"),
        ("--model fir --model-seed -1", "0 or more"),
        ("--model fir --average --normalize", "own scale"),
        ("--taps '[1 1]' --average", "one filter"),
        ("1 --method magic", "Unknown method"),
        ("1 --noise-cov -1", "positive"),
        ("1 --confidence 95", "between 0 and 1"),
        ("1 --tol nan", "--tol"),
        ("1 --samples 2.5", "whole number"),
        ("1 --workers 0", "--workers"),
        ("1 --seed -1", "--seed"),
        ("1 --resume", "-o FILE"),
        ("--model fading:40 --method exact", "Exact"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, arguments, message):
    result = run(f"mi {arguments} -c qpsk --snr 0", status=2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert message in result.stderr


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mixent", "mi", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "mixent.cli.commands.mi" in loaded
    assert not loaded & {"numba", "matplotlib", "scipy", "h5py", "openpyxl", "dask"}


def test_version(run):
    assert run("--version").stdout == f"mixent {mx.__version__}\n"


@pytest.mark.parametrize(
    ("metric", "function", "unit"),
    [
        ("ngmi", mx.ngmi, "bits per label bit"),
        ("mmse", mx.mmse, "symbol energy"),
        ("gaussian", mx.gaussian_bound, "bits"),
    ],
)
def test_other_metrics_are_those_of_the_library(run, metric, function, unit):
    run(f"mi '[2 0; 0 1]' -c qam16 --snr 3 --metric {metric} -o r.json --plot c.svg")
    saved = json.loads(Path("r.json").read_text())
    expected = float(function(mx.Channel([[2, 0], [0, 1]], "qam16"), 3))
    assert saved["results"][0]["value"] == pytest.approx(expected)
    assert saved["settings"]["unit"] == unit
    assert unit in Path("c.svg").read_text()
