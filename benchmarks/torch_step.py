"""A training step of `mixent.torch.rate` beside the plain sum in PyTorch with autograd.

Each runs forward and backward on one thread, with gradients in H and the points. PyTorch works in
single precision, and draws 2,048 samples for each matrix, which is our default too. Beside the
plain sum is a tuned one, which takes its distances from a matrix product. The errors are root mean
squares over seeds, against the mean of 1,000 of PyTorch's steps, so they include a thirtieth of
its error.
"""

import itertools
import math
from functools import partial

import numpy as np

import mixent as mx
from benchmarks.common import SEEDS, heading, is_installed, ratio_heading, ratio_row, row, typical

SAMPLES = 2048
CASES = [  # label, shape of H, constellation, SNR in dB
    ("Scalar 64-QAM", (1, 1, 1), "qam64", 15),
    ("Scalar 256-QAM", (1, 1, 1), "qam256", 21),
    ("2x2 16-QAM", (1, 2, 2), "qam16", 10),
    ("64 matrices of 2x2 16-QAM", (64, 2, 2), "qam16", 10),
    ("64 matrices of 2x2 4-QAM", (64, 2, 2), "qpsk", 5),
    ("64 scalar channels of 64-QAM", (64, 1, 1), "qam64", 15),
]


def torch_rate(scores_of, H, points, snr_db, labels, metric):
    """The mean loss of the sent input or its bits, from a softmax over all inputs."""
    import torch

    count, rows, streams = H.shape
    inputs = torch.cartesian_prod(*[torch.arange(len(points))] * streams).reshape(-1, streams)
    unit = points / points.abs().square().mean().sqrt()
    centres = 10 ** (snr_db / 20) * unit[inputs] @ H.mT
    sent = torch.randint(len(inputs), (SAMPLES,))
    z = centres[:, sent] + torch.randn(count, SAMPLES, rows, dtype=H.dtype)
    scores = scores_of(z, centres)
    if metric == "mi":
        loss = -scores.log_softmax(2)[:, torch.arange(SAMPLES), sent]
    else:
        bits = labels[inputs].flatten(1)
        zeros, ones = (scores.softmax(2) @ torch.cat([1 - bits, bits], 1)).chunk(2, 2)
        loss = -torch.where(bits[sent] > 0, ones, zeros).log().sum(2)
    return math.log2(len(inputs)) - loss.mean(1) / math.log(2)


def by_differences(z, centres):
    apart = z[:, :, None] - centres[:, None]
    return -(apart.real.square() + apart.imag.square()).sum(3)


def by_product(z, centres):
    import torch

    z, centres = (torch.view_as_real(x).flatten(2) for x in (z, centres))
    return torch.baddbmm(-centres.square().sum(2)[:, None], z, 2 * centres.mT)


PEERS = {
    "Plain sum": partial(torch_rate, by_differences),
    "Tuned sum": partial(torch_rate, by_product),
}


def our_rate(H, points, snr_db, labels, metric):
    from mixent.torch import rate

    labels = labels if metric == "gmi" else None
    return rate(H, points, snr_db, labels=labels, metric=metric, workers=1)


def step(rate, H, points, *rest):
    """The rates, and their sum's gradients in H and the points."""
    import torch

    bits = rate(H, points, *rest)
    return bits.detach(), *torch.autograd.grad(bits.sum(), (H, points))


def problem(shape, name, snr_db, metric, seed):
    import torch

    torch.manual_seed(seed)
    H = torch.randn(shape, dtype=torch.complex64) / math.sqrt(shape[-1])
    H = H / H.abs() if H.numel() == 1 else H
    constellation = mx.Constellation(name)
    points = torch.tensor(constellation.points, dtype=torch.complex64)
    points += 0.01 * torch.randn_like(points)  # as after some training, so no structure is left
    labels = torch.tensor(constellation.labels, dtype=torch.float32)
    return H.requires_grad_(), points.requires_grad_(), snr_db, labels, metric


def errors(arguments, repeats=10, reference_repeats=1000):
    """For the rate and each gradient: PyTorch's error, and ours."""
    plain = [step(PEERS["Tuned sum"], *arguments) for _ in range(reference_repeats)]
    ours = [step(our_rate, *arguments) for _ in range(repeats)]
    for part in range(3):
        theirs, own = (np.array([found[part].numpy() for found in runs]) for runs in (plain, ours))
        truth = theirs.mean(axis=0)
        scale = np.linalg.norm(truth) if part else 1
        each = [np.linalg.norm(x - truth) / math.sqrt(len(x)) / scale for x in (theirs, own)]
        yield " and ".join(f"{error:.1%}" if part else f"{error:.4f}" for error in each)


def main():
    ratio_heading("One step, forward and backward")
    if not is_installed("torch", "torch", "All"):
        return
    import torch

    torch.set_num_threads(1)
    for (label, *case), metric in itertools.product(CASES, ("mi", "gmi")):
        drawn = [problem(*case, metric, seed) for seed in SEEDS]
        ours = [typical(step, our_rate, *each) for each in drawn]
        for name, rate in PEERS.items():
            theirs = [typical(step, rate, *each, repeats=3) for each in drawn]
            ratio_row(f"{label}, {metric.upper()}", name, zip(theirs, ours, strict=True))
    columns = "Rate, bits", "Gradient in H", "Gradient in the points"
    heading("The error of one step: PyTorch's and ours", "Work", *columns)
    for (label, shape, *case), metric in itertools.product(CASES, ("mi", "gmi")):
        if shape[0] == 1:
            row(f"{label}, {metric.upper()}", *errors(problem(shape, *case, metric, SEEDS[0])))
