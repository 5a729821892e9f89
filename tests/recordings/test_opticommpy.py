"""The same symbols through OptiCommPy, and the raw output of its own receiver."""

import warnings

import numpy as np
import pytest
from links import record
from optical_links import Link, stretches_without_slips, transmit

import mixent as mx

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize(
    ("size", "snr_db", "shaping"), [(16, 12, 0), (64, 18, 0), (256, 22, 0), (64, 18, 1.0)]
)
def test_mi_and_gmi_agree(size, snr_db, shaping):
    metrics = pytest.importorskip("optic.comm.metrics")
    points = pytest.importorskip("optic.comm.modulation").grayMapping(size, "qam").astype(complex)
    weights = np.exp(-shaping * np.abs(points) ** 2 / np.mean(np.abs(points) ** 2))
    weights /= weights.sum()
    named = mx.Constellation(f"qam{size}")
    constellation = named  # its Gray labels are not OptiCommPy's, but have the same GMI
    if shaping:
        constellation = mx.Constellation(points, probabilities=weights, labels=named.labels)
    sent, received = record(mx.Channel(np.exp(0.4j), constellation), snr_db, 100_000, 1)
    run = mx.Recording(sent, received, constellation)
    for metric, function in [("mi", metrics.monteCarloMI), ("gmi", metrics.monteCarloGMI)]:
        theirs = np.ravel(function(received.copy(), sent.copy(), size, "qam", weights))[0]
        ours = mx.achievable_rate(run, metric)
        # OptiCommPy scales signal and noise together to unit power, which leaves a gain error of
        # 1 / (2 snr), and so costs it up to about 1 / (4 snr) nats.
        gain_error = 10 ** (-snr_db / 10) / 4 / np.log(2)
        assert -ours.stderr < ours.value - theirs < gain_error + ours.stderr


LINKS = {
    "16-QAM": Link(16, 0, 1, 2, -18, 4e5, 15, 1),
    "16-QAM, two polarisations": Link(16, 0, 2, 2, -14.5, 3e5, 17, 2),
    "64-QAM, two polarisations": Link(64, 0, 2, 1, -9, 1e5, 35, 3),
    "shaped 64-QAM": Link(64, 0.02, 1, 2, -13, 1e5, 35, 5),
    "shaped 64-QAM, two polarisations": Link(64, 0.03, 2, 2, -9.5, 1e5, 35, 4),
}


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_the_raw_output_of_its_receiver(link):
    metrics = pytest.importorskip("optic.comm.metrics")
    points = pytest.importorskip("optic.comm.modulation").grayMapping(link.size, "qam")
    sent, received, weights, aligned = transmit(link)
    theirs, slips = [], 0
    for x, y in zip(aligned.T.astype(complex), received.T.astype(complex), strict=True):
        stretches = stretches_without_slips(x, y)
        gmi = [
            metrics.monteCarloGMI(y[rows].copy(), x[rows].copy(), link.size, "qam", weights)[0][0]
            for rows in stretches
        ]
        theirs.append(np.average(gmi, weights=[rows.stop - rows.start for rows in stretches]))
        slips += len(stretches) - 1
    assert slips

    labels = mx.Constellation(f"qam{link.size}").labels
    constellation = mx.Constellation(points.astype(complex), probabilities=weights, labels=labels)
    with warnings.catch_warnings(action="ignore"):  # of bursts, where the phase search wavers
        run = mx.Recording(sent, received, constellation, align=True, undo_slips=True)
    ours = mx.achievable_rate(run, "gmi", rng=1).by_stream
    # OptiCommPy reorders the sent streams, and their fourth moments tell them apart.
    moments = [np.mean(np.abs(own) ** 4, axis=0) for own in (aligned, sent)]
    ours = ours[moments[1].argsort()][moments[0].argsort().argsort()]
    print(f"{slips} slips. Ours: {ours.round(3)}. OptiCommPy's: {np.round(theirs, 3)}.")
    assert (ours > np.array(theirs) - 0.03).all()
    assert (ours < np.array(theirs) + 0.1).all()

    with pytest.raises(mx.InputError, match=r"a delay of .*align=True"):
        mx.Recording(sent, received, constellation)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        mx.Recording(aligned, received, constellation)
    assert any("undo_slips=True" in str(warning.message) for warning in caught)
