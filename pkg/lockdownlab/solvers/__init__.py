"""Kernels generated from the flows, and compiled."""

from .ode import simulate
from .run import Run

__all__ = ["Run", "simulate"]
