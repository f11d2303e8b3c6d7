"""Kernels generated from the flows, and compiled."""

from .extinction import CommunitySize, ExtinctionRate, critical_community_size, extinction_rate
from .ode import simulate
from .run import Run
from .stochastic import Paths, gillespie

__all__ = [
    "CommunitySize",
    "ExtinctionRate",
    "Paths",
    "Run",
    "critical_community_size",
    "extinction_rate",
    "gillespie",
    "simulate",
]
