import naive
import numpy as np
import pytest

import mixent as mx

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize(
    ("receiver", "receivers", "snr"), [("lmmse", 4, 14), ("lmmse", 2, 20), ("zf", 4, 14)]
)
def test_the_gmi_is_that_of_sionnas_linear_detector(receiver, receivers, snr):
    torch = pytest.importorskip("torch")
    mimo = pytest.importorskip("sionna.phy.mimo")
    H, qam, count = naive.rayleigh(receivers, 4, 1), mx.Constellation("qam16"), 100_000
    rng, gain = np.random.default_rng(0), 10 ** (snr / 20) * H
    sent, noise = rng.integers(16, size=(count, 4)), rng.normal(size=(2, count, receivers))
    z = qam.points[sent] @ gain.T + (noise[0] + 1j * noise[1]) / 2**0.5
    detector = mimo.LinearDetector(receiver, "bit", "app", "qam", 4, precision="double")
    h, s = (torch.tensor(x).expand(count, *x.shape) for x in (gain, np.eye(receivers) + 0j))
    llrs = detector(torch.tensor(z), h, s).numpy()  # log P(1) / P(0)
    rates = 1 - np.logaddexp(0, llrs * (1 - 2.0 * qam.labels[sent])) / np.log(2)
    sums = rates.sum(axis=(1, 2))

    result = mx.gmi(mx.Channel(H, qam), snr, receiver=receiver, tol=0.01, rng=1)
    assert naive.agrees(result, sums.mean(), sums.std() / count**0.5)
    assert result.by_stream == pytest.approx(rates.mean(axis=0).sum(axis=1), abs=0.025)
    assert result.by_bit == pytest.approx(rates.mean(axis=0).ravel(), abs=0.015)
