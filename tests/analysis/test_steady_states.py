import numpy as np
import pytest
import sympy as sp

import lockdownlab as ll

RATES = {"beta": 0.3, "gamma": 0.1}
LEAKY = {"beta": 4.0, "gamma": 1.0, "sigma": 0.2, "phi": 0.5, "theta": 0.02}
PREY = {"r": 1.0, "K": 1.0, "beta": 3.0, "h": 2.0, "mu": 0.5}


def vaccine_quadratic(beta, gamma, sigma, phi, theta):
    """The coefficients in I/N, from Kribs-Zaleta and Velasco-Hernandez's model."""
    middle = sigma * (gamma - beta) + theta + sigma * phi
    return [sigma * beta, middle, gamma * (theta + phi) / beta - theta - sigma * phi]


def test_seir_matches_its_closed_form(zoo):
    params = RATES | {"sigma": 0.2, "mu": 0.01}
    free, endemic = found = ll.equilibria(zoo.seir, params, {"S": 1000})
    r0 = ll.r0(zoo.seir, params)
    assert (free.stable, endemic.stable, found.method) == (False, True, "elimination")
    assert endemic.state["S"] == pytest.approx(1000 / r0, rel=1e-14)
    assert endemic.state["I"] == pytest.approx(1000 * 0.01 * (r0 - 1) / 0.3, rel=1e-14)
    assert len(endemic.eigenvalues) == 3


def test_both_branches_below_the_threshold(zoo):
    assert ll.r0(zoo.vaccine, LEAKY) < 1
    found = ll.equilibria(zoo.vaccine, LEAKY)
    assert [e.stable for e in found] == [True, False, True]
    expected = sorted(np.roots(vaccine_quadratic(**LEAKY)))
    assert [e.state["I"] for e in found[1:]] == pytest.approx(expected, rel=1e-12)
    assert "fractions" in found.note


@pytest.mark.parametrize(
    ("beta", "stable"),
    [(0.999999999999999, [True]), (1, [None]), (1.000000000000001, [False, True])],
)
def test_a_hair_from_the_threshold(zoo, beta, stable):
    found = ll.equilibria(zoo.sirs, {"beta": beta, "gamma": 1, "omega": 0.01})
    assert [e.stable for e in found] == stable


@pytest.mark.parametrize(("beta", "stable"), [(0.3, False), (0.05, True)])
def test_closed_sir_has_a_continuum(sir, beta, stable):
    (only,) = ll.equilibria(sir, RATES | {"beta": beta}, {"S": 999, "I": 1})
    assert (only.state["S"], only.continuum, only.stable) == (1000, True, stable)


def test_the_dead_keep_rising(zoo):
    _, endemic = ll.equilibria(zoo.sird, RATES | {"Pi": 1, "mu": 0.1, "delta": 0.1})
    assert endemic.state == pytest.approx({"S": 1, "I": 3, "R": 3, "D": np.inf})
    assert endemic.stable


def test_the_fitter_strain_wins(zoo):
    params = {"Pi": 1, "mu": 1, "b1": 2, "b2": 4}
    found = ll.equilibria(zoo.strains, params).frame()
    assert found[["I", "J"]].to_numpy().tolist() == [[0, 0], [0.5, 0], [0, 0.75]]
    assert found["stable"].tolist() == [False, False, True]
    _, tie = ll.equilibria(zoo.strains, params | {"b2": 2})
    assert tie.continuum and tie.state["I"] + tie.state["J"] == pytest.approx(0.5)


@pytest.mark.parametrize("beta", [0.3, 0.1001])
def test_the_numerical_route_says_so(zoo, beta):
    found = ll.equilibria(zoo.poisson, RATES | {"beta": beta})
    i = found[1].state["I"]
    assert len(found) == 2 and found[1].stable and "numerical" in found.note
    assert -(1 - i) * np.expm1(-beta * i) == pytest.approx(0.1 * i, rel=1e-9)


