"""Where solutions stay: the non-negative orthant, and regions with flat faces."""

from typing import Any

import sympy as sp
from sympy.utilities.iterables import connected_components

from ...errors import ModelError
from ...model import Model
from ...model.flows import TIME
from ..free_state import checked_model, start_of
from .certificate import Certificate, listed
from .claims import Claim, Undecided, read, read_claims
from .proof import SECONDS, Proof, Where

_NAGUMO = "By Nagumo's theorem (for locally Lipschitz rates) no solution leaves"


def derivative(model: Model, function: Any, *, where: Where = None) -> sp.Expr:
    """dV/dt = sum over the compartments x of (dV/dx)(dx/dt), plus V's own change with t."""
    return along(Proof(checked_model(model), None, where, SECONDS), model, read(function))


def positivity(
    model: Model, assume: Any = None, *, where: Where = None, seconds: float = SECONDS
) -> Certificate:
    """x' >= 0 wherever x = 0, for each compartment x: none can become negative."""
    proof = Proof(checked_model(model), assume, where, seconds)

    def work() -> None:
        _check_orthant(proof, model)
        proof.conclude(_NAGUMO, " the orthant")

    return proof.run((f"no compartment of {model.name} becomes negative",), work)


def invariant(
    model: Model,
    region: Any = None,
    assume: Any = None,
    *,
    where: Where = None,
    seconds: float = SECONDS,
) -> Certificate:
    """Solutions that start in the non-negative part of `region`, such as "N <= K", stay in it.

    Without a region, each population is bounded by N' = 0, N' <= 0 or N' <= births - mu N.
    The certificate's `result` is the region, as a list of sympy relations.
    """
    proof, faces = Proof(checked_model(model), assume, where, seconds), read_claims(region)

    def work() -> None:
        found = check_region(proof, model, faces)
        proof.certificate.result = [sp.Rel(c.left, c.right, c.relation) for c in found]
        proof.certificate.statement = (*opening, *listed(found))

    opening = (f"solutions of {model.name} stay non-negative and keep ",)
    return proof.run((*opening, *(listed(faces) or ["within bounds"])), work)


def along(proof: Proof, model: Model, function: sp.Expr) -> sp.Expr:
    """The derivative along solutions, gathered flow by flow so that moves within a sum cancel."""
    function = proof.expand(function)
    slopes = {None: 0, **{x.name: function.diff(x) for x in model.states}}
    pairs = zip(model.flows, model.rates, strict=True)
    terms = ((slopes[flow.target] - slopes[flow.source]) * rate for flow, rate in pairs)
    return proof.expand(sp.Add(function.diff(TIME), *terms))


def dot(quantity: Any) -> sp.Symbol:
    """A symbol that reads as the derivative of a compartment, a shorthand or a sum."""
    return sp.Symbol(f"{quantity}'" if sp.S(quantity).is_Symbol else f"({quantity})'")


def populations(model: Model) -> list[list[sp.Symbol]]:
    """The sets of compartments that flows join, the infected-only ones included."""
    links = [(f.source, f.target) for f in model.flows if f.source and f.target]
    parts = connected_components((list(model.compartments), links))
    return [[x for x in model.states if x.name in part] for part in parts]


def check_region(proof: Proof, model: Model, region: list[Claim]) -> list[Claim]:
    """Show that a region is invariant; given none, find one. Returns the region."""
    for claim in region:
        gap = proof.written_out(claim).gap
        bent = gap.has(TIME) or any(gap.diff(x).has(*model.states) for x in model.states)
        if bent or not gap.has(*model.states) or claim.relation not in ("<=", ">=", "=="):
            raise ModelError(
                f"'{claim}' cannot bound a region: use <=, >= or ==, and sides that are linear in "
                "the compartments, as in 'S + I <= K'. Conditions on parameters go in assume."
            )
    start = len(proof.certificate.steps)
    _check_orthant(proof, model)
    if proof.certificate:
        del proof.certificate.steps[start:]
        x = sp.Symbol("x")
        proof.say("Each compartment ", x, " has ", Claim(dot(x), ">="), " at ", Claim(x, "=="))
    for claim in region:
        face, change = claim._replace(relation="=="), along(proof, model, claim.gap)
        moves = [dot(s) if proof.expand(s).has(*model.states) else sp.S.Zero for s in claim.both]
        words = ("On ", face, ", ", Claim(moves[0], claim.relation, moves[1]))
        proof.check(words, Claim(change, claim.relation), [face, *region])
    if region:
        proof.conclude(_NAGUMO, " the region")
        return region
    # A population that feeds on another, such as a shed pathogen, needs that one's bound first.
    for members in sorted(populations(model), key=lambda m: _is_fed(proof, model, m)):
        region = [*region, _bound(proof, model, members, region)]
    proof.conclude("By Nagumo's theorem and the comparison theorem no solution leaves the region")
    return region


def _check_orthant(proof: Proof, model: Model) -> None:
    for claim in proof.assumed:
        if proof.written_out(claim).both.has(*model.states):
            raise ModelError(f"'{claim}' is about compartments: it can only be part of a region.")
    for x in model.states:
        face = Claim(x, "==")
        words = ("At ", face, ", ", Claim(dot(x), ">="))
        proof.check(words, Claim(model.equations[x.name], ">="), [face])


def _is_fed(proof: Proof, model: Model, members: list[sp.Symbol]) -> bool:
    return bool(along(proof, model, sp.Add(*members)).has(*set(model.states) - set(members)))


def _bound(proof: Proof, model: Model, members: list[sp.Symbol], known: list[Claim]) -> Claim:
    total, start = proof.brief(sp.Add(*members)), start_of(model)
    change = along(proof, model, total)
    for relation in ("==", "<="):
        if proof.proves(Claim(change, relation)):
            size = sp.Add(*(start[x.name] for x in members)) or sp.Symbol(f"{members[0]}_0")
            proof.check((Claim(dot(total), relation),), Claim(change, relation))
            return Claim(total, relation, proof.sized(size))
    sinks = [x for x in members if all(flow.source != x.name for flow in model.flows)]
    members = [x for x in members if x not in sinks]
    total = proof.brief(sp.Add(*members))
    change, empty = along(proof, model, total), dict.fromkeys(members, sp.S.Zero)
    most = {x: c.right for c in known for x in proof.expand(c.left).free_symbols}
    births = change.xreplace(empty).xreplace(most)
    exits = [sp.expand(-change.diff(x).xreplace(empty)) for x in members]
    if members and not sp.Tuple(births, *exits).has(*model.states, TIME, sp.nan, sp.zoo):
        shared = set.intersection(*(set(sp.Add.make_args(rate)) for rate in exits))
        for death in (sp.Add(*shared), sp.Min(*exits, evaluate=False)):
            claim = Claim(change, "<=", births - death * total)
            if proof.proves(Claim(death, ">")) and proof.proves(claim, known):
                proof.check((claim._replace(left=dot(total)),), claim, known)
                if sinks:
                    proof.say("No bound is claimed for ", *listed(sinks), ", which nobody leaves")
                return Claim(total, "<=", births / death)
    names = " + ".join(map(str, members or sinks))
    raise Undecided(f"no bound on {names} was found; if you know one, give it as region")
