"""Barman et al. (2020): lockdown as cuts to age-structured contacts."""

from ..model import Flow, Model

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
