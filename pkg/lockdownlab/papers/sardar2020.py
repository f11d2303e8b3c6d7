"""Sardar, Nadim and Chattopadhyay (2020): lockdown as a sealed compartment."""

from typing import Any

import pandas as pd

from ..data import table
from ..model import Flow, Model, Steps

_DISEASE = [
    Flow("E", "A", "(1 - kappa)*sigma*E"),
    Flow("E", "I", "kappa*sigma*E"),
    Flow("A", "C", "tau1*A", name="cases"),
    Flow("I", "C", "tau2*I", name="cases"),
    Flow("A", "R", "gamma1*A"),
    Flow("I", "R", "gamma2*I"),
    Flow("C", "R", "gamma3*C"),
    Flow("C", None, "delta*C", name="deaths"),
    Flow(None, "S", "Pi"),
    *(Flow(name, None, f"mu*{name}") for name in "SEAICR"),
]

#: Equations (2.1).
no_lockdown = Model(
    "Sardar et al. (2.1)",
    compartments="S E A I C R",
    infected="E A I C",
    flows=[Flow("S", "E", "beta1*(I + rho*A)*S/N", infection=True, name="infections"), *_DISEASE],
    where={"N": "S + E + A + I + C + R"},
)

#: Equations (2.2).
model = Model(
    "Sardar et al. (2.2)",
    compartments="S L E A I C R",
    infected="E A I C",
    flows=[
        Flow("S", "E", "beta1*(I + rho*A)*S/(N - L)", infection=True, name="infections"),
        Flow("S", "L", "l*S"),
        Flow("L", "S", "omega*L"),
        Flow("L", None, "mu*L"),
        *_DISEASE,
    ],
    where={"N": "S + L + E + A + I + C + R"},
)

PLACES = ("Maharashtra", "Delhi", "Tamil Nadu", "India")
LOCKDOWN = (pd.Timestamp("2020-03-25"), pd.Timestamp("2020-04-14"))

#: The paper prints none of these three. mu is India's in Nadim and Chattopadhyay (2020), and so
#: are delta and gamma3, which act only on people who are already notified and isolated.
UNPRINTED = {"mu": 3.8905e-5, "delta": 0.0332, "gamma3": 0.1649}


def calendar(place: str) -> pd.Series:
    """A place's day 0 (`start`), last day of calibration (`fitted`) and of forecast (`end`)."""
    return pd.to_datetime(table("sardar2020/dates").set_index("place").loc[place])


def day(place: str, date: Any) -> int:
    """The day number of a date in a place's calendar."""
    return (pd.Timestamp(date) - calendar(place)["start"]).days


def printed(name: str, column: str = "mean") -> pd.DataFrame:
    """The `mean`, `low` or `high` values of Table "b1" to "b5", with a row for each place."""
    cells = table(f"sardar2020/{name}")
    return cells.pivot_table(column, "place", "quantity", sort=False).rename_axis(
        index=None, columns=None
    )


def initial(place: str) -> dict[str, float]:
    """Table B2's starting state; the other compartments start empty."""
    return printed("b2").loc[place].to_dict()


def params(place: str) -> dict[str, Any]:
    """Table B1's values for `no_lockdown`, with `UNPRINTED` and Pi = mu * N(0)."""
    births = UNPRINTED["mu"] * sum(initial(place).values())
    return printed("b1").loc[place].to_dict() | UNPRINTED | {"Pi": births}


def lockdown(place: str, rate: Any) -> dict[str, Any]:
    """What `model` needs beyond `params`: entry to L at `rate` from 25 March to 14 April.

    L then drains at omega, which is the release that the paper's tables follow.
    """
    first, last = (day(place, date) for date in LOCKDOWN)
    return {"l": Steps({0: 0, first: rate, last: 0}), "omega": 1 / (last - first)}


def example() -> dict[str, Any]:
    """The arguments of `simulate` for Delhi under a lockdown with l = 0.2."""
    return {
        "model": model,
        "params": params("Delhi") | lockdown("Delhi", 0.2),
        "initial": initial("Delhi"),
        "days": day("Delhi", calendar("Delhi")["end"]),
    }
