"""Karmakar et al. (2023): lockdown as contact rates that fall with prevalence."""

from ..model import Flow, Model

#: Equations (1).
model = Model(
    "Karmakar et al. (1)",
    compartments="S E I",
    infected="E I",
    flows=[
        Flow(None, "S", "A"),
        Flow("S", "E", "((alpha - g)*E + (beta - h)*I)*S/N", infection=True),
        Flow("E", "I", "gamma*E", name="cases"),
        Flow("E", None, "lambda*E"),
        Flow("I", None, "(mu + kappa)*I"),
        *(Flow(name, None, f"delta*{name}") for name in "SEI"),
    ],
    where={"N": "S + E + I", "g": "a*E/(m + E)", "h": "a*I/(n + I)"},
)
