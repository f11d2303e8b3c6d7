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

    def run(self, **options: Any) -> Any:
        return self.model.sample(self.data, parallel_chains=1, show_progress=False, **options)

    def expected(self, logs: np.ndarray) -> np.ndarray:
        still = {"fixed_param": True, "adapt_engaged": False, "iter_sampling": 1, "sig_figs": 15}
        run = self.run(chains=1, inits={"logs": logs}, **still)
        return run.stan_variable("expected")[0]

    def sample(self, logs: pd.DataFrame) -> tuple[float, float, pd.DataFrame]:
        """CPU seconds after the warm-up, the least effective draws, and the draws."""
        starts = [{"logs": row} for row in logs.sample(CHAINS, random_state=1).to_numpy()]
        shared = {"chains": CHAINS, "metric": "dense_e"}
        warm = self.run(inits=starts, iter_warmup=WARM_UP, iter_sampling=1, seed=1, **shared)
        learnt = {"inv_metric": list(warm.inv_metric), "step_size": warm.step_size.tolist()}
        learnt |= {"inits": [{"logs": row} for row in warm.stan_variable("logs")]}
        began = children_seconds()
        run = self.run(
            iter_warmup=0, adapt_engaged=False, iter_sampling=DRAWS, seed=2, **learnt, **shared
        )
        seconds = children_seconds() - began
        effective = run.summary()["ESS_bulk"].filter(like="logs").min()
        return seconds, effective, pd.DataFrame(run.stan_variable("logs"), columns=logs.columns)
