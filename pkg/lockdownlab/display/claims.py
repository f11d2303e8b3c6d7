"""Record a paper's claims where they are checked. The check decides the verdict."""

import re
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from .cards import VERDICTS, Claim, as_json, as_text, card, flattened, overview
from .output import is_simulated, publish, words

MIME = "application/vnd.lockdownlab.claim+json"
EVIDENCE = ("symbolic", "counterexample", "numeric", "simulation", "argument")


class Claims:
    """The claims of one paper. As the last line of a cell, it shows them all in a table.

    Each method works out a verdict, shows it, and raises an AssertionError if that is not the
    `verdict` stated. A claim that is given simulated `data` is ``unchecked``. Without a `paper`
    the claims are for practice, and the book does not gather them.
    """

    def __init__(self, paper: str | None = None) -> None:
        self.paper = paper
        self.records: dict[tuple[str, str], Claim] = {}

    def check(
        self,
        ref: str,
        statement: str,
        holds: Any,
        *,
        verdict: str,
        evidence: str | None = None,
        printed: Any = None,
        computed: Any = None,
        tolerance: str = "",
        assuming: str = "",
        correction: str = "",
        corrected: Any = None,
        note: str = "",
        data: Any = None,
    ) -> None:
        """Judge a statement by `holds`: a certificate, a truth value, or a list of them.

        If it holds it is ``reproduced``, or ``assumed`` given `assuming`. If not it is
        ``refuted``, or ``corrected`` given a `correction` for which `corrected` holds.
        """
        if bool(correction) != (corrected is not None):
            raise ValueError(f"{ref}: give correction (the words) with corrected (its check).")
        truth = _truth(holds)
        if truth is None:
            outcome = "undetermined"
        elif truth:
            outcome = "assumed" if assuming else "reproduced"
        else:
            outcome = "corrected" if correction and _truth(corrected) else "refuted"
        if evidence is None and any(hasattr(part, "status") for part in flattened(holds)):
            evidence = "counterexample" if outcome == "refuted" else "symbolic"
        notes = (assuming and f"Assuming {assuming}", correction and f"Correction: {correction}")
        facts = (printed, computed, tolerance, evidence or "numeric", (*notes, note), data)
        self._record(ref, statement, verdict, outcome, *facts)

    def compare(
        self,
        ref: str,
        statement: str,
        *,
        printed: Any,
        computed: Any,
        verdict: str,
        rtol: float = 0,
        atol: Any = 0,
        corrected: Any = None,
        **details: Any,
    ) -> None:
        """Judge numbers by whether |computed - printed| <= atol + rtol * |printed| for each.

        They may be single, in lists, or in tables with the same labels. `corrected` is what
        should have been printed. Other arguments are those of `check`.
        """
        printed = _labelled(printed, None)
        computed, corrected = _labelled(computed, printed), _labelled(corrected, printed)
        found = np.asarray(computed, float)

        def matches(values: Any) -> bool:
            target = np.asarray(values, float)
            if target.shape != found.shape or not found.size or np.isnan(found + target).any():
                raise ValueError(f"{ref}: the values differ in shape or labels, or hold a NaN.")
            # The last term keeps binary rounding from deciding a gap that is exactly atol.
            return bool(np.all(abs(found - target) <= atol + (rtol + 1e-14) * abs(target)))

        holds = is_simulated(details.get("data")) or matches(printed)
        self.check(
            ref,
            statement,
            holds,
            verdict=verdict,
            printed=printed,
            computed=computed,
            tolerance=_tolerance(np.asarray(printed, float), found, rtol, atol),
            corrected=None if corrected is None else holds or matches(corrected),
            **details,
        )

    def undetermined(
        self,
        ref: str,
        statement: str,
        *,
        missing: str,
        shown: Any = None,
        evidence: str | None = None,
        printed: Any = None,
        computed: Any = None,
        note: str = "",
        data: Any = None,
    ) -> None:
        """Record a claim that cannot be settled without what is `missing`.

        `shown` is the check that it is open, such as two settings that both fit the paper and
        disagree. Without one, the evidence is ``argument``.
        """
        outcome = "undetermined" if shown is None or _truth(shown) else "not shown to be open"
        evidence = evidence or ("argument" if shown is None else "numeric")
        facts = (printed, computed, "", evidence, (f"Missing: {missing}", note), data)
        self._record(ref, statement, "undetermined", outcome, *facts)

    def _record(
        self,
        ref: str,
        statement: str,
        verdict: str,
        outcome: str,
        printed: Any,
        computed: Any,
        tolerance: str,
        evidence: str,
        notes: tuple[str, ...],
        data: Any,
    ) -> None:
        for given, allowed in ((verdict, VERDICTS), (evidence, EVIDENCE)):
            if given not in allowed:
                raise ValueError(f"{ref}: {given!r} is not one of {', '.join(allowed)}.")
        if is_simulated(data):
            outcome, computed, tolerance = "unchecked", None, ""
            notes = ("This needs the real case data",)
        elif outcome != verdict:
            raise AssertionError(
                f"{ref}: the check gives {outcome!r}, not {verdict!r}. {statement} "
                f"Printed: {as_json(printed)}. Computed: {as_json(computed)}. {tolerance}"
            )
        # Running a cell again replaces its claim, and keeps its anchor.
        self.records.pop((ref, statement), None)
        stem = re.sub(r"[^a-z0-9]+", "-", f"claim {ref.lower()}").strip("-")
        taken = {claim.id for claim in self.records.values()}
        anchors = (stem, *(f"{stem}--{number}" for number in range(2, len(taken) + 2)))
        claim = self.records[ref, statement] = Claim(
            self.paper,
            next(anchor for anchor in anchors if anchor not in taken),
            ref,
            statement,
            as_json(printed),
            as_json(computed),
            as_text(printed),
            as_text(computed),
            tolerance,
            evidence,
            outcome,
            " ".join(f"{note.rstrip('.')}." for note in notes if note),
        )
        text = f"[{outcome}] {ref}: {statement}"
        publish(card(claim, printed, computed), text, {MIME: asdict(claim)})

    def __repr__(self) -> str:
        counts = Counter(claim.verdict for claim in self.records.values())
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
        return f"{len(self.records)} claims: {tally or 'none yet'}."

    def _repr_html_(self) -> str:
        return f"<p>{self!r} The verdicts are model-labelled.</p>{overview(self.records.values())}"


