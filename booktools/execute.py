"""Execute notebooks side by side, into a cache that knows what their outputs depend on."""

import hashlib
import os
import re
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import groupby, pairwise
from pathlib import Path

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_client import AsyncKernelManager
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_output
from traitlets.config import Config

import lockdownlab as ll

from . import kernels, pages

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
#: Imports and sympy make many objects that last, so looking often for garbage is wasted time.
COLLECT_AFTER = 200_000
SELDOM_COLLECT = f"__import__('gc').set_threshold({COLLECT_AFTER})"
WIDGET = "application/vnd.jupyter.widget-view+json"
PROGRESS = re.compile(r"\r[^\r\n\]]*\]? *\n?")
WARNING_SOURCE = re.compile(r"^.+?:\d+: (\w*Warning: .*\n)(  .*\n)?", re.MULTILINE)


def digest(files: Iterable[Path], *facts: object) -> str:
    total = hashlib.sha256(repr(facts).encode())
    for file in sorted(files):
        if file.is_file() and "__pycache__" not in file.parts:
            total.update(file.name.encode() + file.read_bytes())
    return total.hexdigest()[:16]


def fingerprint(root: Path) -> str:
    """What outputs depend on besides a notebook's code: package, tables, versions, case data."""
    sources = [*root.glob("pkg/**/*"), *root.glob("data/**/*"), root / "requirements.txt"]
    return digest([*sources, Path(__file__)], ll.available_data())


def run(notebook: NotebookNode, manager: type[AsyncKernelManager]) -> str:
    """Execute in place, in an empty folder, and say where the time went."""
    marks = [(time.monotonic(), "")]
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/.kernel"} if os.name == "posix" else {}
        NotebookClient(
            notebook,
            config=Config(KernelManager=sockets),
            kernel_manager_class=manager,
            timeout=1800,
            extra_arguments=[f"--IPKernelApp.exec_lines={SELDOM_COLLECT}"],
            # An orderly exit takes over a second, and saves nothing.
            shutdown_kernel="immediate",
            store_widget_state=False,
            # Timings would go into the cells' metadata, by which the cache tells notebooks apart.
            record_timing=False,
            on_cell_executed=lambda cell, **_: marks.append((time.monotonic(), cell.source)),
        ).execute(cwd=folder, env=os.environ | ONE_THREAD)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = list(_for_readers(cell.outputs))
    return f"{marks[-1][0] - marks[0][0]:.0f} s" + "".join(
        f"\n{end - start:6.0f} s  {source.splitlines()[0]}"
        for (start, _), (end, source) in pairwise(marks)
        if end - start > 5
    )


def _for_readers(outputs: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Leave out progress bars, widgets whose kernel is gone, and the paths in warnings."""
    for stream, group in groupby(outputs, key=lambda output: output.get("name")):
        if stream is None:
            for output in group:
                widget = output.get("data", {}).pop(WIDGET, None)
                if not widget or set(output.data) - {"text/plain"}:
                    yield output
            continue
        text = "".join(output.text for output in group)
        if stream == "stderr":
            text = WARNING_SOURCE.sub(r"\1", PROGRESS.sub("", text))
        if text.strip():
            yield new_output("stream", name=stream, text=text)


def executed(sources: list[Path], folder: Path) -> dict[Path, NotebookNode]:
    """The notebooks with their outputs. Those not cached in `folder` start in the order given.

    A failure stops no other notebook, so that mending it costs only its own run.
    """
    cache = get_cache(folder)
    # Read exactly as Sphinx will read them, or it would miss the cache and run them again.
    texts = {page: pages.for_site(page.read_text(encoding="utf-8")) for page in sources}
    notebooks = {page: read_myst_markdown_notebook(text) for page, text in texts.items()}
    due, failures = [], []
    for page, notebook in notebooks.items():
        try:
            notebooks[page] = cache.merge_match_into_notebook(notebook)[1]
        except KeyError:
            due.append(page)
    if due:
        print(f"Executing {', '.join(page.stem for page in due)}", flush=True)
    with (
        kernels.manager(len(due), os.environ | ONE_THREAD) as manager,
        ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool,
    ):
        running = {pool.submit(run, notebooks[page], manager): page for page in due}
        for job in as_completed(running):
            page = running[job]
            if error := job.exception():
                failures.append(f"{page.name} failed. {error}")
                continue
            print(f"Executed {page.name} in {job.result()}", flush=True)
            bundle = CacheBundleIn(notebooks[page], str(page))
            cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
    if failures:
        raise RuntimeError("\n\n".join(failures))
    return notebooks
