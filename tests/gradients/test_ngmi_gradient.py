import numpy as np
import pytest

import mixent as mx

START, GAINS = mx.Constellation("pam4"), np.diag([1.2, 0.6])
MASS, WAY = np.array([0.1, 0.4, 0.3, 0.2]), np.array([1, -2, 0.4, 0.6])


def channel(gains=GAINS, mass=MASS):
    return mx.Channel(
        gains, mx.Constellation(START.points, probabilities=mass, labels=START.labels)
    )


def test_it_matches_finite_differences():
    found = mx.gradient(channel(), 5, "ngmi")
    assert found.rate.value == pytest.approx(mx.ngmi(channel(), 5).value)
    for slope, moved in [
        (found.probabilities @ WAY, lambda step: channel(mass=MASS + step * WAY)),
        (np.vdot(found.H, GAINS).real, lambda step: channel(GAINS * (1 + step))),
    ]:
        low, high = (mx.ngmi(moved(step), 5).value for step in (-1e-4, 1e-4))
        assert slope == pytest.approx((high - low) / 2e-4, abs=1e-5)
