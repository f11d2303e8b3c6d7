"""A real JupyterLab on loopback, with the settings that Binder starts it with."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import jupytext
import pytest

pytestmark = pytest.mark.xdist_group("browser")

ROOT = Path(__file__).parents[2]
CHAPTER = "first-steps.md"
PATIENCE = 60_000


@pytest.fixture
def lab(chromium, tmp_path):
    """The address of the chapter, in a server that keeps all its files in a temporary folder."""
    # Cells after the first explorer add nothing here but time.
    notebook = jupytext.read(ROOT / "book" / CHAPTER)
    code = [cell.source if cell.cell_type == "code" else "" for cell in notebook.cells]
    del notebook.cells[["ll.explore(" in source for source in code].index(True) + 1 :]
    jupytext.write(notebook, tmp_path / CHAPTER, fmt="md:myst")
    (tmp_path / "settings").mkdir()
    shutil.copy(ROOT / ".binder/overrides.json", tmp_path / "settings")
    token = secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"] + [
        "--ip=127.0.0.1",
        "--port=0",
        f"--LabApp.app_settings_dir={tmp_path / 'settings'}",
        # These three would ask outside hosts for news, updates and extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (tmp_path / "server.log").open("w") as log:
        server = subprocess.Popen(
            command, cwd=tmp_path, env=environment | {"JUPYTER_TOKEN": token}, stderr=log
        )
    try:
        # The server writes its page for the browser once its port is on record.
        runtime, deadline = tmp_path / "JUPYTER_RUNTIME_DIR", time.monotonic() + PATIENCE / 1000
        while not any(runtime.glob("jpserver-*-open.html")):
            alive = server.poll() is None and time.monotonic() < deadline
            assert alive, (tmp_path / "server.log").read_text()
            time.sleep(0.1)
        port = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/{CHAPTER}?token={token}"
    finally:
        server.terminate()
        server.wait()


def test_a_chapter_opens_as_a_notebook_and_a_slider_redraws_its_plot(lab, visit):
    page = visit(lab, viewport={"width": 1200, "height": 1000})
    page.set_default_timeout(PATIENCE)
    page.locator(".jp-Notebook .jp-CodeCell").first.wait_for(state="attached")
    page.locator("#jp-main-statusbar").get_by_text("| Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
    picture = page.locator(".ll-widgets img")
    before = picture.get_attribute("src")
    assert not page.locator('.ll-explorer, [data-mime-type$=".error"]').count()

    page.locator(".ll-widgets .noUi-handle").first.press("End")
    redrawn = "before => document.querySelector('.ll-widgets img')?.src.localeCompare(before)"
    page.wait_for_function(redrawn, arg=before)
    assert picture.get_attribute("alt")
    assert not [problem for problem in page.problems if problem.startswith("outside")]
