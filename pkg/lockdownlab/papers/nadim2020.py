"""Nadim and Chattopadhyay (2020): lockdown as a leaky compartment."""

from ..model import Flow, Model

#: Equations (2.1).
model = Model(
    "Nadim and Chattopadhyay (2.1)",
    compartments="S L E I J R",
    infected="E I J",
    flows=[
        Flow(None, "S", "Pi"),
        Flow("S", "L", "l*S"),
        Flow("L", "S", "psi*L"),
        Flow("S", "E", "beta*S*I/(N - J)", infection=True),
        Flow("L", "E", "r*beta*L*I/(N - J)", infection=True),
        Flow("E", "I", "gamma*E"),
        Flow("I", "J", "eta*I", name="cases"),
        Flow("I", "R", "tau1*I"),
        Flow("J", "R", "tau2*J"),
        Flow("J", None, "delta*J", name="deaths"),
        *(Flow(name, None, f"mu*{name}") for name in "SLEIJR"),
    ],
    where={"N": "S + L + E + I + J + R"},
)
