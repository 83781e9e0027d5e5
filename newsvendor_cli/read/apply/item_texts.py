"""The columns of text in an item file: a supplier, the days on which it trades, and plain names."""

import re
from collections.abc import Callable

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


def cells_of(column: Column) -> pd.Series:
    """Return each row's text."""
    return column.text.take(column.codes).to_pandas()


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
    kind = sheet.kind(key)
    if isinstance(kind, Day):
        days = pd.Series(sheet.days(column, sheet.kept))
        labels = {day: sheet.run.calendar.label(int(day)) for day in days.dropna().unique()}
        return days.map(labels).fillna("").astype(str)
    if isinstance(kind, Weekdays):
        return _each(sheet, column, cells_of(column), kind.read)
    if not isinstance(kind, Spans):
        return cells_of(column)
    cells = cells_of(column)
    for end in map(cells_of, sheet.mapped.columns("closed_until")):
        cells = cells.where(end == "", cells + " to " + end)
    in_iso = _dates_in(sheet, column, cells[sheet.kept])

    def spans(where: str, text: str) -> str:
        parts = _DATE.split(text)  # every second part is a date
        if sheet.run.calendar.dated and re.search(r"\d", "".join(parts[::2])):
            raise InputError(
                f"{where}: {quoted(text)} is no span of whole dates. Write it as "
                "2026-02-09/2026-02-22."
            )
        parts[::2] = [_AND.sub(",", _UNTIL.sub("/", part)) for part in parts[::2]]
        return kind.read(where, "".join(in_iso.get(part, part) for part in parts))

    return _each(sheet, column, cells, spans)


def _each(
    sheet: Sheet, column: Column, cells: pd.Series, read: Callable[[str, str], str]
) -> pd.Series:
    """Read each distinct cell once. `read` is told where it first stands, for its message."""
    table, texts = sheet.table, {}
    for row, text in cells[sheet.kept].drop_duplicates().items():
        where = table.locate(row, column)
        texts[text] = "" if means_blank(text) or text == "-" else read(where, text)
    return cells.map(texts).fillna("").astype(str)


def dates_within(text: str) -> list[str]:
    """Return each date that stands in a text once, as it is written."""
    return [*dict.fromkeys(_DATE.findall(text))]


def _dates_in(sheet: Sheet, column: Column, cells: pd.Series) -> dict[str, str]:
    """Return the dates that stand within these cells in ISO form, by how they are written."""
    if not (written := dates_within("\n".join(cells.unique()))):
        return {}
    where = f"{sheet.table.source}, column {quoted(column.name)}"
    dates = read_dates(from_cells("", written), sheet.mapped.part.date_format, where)
    read = zip(written, dates.days.tolist(), dates.known, strict=True)
    return {text: str(np.datetime64(day, "D")) for text, day, is_known in read if is_known}


def _supplier_names(
    sheet: Sheet, columns: list[Column], cells: pd.Series, needed: Mask
) -> pd.Series:
    """Return each row's supplier as the table of suppliers calls it, by any name or number."""
    if (names := sheet.run.supplier_names) is None:
        return in_one_spelling(cells)
    found = pd.Series(np.nan, cells.index, object)
    for column in columns:
        found = found.combine_first(cells_of(respelt(column, names.index.to_series())).map(names))
    if (lacking := needed & found.isna().to_numpy() & (cells != "").to_numpy()).any():
        row = int(lacking.argmax())
        lost = quoted(cells[row])
        hint = f" If {quoted(columns[0].name)} names no supplier, give --column supplier=none."
        raise InputError(
            f"{sheet.table.source}, row {sheet.table.rows[row]}: {names.name} has no supplier "
            f"{lost}.{nearest(lost, map(quoted, names.index))} Correct it, or give it a row there."
            + hint
            * (sheet.file == "items")
        )
    return found.combine_first(cells).astype(str)
