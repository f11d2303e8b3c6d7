import numpy as np
import pytest
from scipy.signal import find_peaks

import lockdownlab as ll
from lockdownlab.papers import barman2020 as paper


def run_of(policy, **changes):
    return ll.simulate(paper.model, paper.params(policy) | changes, paper.initial(), 900)


def test_the_model_has_128_equations_and_keeps_everyone():
    run = ll.simulate(**paper.example())
    assert len(paper.model.compartments) * len(paper.model.groups) == 128
    assert run["I"][0] == 18
    np.testing.assert_allclose(run.by_group("N")[:, -1], paper.model.population, rtol=1e-9)


def test_the_control_reproduction_number():
    assert ll.r0(paper.model, paper.FIGURE_10 | {"beta": 0.37}) == pytest.approx(4.2304, abs=5e-5)


@pytest.mark.parametrize("policy", paper.POLICIES)
def test_table_2(policy):
    printed = ll.table("barman2020/table2", index_col=0).loc[policy]
    percent = run_of(policy)["100*I/N"]
    days = find_peaks(percent, height=percent.max() / 4)[0][:2]
    np.testing.assert_allclose(days, printed["day"], rtol=0, atol=4)
    np.testing.assert_allclose(percent[days], printed["percent"], rtol=0, atol=0.011)


def test_the_forecast_for_20_july():
    assert ll.simulate(**paper.example())["A + I + H"][138] == pytest.approx(436_885, rel=0.01)


def test_the_threefold_second_wave_needs_a_full_release():
    def ratio(run):
        return run["A + I + H"][600:].max() / run["A + I + H"][:600].max()

    assert ratio(run_of("LD-I")) == pytest.approx(3, abs=0.1)
    assert ratio(run_of("LD-I", **paper.lockdown(paper.as_printed("LD-I")))) < 2


def test_figure_3_peaks_at_40_crore():
    by_age = ll.stratify(paper.seaird, paper.model.contacts, paper.model.population)
    run = ll.simulate(by_age, paper.FIGURE_3, paper.initial(by_age), 100)
    assert run["A + I"].max() == pytest.approx(40e7, rel=0.05)
