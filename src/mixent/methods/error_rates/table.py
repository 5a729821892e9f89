"""The paths that only error rates take, for the table of all paths."""

from mixent.methods.error_rates.equalized import SequenceFilterErrors, SequenceTails
from mixent.methods.error_rates.exact import ErrorFormula, ErrorTails, MeanOfErrorFormulas
from mixent.methods.error_rates.filtered import FadingFilterErrors, FilterErrors
from mixent.methods.error_rates.searched import FadingConfusions, MatrixConfusions, VectorSearch
from mixent.methods.error_rates.sequences import SequenceConfusions, ViterbiErrors
from mixent.methods.error_rates.simpler import OneAxis, OneTap
from mixent.methods.path import AnyPath

EXACT_ERROR_PATHS: list[AnyPath] = [
    OneTap(),
    OneAxis(),
    ErrorFormula(),
    ErrorTails(),
    MeanOfErrorFormulas(),
    SequenceTails(),
]
SAMPLED_ERROR_PATHS: list[AnyPath] = [
    MatrixConfusions(),
    VectorSearch(),
    FilterErrors(),
    FadingConfusions(),
    FadingFilterErrors(),
    SequenceConfusions(),
    ViterbiErrors(),
    SequenceFilterErrors(),
]
