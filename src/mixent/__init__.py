"""Entropy and mutual information of Gaussian mixtures too large to write down."""

from mixent.base.errors import ContradictionWarning, ConvergenceWarning, InputError
from mixent.files.channel import load_channel
from mixent.files.constellation import load_constellation
from mixent.files.recorded import load_recorded
from mixent.files.results import load_results
from mixent.inputs.constellation import Constellation
from mixent.methods.exact import Exact
from mixent.methods.integrals.grid import Grid
from mixent.methods.integrals.quadrature import Quadrature
from mixent.methods.isi.bcjr import BCJR
from mixent.methods.isi.mean_field import MeanField
from mixent.methods.listed.huber import Huber
from mixent.methods.listed.pairwise import Pairwise
from mixent.methods.listed.tree import Tree
from mixent.methods.paper.dfs import DFS
from mixent.methods.paper.hd1 import HD1
from mixent.methods.paper.k_best import KBest
from mixent.methods.paper.sa import SA
from mixent.methods.paper.sdea import SDEA
from mixent.methods.replica import Replica
from mixent.methods.sandwich.method import Sandwich
from mixent.models import catalogue
from mixent.models.channel import Channel
from mixent.models.fading_channel import FadingChannel
from mixent.models.gaussian_mixture import GaussianMixture
from mixent.models.isi_channel import ISIChannel
from mixent.models.linear_mixture import LinearMixture
from mixent.moved import alias_moved_modules
from mixent.quantities.achievable_rate import achievable_rate
from mixent.quantities.entropy import entropy
from mixent.quantities.error_rates import bit_error_rate, symbol_error_rate
from mixent.quantities.exit_curve import exit_curve
from mixent.quantities.gaussian_bound import gaussian_bound
from mixent.quantities.gmi import gmi
from mixent.quantities.gradient import gradient
from mixent.quantities.js_divergence import js_divergence
from mixent.quantities.kl_divergence import kl_divergence
from mixent.quantities.mmse import mmse
from mixent.quantities.mutual_information import mutual_information
from mixent.quantities.mutual_information_between import mutual_information_between
from mixent.quantities.ngmi import ngmi
from mixent.quantities.optimize_constellation import optimize_constellation
from mixent.quantities.optimize_precoder import optimize_precoder
from mixent.quantities.outage_probability import outage_probability
from mixent.quantities.required_snr import required_snr
from mixent.quantities.source_entropy import source_entropy
from mixent.recordings.recording import Recording
from mixent.results.estimate import Estimate

__version__ = "0.3.0"

alias_moved_modules()

__all__ = [
    "BCJR",
    "DFS",
    "HD1",
    "SA",
    "SDEA",
    "Channel",
    "Constellation",
    "ContradictionWarning",
    "ConvergenceWarning",
    "Estimate",
    "Exact",
    "FadingChannel",
    "GaussianMixture",
    "Grid",
    "Huber",
    "ISIChannel",
    "InputError",
    "KBest",
    "LinearMixture",
    "MeanField",
    "Pairwise",
    "Quadrature",
    "Recording",
    "Replica",
    "Sandwich",
    "Tree",
    "achievable_rate",
    "bit_error_rate",
    "catalogue",
    "entropy",
    "exit_curve",
    "gaussian_bound",
    "gmi",
    "gradient",
    "js_divergence",
    "kl_divergence",
    "load_channel",
    "load_constellation",
    "load_recorded",
    "load_results",
    "mmse",
    "mutual_information",
    "mutual_information_between",
    "ngmi",
    "optimize_constellation",
    "optimize_precoder",
    "outage_probability",
    "required_snr",
    "source_entropy",
    "symbol_error_rate",
]
