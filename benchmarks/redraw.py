"""How long an explorer takes to redraw, in Chromium and in Python."""

import shutil
import statistics
import time
from typing import Any

import numpy as np

import lockdownlab as ll
from lockdownlab.papers import barman2020, das2020, nadim2020

REDRAWS = 21
# From a moved slider to the next frame: solving, R0, the read-out, the SVG and its layout.
DRAG = """async (share) => {
    const input = document.querySelector("input[type=range]");
    input.value = +input.min + share * (input.max - input.min);
    input.dispatchEvent(new Event("input"));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
}"""


def explorers() -> dict[str, Any]:
    """Three of the book's models, at illustrative values."""
    leaky = {"Pi": 400, "mu": 4e-5, "beta": 0.9, "r": 0.2, "psi": 0.02, "gamma": 0.2, "eta": 0.1}
    leaky |= {"tau1": 0.1, "tau2": 0.1, "delta": 0.03, "rate": 0.05, "start": 40}
    leaky_lockdown = leaky | {"l": ll.Steps({0: 0, "start": "rate"})}
    ages = np.random.default_rng(1).uniform(0, 0.6, (4, 16, 16))
    settings = dict(zip(("home", "work", "school", "other"), ages, strict=True))
    aged = ll.stratify(barman2020.one_group, settings, np.linspace(1.2e8, 2e7, 16))
    weight = ll.Steps({0: 1, 21: 0.2, "ease": 0.4, 230: 0.6, 420: 0.8}, width=3)
    rates = dict.fromkeys(barman2020.one_group.parameters, 0.2) | {"beta": 0.08, "ease": 90}
    rates |= dict.fromkeys(("work", "school", "other"), weight)
    return {
        "6 equations, 3,000 days": ll.explore(
            nadim2020.model,
            leaky_lockdown,
            {"S": 1e7, "I": 10},
            3000,
            sliders={"rate": (0, 0.2)},
            plot=["I", "J"],
        ),
        "128 equations, 900 days": ll.explore(
            aged, rates, {"S": 1.12e9, "I": 18}, 900, sliders={"ease": (30, 200)}, plot="A + I + H"
        ),
        "20 paths of 1,000 people, 365 days": ll.explore(
            das2020.model,
            das2020.shared | {"N": 1000, "delta": 0.4, "d": 0.05},
            {"S": "0.6*N", "E": "0.4*N"},
            365,
            sliders={"beta": (0.1, 2)},
            plot="I",
            paths=20,
        ),
    }


def page_time(tools: Any) -> float:
    """Seconds of CPU time that the page's main thread has used."""
    metrics = tools.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")


def rows() -> list[dict[str, Any]]:
    """Median milliseconds of CPU time a redraw, in the static panel and in the widgets."""
    from playwright.sync_api import sync_playwright

    found = []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        for name, explorer in explorers().items():
            page = browser.new_page()
            page.set_content(explorer.html())
            tools = page.context.new_cdp_session(page)
            tools.send("Performance.enable")
            slider, in_browser, in_python = explorer.widget().children[1], [], []
            for share in np.linspace(0.2, 0.8, REDRAWS):
                began = page_time(tools)
                page.evaluate(DRAG, share)
                in_browser.append(1000 * (page_time(tools) - began))
                began = time.process_time()
                slider.value = slider.min + share * (slider.max - slider.min)
                in_python.append(1000 * (time.process_time() - began))
            page.close()
            times = {"Site (ms)": in_browser, "Jupyter (ms)": in_python}
            found.append({"Model": name} | {k: statistics.median(v) for k, v in times.items()})
    return found
