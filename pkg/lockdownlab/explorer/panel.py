"""Write an explorer as HTML, with JavaScript generated from the model's flows."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from html import escape
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from ..analysis.free_state import free_state
from ..analysis.populations import populations
from ..errors import ModelError
from ..inference.measures import formula as read_formula
from ..model import ByGroup, Model, Schedule, parse
from ..model.parsing import names_in, text_of
from ..model.switches import switches_of
from ..plot.style import COLOURS
from ..solvers import interpreted
from .chart import Chart
from .notebook import still
from .view import Viewer

SCRIPTS = ("system.js", "switches.js", "solvers.js", "reports.js", "chart.js", "panel.js")


def panel(explorer: Viewer) -> str:
    """A figure whose script swaps its still picture for the live panel."""
    view = explorer.view()
    formulas: set[str] = set()
    spec = _json(_spec(explorer, formulas))
    style, *scripts = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("panel.css", *SCRIPTS)
    )
    return (
        f'<figure class="ll-explorer tex2jax_ignore mathjax_ignore"><style>{style}</style>'
        f"{still(explorer, view, Chart(view, explorer.unit, explorer.log))}"
        f"<figcaption>{escape(explorer.caption)}</figcaption>"
        f'<script>(() => {{\n"use strict";\n{"".join(scripts)}'
        f"mount(document.currentScript.parentElement, {spec}, {_code(explorer, formulas)});\n"
        "})();</script></figure>"
    )


def _json(value: Any) -> str:
    """JSON that cannot close the script element that holds it."""
    return json.dumps(value, default=lambda array: array.tolist()).replace("<", r"\u003c")


def _spec(explorer: Viewer, formulas: set[str]) -> dict[str, Any]:
    """The declaration as data. The arithmetic met on the way is added to `formulas`."""
    model, stepper = explorer.model, interpreted.stepper()

    def encode(value: Any) -> Any:
        if isinstance(value, str):
            formulas.add(value)
            return value
        if isinstance(value, Schedule):
            return vars(value.map(encode))
        if isinstance(value, Mapping):
            return {name: encode(entry) for name, entry in value.items()}
        if isinstance(value, ByGroup):
            return [encode(entry) for entry in value.values]
        return None if value is None else np.asarray(value, float)

    def described(measure: Any) -> dict[str, Any]:
        formulas.update(map(text_of, model.where.values()))
        return vars(measure) | {
            "share": encode(measure.share),
            "weekday": [encode(factor) for factor in measure.weekday],
            "out_of": encode(measure.out_of),
            "additive": read_formula(measure.text, model.counted).additive,
        }

    options = [
        {
            "name": name,
            "params": encode(option.params),
            "initial": encode(option.initial),
            "values": {slider: option.value(model, slider) for slider in explorer.sliders},
            "days": option.days,
            "start": option.start and f"{option.start:%Y-%m-%d}",
            "scheduled": option.scheduled(model),
            "measures": {
                index: described(option.measures[curve.label])
                for index, curve in enumerate(explorer.curves)
                if curve.report
            },
            "observed": [
                {"label": label, "x": dots.index, "y": dots.to_numpy()}
                for label, dots in option.observed.items()
            ],
        }
        for name, option in explorer.options.items()
    ]
    shown = ("paths", "seed", "log", "unit", "choose", "alt")
    return {name: getattr(explorer, name) for name in shown} | {
        "model": _description(model),
        "options": options,
        "sliders": [{"name": name, **asdict(it)} for name, it in explorer.sliders.items()],
        "curves": [curve.described() for curve in explorer.curves],
        "totals": [total.described() for total in explorer.totals],
        "compare": [(str(label), encode({**moved})) for label, moved in explorer.compare.items()],
        "r0Days": [encode(day) for day in explorer.r0_days],
        "perDay": explorer.per_day,
        "colours": COLOURS,
        "tableau": {
            name.lower(): getattr(stepper, name) for name in ("NODES", "STAGES", "ERROR", "BETWEEN")
        },
    }


def _description(model: Model) -> dict[str, Any]:
    """Enough to build the model again, so that anyone can check a published panel."""
    lists = ("compartments", "infected", "parameters", "counted", "groups")
    return {name: getattr(model, name) for name in ("name", *lists)} | {
        "signed": sorted(model.signed),
        "flows": [asdict(flow) | {"rate": str(flow.rate)} for flow in model.flows],
        "where": {name: text_of(value) for name, value in model.where.items()},
        "disease_free": {name: text_of(value) for name, value in model.disease_free.items()},
        "contacts": getattr(model, "contacts", {}),
        "population": getattr(model, "population", None),
    }


def _code(explorer: Viewer, formulas: Iterable[str]) -> str:
    """The model's formulas. In them, one group's state starts at y[i] and its values at p[j]."""
    model, rows = explorer.model, (*explorer.model.compartments, *explorer.model.counted)
    reads = {name: f"y[i + {row}]" for row, name in enumerate(rows)}
    switches = switches_of(model)
    locked = switches.locked
    values = {name: f"p[j + {row}]" for row, name in enumerate(locked.parameters)}
    sizes = {
        p.size: f"({' + '.join(map(reads.__getitem__, p.members))})" for p in populations(model)
    }

    def filling(expressions: Iterable[sp.Expr]) -> str:
        lines = (
            f"out[k + {k}] = {_js(it, sizes | reads | values)};" for k, it in enumerate(expressions)
        )
        return f"(t, y, i, p, j, out, k) => {{ {' '.join(lines)} }}"

    def output(text: str) -> str:
        code = reads.get(text) or _js(model.expand(text), values | reads)
        return f"(t, y, i, p, j) => {code}"

    def watched(expression: sp.Expr) -> str:
        slopes = {f"{name}'": f"slope[i + {row}]" for row, name in enumerate(rows)}
        return f"(t, y, i, p, j, slope) => {_js(expression, values | reads | slopes)}"

    def formula(text: str, expression: sp.Expr) -> str:
        lookups = {name: f"value({_json(name)})" for name in names_in(expression)}
        return f"[{_json(text)}, (value) => {_js(expression, lookups)}]"

    free = []
    for zeros in _vanishing(explorer) if explorer.r0_days else ():
        with suppress(ModelError):
            state = free_state(model, frozenset(zeros))
            free.append(f"[{[*map(model.parameters.index, zeros)]}, {filling(state.values())}]")
    hazards = getattr(locked, "hazards", {})
    rates = [hazards.get(index, rate) for index, rate in enumerate(locked.rates)]
    outputs = [
        "null" if curve.report else output(curve.text)
        for curve in (*explorer.curves, *explorer.totals)
    ]
    values_given = [formula(text, parse(text)) for text in sorted(formulas)]
    reports = [
        formula(curve.text, read_formula(curve.text, model.counted).expression)
        for curve in explorer.curves
        if curve.report
    ]
    uses = [
        [row for row, name in enumerate(locked.parameters) if name in names]
        for names in map(names_in, switches.levels)
    ]
    return (
        f"{{\nrates: {filling(rates)},\ndiseaseFree: [{', '.join(free)}],\n"
        f"levels: [{', '.join(map(watched, switches.levels))}],\n"
        f"drifts: [{', '.join(map(watched, switches.drifts))}],\n"
        f"pace: {watched(switches.pace)},\nuses: {uses},\n"
        f"outputs: [{', '.join(outputs)}],\n"
        f"reports: new Map([{', '.join(reports)}]),\n"
        f"formulas: new Map([{', '.join(values_given)}]),\n}}"
    )


def _js(expression: sp.Expr, reads: Mapping[str, str]) -> str:
    slots = {sp.Symbol(name): sp.Symbol(code) for name, code in reads.items()}
    return sp.jscode(expression.xreplace(slots))


def _vanishing(explorer: Viewer) -> list[list[str]]:
    """Sets of parameters that the controls can make 0, longest first.

    Each needs its own disease-free state: without births and deaths, Pi/mu says nothing.
    """
    model, patterns = explorer.model, {frozenset[str]()}
    flows = zip(model.flows, model.rates, strict=True)
    healthy = [rate for flow, rate in flows if not {flow.source, flow.target} & {*model.infected}]
    relevant = set().union(*map(names_in, healthy))
    lows = {name: 0 for name, slider in explorer.sliders.items() if slider.low == 0}
    for option, moved in product(explorer.options.values(), [{}, lows, *({n: 0} for n in lows)]):
        with suppress(ModelError):
            given = option.scenario(model, moved)
            for day in {0, *given.changes[:, 0].ravel()}:
                rows = zip(model.parameters, given.at(day), strict=True)
                patterns.add(frozenset(name for name, row in rows if not row.all()) & relevant)
    return sorted(map(sorted, patterns), key=lambda names: (-len(names), names))
