"""The table of paths. `auto`, `Estimate.explain`, the agreement tests and the manual follow it."""

from mixent.methods.certain_limits import CertainLimits
from mixent.methods.chains import MatrixChains
from mixent.methods.closed_form import ClosedForm, MeanOfClosedForms
from mixent.methods.demapper import SampledDemapper
from mixent.methods.error_rates.table import EXACT_ERROR_PATHS, SAMPLED_ERROR_PATHS
from mixent.methods.extrinsic.matrices import ListWithPriors, SearchWithPriors
from mixent.methods.extrinsic.sequences import TrellisWithPriors, WindowsWithPriors
from mixent.methods.fading.drawn_limits import DrawnLimits
from mixent.methods.fading.integral import MeanOfIntegrals
from mixent.methods.fading.lmmse_outputs import LmmseOutputs
from mixent.methods.fading.sampler import DrawnMatrices
from mixent.methods.fading.stream_gains import StreamGains
from mixent.methods.integrals.grid import TwoStreamGrid
from mixent.methods.integrals.linear import IntegratedDemapper
from mixent.methods.integrals.quadrature import SeparateIntegrals
from mixent.methods.isi.bcjr import ForwardRecursion
from mixent.methods.isi.chains import WindowChains
from mixent.methods.isi.equalized import EqualizedSequence
from mixent.methods.isi.forward_backward import TrellisPosteriors
from mixent.methods.isi.mean_field import SnrSteps
from mixent.methods.isi.sandwich import SequenceSearch
from mixent.methods.isi.windows import WindowSearch
from mixent.methods.marginals import MarginalSums
from mixent.methods.named import NamedMethod
from mixent.methods.path import AnyPath
from mixent.methods.sandwich.paths import DifferenceOfSearches, RefittedSearch, Search

PATHS: list[AnyPath] = [
    # Taken at once where they are quick.
    SeparateIntegrals(),
    MeanOfIntegrals(),
    StreamGains(),
    ClosedForm(),
    MeanOfClosedForms(),
    CertainLimits(),
    DrawnLimits(),
    *EXACT_ERROR_PATHS,
    # Of the rest, the cheapest is taken. On matrices:
    TwoStreamGrid(),
    IntegratedDemapper(),
    MarginalSums(),
    MatrixChains(),
    Search(),
    NamedMethod(),
    DifferenceOfSearches(),
    RefittedSearch(),
    SampledDemapper(),
    # On fading channels:
    DrawnMatrices(),
    LmmseOutputs(),
    # On channels with memory:
    EqualizedSequence(),
    ForwardRecursion(),
    TrellisPosteriors(),
    SequenceSearch(),
    WindowChains(),
    WindowSearch(),
    SnrSteps(),
    # For EXIT curves alone:
    ListWithPriors(),
    SearchWithPriors(),
    TrellisWithPriors(),
    WindowsWithPriors(),
    # For error rates alone:
    *SAMPLED_ERROR_PATHS,
]
