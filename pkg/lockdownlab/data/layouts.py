"""Find a case file's table, and work out which cells hold dates, regions and counts."""
# ruff: noqa: SIM905

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from ..errors import DataError
from .cells import is_number, readings
from .files import File, Rows
from .regions import INDIAN_STATES, key, listed, unknown

MAX_TITLE_ROWS = 100
DATES = (
    "dateymd date datereported daterep reportdate updatedon observationdate dates datum fecha day"
).split()
#: From the largest unit to the smallest.
REGIONS = (
    "country countryregion countryname countriesandterritories location entity region state "
    "stateunionterritory stateut provincestate province district county admin2 city area place"
).split()
CODES = ["isocode", "countrycode", "code"]
MEASURES = {
    "cases": "(confirmed|positive)?cases?|casesconfirmed|confirmed|positives?|infections|incidence",
    "deaths": "(confirmed)?deaths?|deceased|fatalities",
    "recovered": "recovered|recoveries|cured",
}
_TOTAL, _DAILY = "total|cumulative|cumul|cum", "daily|newly|new|perday"
_QUALIFIERS = re.compile(f"{_TOTAL}|{_DAILY}|(dueto)?covid(19)?|numberof|reported|count")
_NOT_CASES = re.compile("active|hospital|test|vaccin|per(million|100|cent|capita)|average|smoothed")
#: Publishers whose columns hold totals without saying so: headings, and the order of their dates.
PUBLISHED = {
    "countryregion lat long": "month",
    "countryregion provincestate": "month",
    "date country confirmed recovered deaths": None,
    "date state confirmed recovered deceased other": None,
    "stateunionterritory cured deaths confirmed": "day",
    "updatedon state totaltested": "day",
}


@dataclass
class Count:
    """A series in the file. With `status`, it has only the rows whose Status cell says that."""

    measure: str
    title: str
    column: int | None  # None: the dates run across, and every cell under one is a count.
    cumulative: bool | None
    status: str | None = None


@dataclass
class Layout:
    header: list[str]
    dates: list[int]
    across: bool
    regions: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    date_order: str | None = None


def find_table(
    file: File, sheet: str | None, date_column: str | None, date_format: str | None
) -> tuple[str, Layout, Rows]:
    """The sheet or delimiter under which `file` is a table, its header, and the rows below."""
    views = list(file.views)
    if sheet is not None and file.is_workbook:
        views = [view for view in views if key(view) == key(str(sheet))]
        if not views:
            raise unknown("sheet", str(sheet), list(file.views))
    names = [key(date_column)] if date_column else DATES
    found, failure = [], None
    for view in views:
        top: list[list[str]] = []
        try:
            for _, row in islice(file.views[view](), MAX_TITLE_ROWS + 3):
                top.append(row)
        except DataError as error:  # Perhaps only under a wrong delimiter.
            failure = error
        headers = _headers(top, names, date_format)
        found += [(*best, view) for best in sorted(headers, key=lambda header: header[0])[:1]]
    if not found:
        raise failure or DataError(
            f"{file.name} has no rows of a date and a count in its first {MAX_TITLE_ROWS}. If "
            "it has unusual dates, give columns={'date': heading} and date_format=."
        )
    if file.is_workbook and len(found) > 1:
        raise DataError(
            f"Several sheets hold a table: {listed(f[-1] for f in found)}. Give sheet=."
        )
    _, skip, layout, view = min(found, key=lambda header: header[0])
    return view, layout, islice(file.views[view](), skip, None)


def _headers(
    top: list[list[str]], names: list[str], date_format: str | None
) -> Iterator[tuple[int, int, Layout]]:
    """Each way to see a header: how much doubt it leaves, the rows to skip, and its layout."""
    headings: list[str] = []
    for i, row in enumerate(top):
        filled = [j for j, cell in enumerate(row) if cell.strip()]
        dated = [j for j in filled if readings(row[j], date_format)]
        numeric = any(is_number(row[j]) for j in filled if j not in dated)
        below = [dict(enumerate(other)) for other in top[i + 1 : i + 4]]
        keys = [key(cell) for cell in row]
        named = [keys.index(name) for name in names if name in keys]
        if len(filled) < 2 and filled != [1]:  # pandas saves a Series under ",name".
            continue
        if named and not dated and not numeric:
            samples = {j: " ".join(other.get(j, "") for other in below) for j in named}
            usable = [j for j in named if re.search(r"\d", samples[j])]
            if usable:
                yield 0, i + 1, Layout(row, usable[:1], across=False)
                return
        elif len(dated) > 1 and not numeric and _counts_under(dated, below):
            yield 1, i + 1, Layout(row, dated, across=True)
        elif dated and numeric:
            untitled = [f"column {j + 1}" for j in range(len(row))]
            yield 2, i, Layout(headings or untitled, dated[:1], across=False)
        headings = [] if dated else row


