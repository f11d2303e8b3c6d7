"""The cold build of the book, with every chain and no kernel cache, and a rebuild after an edit."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import lockdownlab as ll

ROOT = Path(__file__).parents[1]


def timed_build(folder: Path, environment: dict[str, str]) -> dict[str, float]:
    """Wall time, and the peak of the resident memory of all the build's processes together."""
    builder = Path(sys.executable).with_name("jupyter-book")
    command = [builder, "build", ".", "--warningiserror", "--quiet"]
    began, peak = time.perf_counter(), 0
    build = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while build.poll() is None:
        with suppress(psutil.Error):
            family = [build, *build.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        time.sleep(0.25)
    if build.returncode:
        raise RuntimeError("The book did not build; run `make book` to see why.")
    return {"Time (s)": time.perf_counter() - began, "Memory (GB)": peak / 1e9}


def rows() -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        copy, cache = Path(scratch, "book"), Path(scratch, "cache")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "_build"))
        environment = os.environ | {"LOCKDOWNLAB_CACHE": str(cache)}
        # The empty cache would hide data that were downloaded before.
        if available := list(ll.available_data()):
            environment["LOCKDOWNLAB_DATA"] = str(ll.fetch(available[0]).parent)
        cold = timed_build(copy, environment)
        with open(copy / "book" / "glossary.md", "a") as page:
            page.write("\nOne more sentence.\n")
        edited = timed_build(copy, environment)
    data = "real data" if available else "no data"
    return [{"Build": f"Cold, {data}"} | cold, {"Build": "After a prose edit"} | edited]
