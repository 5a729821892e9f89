"""Entropy and mutual information of Gaussian mixtures too large to write down."""

from mixent.files.channel import load_channel
from mixent.files.constellation import load_constellation
from mixent.files.results import load_results
from mixent.methods.bcjr import BCJR
from mixent.methods.exact import Exact
from mixent.methods.quadrature import Quadrature
from mixent.methods.sandwich import Sandwich
from mixent.models import catalogue
from mixent.models.channel import Channel
from mixent.models.constellation import Constellation
from mixent.models.errors import ConvergenceWarning, InputError
from mixent.models.fading_channel import FadingChannel
from mixent.models.isi_channel import ISIChannel
from mixent.models.linear_mixture import LinearMixture
from mixent.quantities.closed_forms import gaussian_bound, source_entropy
from mixent.quantities.entropy import entropy
from mixent.quantities.gmi import gmi
from mixent.quantities.mmse import mmse
from mixent.quantities.mutual_information import mutual_information
from mixent.sampling.estimate import Estimate

__version__ = "0.1.0"

__all__ = [
    "BCJR",
    "Channel",
    "Constellation",
    "ConvergenceWarning",
    "Estimate",
    "Exact",
    "FadingChannel",
    "ISIChannel",
    "InputError",
    "LinearMixture",
    "Quadrature",
    "Sandwich",
    "catalogue",
    "entropy",
    "gaussian_bound",
    "gmi",
    "load_channel",
    "load_constellation",
    "load_results",
    "mmse",
    "mutual_information",
    "source_entropy",
]
