"""The quick set-up of many small channels, against the plain one."""

import naive
import numpy as np
import pytest

import mixent as mx
from mixent.methods.sandwich.controls import _cumulants
from mixent.models.channel import batch_of
from mixent.search.search_trees import sampling_trees

INPUTS = ["qam16", "psk8", ["bpsk", "qam64", "apsk16", "qpsk", "psk8"]]


def gains_of(rows, points, snr_db):
    H = np.array([naive.rayleigh(rows, 5, seed) for seed in range(len(snr_db))])
    H[0, :, 1], H[1, :, 2] = H[0, :, 0], 0
    batch = batch_of(mx.Channel(H, points), H, np.array(snr_db, float))
    return batch.gains(batch.levels("split"))


@pytest.mark.parametrize("rows", [2, 5, 12])
@pytest.mark.parametrize("points", INPUTS, ids=str)
def test_they_factor_singular_faint_and_loud_channels_side_by_side(rows, points):
    gains = gains_of(rows, points, [45, 20, -80, 90, 10, 200])
    found, size = sampling_trees(gains), gains.levels.columns
    for number, gain in enumerate(gains.gain):
        ordered = gain[:, gains.levels.columns_in(found.order)[number]]
        basis, triangle = found.projectors[number, :, :size], found.triangles[number]
        assert not np.triu(triangle, 1).any()
        np.testing.assert_allclose(basis.T @ basis, np.eye(size), atol=1e-9)
        wanted = np.vstack([ordered, -np.eye(size)])
        np.testing.assert_allclose(basis @ triangle, wanted, atol=1e-12 * np.abs(wanted).max())

        alone = sampling_trees(type(gains)(gain[None], gains.levels, False))
        for mine, theirs in zip(found.by_tree, alone.by_tree, strict=True):
            assert np.array_equal(mine[number], theirs[0])


@pytest.mark.parametrize("points", ["qam16", "psk8", ["bpsk", "qpsk", "apsk16"]], ids=str)
def test_the_cumulants_of_the_controls_against_all_inputs(points):
    H = naive.rayleigh(3, 3, 1)[None]
    batch = batch_of(mx.Channel(H, points), H, np.array([5.0]))
    levels = batch.levels("split")
    error = batch.gains(levels).linear_error
    x = levels.coordinates(np.array(list(np.ndindex(*levels.sizes))))
    a, b = 2 * (x - x @ error[0]), 3 * x @ error[0]
    found = _cumulants(levels, error, np.ones((1, 2, levels.columns)) * [[2], [3]])[0]
    for power in range(5):
        p, q, r, s = [a] * (4 - power) + [b] * power
        pairings = (p * q, r * s), (p * r, q * s), (p * s, q * r)
        wanted = (p * q * r * s).mean(axis=0) - sum(u.mean(0) * v.mean(0) for u, v in pairings)
        np.testing.assert_allclose(found[:, power], wanted, atol=1e-10)
