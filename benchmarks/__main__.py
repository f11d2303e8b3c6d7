"""Run the benchmarks, or those named, and print a Markdown table for each."""

import argparse
import os
from importlib import import_module
from typing import Any

NAMES = (
    "nadim",
    "barman",
    "stiff",
    "posterior",
    "gillespie",
    "leaps",
    "extinction",
    "startup",
    "scaling",
    "redraw",
    "build",
)
#: These measure no speed, and run only when named.
ON_REQUEST = ("calibration",)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(NAMES + ON_REQUEST))
    names = parser.parse_args().names or NAMES
    if unknown := set(names).difference(NAMES + ON_REQUEST):
        parser.error(f"there is no benchmark named {unknown.pop()}; use {', '.join(NAMES)}")
    # One thread for every contender. numpy reads these as it loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    for name in names:
        benchmark = import_module(f"benchmarks.{name}")
        print(f"\n{benchmark.__doc__}\n\n{markdown(benchmark.rows())}", flush=True)


def markdown(rows: list[dict[str, Any]]) -> str:
    from lockdownlab.plot.output import words

    cells = [list(rows[0]), ["---"] * len(rows[0])]
    cells += [[words(value, 3) for value in row.values()] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    main()
