"""The cells of a setting's column as numbers, labels or dates."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.calendar import first_days, months
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.dates.read import read_dates
from newsvendor_cli.files.items.currencies import MONEY, without_currency
from newsvendor_cli.files.items.headers import TIMES, UNITS, SettingColumn, is_in_packs
from newsvendor_cli.files.items.sheet import ItemSheet
from newsvendor_cli.files.items.times import in_periods
from newsvendor_cli.files.layout.units import ANSWERS
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader, means_blank
from newsvendor_cli.files.tables.table import Faults
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.settings.columns import general_key
from newsvendor_cli.settings.kinds import AMOUNT, Number, Switch

_INFINITE = r"^\+?(inf|infinity|∞)$"
_WORD = r"^[^\d#]*$"
"""A cell such as `variable`. One with a digit is a mistyped number, and `#REF!` is a lost one."""
_NO_DATE = r"^(0+([-/.]0+)*|(1753|1899|1900|0001)-.*|\d\d?[-/.]\d\d?[-/.](1753|1899|1900|0001))$"
"""What systems write where no date is set."""


def setting_numbers(sheet: ItemSheet, key: str, setting: SettingColumn) -> Floats:
    """Return each row's value of a setting: NaN for a gap, and 0 or 1 for a switch."""
    column, kind = sheet.table.columns[setting.place], sheet.options.kinds.get(general_key(key))
    is_share = key.endswith(("_level", "_rate"))
    values = _distinct_numbers(sheet, key, setting, is_share)
    if is_share and "%" in column.name:
        values = np.where(values > 1, values / 100, values)
    if isinstance(kind, Switch):
        answers = [ANSWERS.get(squeezed(text), BAD) for text in column.text.to_pylist()]
        values = np.where(values == BAD, answers, values)
        values = np.where(np.isin(values, (0, 1)) | np.isnan(values), values, BAD)
    values = in_periods(sheet, key, setting, values) if key in TIMES else values[column.codes]

    unreadable = sheet.kept & (values == BAD)
    if isinstance(kind, Number) and kind.infinite:
        unreadable &= ~column.matches(_INFINITE)
    if setting.strict and isinstance(kind, Switch):
        _refuse(sheet, column, unreadable, "is not yes or no")
    elif setting.strict:
        among_numbers = bool(np.isfinite(values[sheet.kept]).any())
        worded = column.matches(_WORD) & among_numbers if unreadable.any() else unreadable
        _refuse(sheet, column, unreadable & ~worded, "is not a number")
    else:
        _refuse_packs(sheet, column, unreadable)
        # One lot's stock may be below 0, so a stock is judged once it is added up.
        if not isinstance(kind, Switch) and key != "initial_stock":
            allowed = (kind if isinstance(kind, Number) else AMOUNT).allows(np.nan_to_num(values))
            unreadable |= sheet.kept & np.isfinite(values) & ~allowed
    sheet.warn_of_cells(column, unreadable, key)
    return np.where(sheet.kept & ~unreadable, values, np.nan)


def _distinct_numbers(sheet: ItemSheet, key: str, setting: SettingColumn, is_share: bool) -> Floats:
    """Read each of the column's values. The strict columns settle their decimal mark together."""

    def plain(of: str, each: SettingColumn) -> Column:
        column = sheet.table.columns[each.place]
        return without_currency(column) if of in MONEY else column

    column = plain(key, setting)
    if not setting.strict:
        return _reader(sheet, column, general_key(key) in UNITS).values(column, percent=is_share)
    together = [
        plain(other, each)
        for other, found in sheet.headers.settings.items()
        for each in found
        if each.strict and other not in ("supplier", "like")
    ]
    reader = NumberReader(sheet.table, together, sheet.reading.decimal, decimal_is_hint=True)
    return reader.values(column, percent=is_share)


def _reader(sheet: ItemSheet, column: Column, of_units: bool) -> NumberReader:
    """Return a reader for one column, for where no number shows the decimal mark.

    The separator then suggests it. In a column `of_units`, `1.200` beside `30` is a thousand and
    more, as it is in the sales.
    """
    likelier = "," if sheet.table.separator == ";" else None if of_units else "."
    return NumberReader(
        sheet.table, [column], sheet.reading.decimal or likelier, decimal_is_hint=True
    )


def _refuse(sheet: ItemSheet, column: Column, rows: Mask, problem: str) -> None:
    faults = Faults(sheet.table)
    faults.add(column, rows, problem)
    faults.refuse()


def _refuse_packs(sheet: ItemSheet, column: Column, unreadable: Mask) -> None:
    """Stop at a cell such as `5 boxes`, which states something and must not pass for a gap."""
    if unreadable.any():
        texts = column.text.to_pylist()
        packs = np.array([text[:1].isdigit() and is_in_packs(text) for text in texts])
        _refuse(sheet, column, unreadable & packs[column.codes], "is not a number of single units")


def counts(sheet: ItemSheet, column: Column) -> Floats:
    """Return each row's number in a qualifying column, with NaN for a gap."""
    values = _reader(sheet, column, of_units=True).values(column)[column.codes]
    unreadable = sheet.kept & (values == BAD)
    if unreadable.any():
        _refuse(sheet, column, unreadable & ~column.matches(_WORD), "is not a number")
    sheet.warn_of_cells(column, unreadable, "a number")
    return np.where(values == BAD, np.nan, values)


def answers(column: Column) -> Floats:
    """Return 1 for each row that says yes, 0 for no, and NaN for anything else."""
    meanings = ANSWERS | {"1": True, "0": False}
    read = [meanings.get(squeezed(text), np.nan) for text in column.text.to_pylist()]
    return np.array(read, dtype=float)[column.codes]


def days(sheet: ItemSheet, column: Column, rows: Mask, date_format: str | None) -> Floats:
    """Return the date in each of these rows, on the scale of the calendar, or NaN.

    A month counts as its last day. A word such as `TBC` is no date, with a warning.
    """
    found = np.full(len(column), np.nan)
    unset = np.array([means_blank(text) or text == "-" for text in column.text.to_pylist()])
    rows = rows & ~unset[column.codes] & ~column.matches(_NO_DATE)
    sheet.warn_of_cells(column, worded := rows & column.matches(_WORD), "a date")
    rows &= ~worded
    if not rows.any():
        return found
    where = f"{sheet.table.source}, column {quoted(column.name)}"
    dates = read_dates(column.take(rows), date_format, where)
    is_dated = sheet.history.panel.calendar.dated
    if dates.known.any() and (dates.grain != "number") != is_dated:
        wanted = "dates" if is_dated else "the numbers of periods"
        raise InputError(f"{where} must have {wanted}, as the sales do.")
    unreadable = rows.copy()
    unreadable[rows] = ~dates.known
    _refuse(sheet, column, unreadable, "is not a date like the others")
    found[rows] = first_days(months(dates.days) + 1) - 1 if dates.grain == "month" else dates.days
    return found
