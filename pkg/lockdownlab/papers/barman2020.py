"""Barman et al. (2020): lockdown as cuts to age-structured contacts.

What is marked "code" is not in the paper, or differs from it. Those values come from the authors'
notebooks: github.com/MadhabBarman/Epidemic-Control-Model, commit dcfc575.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..data import age_pyramid, contact_matrices, table
from ..model import Flow, Logistic, Model, Schedule, Steps, Stratified, stratify

_SEAIRD = [
    Flow("S", "E", "beta*S*(A + f_sa*I)/N", infection=True),
    Flow("E", "A", "alpha*chi*E"),
    Flow("E", "I", "(1 - alpha)*chi*E"),
    Flow("A", "I", "gamma_as*A"),
    Flow("A", "R", "gamma_ar*A"),
    Flow("I", "R", "gamma_sr*I"),
]

#: One age group of equations (3.1) without births and natural deaths, as they are simulated.
seaird = Model(
    "Barman et al. (3.1)",
    compartments="S E A I R D",
    infected="E A I",
    flows=[*_SEAIRD, Flow("I", "D", "eta*I", name="deaths")],
    where={"N": "S + E + A + I + R + D"},
)

#: Equations (3.1) as Theorem 3.2 takes them: N is a constant, and the dead leave.
seaird_with_births = Model(
    "Barman et al. (3.1), with births",
    compartments="S E A I R",
    infected="E A I",
    flows=[
        *_SEAIRD,
        Flow("I", None, "eta*I", name="deaths"),
        Flow(None, "S", "Lambda"),
        *(Flow(name, None, f"d{i}*{name}") for i, name in enumerate("SEAIR")),
    ],
)

#: One age group of equations (4.1).
one_group = Model(
    "Barman et al. (4.1)",
    compartments="S E Q A I H R D",
    infected="E Q A I H",
    flows=[
        Flow("S", "E", "beta*S*(A + f_sa*I + f_sh*(1 - rho)*H)/N", infection=True),
        Flow("E", "Q", "alpha1*chi*E"),
        Flow("E", "A", "alpha2*chi*E"),
        Flow("E", "I", "alpha3*chi*E"),
        Flow("Q", "S", "(1 - q)*phi_qh*Q"),
        Flow("Q", "H", "q*phi_qh*Q"),
        Flow("A", "I", "gamma_as*A"),
        Flow("A", "R", "delta_ar*A"),
        Flow("I", "H", "phi_sh*I"),
        Flow("I", "R", "delta_sr*I"),
        Flow("H", "R", "delta_hr*H"),
        Flow("H", "D", "eta*H", name="deaths"),
    ],
    where={"N": "S + E + Q + A + I + H + R + D"},
)

#: Equations (4.1) in full: 16 age groups, on India's 2020 pyramid up to age 79.
model = stratify(one_group, contact_matrices(), age_pyramid(older="drop"))

START = pd.Timestamp("2020-03-04")
#: Code: the 18 people with symptoms on day 0, by age group.
FIRST_CASES = np.repeat([0.0, 1, 2, 0], [2, 4, 7, 3])

#: From the captions: Figures 2 and 3 for `seaird`, and Figures 10 and 11 for `model`.
FIGURE_3 = {"alpha": 0.8, "beta": 0.19, "chi": 0.29, "eta": 1 / 30, "f_sa": 0.1}
FIGURE_3 |= {"gamma_as": 0.1, "gamma_ar": 2 / 7, "gamma_sr": 1 / 7}
FIGURE_2 = FIGURE_3 | {"alpha": 0.0, "gamma_as": 0.0, "gamma_ar": 0.0}
FIGURE_10: dict[str, Any] = {
    "beta": Logistic(0.37, 0.21, midpoint=49, rate=0.2),
    **{"chi": 0.29, "alpha1": 0.7, "alpha2": 0.2, "alpha3": "1 - alpha1 - alpha2"},
    **{"q": 0.1, "rho": 0.75, "f_sa": 0.1, "f_sh": 0.1, "phi_qh": 1 / 10, "phi_sh": 1 / 2},
    **{"gamma_as": 0.1, "delta_ar": 2 / 7, "delta_sr": 1 / 7},
    **{"alpha_d": 0.05, "delta_hr": "(1 - alpha_d)/10", "eta": "alpha_d/10"},
}
FIGURE_11 = FIGURE_10 | {"beta": Logistic(0.379, 0.21, midpoint=61, rate=0.5)}


def _staggered(*days: int) -> Schedule:
    """Figure 4, and then the five further phases of LD-II or LD-III, from these days."""
    spring = [(21, 0.2, 4), (42, 0.38, 4), (75, 0.58, 4), (93, 0.8, 4)]
    later = zip(days, (0.4, 0.2, 0.4, 0.6, 0.8), strict=False)
    return Schedule(1, [*spring, *((day, level, 2) for day, level in later)])


#: Code: u(t), the share of contacts outside the home that goes on. Compare `as_printed`.
STAGGERED = _staggered()
POLICIES = {
    "LD-I": Schedule(1, [(20, 0.2, 5), (61, 0.4, 1), (600, 0.2, 1), (600, 1, 2)]),
    "LD-II": _staggered(128, 153, 193, 233, 360),
    "LD-III": _staggered(130, 160, 230, 300, 420),
}


def as_printed(policy: str, width: float = 2) -> Schedule:
    """u(t) as Table 1 gives it. The paper does not print the `width` of the steps."""
    phases = table("barman2020/table1", index_col=0).loc[policy]
    levels = zip(phases["first"], 1 - phases["lockdown"] / 100, strict=True)
    return Steps({0: 1, **dict(levels)}, width)


def lockdown(u: Any) -> dict[str, Any]:
    """Equation (3.23) with one control: C = home + u*(work + school + other)."""
    return dict.fromkeys(["work", "school", "other"], u)


def params(policy: str) -> dict[str, Any]:
    """The values behind a row of Table 2. That LD-II and LD-III use Figure 10's is inferred."""
    return (FIGURE_11 if policy == "LD-I" else FIGURE_10) | lockdown(POLICIES[policy])


def initial(by_age: Stratified = model) -> dict[str, Any]:
    """Day 0 for either model in age groups: `FIRST_CASES`, and everyone else susceptible."""
    return {"S": np.asarray(by_age.population) - FIRST_CASES, "I": FIRST_CASES}


def example() -> dict[str, Any]:
    """The arguments of `simulate` for LD-I over 900 days, as in Figure 11."""
    return {"model": model, "params": params("LD-I"), "initial": initial(), "days": 900}
