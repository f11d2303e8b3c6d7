"""What comes with the package, and other countries' matrices and pyramids."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lockdownlab as ll
from lockdownlab.data import ages, tables

MATRIX = np.array([[1.234, 0.5, 0], [2, 3.5, 1e-7], [0.25, 1, 4]])


def test_every_table_loads_and_has_a_credit():
    paths = list(tables.FOLDER.glob("*/*.csv"))
    assert paths
    for path in paths:
        frame = ll.table(f"{path.parent.name}/{path.stem}")
        assert len(frame) and frame.attrs["credit"], path


def test_only_leading_lines_are_credits(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "FOLDER", tmp_path)
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper" / "t1.csv").write_text('# A "table\n# of one\nrow,x\n#1,0.50\n')
    frame = ll.table("paper/t1", dtype=str)
    assert (frame.values.tolist(), frame.attrs["credit"]) == ([["#1", "0.50"]], 'A "table of one')
    with pytest.raises(ll.DataError, match="Did you mean 'paper/t1'"):
        ll.table("paper/t2")


def test_india_is_ready_to_stratify(sir):
    model = ll.stratify(sir, ll.contact_matrices(), ll.age_pyramid())
    assert list(model.contacts) == ["home", "work", "school", "other"]
    assert list(model.groups) == ages.BANDS


def test_older_bands_are_merged_or_dropped():
    everyone = ll.age_pyramid(bands=None)
    assert everyone.sum() == ll.age_pyramid().sum() == pytest.approx(1.4026e9, rel=1e-4)
    assert ll.age_pyramid(older="drop").equals(everyone[:16])


@pytest.mark.parametrize(
    "content",
    [
        "Age,M,F\n0-4,1000,2000\n5-9,300,200\n10+,4,6",
        "Age;Total;Men;Women\n0 - 4;3.000;1.000;2.000\n5 - 9;500;300;200\n10+;10;4;6\nAll;3.510;;",
        '0-4,"3,000"\n5-9,500\n10+,10',
    ],
)
def test_pyramid_files(content):
    assert ll.age_pyramid(content.encode(), bands=2).to_dict() == {"0-4": 3000, "5+": 510}


@pytest.mark.parametrize(
    ("content", "message"),
    [("0-4,5\n05-Sep,3", "into a date"), ("0-4,5\n5-9,-3", "negative"), ("0-4,5", "has 1 bands")],
)
def test_bad_pyramids(content, message):
    with pytest.raises(ll.DataError, match=message):
        ll.age_pyramid(content.encode())


@pytest.mark.parametrize("labels", [["0-4", "5-9", "10+"], ["X1", "X2", "X3"], [0, 5, 10]])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_matrix_files(labels, header, index, style):
    content = pd.DataFrame(MATRIX, labels, labels).to_csv(header=header, index=index, **style)
    found = ll.contact_matrices(source={"home": content.encode()})
    np.testing.assert_array_equal(found["home"], MATRIX)


def test_a_matrix_must_be_square():
    with pytest.raises(ll.DataError, match="square"):
        ll.contact_matrices(source={"home": b"1.5,2,3\n4,5,6\n"})


def test_headerless_workbooks_of_later_countries(tmp_path, monkeypatch):
    for scale, setting in enumerate(ages.SETTINGS.values(), 1):
        book = openpyxl.Workbook()
        sheet = book.create_sheet("United Kingdom of Great Britain")
        for row in (scale * MATRIX).tolist():
            sheet.append(row)
        book.save(tmp_path / f"MUestimates_{setting}_2.xlsx")
    np.testing.assert_allclose(ll.contact_matrices("UK", tmp_path)["other"], 4 * MATRIX)
    monkeypatch.setenv("LOCKDOWNLAB_OFFLINE", "1")
    monkeypatch.setenv("LOCKDOWNLAB_DATA", str(tmp_path))
    np.testing.assert_allclose(ll.contact_matrices("United Kingdom")["home"], MATRIX)
    with pytest.raises(ll.DataError, match="no sheet for 'Peru'"):
        ll.contact_matrices("Peru", tmp_path)
