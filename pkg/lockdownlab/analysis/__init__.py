"""R0, equilibria, bifurcations, sensitivity and proofs, for any model."""

from .free_state import disease_free
from .generations import NextGeneration, next_generation
from .reproduction import r0, rt

__all__ = ["NextGeneration", "disease_free", "next_generation", "r0", "rt"]
