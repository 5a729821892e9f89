import numba
import numpy as np
import pytest
from scipy import stats

from mixent.inputs.draws import child_keys, draw_normals
from mixent.kernels import elementary, simd


def test_exp_and_log_are_good_to_the_last_few_places():
    @numba.njit
    def both(x, exps, logs):
        for first in range(0, len(x), 8):
            simd.store(exps, first, elementary.exp(simd.load(x, first)))
            simd.store(logs, first, elementary.log(simd.load(exps, first) + 1e-300))

    x = np.concatenate([np.linspace(-680, 700, 80_000), np.full(8, -np.inf)])
    exps, logs = np.empty((2, len(x)))
    both(x, exps, logs)
    np.testing.assert_allclose(exps, np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(logs, np.log(exps + 1e-300), rtol=1e-15)


def test_keys_follow_splitmix64():
    # The first outputs of the published generator from the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert child_keys(np.array([1234567], np.uint64), 0, 3).tolist() == expected


def test_normals_are_normal_and_independent():
    z = draw_normals(child_keys(np.zeros(1, np.uint64), 0, 100_000), 5)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    correlation = np.corrcoef(np.hstack([z[1:], z[:-1], z[1:] ** 2]).T)
    assert np.abs(correlation - np.eye(15)).max() < 5 * 2 / len(z) ** 0.5


@pytest.mark.parametrize("index", [-9, 9, 15, 16])
def test_without_the_jit_a_vector_that_overruns_raises(index):
    array, nothing = np.zeros(16), np.zeros(8, bool)
    with pytest.raises(IndexError):
        simd.load(array, index)
    with pytest.raises(IndexError):
        simd.load_strided(array, index, 2)
    with pytest.raises(IndexError):
        simd.store(array, index, simd.splat(1))
    with pytest.raises(IndexError):
        simd.pack(array, index, simd.splat(1), nothing)


def test_pack_keeps_the_chosen_lanes_in_order_for_every_mask():
    @numba.njit
    def packed(values, chosen, out):
        simd.pack(out, 1, simd.load(values, 0), simd.load(chosen, 0) > 0)

    values = np.random.default_rng(0).normal(size=8)
    for chosen in np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1):
        out = np.zeros(16)
        packed(values, chosen * 1.0, out)
        assert out[1:][: chosen.sum()].tolist() == values[chosen > 0].tolist()
        assert not np.delete(out, range(1, 9)).any()
