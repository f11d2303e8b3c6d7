"""A posterior on disk: a NumPy ``.npz`` archive of plain arrays and one JSON header."""

import json
import os
import uuid
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..errors import DataError
from ..model import ByGroup, Flow, Model, Schedule, Stratified, stratify
from .moves import Mixture
from .observations import Observed
from .priors import LogUniform, Normal, Prior, Uniform
from .problem import Failures, Problem
from .ridges import Ridges
from .sampler import Chains

FORMAT = 1
#: All that a header can ask to have built.
_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Model, Flow, ByGroup, Schedule, Uniform, LogUniform, Normal, Failures, Problem)
} | {
    "Stratified": stratify,
    "Timestamp": pd.Timestamp,
    "Observed": lambda *given: Observed(*given[:3], *map(np.array, given[3:])),  # type: ignore[call-arg]
}


def write(path: Any, problem: Problem, chains: Chains, failures: Failures) -> None:
    """Write beside `path` and then rename, so that a crash leaves the old file whole."""
    path = Path(path)
    state = {key: getattr(chains, key) for key in ("seed", "thin", "burnt", "frozen")}
    header = {"format": FORMAT, "converged": chains.converged, "chains": state}
    text = json.dumps(header | {"problem": problem, "failures": failures}, default=_encode)
    arrays: dict[str, Any] = {"header": np.array(text.encode()), "positions": chains.positions}
    if chains.ridges and chains.mixture:
        arrays |= asdict(chains.ridges) | asdict(chains.mixture)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez_compressed(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Any) -> tuple[Problem, Chains, Failures]:
    """The parts of a saved posterior."""
    with open(path, "rb") as file:
        try:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            text = archive["header"].item()
            if (version := json.loads(text)["format"]) == FORMAT:
                header = json.loads(text, object_hook=_decode)
                chains = Chains(archive["positions"], **header["chains"])
                if "pivots" in archive:
                    chains.ridges = Ridges(*(archive[key.name] for key in fields(Ridges)))
                    chains.mixture = Mixture(*(archive[key.name] for key in fields(Mixture)))
                if chains.positions.shape[3:] != (len(header["problem"].priors),):
                    raise ValueError("its draws do not match its free values")
                return header["problem"], chains, header["failures"]
        except (ValueError, LookupError, TypeError, OSError, zipfile.error, zlib.error) as error:
            raise DataError(
                f"{path} is damaged, or was not written by Posterior.save ({error})."
            ) from None
    raise DataError(f"{path} has format {version}, not {FORMAT}; upgrade lockdownlab to read it.")


def _encode(x: Any) -> Any:
    def built(kind: str, *arguments: Any) -> dict[str, Any]:
        return {"@kind": kind, "arguments": arguments}

    match x:
        case Problem():
            return built(
                "Problem", x.model, x.observed, x.priors, x.params, x.initial, x.noise_name
            )
        case Stratified():
            return built("Stratified", x.base, x.contacts, x.population, x.groups)
        case Model():
            return built(
                "Model", x.name, x.compartments, x.infected, x.flows, x.where, x.disease_free
            )
        case Schedule():
            return built("Schedule", x.first, x.changes)
        case Flow() | ByGroup() | Prior() | Observed() | Failures():
            return built(type(x).__name__, *vars(x).values())
        case pd.Timestamp():
            return built("Timestamp", x.isoformat())
        case sp.Expr():
            # sympy prints Euler's number as E, which would be read back as a compartment.
            return str(x.xreplace({sp.E: sp.Symbol("exp(1)")}))
    array = np.asarray(x)
    return (array.astype(float) if array.dtype == object else array).tolist()


def _decode(entry: dict[str, Any]) -> Any:
    return _KINDS[entry["@kind"]](*entry["arguments"]) if "@kind" in entry else entry
