"""The paths that hand the errors of a filter on to a simpler channel with the same errors."""

from dataclasses import replace

import numpy as np

from mixent.base.arrays import Array
from mixent.methods.error_rates.exact import error_rate_of
from mixent.methods.isi.problem import SequenceProblem
from mixent.methods.method import Method
from mixent.methods.path import Assumptions, Path
from mixent.methods.problem import MatrixProblem
from mixent.models.isi_channel import ISIChannel, filters_at
from mixent.sampling.sampler import Averages
from mixent.search.filters import Filter, independent_filters


class _Simpler(Path[SequenceProblem]):
    """The table chooses again for the simpler channel, so any method may come this way."""

    kind = SequenceProblem
    draws_samples = False
    is_short_cut = True

    def is_open_to(self, method: Method) -> bool:
        return True

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield bool(problem.quantity.detector), "it is for error rates"

    def cost(self, problem: SequenceProblem) -> float:
        return 0.0


class OneTap(_Simpler):
    name = "Errors of one tap"

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield from super().assumptions(problem)
        yield not problem.sequence.filters[0].memory, "the filter has memory"

    def prepare(self, problem: SequenceProblem) -> Averages:
        question = problem.quantity, problem.method, problem.settings
        return problem.answer(MatrixProblem(*question, problem.example))


class OneAxis(_Simpler):
    name = "Errors of one axis"

    def assumptions(self, problem: SequenceProblem) -> Assumptions:
        yield from super().assumptions(problem)
        yield _axis(problem).copies == 2, "it needs real taps, and points with two like axes"

    def prepare(self, problem: SequenceProblem) -> Averages:
        axis, quantity, settings = _axis(problem), error_rate_of(problem), problem.settings
        channel = ISIChannel(axis.taps, axis.constellation, noise="real")
        sequence = filters_at(channel, 0.0, quantity.form(split=False))
        finer = replace(settings, tol=settings.tol / (2 - quantity.counts_bits))
        found = problem.answer(replace(problem, sequence=sequence, settings=finer))
        return _of_both_axes(found, axis.label_columns, quantity.counts_bits)


def _axis(problem: SequenceProblem) -> Filter:
    [whole], form = problem.sequence.filters, error_rate_of(problem).decision_form
    first = independent_filters(whole.taps, whole.constellation, whole.is_complex, form)[0]
    return first.scaled(float(np.abs(whole.taps).max()))


def _of_both_axes(found: Averages, label_columns: Array, counts_bits: bool) -> Averages:
    """From the rate of one of two like axes that err independently, with these label bits."""

    def both(rate: Array) -> Array:
        return rate if counts_bits else rate * (2 - rate)

    terms = {name: both(each) for name, each in found.extras.items()}
    if "by_bit" in terms:
        terms["by_bit"] = np.tile(terms["by_bit"], 2)[:, label_columns.ravel().argsort()]
    lower, upper, value = map(both, (found.lower, found.upper, found.value))
    stderr = found.stderr * (1 if counts_bits else 2 * (1 - found.value))
    raw = {name: both(each) for name, each in found.raw.items()}
    found = replace(found, lower=lower, upper=upper, value=value)
    return replace(found, stderr=stderr, raw=raw, extras=terms)
