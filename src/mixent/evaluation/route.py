"""What every kind of channel can be asked."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.evaluation.job import Job, job_within
from mixent.evaluation.solve import solve
from mixent.methods.method import Method
from mixent.methods.problem import Problem
from mixent.metrics.quantity import Quantity
from mixent.sampling.sampler import Averages
from mixent.sampling.settings import DEFAULT_MAX_NODES, Settings

_FUTILE_WORK = DEFAULT_MAX_NODES / 40


class Route(ABC):
    """The way from one kind of channel to its problems. Values are in nats."""

    shape: tuple[int, ...] = ()
    """The leading axes of a result, before those of the SNR."""

    uses_scipy: bool = True
    """Whether it may call SciPy's linear algebra, which takes a while to load."""

    @abstractmethod
    def evaluate(self, job: Job, snr: Array, quantity: Quantity) -> list[Averages]:
        """The rows of a result: by matrix, then by SNR."""

    @abstractmethod
    def problem(self, job: Job, snr: Array, quantity: Quantity) -> Problem:
        """That of the first result, at one SNR."""

    def evaluate_at(
        self, job: Job, numbers: Array, snr: Array, quantity: Quantity
    ) -> list[Averages]:
        """One row for each pair of a result's number and an SNR."""
        return self.evaluate(job, snr, quantity)

    @abstractmethod
    def gaussian_bound(self, snr: Array) -> Array | None:
        """The information of Gaussian inputs, in the rows of `evaluate`, unless it takes a job."""

    @abstractmethod
    def unit_gain_snr(self) -> Array:
        """For each result, the SNR in dB at which a stream is about as strong as the noise."""


def question_of(job: Job, quantity: Quantity) -> tuple[Quantity, Method, Settings]:
    """The fields that every problem starts with."""
    settings = replace(job.request.settings, least_reported=quantity.least_reported)
    if quantity.is_probability:  # a curve of which often runs to values far out of reach
        futile_work = math.inf if job.request.has_own_limit else _FUTILE_WORK
        settings = replace(settings, scale=0.0, futile_work=futile_work)
    return quantity, job.request.method, settings


def answer(job: Job, problem: Problem, numbers: Array) -> Averages:
    """Solve the problem, and make its terms agree with its values."""
    is_planned = problem.settings.has_tol or problem.quantity.default_rtol
    found = solve(job, problem, numbers) if is_planned else _solve_by_size(job, problem, numbers)
    return replace(found, extras=problem.quantity.matched_terms(found, problem.example))


def _solve_by_size(job: Job, problem: Problem, numbers: Array) -> Averages:
    """Grids and blocks are sized by `tol`, so each row gets the one that its `rtol` comes to."""
    grades, parts, done = np.floor(np.log2(problem.goal)), [], 0
    for grade in np.unique(grades):
        rows, settings = grades == grade, replace(problem.settings, tol=2.0**grade)
        start, done = done, done + int(rows.sum())
        share = job_within(job, start / len(problem), done / len(problem))
        part = replace(problem.subset(rows), settings=settings)
        parts.append((np.flatnonzero(rows), solve(share, part, numbers[rows])))
    return Averages.merged(parts)
