"""Das et al. (2020): SEIR with births and deaths, and the critical community size."""

from typing import Any

import pandas as pd

from ..data import table
from ..model import Flow, Model

#: Equations (1) to (4), and the Markov chain of Table 1 with its fourth event read as S -> E.
#: N is a parameter, held at its first value as in section 2.2, though the disease kills.
model = Model(
    "Das SEIR",
    compartments="S E I R",
    infected="E I",
    flows=[
        Flow(None, "S", "mu*N"),
        Flow("S", None, "mu*S"),
        Flow("S", "E", "beta*(I + phi*E)*S/N", infection=True, name="infections"),
        Flow("E", None, "mu*E"),
        Flow("E", "I", "gamma*E", name="cases"),
        Flow("I", "R", "delta*I", name="recovered"),
        Flow("I", None, "d*I", name="deaths"),
        Flow("I", None, "mu*I"),
        Flow("R", None, "mu*R"),
    ],
)

#: What all states share, per day. Each state and period has its own delta and d.
shared = {"beta": 1.1, "phi": 0.001, "gamma": 0.04, "mu": 1 / (70 * 365)}

STATES = {
    "DL": "Delhi",
    "GJ": "Gujarat",
    "JK": "Jammu and Kashmir",
    "KA": "Karnataka",
    "MP": "Madhya Pradesh",
    "MH": "Maharashtra",
    "RJ": "Rajasthan",
    "TN": "Tamil Nadu",
    "TG": "Telangana",
    "UP": "Uttar Pradesh",
    "WB": "West Bengal",
    "PB": "Punjab",
    "HR": "Haryana",
    "BR": "Bihar",
    "CH": "Chandigarh",
    "OR": "Odisha",
    "UT": "Uttarakhand",
    "AP": "Andhra Pradesh",
    "KL": "Kerala",
    "AS": "Assam",
    "HP": "Himachal Pradesh",
}

#: The first day of each of the paper's four weeks. It numbers them backwards.
WEEKS = dict(
    zip(["T4", "T3", "T2", "T1"], pd.date_range("2020-04-24", periods=4, freq="7D"), strict=True)
)

#: The start from which the printed TEST follows. It is inferred: the paper gives none.
START = {"S": "0.6*N", "E": "0.4*N"}


def printed(number: int) -> pd.DataFrame:
    """Table 2, 3, 4 or 5, with a row for each state and week, labelled like "DL T2"."""
    rows = table(f"das2020/table{number}")
    return rows.set_index(rows["state"] + " " + rows["period"])


def cells() -> pd.DataFrame:
    """Tables 2, 4 and 5 side by side: delta, d, CCS, R0, and TEST's `lower` and `upper` limits."""
    return pd.concat([printed(5).join(printed(2).drop(columns=["state", "period"])), printed(4)])


def params(cell: str) -> dict[str, Any]:
    """A cell's values as printed, for a group as large as its printed CCS."""
    row = cells().loc[cell]
    return shared | {"delta": row["delta"], "d": row["d"], "N": row["CCS"]}


def example() -> dict[str, Any]:
    """The arguments of `simulate` for the paper's worked example: 380 people in Delhi, week T2."""
    return {"model": model, "params": params("DL T2"), "initial": dict(START), "days": 280}
