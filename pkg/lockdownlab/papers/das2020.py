"""Das et al. (2020): SEIR with births and deaths, and the critical community size."""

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
