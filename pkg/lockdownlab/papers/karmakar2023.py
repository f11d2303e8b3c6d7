"""Karmakar et al. (2023): lockdown as contact rates that fall with prevalence."""

from typing import Any

import pandas as pd

from ..data import table
from ..model import Flow, Model

_FLOWS = [
    Flow(None, "S", "A"),
    Flow("S", "E", "((alpha - g)*E + (beta - h)*I)*S/N", infection=True, name="infections"),
    Flow("E", "I", "gamma*E", name="cases"),
    Flow("E", None, "lambda*E", name="deaths"),
    Flow("I", None, "mu*I", name="deaths"),
    Flow("I", None, "kappa*I", name="isolated"),
    *(Flow(name, None, f"delta*{name}") for name in "SEI"),
]
_LOCKDOWN = {"g": "a*E/(m + E)", "h": "a*I/(n + I)"}

#: Equations (1).
model = Model("Karmakar et al. (1)", "S E I", "E I", _FLOWS, {"N": "S + E + I"} | _LOCKDOWN)

#: Equations (1) with N held at A/delta, as in the paper's Jacobian and its tables' N column.
fixed_n = Model(
    "Karmakar et al. (1), fixed N", "S E I", "E I", _FLOWS, {"N": "A/delta"} | _LOCKDOWN
)

#: The paper's abbreviations.
SHORT = {
    "eta": "gamma + delta + lambda",
    "omega": "delta + mu + kappa",
    "theta": "(m*gamma + n*omega)*eta/gamma",
    "l": "(eta - delta)*omega - gamma*delta",
}

#: The starting state of Section 5.2.
START = {"S": 39_999, "E": 0, "I": 1}


def printed(name: str) -> pd.DataFrame:
    """The printed "parameters" or "equilibria", by row: "2.1" is row 1 of Table 2."""
    return table(f"karmakar2023/{name}", dtype={"row": str}).set_index("row")


def starts() -> pd.DataFrame:
    """The nine starting states of Figures 4 and 5."""
    return table("karmakar2023/starts")


def params(row: str, a: Any = 0.015) -> dict[str, Any]:
    """A row of Table 1 or 2, such as "1.3", with the lockdown `a`; by default Section 5.1's."""
    values = printed("parameters").loc[row].to_dict() | {"a": a}
    return {name: values[name] for name in model.parameters}


def example() -> dict[str, Any]:
    """The arguments of `simulate` for row 1 of Table 2, under a lockdown with a = 0.1."""
    return {"model": model, "params": params("2.1", a=0.1), "initial": dict(START), "days": 200}