def test_identical_groups_share_the_plain_equilibrium(zoo):
    model = ll.stratify(zoo.sis, np.full((2, 2), 0.5), [600, 300])
    state = ll.equilibria(model, RATES)[-1].state
    assert [state["I_0"], state["I_1"]] == pytest.approx([400, 200])
    assert ll.bifurcation(model, RATES, "beta").threshold == pytest.approx(0.1)


def test_the_polynomial_in_symbols_and_numbers(zoo):
    known = sp.Poly(vaccine_quadratic(*zoo.vaccine.symbols(" ".join(LEAKY))), sp.Symbol("I"))
    found = ll.endemic_polynomial(zoo.vaccine, "I").as_expr().subs("N", 1)
    assert not sp.cancel(found / known.as_expr()).has(sp.Symbol("I"))
    roots = ll.endemic_polynomial(zoo.vaccine, "beta*I/N", LEAKY).nroots()
    expected = sorted(4 * np.roots(vaccine_quadratic(**LEAKY)))
    assert list(map(float, roots)) == pytest.approx(expected)


def test_coefficients_of_sis(zoo):
    found = ll.bifurcation(zoo.sis, vary="beta")
    assert (found.threshold, found.a, found.b) == tuple(map(ll.parse, ("gamma", "-2*gamma/N", 1)))
    assert (found.w, found.v, found.direction) == ({"S": -1, "I": 1}, {"S": 0, "I": 1}, "forward")


@pytest.mark.parametrize(
    ("name", "params", "vary"),
    [
        ("seir", RATES | {"sigma": 0.2, "mu": 0.01, "N": 50}, "beta"),
        ("vaccine", LEAKY | {"N": 1}, "beta"),
        ("vaccine", LEAKY | {"N": 1}, "phi"),
        ("relapse", RATES | {"Pi": 2, "mu": 0.1, "rho": 0.05}, "gamma"),
        ("strains", {"Pi": 1, "mu": 1, "b1": 0.5, "b2": 2}, "b2"),
    ],
)
def test_a_and_b_predict_the_branch(zoo, name, params, vary):
    model = getattr(zoo, name)
    found, formulas = ll.bifurcation(model, params, vary), ll.bifurcation(model, vary=vary)
    for part in ("threshold", "a", "b"):
        assert float(getattr(formulas, part).subs(params)) == pytest.approx(getattr(found, part))
    entries = {f"{u}_{x}": value for u in "wv" for x, value in getattr(found, u).items()}
    at_threshold = params | entries | {vary: found.threshold}
    assert float(formulas.a_in_vectors.subs(at_threshold)) == pytest.approx(found.a)
    shift = -1e-7 * np.sign(found.a * found.b)
    state = ll.equilibria(model, params | {vary: found.threshold + shift})[1].state
    for x in model.infected:
        assert state[x] == pytest.approx(-2 * found.b * shift / found.a * found.w[x], rel=1e-3)


def test_the_fold_is_where_the_discriminant_vanishes(zoo):
    found = ll.bifurcation(zoo.vaccine, LEAKY, "beta")
    diagram = found.diagram()
    fold, threshold = diagram.points.itertuples()
    assert (found.direction, fold.kind, threshold.kind) == ("backward", "fold", "threshold")
    a, b, c = vaccine_quadratic(**LEAKY | {"beta": fold.beta})
    assert b * b == pytest.approx(4 * a * c, rel=1e-9)
    assert pytest.approx(1, abs=1e-9) == threshold.R0
    for row in diagram.branches.query("endemic and abs(growth) > 1e-6").itertuples():
        a, b, c = vaccine_quadratic(**LEAKY | {"beta": row.beta})
        assert np.polyval([a, b, c], row.I) == pytest.approx(0, abs=1e-9)
        assert row.stable == (row.I > fold.I)


