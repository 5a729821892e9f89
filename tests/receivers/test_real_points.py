"""A complex filter sees a stream that lies in quadrature to a real one."""

import numpy as np
import pytest
from naive import agrees

import mixent as mx

CROSSED = [[1, 0.8j], [-0.8j, 1]]


@pytest.mark.parametrize("quantity", [mx.mutual_information, mx.gmi])
@pytest.mark.parametrize(
    ("H", "receiver", "truth"),
    [(CROSSED, "lmmse", 1.761), ([[1, 1j]], "lmmse", 1.616), ([[1, 1j]], "sic", 0.808 + 0.9124)],
)
def test_the_filter_is_not_skipped(quantity, H, receiver, truth):
    """The truths are by brute force. After cancelling, the second stream is on its own."""
    assert agrees(quantity(mx.Channel(H, "bpsk"), 3, receiver=receiver, rng=0), truth, 0.001)


@pytest.mark.parametrize("receiver", ["joint", "separate", "lmmse", "zf", "sic"])
def test_the_bits_of_unequal_streams_add_up(receiver):
    channel = mx.Channel([[1, 0.7], [0.4j, 1]], ["qam256", "qpsk"])
    found = mx.gmi(channel, 9, receiver=receiver, rng=0)
    assert np.add.reduceat(found.by_bit, [0, 8]) == pytest.approx(found.by_stream)
    assert found.by_stream.sum() == pytest.approx(found.value)
