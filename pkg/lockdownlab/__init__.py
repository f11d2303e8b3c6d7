"""Write an epidemic model once, as flows; derive its proofs, solvers, fits and sliders."""

from . import analysis, data, display, inference, model, solvers
from .analysis import *  # noqa: F403
from .data import *  # noqa: F403
from .display import *  # noqa: F403
from .errors import DataError, ModelError, SolverError
from .inference import *  # noqa: F403
from .model import *  # noqa: F403
from .solvers import *  # noqa: F403

__all__ = ["DataError", "ModelError", "SolverError"]
for _part in (model, analysis, solvers, data, inference, display):
    __all__ += _part.__all__
