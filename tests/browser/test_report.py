"""A saved report, opened from a file with no network."""

from pathlib import Path

import pytest

import lockdownlab as ll
from lockdownlab.papers import nadim2020

pytestmark = pytest.mark.xdist_group("browser")

AUDIT = Path(__file__).with_name("audit.js").read_text(encoding="utf-8")
ODD = '</title></script><b id="odd">bold</b> & <img src="gone.png">'


@pytest.fixture(scope="module")
def saved(chromium, tmp_path_factory):
    example = nadim2020.example()
    model = example.pop("model")
    renamed = ll.Model(ODD, model.compartments, model.infected, model.flows, model.where)
    report = ll.report(renamed, **example, seconds=900)
    assert not report.undecided
    path = tmp_path_factory.mktemp("report") / "report.html"
    report.save(path)
    return path.as_uri()


@pytest.mark.parametrize("width", [320, 1280])
def test_it_fits_the_window_and_asks_for_nothing(saved, visit, width):
    page = visit(saved, viewport={"width": width, "height": 700})
    assert page.evaluate(AUDIT)["problems"] == []
    assert page.evaluate("performance.getEntriesByType('resource').length") == 0
    assert page.problems == []


def test_its_sliders_agree_with_python(saved, visit, panels):
    page = visit(saved)
    [panel] = panels(page)
    assert len(panel.spec["sliders"]) == 6
    panel.exercise()
    assert page.problems == []


def test_without_scripts_the_mathematics_is_typeset_and_names_are_text(saved, visit):
    page = visit(saved, java_script_enabled=False)
    top, bottom = (part.bounding_box() for part in page.locator(".ll-line mfrac > *").all()[:2])
    assert top["y"] + top["height"] <= bottom["y"]
    assert page.locator("h1").inner_text() == ODD and page.title().startswith(ODD)
    assert not page.locator("#odd").count()
    assert page.locator(".ll-still img").is_visible()
