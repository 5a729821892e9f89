import csv
from pathlib import Path

import pytest

import mixent as mx

FIR = "compare --model fir -c bpsk --seed 1"


def test_methods_see_the_same_draws(results):
    rows = results(f"{FIR} --snr 0,4 --samples 200 -m exact -m dfs:alpha=inf -m kbest:k=50")
    assert [(row["snr_db"], row["nodes"]) for row in rows] == [
        (snr, nodes) for snr in (0, 4) for nodes in (4094, 4094, 626)
    ]
    assert rows[1]["value"] == pytest.approx(rows[0]["value"], abs=1e-9)
    assert rows[2]["uncut"] > rows[0]["value"]


def test_nested_sampling_reaches_the_library(results):
    (row,) = results(f"{FIR} --snr 0 -m hd1 --noises-per-input 30")
    channel = mx.Channel(mx.catalogue.fir(), "bpsk")
    own = mx.mutual_information(channel, 0, method="hd1", samples=2010, noises_per_input=30, rng=1)
    assert (row["value"], row["stderr"]) == (own.value, own.stderr)


def test_the_default_table_and_plot(run):
    table = run("compare '[2 1; 1 1]' -c qpsk --snr 5,0 --plot out.svg").stdout
    assert all(word in table for word in ("DFS()", "KBest(k=50)", "SDEA()", "HD1()", "seconds"))
    assert "Visited nodes" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{FIR} --snr 0 -m exact -m kbest:budget=5", "at least 22"),
        (f"{FIR} --snr 0 -m bcjr", "does not handle"),
        ("paper -o out --only fig9", "fading-40"),
        ("paper -o out --effort nan", "--effort"),
    ],
)
def test_refusals_come_before_any_result(run, line, message):
    result = run(line, status=2)
    assert message in result.stderr
    assert not result.stdout


def test_paper_writes_every_figure_with_its_data(run):
    listed = run("paper -o out/figures --effort 0.04").stdout.split()
    assert len(listed) == 14
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in listed[::2])
    with open("out/figures/fir-bounds.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["panel"] == "K-best"]
    ends = {(row["curve"], float(row["x"])): float(row["y"]) for row in rows}
    assert ends["Enhanced lower bound", 5] < ends["Truth", 5] < ends["Upper bound", 5]
    assert ends["Upper bound", 1024] == pytest.approx(ends["Truth", 1024])
