import importlib
import subprocess
import sys

import naive
import numpy as np
import pytest

import mixent as mx
from mixent.gradients.differentiable_rate import DifferentiableRate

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
def test_tensors_get_the_derivatives_of_their_arrays(torch, rate, metric):
    stack, weights = np.array([naive.rayleigh(2, 2, seed) for seed in (1, 2)]), np.array([1.0, -2])
    arrays = stack, KITE, np.array([6.0, 3]), SKEWED
    tensors = [torch.tensor(x, requires_grad=True) for x in arrays]
    values = rate(*tensors, GRAY, metric, rng=1)
    values.backward(torch.tensor(weights))
    own = DifferentiableRate(*arrays, GRAY, metric=metric, options={"rng": 1})
    assert values.tolist() == own.value().tolist()
    for tensor, derivative in zip(tensors, own.derivatives(weights), strict=True):
        assert tensor.grad.tolist() == derivative.tolist()


@pytest.mark.heavy
def test_without_rng_it_follows_manual_seed(torch, rate):
    def two_steps(seed):
        torch.manual_seed(seed)
        return [rate([[2, 1], [1, 1]], "qpsk", 0).item() for _ in range(2)]

    assert two_steps(1) == two_steps(1)
    assert len({*two_steps(1), *two_steps(2)}) == 4


@pytest.mark.heavy
@pytest.mark.parametrize("backend", ["aot_eager", "inductor"])
def test_inside_compile_it_gives_the_same_steps(torch, rate, backend):
    def loss(H, logits):
        return -rate(H.tanh() * 2, "pam4", 5, logits.softmax(0), noise="real").mean()

    def steps(loss):
        torch.manual_seed(0)
        leaves = torch.randn(3, 2, 2).requires_grad_(), torch.randn(4).requires_grad_()
        found = [[value := loss(*leaves), *torch.autograd.grad(value, leaves)] for _ in range(2)]
        assert found[0][0] != found[1][0]
        return found

    torch.compiler.reset()
    compiled = torch.compile(loss, backend=backend)
    torch.testing.assert_close(steps(compiled), steps(loss), atol=1e-4, rtol=0)


@pytest.mark.heavy
def test_importing_mixent_first_leaves_pytorch_working():
    script = (
        "import mixent, pickle, torch\n"
        "mixent.mutual_information(mixent.Channel(1, 'qpsk'), 0)\n"
        "assert pickle.loads(pickle.dumps(torch.relu)) is torch.relu\n"
        "assert torch.compile(lambda x: x + 1, backend='aot_eager')(torch.ones(())) == 2"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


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
