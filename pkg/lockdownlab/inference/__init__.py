"""Fits, posteriors, their diagnostics, and forecast scores."""

from .fitting import Fit, fit
from .notes import FitWarning
from .posterior import Posterior, load_posterior
from .priors import LogUniform, Normal, Uniform
from .regions import Regions, fit_many
from .scores import score

__all__ = [
    "Fit",
    "FitWarning",
    "LogUniform",
    "Normal",
    "Posterior",
    "Regions",
    "Uniform",
    "fit",
    "fit_many",
    "load_posterior",
    "score",
]