def _tolerance(printed: Any, found: Any, rtol: float, atol: Any) -> str:
    """What a comparison allows, and how much of that it needed."""
    gaps, size = abs(found - printed), abs(printed)
    spans = " to ".join(f"±{words(end, 3)}" for end in sorted({np.min(atol), np.max(atol)}))
    limits = [f"{100 * rtol:g}%"] * bool(rtol) + [spans] * bool(np.any(atol))
    if np.ptp(atol) and np.all(allowed := atol + rtol * size):
        # Values with limits of their own may differ in their units too.
        worst = f"{words(100 * np.max(gaps / allowed), 2)}% of its own limit"
    elif rtol and size.all():
        worst = f"{words(100 * np.max(gaps / size), 2)}%"
    else:
        worst = words(gaps.max(), 2)
    return f"{' + '.join(limits) or 'exact'} (largest gap {worst})"


def _labelled(values: Any, like: Any) -> Any:
    """`values`, in the order of `like` if both have labels, or under its labels if it alone has."""
    values = pd.Series(values) if isinstance(values, dict) else values
    if isinstance(like, pd.Series) and not isinstance(values, pd.Series):
        return pd.Series(values, like.index) if np.shape(values) == like.shape else values
    both = type(values) is type(like) and isinstance(like, pd.Series | pd.DataFrame)
    return values.reindex_like(like) if both else values


def _truth(holds: Any) -> bool | None:
    """True if every part holds, False if any fails, and None if a proof was left undecided."""
    results = set()
    for part in flattened(holds) or [None]:
        if hasattr(part, "status"):
            results.add({"proved": True, "refuted": False}.get(part.status))
        elif isinstance(part, bool | np.bool_) or part is sp.true or part is sp.false:
            results.add(bool(part))
        else:
            raise TypeError(f"A check must be True, False or a certificate, not {part!r}.")
    return False if False in results else None if None in results else True
