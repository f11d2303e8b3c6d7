"""The package works away from the checkout."""

import os
import subprocess
import sys

import pytest

from booktools.pages import ROOT

USE = """
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import lockdownlab as ll

home = Path(ll.__file__).parent
assert home.parent == Path(sys.argv[1]), home

def shipped(folder):
    return {p.relative_to(folder) for p in folder.rglob("*.*") if "__pycache__" not in p.parts}

checkout = Path(sys.argv[2])
assert shipped(checkout / "pkg/lockdownlab") <= shipped(home)
tables = [p for p in shipped(checkout / "data") if p.suffix == ".csv"]
assert tables
for table in tables:
    assert len(ll.table(table.with_suffix("").as_posix())) > 0

for name in "sardar2020 nadim2020 karmakar2023 barman2020 das2020".split():
    example = import_module(f"lockdownlab.papers.{name}").example()
    infected = ll.simulate(**example)[" + ".join(example["model"].infected)]
    assert np.isfinite(infected).all() and np.ptp(infected) > 0, name

flows = [
    ll.Flow("S", "I", "beta*S*I/N", infection=True, name="cases"),
    ll.Flow("I", "R", "gamma*I"),
]
sir = ll.Model("SIR", compartments="S I R", infected="I", flows=flows, where={"N": "S + I + R"})
start = {"S": 999, "I": 1}
cases = ll.simulate(sir, {"beta": 0.3, "gamma": 0.1}, start, days=60)["I"]
fit = ll.fit(
    sir, pd.Series(cases), observe="I", free={"beta": (0, 2)}, params={"gamma": 0.1},
    initial=start, noise="normal", seed=1,
)
assert abs(fit.values["beta"] - 0.3) < 1e-3
"""


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-index", "--no-build-isolation")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_package_loads_tables_simulates_and_fits(source, tmp_path):
    checkout, target = ROOT, tmp_path / "site"
    if source == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        pip("install", *tmp_path.glob("*.whl"), "--target", target)
    elif (ROOT / ".git").exists():
        checkout = tmp_path / "clone"
        run("git", "clone", ROOT, checkout)
        pip("install", f"git+{checkout.as_uri()}", "--target", target)
    else:
        pytest.skip("This copy is not a git repository.")
    env = os.environ | {"PYTHONPATH": str(target)}
    run(sys.executable, "-c", USE, target, checkout, cwd=tmp_path, env=env)
