"""Case series, printed tables, contact matrices and age pyramids."""

from .ages import age_pyramid, contact_matrices
from .downloads import DataUnavailable, available_data, fetch
from .published import CaseData, cases_or_stand_in, load_cases
from .reader import read_cases
from .surveillance import DataWarning, faults
from .tables import table

__all__ = [
    "CaseData",
    "DataUnavailable",
    "DataWarning",
    "age_pyramid",
    "available_data",
    "cases_or_stand_in",
    "contact_matrices",
    "faults",
    "fetch",
    "load_cases",
    "read_cases",
    "table",
]
