import json
import re
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lockdownlab as ll
from lockdownlab.display.cards import VERDICTS, card

PROVED, REFUTED, UNDECIDED = (SimpleNamespace(status=s) for s in ("proved", "refuted", "undecided"))


@pytest.mark.parametrize(
    ("outcome", "arguments"),
    [
        ("reproduced", {"holds": True}),
        ("reproduced", {"holds": [PROVED, np.array([True, True])]}),
        ("assumed", {"holds": PROVED, "assuming": "x > 0"}),
        ("refuted", {"holds": [PROVED, REFUTED, UNDECIDED]}),
        ("refuted", {"holds": False, "assuming": "x > 0"}),
        ("refuted", {"holds": False, "correction": "read y", "corrected": UNDECIDED}),
        ("corrected", {"holds": REFUTED, "correction": "read y", "corrected": PROVED}),
        ("reproduced", {"holds": True, "correction": "read y", "corrected": True}),
        ("undetermined", {"holds": [PROVED, UNDECIDED]}),
    ],
)
@pytest.mark.parametrize("stated", VERDICTS)
def test_the_check_decides(outcome, arguments, stated):
    claims = ll.Claims("paper")
    if stated == outcome:
        claims.check("Lemma 1", "It holds.", verdict=stated, **arguments)
        assert repr(claims) == f"1 claims: 1 {outcome}."
    else:
        with pytest.raises(AssertionError, match=f"gives '{outcome}', not '{stated}'"):
            claims.check("Lemma 1", "It holds.", verdict=stated, **arguments)
        assert not claims.records


@pytest.mark.parametrize("holds", [1.0, "yes", None, []])
def test_only_a_truth_value_counts_as_a_check(holds):
    with pytest.raises(TypeError):
        ll.Claims().check("Lemma 1", "It holds.", holds, verdict="reproduced")


def test_numbers_are_compared_by_label_within_the_tolerance():
    claims = ll.Claims("paper")
    values = {"printed": pd.Series({"a": 1.0, "b": 2.0}), "computed": {"b": 2.04, "a": 1.0}}
    claims.compare("Table 1", "Loosely.", **values, rtol=0.025, verdict="reproduced")
    claims.compare("Table 1", "Tightly.", **values, atol=0.01, verdict="refuted")
    fix = {"corrected": {"b": 2.04, "a": 1}, "correction": "b is 2.04"}
    claims.compare("Table 1", "Mended.", **values, **fix, verdict="corrected")
    stored = json.loads(json.dumps([asdict(claim) for claim in claims.records.values()]))
    assert stored[0]["computed"] == {"a": 1, "b": 2.04}
    assert stored[0]["tolerance"] == "2.5% (largest gap 2%)"
    assert len({claim["id"] for claim in stored}) == 3


def test_a_card_keeps_labels_printed_digits_and_each_value_s_limit():
    claims, printed = ll.Claims(), {"Day": 300, "Peak": 20.95808}
    computed = {"Day": 301, "Peak": 20.95818}
    limits = {"atol": np.array([4, 0.0002]), "verdict": "reproduced"}
    claims.compare("Table 1", "", printed=printed, computed=[*computed.values()], **limits)
    [claim] = claims.records.values()
    assert claim.computed == computed
    assert claim.printed_text == "Day: 300; Peak: 20.958"
    assert claim.tolerance == "±0.0002 to ±4 (largest gap 50% of its own limit)"
    cells = re.findall("<t[hd]>(.+)</t[hd]>", card(claim, printed, computed))
    assert cells == ["Day", "Peak", "Printed", "300", "20.95808", "Computed", "301", "20.95818"]


@pytest.mark.parametrize("size", [2, 5])
def test_a_card_takes_values_under_two_levels_of_labels(size):
    claims, values = ll.Claims(), pd.DataFrame(np.ones((size, 2)), columns=["S", "I"]).stack()
    claims.compare("Table 1", "", printed=values, computed=2 * values, verdict="refuted")
    html = card(*claims.records.values(), values, 2 * values)
    assert html.count("<td>2</td>") == html.count("<td>1</td>") == 2 * size


@pytest.mark.parametrize("computed", [[1, np.nan], [1], [[1, 2], [1, 2]]])
def test_a_missing_number_refutes_nothing(computed):
    with pytest.raises(ValueError, match="shape or labels, or hold a NaN"):
        ll.Claims().compare("Table 1", "", printed=[1, 2], computed=computed, verdict="refuted")


def test_simulated_data_leave_a_claim_unchecked():
    claims, data = ll.Claims("paper"), SimpleNamespace(real=False)
    claims.compare("Table 1", "", printed=1, computed=np.nan, verdict="reproduced", data=data)
    claims.undetermined("Table 2", "", missing="the priors", shown=False, data=data)
    assert [(c.verdict, c.computed) for c in claims.records.values()] == [("unchecked", None)] * 2


def test_an_open_claim_fails_when_its_evidence_does():
    with pytest.raises(AssertionError, match="not shown to be open"):
        ll.Claims().undetermined("Table 2", "", missing="the priors", shown=False)


def test_a_rerun_replaces_its_claim_and_words_stay_text():
    claims = ll.Claims()
    for _ in range(2):
        claims.check("<b>", "R₀ < 1 <i>", True, verdict="reproduced", note="<u>")
    [claim] = claims.records.values()
    for html in (claims._repr_html_(), card(claim, "<s>", np.eye(3))):
        assert not any(tag in html for tag in ("<b>", "<i>", "<u>", "<s>"))
