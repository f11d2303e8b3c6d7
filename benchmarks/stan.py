"""Stan's side of the posterior benchmark, at the settings that served it best."""

import os
import shutil
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

CHAINS, WARM_UP, DRAWS = 4, 1000, 2000
#: Stan steps to every day, so a looser tolerance saves nothing.
TOLERANCE = 1e-3
FLAGS = {"STAN_NO_RANGE_CHECKS": True, "STAN_CPP_OPTIMS": True, "CXXFLAGS_OPTIM": "-march=native"}


def installed() -> bool:
    if not find_spec("cmdstanpy"):
        return False
    import cmdstanpy

    return cmdstanpy.cmdstan_version() is not None


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


class Stan:
    """Nadim's model, compiled in `folder`. Values go in and come out as logarithms."""

    def __init__(self, folder: str, data: Mapping[str, Any]) -> None:
        import cmdstanpy

        cmdstanpy.disable_logging()
        source = shutil.copy(Path(__file__).with_name("nadim.stan"), folder)
        self.model = cmdstanpy.CmdStanModel(
            stan_file=source, stanc_options={"O1": True}, cpp_options=FLAGS
        )
        self.data = {**data, "tolerance": TOLERANCE}

    def run(self, logs: np.ndarray, **options: Any) -> Any:
        start = {"logs": logs}
        return self.model.sample(self.data, chains=1, inits=start, show_progress=False, **options)

    def expected(self, logs: np.ndarray) -> np.ndarray:
        run = self.run(logs, fixed_param=True, adapt_engaged=False, iter_sampling=1, sig_figs=15)
        return run.stan_variable("expected")[0]

    def chain(self, logs: np.ndarray, seed: int) -> tuple[float, float, np.ndarray]:
        """CPU seconds after the warm-up, the least effective draws, and the draws."""
        warm = self.run(logs, metric="dense_e", iter_warmup=WARM_UP, iter_sampling=1, seed=seed)
        learnt = {"inv_metric": warm.inv_metric[0], "step_size": float(warm.step_size[0])}
        learnt |= {"metric": "dense_e", "adapt_engaged": False, "iter_warmup": 0}
        began = children_seconds()
        run = self.run(warm.stan_variable("logs")[0], iter_sampling=DRAWS, seed=seed + 1, **learnt)
        seconds = children_seconds() - began
        effective = run.summary()["ESS_bulk"].filter(like="logs").min()
        return seconds, effective, run.stan_variable("logs")

    def sample(self, logs: pd.DataFrame) -> tuple[float, float, pd.DataFrame]:
        """The time and effective draws of the best chain, since some stick; the draws of all."""
        starts = logs.sample(CHAINS, random_state=1).to_numpy()
        chains = [self.chain(start, 2 * number + 1) for number, start in enumerate(starts)]
        seconds, effective, _ = max(chains, key=lambda chain: chain[1] / chain[0])
        draws = np.concatenate([chain[2] for chain in chains])
        return seconds, effective, pd.DataFrame(draws, columns=logs.columns)
