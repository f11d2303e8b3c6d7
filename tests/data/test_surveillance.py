"""Each fault is reported, and each policy does what it says."""

from datetime import date, timedelta

import numpy as np
import pytest

import lockdownlab as ll

_ = np.nan
WEEKS = [0] * 6 + [70] + [0] * 6 + [140] + [0] * 6 + [210]


def series(heading, values):
    """A file with a row a day; None leaves the row out, and a tuple repeats the date."""
    rows = [
        f"{date(2020, 5, 1) + timedelta(i)},{value}"
        for i, entry in enumerate(values)
        if entry is not None
        for value in (entry if isinstance(entry, tuple) else [entry])
    ]
    return "\n".join([f"date,{heading}", *rows]).encode()


def test_a_falling_total_is_kept_and_reported():
    with pytest.warns(ll.DataWarning, match="-1442 on 2020-05-02"):
        cases = ll.read_cases(series("total cases", [147297, 145855, 150473]))
    np.testing.assert_array_equal(cases.cases, [_, -1442, 4618])
    assert ll.faults(cases).set_index("fault").days.to_dict() == {
        "lump": "2020-05-01",
        "negative": "2020-05-02",
    }


@pytest.mark.parametrize(
    ("heading", "values", "fault", "outcomes"),
    [
        (
            "total", [4, 10, 5, 9], "negative",
            {"keep": [4, 6, -5, 4], "blank": [4, 6, _, 4], "zero": [4, 6, 0, 4],
             "spread": [2, 3, 0, 4]},
        ),
        (
            "total", [1, None, 7, 9], "missing",
            {"blank": [1, _, _, 2], "zero": [1, 0, 6, 2], "spread": [1, 3, 3, 2]},
        ),
        (
            "new", [1, "", 6, 2], "missing",
            {"blank": [1, _, 6, 2], "zero": [1, 0, 6, 2], "spread": [1, 3, 3, 2]},
        ),
        (
            "total cases,new cases", ["1,1", None, None, "9,2"], "missing",
            {"blank": [1, _, _, 2], "spread": [1, 3, 3, 2]},
        ),
        (
            "new", [1, (2, 5), (3, 3)], "repeated",
            {"blank": [1, _, 3], "first": [1, 2, 3], "last": [1, 5, 3], "sum": [1, 7, 6]},
        ),
        ("total", [500, 510, 525], "lump", {"auto": [_, 10, 15], "keep": [500, 10, 15]}),
        ("new", [500, 10, 15], "lump", {"auto": [500, 10, 15], "blank": [_, 10, 15]}),
        ("total", [0, 500, 510], "lump", {"auto": [0, 500, 10], "blank": [0, _, 10]}),
        ("total", [5, 20, 0, 0], "stopped", {"blank": [5, 15, _, _], "keep": [5, 15, -20, 0]}),
        ("total", [5, 20, 0, 30, 34], "stopped", {"blank": [5, 15, _, _, 4]}),
        (
            "new", WEEKS, "weekly",
            {"keep": WEEKS, "blank": [_] * 21, "spread": [10] * 7 + [20] * 7 + [30] * 7},
        ),
        (
            "total", [0, *[None] * 6, 70, *[None] * 6, 210], "weekly",
            {"keep": [0, *[_] * 6, 70, *[_] * 6, 140], "spread": [0] + [10] * 7 + [20] * 7},
        ),
        (
            "total cases,new cases", ["1,1", "4,2", "9,5"], "mismatch",
            {"totals": [1, 3, 5], "daily": [1, 2, 5]},
        ),
    ],
)  # fmt: skip
def test_policies(heading, values, fault, outcomes):
    content = series(heading, values)
    default = next(iter(outcomes))
    for policy, expected in outcomes.items():
        with pytest.warns(ll.DataWarning):
            cases = ll.read_cases(content, **({} if policy == default else {fault: policy}))
        np.testing.assert_allclose(cases.cases, expected, err_msg=policy)
        assert ll.faults(cases).fault.iloc[0] == fault
    for strict in ({fault: "raise"}, {"on_fault": "raise"}):
        with pytest.raises(ll.DataError, match=f"give {fault}="):
            ll.read_cases(content, **strict)


@pytest.mark.parametrize("totals", [[1, 1, 1, 4], [40, 90, 170], [0, 0, 3, 9]])
def test_an_outbreak_seen_from_its_start_has_no_fault(totals):
    cases = ll.read_cases(series("total", totals), on_fault="raise")
    assert cases.cases.cumsum().tolist() == totals
    assert ll.faults(cases).empty


def test_deaths_beside_a_lump_of_cases_are_a_lump_too():
    content = series("total cases,total deaths", ["900,8", "920,9"])
    np.testing.assert_array_equal(ll.read_cases(content, on_fault="record").deaths, [_, 1])


def test_totals_survive_a_lump_and_a_gap():
    content = series("total", [500, None, 530, 540])
    read = {"totals": True, "on_fault": "record"}
    np.testing.assert_array_equal(ll.read_cases(content, **read).cases, [500, _, 530, 540])
    assert ll.read_cases(content, missing="spread", **read).cases.tolist() == [500, 515, 530, 540]


def test_a_sum_that_lacks_a_province_is_missing():
    days = [("A,N,1",), ("A,N,1", "A,S,2"), ("A,N,1",), ("A,N,1", "A,S,2")]
    cases = ll.read_cases(series("country,state,new cases", days), "A", on_fault="record")
    np.testing.assert_array_equal(cases.cases, [1, 3, _, 3])


@pytest.mark.parametrize("seed", range(5))
def test_spreading_keeps_the_final_total(seed):
    rng = np.random.default_rng(seed)
    totals = np.cumsum([50, *rng.integers(-8, 40, 60)]).tolist()
    values = [totals[0], *(None if rng.random() < 0.2 else t for t in totals[1:-1]), totals[-1]]
    policies = {"negative": "spread", "missing": "spread", "lump": "keep", "on_fault": "record"}
    cases = ll.read_cases(series("total", values), **policies).cases
    assert (cases >= 0).all()
    assert cases.sum() == pytest.approx(totals[-1])


def test_a_rise_across_a_gap_does_not_hide_a_lump():
    content = b"date,total cases\n2020-04-01,2000\n2020-04-09,6000\n2020-04-10,6500\n"
    cases = ll.read_cases(content, on_fault="record")
    assert set(ll.faults(cases)["fault"]) == {"lump", "missing"}
    assert cases["cases"].dropna().tolist() == [500]
