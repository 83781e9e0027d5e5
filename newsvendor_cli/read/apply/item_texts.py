"""The columns of text in an item file: a supplier, the days on which it trades, and plain names."""

import re
from itertools import compress

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.read.apply.item_cells import Sheet
from newsvendor_cli.read.apply.keys import in_one_spelling
from newsvendor_cli.read.apply.lookup import respelt
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.numbers import means_blank
from newsvendor_cli.read.cells.table import Column, from_cells
from newsvendor_cli.settings.times import Day, Spans, Weekdays

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?"  # 2026-02-09
    r"|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"  # 9.2.26
    r"|(?:\d\d?[a-z]*[-. ]+[^\W\d]{3,}|[^\W\d]{3,}\.? \d\d?[a-z]*)[-., ]+\d{4})",  # 9 Feb 2026
    re.IGNORECASE,
)
_UNTIL = re.compile(r"(?i)\s*(?:[-–—]+|\.\.+|\b(?:to|until|till|through|bis|au|al|tot)\b)\s*")
_AND = re.compile(r"(?i)[\n&+]|\b(?:and|und|et)\b")


def row_texts(sheet: Sheet, key: str, needed: Mask) -> pd.Series:
    """Return each row's text for a setting. Each column fills the blanks of those before it.

    A supplier that the table of suppliers lacks is refused in the rows that are `needed`.
    """
    columns = [sheet.table.columns[place] for place in sheet.places[key]]
    cells, *others = (_texts(sheet, key, column) for column in columns)
    for other in others:
        cells = cells.where(cells != "", other)
    return _supplier_names(sheet, columns, cells, needed) if key == "supplier" else cells


def _texts(sheet: Sheet, key: str, column: Column) -> pd.Series:
    """Return one column's cells, as the flag of this setting would have them."""
    kind, cells, texts = sheet.kind(key), column.strings(), {}
    if isinstance(kind, Day):
        days = pd.Series(sheet.days(column, sheet.kept))
        labels = {day: sheet.run.calendar.label(int(day)) for day in days.dropna().unique()}
        return days.map(labels).fillna("").astype(str)
    if not isinstance(kind, Weekdays | Spans):
        return cells
    cells = cells.mask(column.map(lambda text: means_blank(text) or text == "-"), "")
    if isinstance(kind, Spans):
        cells = _iso_spans(sheet, column, cells)
    for row, text in cells[sheet.kept & (cells != "")].drop_duplicates().items():
        texts[text] = kind.read(sheet.table.locate(row, column), text)
    return cells.map(texts).fillna("").astype(str)


def _iso_spans(sheet: Sheet, column: Column, cells: pd.Series) -> pd.Series:
    """Return spans such as `14.4.25 to 2.5.25 and …` as `2025-04-14/2025-05-02,…`."""
    for end in sheet.mapped.columns("closed_until"):
        cells = cells.where(end.blank, cells + " to " + end.strings())
    distinct = cells[sheet.kept].unique()
    written = dates_within("\n".join(distinct))
    where = f"{sheet.table.source}, column {quoted(column.name)}"
    dates = read_dates(from_cells("", written), sheet.mapped.part.date_format, where)
    in_iso = dict(compress(zip(written, dates.days.astype("M8[D]"), strict=True), dates.known))

    in_part = [text for text in distinct if re.search(r"\d", _DATE.sub("", text))]
    unfit, fix = cells.isin(in_part) & sheet.run.calendar.dated, "Write it as 2026-02-09/2026-02-22"
    sheet.table.refuse(column, unfit.to_numpy(), "is no span of whole dates", fix)

    def in_iso_form(text: str) -> str:
        parts = _DATE.split(text)  # every second part is a date
        parts[::2] = [_AND.sub(",", _UNTIL.sub("/", part)) for part in parts[::2]]
        return "".join(str(in_iso.get(part, part)) for part in parts)

    return cells.map({text: in_iso_form(text) for text in distinct})


def dates_within(text: str) -> list[str]:
    """Return each date that stands in a text once, as it is written."""
    return [*dict.fromkeys(_DATE.findall(text))]


def _supplier_names(
    sheet: Sheet, columns: list[Column], cells: pd.Series, needed: Mask
) -> pd.Series:
    """Return each row's supplier as the table of suppliers calls it, by any name or number."""
    if (names := sheet.run.supplier_names) is None:
        return in_one_spelling(cells)
    found = pd.Series(np.nan, cells.index, object)
    for column in columns:
        found = found.combine_first(respelt(column, names.index.to_series()).strings().map(names))
    if (lacking := needed & found.isna().to_numpy() & (cells != "").to_numpy()).any():
        row, fix = int(lacking.argmax()), "Correct it, or give it a row there."
        if sheet.file == "items":
            fix += f" If {quoted(columns[0].name)} names no supplier, give --column supplier=none."
        raise InputError(
            f"{sheet.table.source}, row {sheet.table.rows[row]}: {names.name} has no supplier "
            f"{quoted(cells[row])}.{nearest(quoted(cells[row]), map(quoted, names.index))} {fix}"
        )
    return found.combine_first(cells).astype(str)
