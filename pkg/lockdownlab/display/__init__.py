"""Figures, diagrams, tables, claims and explorers."""

from ..model import Model
from .claims import Claims
from .figures import figure
from .models import diagram, model_view
from .output import equation, say, show
from .style import COLOURS

Model.view = model_view

__all__ = ["COLOURS", "Claims", "diagram", "equation", "figure", "say", "show"]
