import numpy as np
import pytest

import mixent as mx

GAINS = np.array([2, 1j, 0.7, 0.25])


@pytest.mark.parametrize(
    ("count", "flags"), [(4, "--tones"), (600, "--tones"), (600, "--diagonal --axes batch,rx,tx")]
)
def test_tones_get_the_powers_of_the_library(results, count, flags):
    gains = np.resize(GAINS, count)
    np.save("gains.npy", gains if flags == "--tones" else gains[:, None, None])
    best, *_ = results(f"precode gains.npy {flags} -c qam16 --snr 9 --metric gmi --save p.npz")
    found = mx.optimize_precoder(mx.Channel(np.diag(GAINS), "qam16"), 9, "gmi", diagonal=True)
    assert best["value"] == pytest.approx(found.rate.value * count / 4, rel=1e-6)
    with np.load("p.npz") as saved:
        assert saved["powers"][0] == pytest.approx(np.resize(found.powers, count), abs=2e-3)
        assert ("P" in saved) == (count == 4)


def test_one_precoder_serves_a_stack(run, results):
    np.save("stack.npy", [[[1, 0.9], [0.8, 1]], [[1, 1], [0.2, 0.1j]], [[0.5, 0.4], [1, 1]]])
    line = "precode stack.npy --axes batch,rx,tx -c bpsk --snr -3 --seed 1 --max-nodes 1e8"
    assert "--average" in run(line, status=2).stderr
    best, *baselines = results(f"{line} --average --metric ngmi --tol 0.02")
    assert 1 > best["lower"] > max(row["upper"] for row in baselines)
