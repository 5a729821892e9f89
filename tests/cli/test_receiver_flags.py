import json
from pathlib import Path

import pytest

MATRIX = "'[1 0.6i 0.3; 0.4 1 -0.7; 0.2i 0.5 0.9]' -c qam4"


def test_a_receiver_is_named_and_has_its_terms(run):
    document = json.loads(run(f"mi {MATRIX} --snr 5 --receiver zf --format json").stdout)
    settings, [row] = document["settings"], document["results"]
    assert (settings["receiver"], settings["quantity"]) == (
        "zf",
        "Mutual information (ZF receiver)",
    )
    assert row["value"] == pytest.approx(5.347, abs=0.004)
    assert sum(row["by_stream"]) == pytest.approx(row["value"])


def test_subsets(run, results):
    [row] = results(f"mi {MATRIX} --snr 5 --of 0 --given 2 --seed 1")
    assert row["per_stream"] == row["value"] == pytest.approx(1.778, abs=0.012)
    table = run(f"mi {MATRIX} --snr 0,5 --of 0:1 --receiver zf --metric gmi --plot rate.svg").stdout
    assert "GMI of streams 0, 1 (ZF receiver)" in table
    assert "ZF receiver" in Path("rate.svg").read_text()


def test_required_snr(results):
    [row] = results(f"required-snr {MATRIX} --rate 5.347 --receiver zf")
    assert row["value"] == pytest.approx(5, abs=0.02)


def test_a_run_is_not_resumed_for_another_receiver(run):
    line = f"mi {MATRIX} --snr 5 -o rates.json"
    run(f"{line} --receiver zf")
    assert "Cannot resume" in run(f"{line} --resume", status=2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("'[1 1; 1 1]' --receiver zf", "Use --receiver lmmse"),
        ("'[1 1]' --of 0,1 --given 1", "both --of 0,1 and --given 1"),
        ("'[1 1]' --of 2", "--of has stream 2, which is out of range"),
        ("'[1 1]' --given first", "--given cannot read"),
        ("'[1 1]' --of 1:0", "--of cannot read"),
        ("--taps '[1 1]' --receiver zf", "the taps pass nothing at some frequency"),
    ],
)
def test_bad_input(run, flags, message):
    assert message in run(f"mi {flags} -c qam4 --snr 0", status=2).stderr


def test_the_unit_goes_on_its_own_line_of_a_long_axis_label(run, tmp_path):
    run("mi '[2 1; 1 1]' -c bpsk --snr 0 --receiver zf --plot zf.svg")
    assert "<!-- (bits per channel use) -->" in (tmp_path / "zf.svg").read_text()
