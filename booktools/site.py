"""The Sphinx extension: runs the notebooks, and dresses their plain Markdown for the site."""

import gc
import json
import re
import shutil
from pathlib import Path
from types import ModuleType
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError

import lockdownlab as ll

from . import claims, execute, forwarding, pages, sbml_files, stand_ins

API = re.compile(r"^<!-- api (.+) -->$", re.MULTILINE)
CODE_OR_SIGN = re.compile(r"(``[^`]+``|`[^`]+`|::\n(?:\n| .*)+)|[|*]")
BOXES = {
    **dict.fromkeys(("theorem", "lemma", "proposition", "corollary", "definition"), "theorem"),
    **dict.fromkeys(("note", "hint"), "note"),
    **dict.fromkeys(("findings", "summary"), "summary"),
    **{kind: kind for kind in ("proof", "exercise", "warning")},
}


def prepare(app: Sphinx, config: Config) -> None:
    """Execute first, so that every page can know every claim."""
    root, caches = Path(app.srcdir), Path(app.outdir).parent / ".jupyter_cache"
    cache = caches / execute.fingerprint(root)
    config.nb_execution_cache_path = str(cache)
    for stale in set(caches.glob("*")) - {cache}:
        shutil.rmtree(stale, ignore_errors=True)
    sources = pages.notebooks(root)
    rank = {name: i for i, name in enumerate(config.slowest_first)}
    try:
        done = execute.executed(sorted(sources, key=lambda p: rank.get(p.stem, len(rank))), cache)
    except RuntimeError as error:
        raise SphinxError(str(error)) from None
    docnames = {page: page.relative_to(root).with_suffix("").as_posix() for page in sources}
    config.simulated_pages = [
        name for p, name in docnames.items() if stand_ins.fell_back(done[p], name)
    ]
    # Sphinx reads every page again when one of these two settings changes.
    config.claims = [c for page in sources for c in claims.gather(done[page], docnames[page])]
    # Styles count too: Sphinx copies them only if it has a page to write.
    dressing = [*Path(__file__).parent.glob("*.py"), *root.glob("book/_static/*")]
    dressing.append(root / forwarding.TABLE)
    config.outputs_stamp = execute.digest(dressing, cache.name)


def expand(app: Sphinx, docname: str, source: list[str]) -> None:
    """Fill in the placeholders, which are comments to any other reader of Markdown."""
    text, to_root = pages.for_site(source[0]), "../" * docname.count("/")
    placeholders = {
        "scoreboard": lambda: claims.scoreboard(app.config.claims, to_root),
        "claims": lambda: claims.listing(app.config.claims, to_root),
    }
    text = API.sub(lambda found: _reference(found[1].split()), text)
    pattern = f"^<!-- ({'|'.join(placeholders)}) -->$"
    source[0] = re.sub(pattern, lambda found: placeholders[found[1]](), text, flags=re.MULTILINE)


def _reference(names: list[str]) -> str:
    """Autodoc for these public names. A module, such as ``plot``, stands for its own names."""
    lines = []
    for name in names:
        item = getattr(ll, name)
        if isinstance(item, type):
            members = ":members:\n   :inherited-members: dict, BaseException"
            lines.append(f".. autoclass:: lockdownlab.{name}\n   {members}")
        elif callable(item):
            lines.append(f".. autofunction:: lockdownlab.{name}")
        elif isinstance(item, ModuleType):
            own = [x for x in item.__all__ if getattr(item, x) is not getattr(ll, x, None)]
            lines += [f".. autofunction:: lockdownlab::{name}.{inner}" for inner in own]
    return "```{eval-rst}\n" + "\n\n".join(lines) + "\n```"


def keep_bars_and_stars(app: Sphinx, *docstring: Any) -> None:
    """Docstrings are plain text: outside code, |x| and a*b are mathematics and not mark-up."""
    lines = docstring[-1]
    text = CODE_OR_SIGN.sub(lambda found: found[1] or "\\" + found[0], "\n".join(lines))
    lines[:] = text.split("\n")


def make_boxes(app: Sphinx, doctree: nodes.document) -> None:
    """Make boxes of the quotes that open with a bold label."""
    for quote in list(doctree.findall(nodes.block_quote)):
        opening = quote[0] if quote.children else nodes.paragraph()
        label = next((node for node in opening.children if node.astext()), None)
        if not isinstance(label, nodes.strong):
            continue
        if kind := BOXES.get(re.split(r"\W", label.astext())[0].lower()):
            opening.remove(label)
            if isinstance(label[-1], nodes.Text):
                label[-1] = nodes.Text(label[-1].rstrip(".:"))
            title = nodes.paragraph("", "", *label.children, classes=["box-title"])
            body = [node for node in quote.children if node is not opening or node.astext().strip()]
            quote.replace_self(nodes.container("", title, *body, classes=["box", f"box-{kind}"]))


def tie_punctuation(app: Sphinx, doctree: nodes.document) -> None:
    """A browser may break a line on either side of a formula, and strand a bracket or a stop."""
    for formula in list(doctree.findall(nodes.math)):
        line = formula.parent
        at, marks = line.index(formula), []
        for side, pattern in ((at - 1, r"\(?$"), (at + 1, r"^[.,;:?)]*")):
            text = line[side] if 0 <= side < len(line) else None
            marks.append(re.search(pattern, text)[0] if isinstance(text, nodes.Text) else "")
            if marks[-1]:
                line[side] = nodes.Text(re.sub(pattern, "", text))
        if any(marks):
            parts = nodes.Text(marks[0]), formula.deepcopy(), nodes.Text(marks[1])
            line[at] = nodes.inline("", "", *parts, classes=["unbroken"])


def name_folds(app: Sphinx, doctree: nodes.document) -> None:
    """A fold that hides a cell's output too holds more than code."""
    for cell in doctree.findall(nodes.container):
        if cell.get("hide_mode") == "all":
            cell["prompt_show"], cell["prompt_hide"] = "Show the details", "Hide the details"


def finish(app: Sphinx, error: Exception | None) -> None:
    if error or app._warncount:
        # Otherwise the next build would skip the faulty page, and pass.
        Path(app.doctreedir, "environment.pickle").unlink(missing_ok=True)
    if not error:
        text = json.dumps(app.config.claims, indent=1, ensure_ascii=False, allow_nan=False)
        Path(app.outdir, "claims.json").write_text(text, encoding="utf-8")
        stand_ins.record(app.config.simulated_pages, Path(app.outdir))


def setup(app: Sphinx) -> dict[str, bool]:
    gc.set_threshold(execute.COLLECT_AFTER)
    app.setup_extension("booktools.launch")
    app.setup_extension("booktools.forwarding")
    app.add_config_value("slowest_first", [], "")
    app.add_config_value("simulated_pages", [], "")
    app.add_config_value("claims", [], "env")
    app.add_config_value("outputs_stamp", "", "env")
    # Outputs hold mathematics that Sphinx cannot see, so every page needs MathJax.
    app.set_html_assets_policy("always")
    app.connect("config-inited", prepare)
    app.connect("source-read", expand)
    app.connect("autodoc-process-docstring", keep_bars_and_stars)
    app.connect("doctree-read", make_boxes)
    app.connect("doctree-read", tie_punctuation)
    app.connect("doctree-read", name_folds)
    app.connect("doctree-resolved", sbml_files.offer)
    app.connect("build-finished", finish)
    return {"parallel_read_safe": True}