def _counts_under(dated: list[int], below: list[dict[int, str]]) -> bool:
    """Whether these dates head columns of counts, rather than stand in a title or a data row."""
    cells = [row.get(j, "") for row in below for j in dated if row.get(j, "").strip()]
    return sum(map(is_number, cells)) > len(cells) / 2


def assign(
    layout: Layout, region: list[str], columns: Mapping[str, str], measure: str | None, name: str
) -> list[str]:
    """Fill in the regions and counts of `layout`. Returns the names left to match in its rows."""
    header, keys = layout.header, [key(cell) for cell in layout.header]
    for heading in columns.values():
        if key(heading) not in keys:
            raise unknown("column", heading, header)
    given = {role: keys.index(key(heading)) for role, heading in columns.items() if role != "date"}
    if "region" in given:
        layout.regions = [given.pop("region")]
    else:
        layout.regions = [keys.index(title) for title in REGIONS if title in keys]
        layout.codes = [keys.index(title) for title in CODES if title in keys]
    orders = [order for titles, order in PUBLISHED.items() if set(titles.split()) <= set(keys)]
    layout.date_order = orders[0] if orders else None
    taken = {*layout.dates, *layout.regions, *layout.codes}
    free = [j for j, title in enumerate(keys) if title and j not in taken and title not in DATES]

    def count(measure: str, j: int) -> Count:
        words = re.sub("(?<=[a-z])(?=[A-Z])", " ", header[j]).lower().replace("_", " ")
        total, daily = (
            re.search(rf"\b({k})(\b|case|death|conf|rec)", words) for k in (_TOTAL, _DAILY)
        )
        cumulative = bool(total) if bool(total) != bool(daily) else True if orders else None
        return Count(measure, header[j].strip(), j, cumulative)

    if layout.across:
        layout.regions = layout.regions or ([0] if layout.dates[0] else [])
        named = re.search("deaths|recovered", name.lower())
        measure = measure or (named[0] if named else "cases")
        layout.counts = [Count(measure, "the dated columns", None, True if orders else None)]
        return region
    if "status" in keys and not layout.regions and not given and ("tt" in keys or region):
        # covid19india's daily file: a column for each state's code, a row for each status.
        places = {header[j].strip(): j for j in free if keys[j] != "status"}
        states = {"TT": "India"} | INDIAN_STATES
        places = {states.get(code.upper(), code): j for code, j in places.items()} | places
        j = _column_of(region, places)
        statuses = {"cases": "confirmed", "deaths": "deceased", "recovered": "recovered"}
        kind = False if "tt" in keys else None
        layout.counts = [Count(m, f"{header[j]} {s}", j, kind, s) for m, s in statuses.items()]
        return []
    measures = MEASURES | ({"tests": "tested"} if "totaltested" in keys else {})
    layout.counts = [count(role, j) for role, j in given.items()] or [
        count(role, j)
        for role, pattern in measures.items()
        for j in free
        if re.fullmatch(pattern, _QUALIFIERS.sub("", keys[j]))
    ]
    if region and not layout.regions and not layout.codes:
        if "dailydeceased" in keys and key(region[-1]) == "india":  # covid19india's national file
            return []
        if layout.counts:
            raise DataError(
                f"{name} has no column of regions in which to find {region[-1]!r}. Leave region= "
                "out, or give columns={'region': heading}."
            )
        j = _column_of(region, {header[j].strip(): j for j in free})
        layout.counts = [Count(measure or "cases", header[j], j, None)]
        return []
    unnamed = [j for j in free if _QUALIFIERS.sub("", keys[j]) in ("", "value")]
    if not given and all(found.measure != (measure or "cases") for found in layout.counts):
        layout.counts[:0] = [count(measure or "cases", j) for j in unnamed]
    if not layout.counts:
        if len(free) != 1 or _NOT_CASES.search(keys[free[0]]):
            raise DataError(
                f"Which of {listed(header[j] for j in free)} holds the cases? "
                "Give columns={'cases': heading}, or region= if each column is a region."
            )
        layout.counts = [count(measure or "cases", free[0])]
    return region


def _column_of(region: list[str], places: Mapping[str, int]) -> int:
    if not region:
        raise DataError(f"The file holds several regions: {listed(places)}. Give region=.")
    for name, column in places.items():
        if key(name) == key(region[-1]):
            return column
    raise unknown("region", region[-1], list(places))
