import importlib
import sys

import naive
import numpy as np
import pytest

import mixent as mx

GRAY = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
KITE = np.array([2 + 1.5j, -1 + 2j, -2.5 - 1j, 1 - 3j])
SKEWED = np.array([0.35, 0.3, 0.2, 0.15])


@pytest.fixture
def torch():
    return importlib.import_module("torch")


@pytest.fixture
def rate():
    return importlib.import_module("mixent.torch").rate


def test_without_pytorch_the_import_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "mixent.torch", raising=False)
    with pytest.raises(ModuleNotFoundError, match="pip install torch"):
        importlib.import_module("mixent.torch")


@pytest.mark.heavy
@pytest.mark.parametrize("metric", ["mi", "gmi"])
@pytest.mark.parametrize(
    ("H", "points", "noise"),
    [
        (0.8 - 0.5j, KITE, "complex"),
        (1.0, mx.Constellation("qpsk").points, "complex"),
        ([[[0.8j]], [[1.2]]], KITE.real, "complex"),
        ([[0.8], [0.3]], KITE.real, "real"),
    ],
)
def test_gradcheck(torch, rate, H, points, noise, metric):
    inputs = [torch.tensor(np.array(x), requires_grad=True) for x in (H, points, 5.0, SKEWED)]
    assert torch.autograd.gradcheck(lambda *x: rate(*x, GRAY, metric, noise=noise), inputs)


@pytest.mark.heavy
@pytest.mark.parametrize("metric", ["mi", "gmi"])
def test_a_batch_is_the_library_s_own_gradient(torch, rate, metric):
    stack, weights = np.array([naive.rayleigh(2, 2, seed) for seed in (1, 2)]), np.array([1.0, -2])
    H, points, mass = (torch.tensor(x, requires_grad=True) for x in (stack, KITE, SKEWED))
    values = rate(H, points, 6, mass, GRAY, metric, samples=500, rng=1)
    values.backward(torch.tensor(weights))
    channel = mx.Channel(stack, mx.Constellation(KITE, probabilities=SKEWED, labels=GRAY))
    own = mx.gradient(channel, 6, metric, samples=500, rng=1)
    assert values.detach().numpy() == pytest.approx(own.rate.value)
    assert H.grad.numpy() == pytest.approx(own.H * weights[:, None, None])
    assert points.grad.numpy() == pytest.approx(weights @ own.points)
    assert mass.grad.numpy() == pytest.approx(weights @ own.probabilities)


@pytest.mark.heavy
def test_training_in_single_precision_reaches_the_optimum(torch, rate):
    logits = torch.zeros(16, requires_grad=True)
    adam = torch.optim.Adam([logits], 0.1, maximize=True)
    for _ in range(80):
        adam.zero_grad()
        (bits := rate(1, "qam16", 8, logits.softmax(0))).backward()
        adam.step()
    best = mx.optimize_constellation(mx.Channel(1, "qam16"), 8).rate.value
    assert bits.dtype == torch.float32
    assert bits.item() == pytest.approx(best, abs=1e-3)


@pytest.mark.heavy
def test_bad_input(torch, rate):
    with pytest.raises(mx.InputError, match="labels"):
        rate(1, KITE, 0, metric="gmi")
    with pytest.raises(mx.InputError, match="batch of scalar"):
        rate(torch.ones(3), "qpsk", 0)
    with pytest.raises(mx.InputError, match="broadcast"):
        rate(torch.ones(3, 1, 1), "qpsk", [0, 1])
    with pytest.raises(mx.InputError, match="finite"):
        rate(torch.tensor(np.nan), "qpsk", 0)
    with pytest.raises(RuntimeError, match="second derivative"):
        torch.autograd.grad(
            rate(h := torch.ones(()).requires_grad_(), "qpsk", 0), h, None, True, True
        )
