"""Kernels forked from one process behave as new ones do."""

import json
import sys

import psutil
import pytest

from booktools import execute, kernels

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Kernels are forked only on Linux.")

REPORT = """import json, os, subprocess, sys
loaded = [name for name in ("lmfit", "lockdownlab") if name in sys.modules]
import numpy
seen, numpy.mark = hasattr(numpy, "mark"), True
status = subprocess.run(["false"]).returncode
threads = os.environ["OMP_NUM_THREADS"]
print(json.dumps([os.getpid(), os.getcwd(), loaded, seen, status, threads]))"""
PLOT = "import matplotlib.pyplot as plt\nplt.plot([1, 2]);"


def test_forks_share_libraries_but_no_state_and_leave_no_process(chapter, tmp_path):
    sources = [
        chapter(tmp_path / f"{number}.md", ("", REPORT), ("", PLOT))
        for number in range(kernels.WORTH_FORKING)
    ]
    done = execute.executed(sources, tmp_path / "cache").values()
    reports = [json.loads(notebook.cells[1].outputs[0].text) for notebook in done]
    assert [report[2:] for report in reports] == [[["lmfit"], False, 1, "1"]] * len(sources)
    assert len({report[1] for report in reports}) == len(sources)
    assert not any(psutil.pid_exists(report[0]) for report in reports)
    assert all("image/png" in notebook.cells[2].outputs[0].data for notebook in done)


def test_a_fork_that_dies_is_named_and_loses_no_other(chapter, tmp_path, capsys):
    bad = chapter(tmp_path / "bad.md", ("", "import os\nos._exit(1)"))
    good = [
        chapter(tmp_path / f"{n}.md", ("", f"print({n})")) for n in range(kernels.WORTH_FORKING)
    ]
    with pytest.raises(RuntimeError, match="bad.md failed. Kernel died"):
        execute.executed([bad, *good], tmp_path / "cache")
    assert capsys.readouterr().out.count("Executed") == len(good)
