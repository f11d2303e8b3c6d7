"""Fill the cache ahead of time, for Binder's image or a classroom."""

import pkgutil
from importlib import import_module

import numpy as np

import lockdownlab as ll
from lockdownlab.data.downloads import FILES
from lockdownlab.paths import cache_root


def prepare() -> str:
    """Download what can be had and compile each kind of solver. Returns what was done."""
    absent = sorted(FILES.keys() - ll.available_data().keys())
    for paper in pkgutil.iter_modules(ll.papers.__path__):
        example = import_module(f"lockdownlab.papers.{paper.name}").example()
        given = ll.scenario(example["model"], example["params"], example["initial"])
        # A batch and one set have a kernel each. One set alone would not call the compiler.
        for sets in ([0, 0], [0]):
            ll.solvers.ode.solve(given.select(np.array(sets)), 1)
    decay = ll.Model("Decay", "I", "I", [ll.Flow("I", None, "I")])
    for method in ("exact", "leap"):
        ll.gillespie(decay, {}, {"I": 1}, 1, method=method)
    ll.extinction_rate(decay, {}, {"I": 1}, 30, seed=1)
    lacking = f" These case files could not be had: {', '.join(absent)}." if absent else ""
    return f"The cache is {cache_root()}.{lacking}"
