"""Read a case file, as it was published or as somebody saved it."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import DataError
from .cells import Day, is_number, read_dates, read_numbers, with_years
from .files import File, Rows, Source
from .layouts import Count, Layout, assign, find_table
from .regions import choose, key, listed, resembles, strays
from .surveillance import Inspection

MAX_DAYS = 36_525
MAX_REGION_CELLS = 10_000_000
_SUM = re.compile("(grand)?total|sum")
#: A row of the region: its line, a number for its place, and its cells.
Record = tuple[int, int, list[str]]


def read_cases(
    source: Source,
    region: str | Sequence[str] | None = None,
    *,
    cumulative: bool | None = None,
    dayfirst: bool | None = None,
    year: int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    measure: str | None = None,
    totals: bool = False,
    on_fault: str = "warn",
    **policies: str,
) -> pd.DataFrame:
    """Daily ``cases``, and ``deaths`` and ``recovered`` if given, with a row for every date.

    `source` is a CSV, TSV or xlsx table: its path, its bytes, an open file or an ipywidgets
    ``FileUpload``. `region` is a name, or names that narrow it down: ``("India", "Punjab")``.
    ``totals=True`` returns running totals instead.

    Where the file is ambiguous, a DataError names the argument that settles it: `cumulative`,
    `dayfirst`, `year` (of the earliest date), `date_format`, `decimal`, `encoding`, `sheet`, or
    `columns` (headings, as in ``{"date": "Tag", "region": "Land", "cases": "Neu"}``). `measure`
    names counts that the file leaves unnamed. ``.attrs["reading"]`` says how it was read.

    Faults give a DataWarning, and `faults` lists them; `on_fault` may also be "record" or
    "raise". The `policies` are these, with the default first, and "raise" for each:

    - ``negative``: "keep", "blank", "zero", "spread"
    - ``missing``: "blank", "zero", "spread"
    - ``repeated``: "blank" (unless they agree), "first", "last", "sum"
    - ``lump``: "auto" (blank a first total, keep a first daily count), "keep", "blank"
    - ``stopped``: "blank", "keep"
    - ``weekly``: "keep", "blank", "spread"
    - ``mismatch``: "totals", "daily"
    - ``stray``: "leave" (rows whose region's name looks garbled are left out)
    """
    inspection = Inspection(policies, on_fault)
    names = [region] if isinstance(region, str) else [] if region is None else region
    columns = {} if columns is None else columns
    for valid, rule in (
        (isinstance(names, list | tuple) and all(map(_is_name, names)), "region is a name"),
        (
            isinstance(columns, Mapping) and all(map(_is_name, columns.values())),
            "columns is a dict",
        ),
        (cumulative in (None, True, False), "cumulative is True or False"),
        (dayfirst in (None, True, False), "dayfirst is True or False"),
        (decimal in (None, ".", ","), "decimal is '.' or ','"),
    ):
        if not valid:
            raise DataError(f"An argument of read_cases is wrong: {rule}.")
    file = File(source, encoding)
    view, layout, rows = find_table(file, sheet, columns.get("date"), date_format)
    names = assign(layout, list(names), columns, measure, file.name)
    guessed = file.encoding in ("cp1252", "latin-1") and not encoding
    hint = " The file is not UTF-8; if its names look wrong, give encoding=." * guessed
    records, texts, notes = _select(layout, rows, names, hint, inspection)
    days = read_dates(texts, dayfirst, date_format, layout.date_order)

    tables = []
    for count in layout.counts:
        table = _dated(_cells(count, layout, records), days, year, notes)
        codes, distinct = pd.factorize(table.text)
        lines = table.line[~table.text.duplicated()]
        where = {t: f"Line {n}, {count.title!r}," for t, n in zip(distinct, lines, strict=True)}
        table = table.assign(value=np.array(read_numbers(where, decimal, view), float)[codes])
        if table.value.notna().any():
            tables.append((count, table[["date", "place", "value"]]))
        else:
            notes.append(f"{count.title!r} is empty, and left out.")
    if not tables:
        raise DataError(f"{file.name} holds no counts{f' for {region!r}' * bool(region)}.")
    index = _calendar(pd.concat([table.date for _, table in tables]))
    series: dict[str, dict[bool | None, pd.Series]] = {}
    for count, (_, table) in zip(_settled(tables, cumulative), tables, strict=True):
        kinds = series.setdefault(count.measure, {})
        if count.cumulative in kinds:
            raise DataError(
                f"Several columns hold {count.measure}, {count.title!r} among them. Choose one: "
                f"columns={{{count.measure!r}: heading}}."
            )
        values = inspection.by_date(count.measure, table, bool(count.cumulative))
        kinds[count.cumulative] = values.reindex(index)
        kind = "running totals" if count.cumulative else "daily counts"
        notes.append(f"{count.measure}: {kind} in {count.title!r}.")
    frame, blank = pd.DataFrame(index=index), pd.Series(np.nan, index)
    for name, kinds in series.items():
        total, daily = kinds.get(True, blank), kinds.get(False, blank)
        if cumulative is False and False in kinds:
            total = blank
        frame[name] = inspection.treat(name, total, daily)[bool(totals)]
        if total.iloc[0] > 0 and frame[name].iloc[0] == total.iloc[0] and not totals:
            notes.append(f"{name}: the first total, {total.iloc[0]:.12g}, is that day's count.")
    notes.append(f"Sheet {view!r}." if file.is_workbook else f"Text in {file.encoding}.")
    frame.attrs = {"faults": inspection.found, "reading": " ".join(dict.fromkeys(notes))}
    inspection.warn(f"{file.name}{f' ({region})' * bool(region)}")
    return frame


def _is_name(name: object) -> bool:
    return isinstance(name, str) and bool(key(name))


def _select(
    layout: Layout, rows: Rows, region: list[str], hint: str, inspection: Inspection
) -> tuple[list[Record], set[str], list[str]]:
    """In one pass: the rows of the region, the dates of all regions, and a note of any sum."""
    header, wanted = layout.header, key(region[-1]) if region else ""
    width, naming = len(header), layout.regions + layout.codes
    texts = {header[j] for j in layout.dates} if layout.across else set()
    counted = layout.dates if layout.across else [count.column or 0 for count in layout.counts]
    matches: dict[tuple[str, ...], bool] = {}
    kept = []
    # For the region, and for names like it: the dates, and the first line.
    reported: dict[tuple[str, ...], set[str]] = {}
    lines: dict[tuple[str, ...], int] = {}
    for line, row in rows:
        if len(row) > width and any(map(is_number, row[width:])):
            raise DataError(
                f"Line {line} has {len(row)} cells under {width} headings. Put quotation marks "
                "round any number or name that holds the delimiter."
            )
        row += [""] * (width - len(row))
        place = tuple(row[j].strip() for j in naming)
        if not layout.across:
            texts.add(row[layout.dates[0]])
        if naming and place not in matches:
            # Footnotes, a header given again and a line of sums name no region.
            dated = not layout.across and any(place) and re.search(r"\d", row[layout.dates[0]])
            summed = not any(place) and not layout.across and _SUM.match(key(row[layout.dates[0]]))
            if summed or not (dated or any(is_number(row[j]) for j in counted)):
                continue
            matches[place] = not region or wanted in map(key, place)
            if region and any(resembles(name, wanted) for name in place[: len(layout.regions)]):
                reported[place], lines[place] = set(), line
        if place in reported:
            reported[place].add("" if layout.across else sys.intern(row[layout.dates[0]].strip()))
        if matches.setdefault(place, True):
            kept.append((line, place, row))
            if len(kept) * width > MAX_REGION_CELLS:
                raise DataError(
                    f"The rows to read are past the limit of {MAX_REGION_CELLS:,} cells. Give a "
                    "smaller region=, or save fewer columns."
                )
    if not matches:
        raise DataError("The file has a header but no counts under it.")
    chosen = choose(matches, region, hint)
    names = len(layout.regions)
    if region and all(wanted in map(key, place[:names]) for place in chosen):
        dates: dict[tuple[str, ...], set[str]] = {}
        for place, days in reported.items():
            dates.setdefault(place[:names], set()).update(days)
        lost = set(strays(dates, {place[:names] for place in chosen}, wanted))
        rows_lost = {line: place[:names] for place, line in lines.items() if place[:names] in lost}
        inspection.stray(region[-1], rows_lost)
    spelt = {place: tuple(map(key, place[:names])) for place in chosen}
    numbers = {keys: number for number, keys in enumerate(sorted(set(spelt.values())))}
    parts = sorted({" / ".join(filter(None, place[:names])) for place in chosen})
    notes = [f"Rows of {listed(parts)}, taken together."] * (len(parts) > 1)
    return [(n, numbers[spelt[p]], row) for n, p, row in kept if p in chosen], texts, notes


def _cells(count: Count, layout: Layout, records: list[Record]) -> pd.DataFrame:
    """The line, place, date and text of each cell of one series."""
    header = layout.header
    if count.status:
        status = [key(cell) for cell in header].index("status")
        records = [record for record in records if key(record[2][status]) == count.status]
    if count.column is None:
        # A mistyped date among the headings must not be passed over as Lat and Long are.
        span = sorted({*layout.dates, *(j for j, text in enumerate(header) if text[:1].isdigit())})
        cells = [(n, place, header[j], row[j]) for n, place, row in records for j in span]
    else:
        cells = [(n, place, row[layout.dates[0]], row[count.column]) for n, place, row in records]
    return pd.DataFrame(cells, columns=["line", "place", "date", "text"], dtype=object)


def _dated(
    table: pd.DataFrame, days: Mapping[str, Day], year: int | None, notes: list[str]
) -> pd.DataFrame:
    """Turn the dates from text, leaving out notes and sums but never a count with a bad date."""
    readable = table.date.isin(days)
    for line, _, date, text in table[~readable].itertuples(index=False):
        if is_number(text) and not _SUM.match(key(date)):
            raise DataError(
                f"Line {line} has the count {text!r} for {date[:40]!r}, which is not a date. "
                "Correct it, or give date_format= or columns={'date': heading}."
            )
        notes.append("Cells without a date (notes or sums) are left out.")
    table = table[readable]
    codes, distinct = pd.factorize(table.date)
    if not all(days[text][0] for text in distinct):  # Without years, each row's position matters.
        table = table.sort_values("place", kind="stable")
        dates = [
            date
            for _, texts in table.groupby("place").date
            for date in with_years([days[text] for text in texts], year)
        ]
        return table.assign(date=np.array(dates, "datetime64[us]"))
    complete = np.array(with_years([days[text] for text in distinct], year), "datetime64[us]")
    return table.assign(date=complete[codes])


def _calendar(dates: pd.Series) -> pd.DatetimeIndex:
    first, last = dates.min(), dates.max()
    if (last.date() - first.date()).days > MAX_DAYS:
        raise DataError(
            f"The dates run from {first.date()} to {last.date()}, past the limit of "
            f"{MAX_DAYS:,} days. Look for a mistyped year."
        )
    return pd.date_range(first, last, name="date", unit="us")


def _settled(tables: list[tuple[Count, pd.DataFrame]], cumulative: bool | None) -> list[Count]:
    """Say of every series whether it is cumulative: by its heading, the user, or its values."""
    said = {(count.measure, count.cumulative) for count, _ in tables}
    counts = []
    for count, _ in tables:
        for kind in (True, False):  # Beside "total cases", a plain "cases" is the daily count.
            if count.cumulative is None and (count.measure, kind) in said:
                count = replace(count, cumulative=not kind)
        counts.append(count)
    unsaid = [
        (c, table) for c, (_, table) in zip(counts, tables, strict=True) if c.cumulative is None
    ]
    if not unsaid:
        alone = cumulative is not None and len({count.cumulative for count in counts}) == 1
        return [replace(count, cumulative=cumulative) for count in counts] if alone else counts
    if cumulative is None and not any(_falls_often(table) for _, table in unsaid):
        raise DataError(
            f"It is ambiguous whether {unsaid[0][0].title!r} holds daily counts or cumulative "
            "totals. Give cumulative=False or cumulative=True."
        )
    return [replace(c, cumulative=bool(cumulative)) if c.cumulative is None else c for c in counts]


def _falls_often(table: pd.DataFrame) -> bool:
    """Whether the values fall too often to be a running total with corrections."""
    steps = table.dropna().groupby(["place", "date"]).value.max().groupby("place").diff()
    return bool((steps < 0).sum() >= max(2, (steps.abs() > 0).sum() / 4))
