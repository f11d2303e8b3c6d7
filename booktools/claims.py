"""Gather the claims that the chapters record, and set them out as tables."""

from html import escape
from typing import Any

from nbformat import NotebookNode

from lockdownlab.display.cards import VERDICTS, badge
from lockdownlab.display.claims import MIME

Claim = dict[str, Any]


def gather(notebook: NotebookNode, docname: str) -> list[Claim]:
    """The claims about the paper that the page is named after, each with a link to its cell."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    recorded = (dict(output.data[MIME]) for output in outputs if MIME in output.get("data", ()))
    return [
        claim | {"url": f"{docname}.html#{claim['id']}"}
        for claim in recorded
        if claim["paper"] == docname.rpartition("/")[2]
    ]


def scoreboard(claims: list[Claim], to_root: str) -> str:
    """Counts by paper and verdict, each leading to its rows in the list of all claims."""

    def count(paper: str, verdict: str) -> str:
        total = sum(paper in (c["paper"], "") and verdict in (c["verdict"], "") for c in claims)
        url = f"{to_root}book/claims.html?paper={paper}&amp;verdict={verdict}"
        return f'<td><a href="{url}">{total}</a></td>' if total else "<td>·</td>"

    verdicts = [v for v in VERDICTS if v != "unchecked" or v in _values(claims, "verdict")]
    head = "".join(f"<th>{label}</th>" for label in ["Paper", *map(badge, verdicts), "All"])
    rows = "".join(
        f'<tr><th scope="row">{_paper_name(paper) or "All"}</th>'
        f"{''.join(count(paper, verdict) for verdict in [*verdicts, ''])}</tr>"
        for paper in [*_values(claims, "paper"), ""]
    )
    return (
        f'<div class="scoreboard"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{rows}</tbody></table></div>"
    )


def listing(claims: list[Claim], to_root: str) -> str:
    """Every claim, under the filters that ``claims.js`` works."""
    filters = ""
    for field in ("paper", "verdict", "evidence"):
        label = _paper_name if field == "paper" else escape
        options = "".join(
            f'<option value="{escape(value)}">{label(value)}</option>'
            for value in _values(claims, field)
        )
        filters += (
            f'<label>{field.title()}<select name="{field}">'
            f'<option value="">all</option>{options}</select></label>'
        )
    return (
        f'<form id="claim-filters" hidden>{filters}'
        '<label>Words<input name="words" type="search"></label><output></output></form>'
        f'<ul id="claim-list">{"".join(_entry(claim, to_root) for claim in claims)}</ul>'
        f'<p><a href="{to_root}claims.json">The same list as JSON</a></p>'
    )


def _entry(claim: Claim, to_root: str) -> str:
    # On one line, since a blank one would end the block of HTML in Markdown.
    text = {key: escape(" ".join(str(value).split())) for key, value in claim.items()}
    facts = " · ".join(
        f"<em>{key.removesuffix('_text').title()}</em> {text[key]}"
        for key in ("printed_text", "computed_text", "evidence")
        if 0 < len(text[key]) < 200
    )
    note = f"{text['note']}<br>" * bool(claim["note"])
    keys = " ".join(f'data-{key}="{text[key]}"' for key in ("paper", "verdict", "evidence"))
    link = f'<a href="{to_root}{text["url"]}">{_paper_name(claim["paper"])}, {text["ref"]}</a>'
    return (
        f"<li {keys}>{badge(claim['verdict'])} {link} "
        f"<p>{text['statement']}</p> <small>{note}{facts}</small></li>"
    )


def _values(claims: list[Claim], field: str) -> list[str]:
    return list(dict.fromkeys(claim[field] for claim in claims))


def _paper_name(paper: str) -> str:
    """``sardar2020`` as "Sardar 2020"."""
    author = paper.rstrip("0123456789")
    return escape(f"{author.title()} {paper[len(author) :]}".strip())
