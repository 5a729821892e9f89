"""Short cuts made false on purpose, to show that the product and its tests notice."""

import numpy as np

from mixent.methods.choice import choices, open_paths
from mixent.methods.fading import matrices
from mixent.methods.fading.sampler import DrawnMatrices
from mixent.models.channel import batch_of
from mixent.models.fading_channel import example_of
from mixent.receivers.linear import Linear
from mixent.search.ordering import interferes
from mixent.search.streams import only


def energy_of_ones(monkeypatch):
    """Take a model's mean energy from a matrix of ones, as if coordinates were uncorrelated."""

    def mean_energy(channel, model):
        example = example_of(channel)
        rows, columns = model.from_scatter(np.zeros(model.scatter_shape)).shape
        ones = np.kron(np.ones((rows, columns)), np.eye(example.H.shape[-1] // columns))
        batch = batch_of(example, ones[None] / np.sqrt(columns), np.zeros(1))
        return float((batch.levels("split").gain(batch.matrices) ** 2).sum())

    monkeypatch.setattr(matrices, "mean_energy", mean_energy)


def energy_of_ones_in_limits(monkeypatch):
    """The same in the certain limits alone."""
    _mix_energies(monkeypatch, false_parts=("limits", "value_range"))


def energy_of_ones_in_controls(monkeypatch):
    """The same in the means of the controls alone."""
    _mix_energies(monkeypatch, false_parts=("_energy", "_controls"))


def _mix_energies(monkeypatch, false_parts):
    right = matrices.GaussianMatrices.__init__

    def mixed(self, *arguments):
        with monkeypatch.context() as inner:
            energy_of_ones(inner)
            right(self, *arguments)
        false = {name: getattr(self, name) for name in false_parts}
        right(self, *arguments)
        vars(self).update(false)

    monkeypatch.setattr(matrices.GaussianMatrices, "__init__", mixed)


def filter_skipped(monkeypatch):
    """Skip a complex filter wherever the real axes that are in use do not interfere."""

    def as_metric(self, batch):
        levels = batch.levels("whole")
        return ~interferes(levels.gain(batch.matrices), levels), only(batch, self.of)

    monkeypatch.setattr(Linear, "as_metric", as_metric)


def first_matrix_decides(monkeypatch):
    """Check what a path assumes on a fading channel's first matrix alone."""

    def inner_path(self, problem):
        first = problem.at(problem.example, is_drawn=False)
        paths = [path for path in open_paths(problem.paths, first) if path.methods]
        return next(choices(paths, first)).path

    monkeypatch.setattr(DrawnMatrices, "inner_path", inner_path)
