"""Lead times and the like, from the unit that a file states to the periods of the sales."""

import re

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.items.headers import SettingColumn, bare, time_unit_in
from newsvendor_cli.files.items.sheet import ItemSheet, column_flag
from newsvendor_cli.files.layout.names import entry_of
from newsvendor_cli.files.tables.quantities import BAD
from newsvendor_cli.files.words import words
from newsvendor_cli.settings.inventory import Duration

_DAYS = {"hour": 1 / 24, "working_day": 7 / 5, "day": 1, "week": 7, "month": 365 / 12}
"""The length of each unit, in days of the calendar."""
_NUMBER_AND_UNIT = re.compile(r"(\d{1,9}(?:[.,]\d+)?) ?(\D+)")
_LIKELY_DAYS = 7
"""A usual lead time or shelf life of this many weeks or months is more likely meant in days."""


def in_periods(sheet: ItemSheet, key: str, setting: SettingColumn, numbers: Floats) -> Floats:
    """Return each row's time in periods, given the plain `numbers` among the column's values.

    A time's unit is that in its cell, in a column of units, or in its header. With none of those
    it is the period. A cell that is no time stays BAD.
    """
    column = sheet.table.columns[setting.place]
    amounts, units = numbers.copy(), np.full(len(numbers), "", dtype=object)
    for place in np.flatnonzero(numbers == BAD):
        if found := _NUMBER_AND_UNIT.fullmatch(column.text[place].as_py()):
            amounts[place] = float(found[1].replace(",", "."))
            units[place] = _unit(sheet, found[2], column.name)
    amounts, units = amounts[column.codes], units[column.codes]
    for beside in sheet.heed("time_unit") if key.startswith("lead_time") else ():
        stated = [_unit(sheet, text, beside.name) for text in beside.text.to_pylist()]
        units = np.where(units == "", np.array(stated, dtype=object)[beside.codes], units)
    timed = sheet.kept & np.isfinite(amounts)
    if (unstated := timed & (units == "")).any():
        units[unstated] = _unit_of_header(sheet, key, setting, amounts[unstated])

    calendar = sheet.history.panel.calendar
    if not (converted := timed & (units != "period")).any():
        return amounts
    if not calendar.dated:
        raise InputError(
            f"{sheet.table.source} gives {quoted(column.name)} in "
            f"{units[converted][0].replace('_', ' ')}s, but these periods have no dates. "
            "Give it as a number of periods."
        )
    for unit in set(units[converted]):
        amounts[converted & (units == unit)] *= _DAYS[unit] / calendar.mean_days
    if isinstance(kind := sheet.options.kinds[key], Duration) and kind.whole:
        amounts[converted] = kind.rounded(amounts[converted])
        if (units[converted] != calendar.name).any():
            sheet.adjusted(key, "days", [column])
    return amounts


def _unit(sheet: ItemSheet, text: str, header: str) -> str:
    unit = entry_of("time_units", " ".join(words(text)))
    if text and unit is None:
        raise InputError(
            f"{sheet.table.source}: cannot tell which unit of time {quoted(text.strip())} is, "
            f"under {quoted(header)}. Write a time such as 14d, 2w or 3m, or a number of periods."
        )
    return unit or ""


def _unit_of_header(sheet: ItemSheet, key: str, setting: SettingColumn, amounts: Floats) -> str:
    """Return the unit that a header states, and ask where it may be another than the period."""
    header, period = setting.header, sheet.history.panel.calendar.name
    if unit := time_unit_in(header):
        return unit
    if entry_of("special_settings", bare(header)) == "time_in_days":
        return "day"
    if setting.named or key not in ("lead_time", "shelf_life"):
        return "period"
    has_remark = re.search(r"[(\[].*\w.*[)\]]", header) is not None
    seems_long = period not in ("day", "period") and np.median(amounts) >= _LIKELY_DAYS
    question = (
        f"{sheet.table.source}: cannot tell the unit of {quoted(header)}. Give "
        f"{column_flag(key, f'{header} (days)')}, or {column_flag(key, header)} if it counts "
        f"{period}s."
    )
    if has_remark or (seems_long and not setting.own_name):
        raise InputError(question)
    if seems_long and header != key:
        sheet.warnings.append(f"{question} It is taken to count {period}s.")
    return "period"
