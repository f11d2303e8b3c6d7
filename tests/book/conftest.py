import pytest

HEADER = """---
jupytext:
  text_representation:
    format_name: myst
kernelspec:
  display_name: Python 3
  language: python
  name: python3
---

# A chapter
"""


@pytest.fixture(scope="session")
def chapter():
    """Write a notebook. A pair (tag, code) is a code cell, and plain text is Markdown."""

    def write(path, *cells):
        parts = [
            cell
            if isinstance(cell, str)
            else f"```{{code-cell}} ipython3\n:tags: [{cell[0]}]\n\n{cell[1]}\n```"
            for cell in cells
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n\n".join([HEADER, *parts]) + "\n", encoding="utf-8")
        return path

    return write
