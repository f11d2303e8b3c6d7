"""Figures, diagrams, tables, claims and explorers."""

from ..model import Model
from . import plot
from .claims import Claims
from .explorer import Explorer, Option, Slider, explore
from .figures import figure
from .models import diagram, model_view
from .output import equation, say, show
from .reports import Report, report
from .style import COLOURS

Model.view = model_view

__all__ = [
    "COLOURS",
    "Claims",
    "Explorer",
    "Option",
    "Report",
    "Slider",
    "explore",
    "plot",
    "diagram",
    "equation",
    "figure",
    "report",
    "say",
    "show",
]
