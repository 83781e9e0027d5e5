"""Dates that are read well and still mislead: fiscal weeks, last year's number, a day cut short."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.calendar import first_days, months
from newsvendor_cli.errors import counted, quoted
from newsvendor_cli.files.dates.read import Dates
from newsvendor_cli.files.dates.spelling import week_number
from newsvendor_cli.files.layout.contents import combinations
from newsvendor_cli.files.layout.summary import SummaryBuilder
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.sales.timeline import DAY

_YEAR_AND_WEEK = r"\D*(?P<y>\d{4})\D*(?P<w>\d\d?)\D*|\D*(?P<v>\d\d?)\D+(?P<x>\d{4})\D*"


def in_fiscal_weeks(dates: Dates, column: Column, summary: SummaryBuilder) -> Dates:
    """A year has a week 53 if the file shows one. The last year keeps its ISO dates."""
    if dates.grain != "week":
        return dates
    found = [re.fullmatch(_YEAR_AND_WEEK, text) for text in column.text.to_pylist()]
    pairs = [(int(f["y"] or f["x"]), int(f["w"] or f["v"])) if f else (0, 0) for f in found]
    year, week = np.array(pairs)[column.codes].T * dates.known
    years, long = np.unique(year[year > 0]).tolist(), set(year[week == 53].tolist())
    iso = {y for y in years if week_number(y, 53) != week_number(y + 1, 1)}
    is_called_fiscal = re.search(r"(?i)fiscal|\bfy", f"{column.name} {column.sample[0]}")
    lacks_week = "iso" not in column.name.lower() and _lacks_only_week_53(dates, iso)
    fiscal = long - iso or is_called_fiscal or lacks_week
    # A spreadsheet's week numbers end every year with a stub of a week 53.
    if not years or not fiscal or any(y + 1 in long for y in long):
        return dates
    shift = np.zeros(years[-1] + 1, dtype=np.int64)
    for y in reversed(years[:-1]):
        shift[: y + 1] += 7 * ((y in iso) - (y in long))
    if shift.any():
        summary.rules.append("The weeks are those of fiscal years, so their dates are approximate.")
    return replace(dates, moments=dates.moments + shift[year] * (year > 0) * DAY)


def _lacks_only_week_53(dates: Dates, long_years: set[int]) -> bool:
    """Say whether the weeks follow each other but for a week 53 of these ISO years."""
    starts = set(np.unique(dates.days[dates.known]).tolist())
    missing = set(range(min(starts), max(starts), 7)) - starts if starts else set()
    return bool(missing) and missing <= {week_number(year, 53) for year in long_years}


def with_years_mended(
    dates: Dates, table: Table, column: Column, keys: Sequence[Column], summary: SummaryBuilder
) -> Dates:
    """In a file that is in order of date, a few rows that fit their place only a year later."""
    if dates.grain != "day" or (dates.moments[1:] >= dates.moments[:-1]).all():
        return dates
    rows = np.flatnonzero(dates.known)
    days = dates.days[rows]
    if len(rows) < 6 or np.abs(steps := np.diff(days)).max() < 300:
        return dates
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        rows, days = rows[::-1], days[::-1]
    latest = np.maximum.accumulate(days)
    back = latest - days > 300
    later = first_days(months(days) + 12) + days - first_days(months(days))
    mended = np.where(back, later, days)
    steps = np.diff(mended)
    if not 0 < back.mean() <= 1 / 3 or steps.min() < -7 or steps[back[1:]].max() > 31:
        return dates
    if keys and not np.isin((item := combinations(keys)[rows])[back], item[~back]).any():
        return dates
    row = rows[back].min()
    text = (
        f"{table.source} has {counted(int(back.sum()), 'row')} dated a year before the rows "
        f"around, such as {quoted(column.cell(row))} in row {table.rows[row]}."
    )
    if days[back].max() > days[~back].min() - 60:
        summary.warnings.append(f"{text} If the year is a slip, correct it.")
        return dates
    summary.warnings.append(f"{text} The year is taken for a slip, and read as the next one.")
    moments = dates.moments.copy()
    moments[rows] += (mended - days) * DAY
    return replace(dates, moments=moments)


def short_last_day(moments: Ints) -> list[str]:
    """A warning if the last day stops before any other recent day did, and before much is sold."""
    last = int(moments.max())
    days, clock = np.divmod(moments[moments >= (last // DAY - 28) * DAY], DAY)
    before, stop = days < last // DAY, last % DAY
    others = np.unique(days[before])
    if len(others) < 5 or len(np.unique(days[before & (clock > stop)])) < len(others):
        return []
    if (share := np.mean(clock[before] <= stop)) > 0.75:
        return []
    return [
        f"The last day, {np.datetime64(last // DAY, 'D')}, stops at {stop // 3600:02}:"
        f"{stop // 60 % 60:02}, when other days had made {share:.0%} of their sales. It counts as "
        f"a whole day; --until {np.datetime64(last // DAY - 1, 'D')} leaves it out."
    ]
