import pytest

import mixent as mx
from benchmarks.error_rates import sionna_errors

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize(("receiver", "method"), [("joint", "app"), ("ml", "maxlog")])
@pytest.mark.parametrize(("size", "points", "snr"), [(4, "qam4", 12), (2, "qam16", 24)])
def test_the_bit_error_rate_is_what_sionna_counts(size, points, snr, receiver, method):
    pytest.importorskip("sionna.phy.mimo")
    wrong = sionna_errors(size, points, snr, 40_000, 0, method)[0].mean(axis=1)
    channel = mx.FadingChannel(mx.catalogue.rayleigh(size, size), points)
    found = mx.bit_error_rate(channel, snr, receiver=receiver, rtol=0.03, rng=1)
    stderr = (wrong.var() / len(wrong) + found.stderr**2) ** 0.5
    assert found.paths["Drawn confusions and fades"] == "answered"
    assert abs(found.value - wrong.mean()) < 3.5 * stderr < 0.25 * found.value
