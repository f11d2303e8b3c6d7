"""R0, equilibria, bifurcations, sensitivity and proofs, for any model."""

from . import proofs as prove
from .bifurcations import Bifurcation, bifurcation
from .continuation import Diagram
from .elimination import endemic_polynomial
from .free_state import disease_free
from .generations import NextGeneration, next_generation
from .noise import Fluctuations, LinearNoise, linear_noise
from .proofs import Certificate
from .reproduction import r0, rt
from .sensitivities import grid, sensitivity
from .steady import Equilibria, Equilibrium, equilibria

__all__ = [
    "Bifurcation",
    "Certificate",
    "Diagram",
    "Equilibria",
    "Equilibrium",
    "Fluctuations",
    "LinearNoise",
    "NextGeneration",
    "bifurcation",
    "disease_free",
    "endemic_polynomial",
    "equilibria",
    "grid",
    "linear_noise",
    "next_generation",
    "prove",
    "r0",
    "rt",
    "sensitivity",
]
