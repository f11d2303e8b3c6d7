"""Marks to draw inside `figure`, and whole figures that diagnose a posterior."""

from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..errors import ModelError
from ..inference import Posterior
from ..model.parsing import as_function, parse
from .figures import figure
from .output import UNCONVERGED, symbol
from .style import COLOURS, GREY

__all__ = [
    "band",
    "bifurcation",
    "contour",
    "corner",
    "learnt",
    "legend",
    "observed",
    "predictive",
    "shade",
    "trace",
]


def observed(ax: Any, series: pd.Series, label: str = "Reported", hollow: bool = False) -> None:
    """Data as dots. Draw those that a fit did not see `hollow`."""
    fill = "white" if hollow else "#222222"
    style = {"color": "#222222", "mfc": fill, "ms": 3.2, "mew": 0.7, "zorder": 3}
    ax.plot(series.index, series.to_numpy(), "o", label=label, **style)


def band(ax: Any, x: Any, samples: Any, level: float = 0.95, **line: Any) -> None:
    """The median of `samples` (draws, points) as a line, and their central `level` as a band."""
    lower, median, upper = np.quantile(samples, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    [drawn] = ax.plot(x, median, **line)
    ax.fill_between(x, lower, upper, color=drawn.get_color(), alpha=0.2, linewidth=0)
    _warn_unless(ax, getattr(samples, "attrs", {}).get("converged", True))


def predictive(
    ax: Any, posterior: Posterior, until: Any = None, column: str | None = None, **line: Any
) -> None:
    """The fitted data, with the posterior-predictive median and 95% band up to `until`."""
    samples = posterior.predict(until, column=column)
    line.setdefault("label", "Median and 95% band")
    band(ax, samples.columns, samples, **line)
    observed(ax, posterior.data[column or next(iter(posterior.data))])


def shade(ax: Any, start: Any, end: Any, label: str = "Lockdown") -> None:
    """Mark a stretch of time."""
    ax.axvspan(start, end, color=GREY, alpha=0.13, linewidth=0, label=label, zorder=0)


def legend(axes: Any, columns: int = 4) -> None:
    """One legend above all the panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in np.ravel(axes):
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    ax.figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)


def bifurcation(ax: Any, diagram: Any, y: str, x: str = "R0") -> None:
    """A `Bifurcation`'s diagram: stable branches solid, unstable ones dashed, and its points.

    `y` is a column of the diagram, or arithmetic on its columns such as "beta*I/N".
    """
    names, function = as_function(sp.Symbol(y) if y in diagram.branches else parse(y))
    for name in sorted({x, *names}.difference(diagram.branches)):
        known = ", ".join(diagram.points.columns.drop(["kind", "period"]))
        raise ModelError(f"The diagram has no {name!r}. Use {known}, or write in its value.")

    def height(rows: pd.DataFrame) -> Any:
        return function(*(rows[name].to_numpy() for name in names)) + np.zeros(len(rows))

    for _, part in diagram.branches.groupby(["branch", "segment"]):
        stable = bool(part["stable"].mode().iloc[0])
        style, label = ("-", "Stable") if stable else ("--", "Unstable")
        ax.plot(part[x], height(part), style, color=COLOURS[0 if stable else 1], label=label)
    for kind, marker in (("threshold", "o"), ("fold", "s"), ("Hopf", "D")):
        points = diagram.points[diagram.points["kind"] == kind]
        if len(points):
            label = kind.capitalize()
            ax.plot(
                points[x], height(points), marker, color="black", mfc="white", ms=5, label=label
            )
    ax.set(xlabel=symbol(x), ylabel=f"{symbol(y)} at equilibrium")


def contour(ax: Any, grid: pd.DataFrame, label: str = "R₀", line: float | None = 1) -> None:
    """A map of a `grid` of values, with a white line where they cross `line`."""
    filled = ax.contourf(grid.columns, grid.index, grid, levels=10)
    ax.figure.colorbar(filled, ax=ax, label=label)
    if line is not None and np.nanmin(grid) < line < np.nanmax(grid):
        ax.clabel(ax.contour(grid.columns, grid.index, grid, [line], colors="white"), fmt="%g")
    ax.set(xlabel=symbol(str(grid.columns.name)), ylabel=symbol(str(grid.index.name)))
    ax.grid(False)


def trace(posterior: Posterior, names: Any = None, caption: str = "", data: Any = None) -> None:
    """A figure of one walker's path from each ensemble. Mixed chains look like level fuzz."""
    chains, names = posterior.chains(), _names(posterior, names)
    caption = caption or "The path of one walker from each independent ensemble."
    with _panels(posterior, len(names), caption, "Chains of " + ", ".join(names), data) as axes:
        for ax, name in zip(_used(axes, len(names)), names, strict=True):
            for _, walkers in chains.groupby("ensemble"):
                path = walkers[walkers["walker"] == walkers["walker"].iloc[0]]
                ax.plot(path["step"], path[name], linewidth=0.6, alpha=0.8)
            ax.set(title=symbol(name), yscale="log" if _wide(chains[name]) else "linear")
        ax.figure.supxlabel("Step")


def learnt(posterior: Posterior, names: Any = None, caption: str = "", data: Any = None) -> None:
    """A figure of each prior against its posterior. Where they agree, the data said nothing."""
    prior, names = posterior.prior_draws(20_000), _names(posterior, names)
    caption = caption or "Prior and posterior. Where the two agree, the data have said nothing."
    alt = "Histograms of the prior and the posterior of " + ", ".join(names)
    with _panels(posterior, len(names), caption, alt, data) as axes:
        for ax, name in zip(_used(axes, len(names)), names, strict=True):
            both = {"Prior": prior[name], "Posterior": posterior.draws[name]}
            logged = _wide(prior[name]) or both["Posterior"].median() < prior[name].median() / 10
            ends = np.quantile(list(both.values())[0], [0.001, 0.999])
            ends = np.r_[ends, both["Posterior"].quantile([0.001, 0.999])]
            edges = (np.geomspace if logged else np.linspace)(ends.min(), ends.max(), 30)
            for (label, draws), colour in zip(both.items(), (GREY, COLOURS[0]), strict=True):
                shares = np.histogram(draws, edges)[0] / len(draws)
                ax.stairs(shares, edges, fill=True, color=colour, alpha=0.5, label=label)
            ax.set(title=symbol(name), yticks=[], xscale="log" if logged else "linear")
        legend(axes)


def corner(posterior: Posterior, names: Any = None, caption: str = "", data: Any = None) -> None:
    """A figure of every pair of parameters. A ridge is a trade-off that the data cannot settle."""
    import corner as triangle

    names = _names(posterior, names)
    draws, size = posterior.draws[names], len(names)
    caption = _flagged(posterior, caption or "The posterior, a pair of parameters at a time.")
    alt = "Pairwise scatter plots and histograms of " + ", ".join(names)
    with figure(caption, alt=alt, rows=size, cols=size, height=6.4, data=data) as axes:
        drawing = np.ravel(axes)[0].figure
        drawing.set_layout_engine(None)
        logged = [_wide(draws[name]) for name in names]
        triangle.corner(
            np.where(logged, np.log10(draws.clip(lower=1e-300)), draws),
            labels=["log₁₀ " * log + symbol(n) for n, log in zip(names, logged, strict=True)],
            fig=drawing,
            color=COLOURS[0],
            smooth=1,
            max_n_ticks=3,
            quiet=True,
        )
        drawing.subplots_adjust(left=0.12, bottom=0.14, right=0.98, top=0.98)
        for ax in drawing.axes:
            ax.grid(False)


def _names(posterior: Posterior, names: Any) -> list[str]:
    return names.split() if isinstance(names, str) else list(names or posterior.draws.columns)


def _wide(draws: pd.Series) -> bool:
    """Whether the draws span so many orders of magnitude that they need a log scale."""
    low, middle, high = draws.quantile([0.01, 0.5, 0.99])
    return bool(low > 0 and high > 8 * middle)


def _flagged(posterior: Posterior, caption: str) -> str:
    return caption if posterior.converged else f"{UNCONVERGED} {caption}"


def _warn_unless(ax: Any, converged: bool) -> None:
    if not converged:
        ax.text(0.02, 0.97, UNCONVERGED, color=COLOURS[1], va="top", transform=ax.transAxes)


def _panels(posterior: Posterior, count: int, caption: str, alt: str, data: Any) -> Any:
    rows = -(-count // 4)
    shape: dict[str, Any] = {"rows": rows, "cols": -(-count // rows), "height": 0.6 + 1.4 * rows}
    return figure(_flagged(posterior, caption), alt=alt, data=data, **shape)


def _used(axes: Any, count: int) -> Any:
    for spare in np.ravel(axes)[count:]:
        spare.set_visible(False)
    return np.ravel(axes)[:count]