def test_rosenzweig_and_macarthurs_hopf_point(zoo):
    points = ll.bifurcation(zoo.logistic, PREY, "K").diagram(0.1, 2).points
    assert points["kind"].tolist() == ["threshold", "Hopf"]
    assert points["K"].tolist() == pytest.approx([0.25, 1], rel=1e-9)
    assert points["period"][1] == pytest.approx(4 * np.pi, rel=1e-8)


def test_arithmetic_follows_the_varied_name(zoo):
    found = ll.bifurcation(zoo.sis, {"beta": "R*gamma", "gamma": 0.1, "R": 3}, "R")
    assert (found.threshold, found.b) == pytest.approx((1, 0.1))


def test_sensitivity(zoo):
    params = RATES | {"sigma": 0.2, "mu": 0.05}
    known = {"beta": 1, "gamma": -2 / 3, "sigma": 0.2, "mu": -1 / 3 - 0.2}
    assert ll.sensitivity(zoo.seir, params).to_dict() == pytest.approx(known, abs=1e-9)
    formulas = ll.sensitivity(zoo.seir)
    assert {k: float(v.subs(params)) for k, v in formulas.items()} == pytest.approx(known)
    herd = ll.sensitivity(zoo.sis, {"beta": [0.3, 0.2], "gamma": 0.1}, "1 - 1/R0")
    assert herd["beta"].tolist() == pytest.approx([0.5, 1])
    level = ll.sensitivity(zoo.sis, RATES, lambda p: ll.equilibria(zoo.sis, p)[1].state["I"])
    assert level.tolist() == pytest.approx([0.5, -0.5])


@pytest.mark.parametrize("of", ["R0", "beta/gamma", lambda p: p["beta"] / p["gamma"]])
def test_grid(sir, of):
    table = ll.grid(sir, {}, {"beta": [1, 2, 3], "gamma": [1, 2]}, of)
    assert (table.columns.name, table.index.name) == ("beta", "gamma")
    assert table.to_numpy().tolist() == [[1, 2, 3], [0.5, 1, 1.5]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda z: ll.equilibria(z.mass_action, RATES), "initial="),
        (lambda z: ll.equilibria(z.sis, RATES | {"beta": [1, 2]}), "one parameter set"),
        (lambda z: ll.equilibria(z.sis, RATES | {"beta": ll.Steps({0: 1, 5: 2})}), "schedule"),
        (lambda z: ll.endemic_polynomial(z.poisson, "I"), "ratios of polynomials"),
        (lambda z: ll.bifurcation(z.sis, RATES, "bta"), "Did you mean 'beta'"),
        (lambda z: ll.bifurcation(z.sirs, RATES | {"omega": 1}, "omega"), "does not cross"),
        (lambda z: ll.bifurcation(z.mass_action, RATES | {"N": 1}), "no single branch"),
        (lambda z: ll.bifurcation(z.sis, RATES).diagram(2, 1), "low < high"),
        (lambda z: ll.sensitivity(z.sis, RATES, "I"), "pass a function"),
        (lambda z: ll.grid(z.sis, RATES, {"beta": [1]}), "two names"),
    ],
)
def test_bad_input(zoo, call, message):
    with pytest.raises(ll.ModelError, match=message):
        call(zoo)


def test_treatment_that_runs_out_is_bistable(zoo):
    flows = "- S Pi", "!S I beta*S*I", "I - min(r*I, c)"
    model = zoo.build("capacity", "S I", "I", *flows, deaths="S I")
    assert ll.r0(model) == ll.parse("beta*Pi/(mu*(mu + r))")
    found = ll.equilibria(model, {"Pi": 10, "beta": 0.01, "mu": 0.1, "r": 2, "c": 0.5})
    assert [e.stable for e in found] == [True, False, True]
    assert [e.state["I"] for e in found[1:]] == pytest.approx(sorted(np.roots([1, -85, 50])))
