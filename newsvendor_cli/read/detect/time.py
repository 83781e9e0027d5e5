"""Which columns date a table's rows, how far apart its dates are, and whether it is a log."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.calendar import first_days, months
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.keys import one_item
from newsvendor_cli.read.apply.time import (
    Days,
    RowDates,
    calendar_of,
    fiscal_years,
    month_edges,
    row_dates,
)
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import (
    PLAIN_NUMBER,
    YEAR_AND_NUMBER,
    from_numbers,
    spelled,
    spelling,
    strptime_format,
)
from newsvendor_cli.read.cells.groups import combinations
from newsvendor_cli.read.cells.numbers import BAD, looks_numeric, numbers
from newsvendor_cli.read.cells.table import Column, Table, listed
from newsvendor_cli.read.detect.contents import holds_times, mostly, names
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.vocabulary import DATED_ROLES, TIME_ROLES, UNITS_OF_TIME, Role, role
from newsvendor_cli.read.mapping import Field, Mapped, Question, ReadOptions
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.history import Regularity
from newsvendor_cli.sales.timeline import Timeline

_LOOKED_AT = 60
_FISCAL = re.compile(r"(?i)fiscal|\bfin|period|\bfy|geschäfts|wirtschafts|exercice|ejercicio")
_ENOUGH_ROWS = 200_000
_ANY = (Role.UNKNOWN, Role.CONTEXT, Role.DETAIL, Role.GROUP)
_MAY_BE_DATES = (Role.UNKNOWN, Role.DETAIL, Role.ORDER, Role.LABEL, Role.CONTEXT, Role.YEAR)
_PARTS_OF_A_YEAR = [
    [Role.MONTH, Role.DAY],
    [Role.WEEK],
    [Role.MONTH],
    [Role.PERIOD],
    [Role.QUARTER],
]


def give_time(draft: Draft) -> None:
    """Settle the columns that date the rows."""
    table, options = draft.table, draft.options
    if not options.date_column and (dates := draft.by_system("date")):
        options = replace(options, date_column=dates[0].name)
    if options.shape == "wide" or not (found := time_fields(table, options, draft.fields)):
        raise InputError(
            f"{table.source} has no dates or periods that can be recognised, in a column or in "
            f"its header ({listed(names(table.columns), 8)}). Name the column with --date-column, "
            "say how dates are written with --date-format, or give the --separator."
        )
    draft.fields |= found


def time_fields(
    table: Table, options: ReadOptions, taken: Collection[int] = ()
) -> dict[int, Field]:
    """Return the columns that date each row, among those not `taken`; none if there are none.

    Dates come before a year with its months or weeks, and those before plain numbers.
    """
    columns = table.columns
    roles = {i: role(column.name) for i, column in enumerate(columns) if i not in taken}
    kinds = {
        i: _time_kind(columns[i], options.date_format)
        for i, found in roles.items()
        if found in TIME_ROLES or i < _LOOKED_AT
    }

    def those(kind: str, *wanted: Role) -> list[int]:
        return [i for i in kinds if kinds[i] == kind and roles[i] in wanted]

    years = [i for i in those("numbers", Role.YEAR) if len(columns[i].sample[0]) > 1]
    years = (years or [i for i in kinds if roles[i] in _ANY and holds_years(columns[i])])[:1]
    yearless = [i for i in those("numbers", Role.UNKNOWN) if _holds_parts_of_year(columns[i])]
    if options.date_column:
        place = columns.index(table.find(options.date_column, "date_column"))
        is_unit = place in those("numbers", *UNITS_OF_TIME[1:])
        parts = [*years, place] if is_unit or _holds_parts_of_year(columns[place]) else [place]
    else:
        within = [[those("numbers", part) for part in unit] for unit in _PARTS_OF_A_YEAR]
        units = filter(all, (*within, [yearless])) if years else ()
        in_years = [[*years, *(each[0] for each in unit)] for unit in units]
        named = [found for wanted in DATED_ROLES if (found := those("dates", wanted))]
        others = (
            those("dates", *_MAY_BE_DATES),
            those("dates", Role.LATER_DATE),
            those("numbers", Role.DATE, Role.TIME, *UNITS_OF_TIME),
            [i for i in years if roles[i] is Role.YEAR],
        )
        rivals = next(filter(None, named if named or in_years else others), [])
        parts = [_only(table, rivals)] if rivals else next(iter(in_years), [])
    meanings = ["year", *(_unit_of(columns[i]) for i in parts[1:])] if parts[1:] else ["date"]
    if meanings[1:2] == ["month"] and _FISCAL.search(columns[parts[0]].name):
        month = columns[parts[1]]  # numbers that count from the start of that year are in order
        if not (_FISCAL.search(month.name) and month.matches(r"\d").any()):
            raise fiscal_years(table, columns[parts[0]])
    fields = {place: Field((meaning,)) for place, meaning in zip(parts, meanings, strict=False)}
    hours = [i for i in roles if i not in fields and _holds_clock(columns[i])]
    return fields and fields | dict.fromkeys(hours[:1], Field(("time",)))


def holds_years(column: Column) -> bool:
    """Say whether a column has only years, and such as sales may be from."""
    years = {re.fullmatch(r"(?:19[89]|20[0-4])\d", text) is not None for text in column.sample}
    return years == {True}


def _holds_parts_of_year(column: Column) -> bool:
    return mostly(column, lambda text: (read := spelling(text)) and read.cycle)


def _unit_of(column: Column) -> str:
    """Return what a column beside a year counts. A period beyond the 13th is a week."""
    if (found := role(column.name)) in (Role.DAY, Role.WEEK, Role.MONTH, Role.QUARTER):
        return found.name.lower()
    texts = column.texts()
    return "week" if sum(text.isdecimal() and int(text) > 13 for text in texts) > 1 else "month"


def _holds_clock(column: Column) -> bool:
    if role(column.name) is not Role.TIME:
        return False
    hours = squeezed(column.name) != "time" and all(map(str.isdecimal, column.sample))
    return holds_times(column) or (hours and mostly(column, lambda text: float(text) <= 24))


def _time_kind(column: Column, date_format: str | None) -> str | None:
    """Only under a fitting name does a plain number count as a date."""
    named, pattern = role(column.name) in TIME_ROLES, strptime_format(date_format)

    def grain(text: str) -> str | None:
        if named and not pattern and re.match(PLAIN_NUMBER, text):
            return from_numbers(np.array([float(text.replace(",", "."))]))[0]
        if named and re.fullmatch(YEAR_AND_NUMBER, text):
            return "week"
        read = spelled(text, date_format)
        if read is None or read.label or (not named and not pattern and looks_numeric(text)):
            return None
        return read.grain

    if column.typed_numbers and not named:
        return None
    if mostly(column, lambda text: grain(text) not in (None, "number")):
        return "dates"
    return "numbers" if mostly(column, grain) else None


def _only(table: Table, places: list[int]) -> int:
    columns = [table.columns[place] for place in places]
    if len({tuple(text[:10] for text in column.sample) for column in columns}) > 1:
        answers = {f"it is {quoted(name)}": {"date_column": name} for name in names(columns)}
        raise Question(f"{table.source}: several columns could date the sales.", answers)
    return places[0]


def give_shape(draft: Draft) -> None:
    """Settle whether a table of rows is a log, and the spacing of its dates.

    Times of day, order numbers and rows that are no sales show a log.
    """
    table, shape = draft.table, draft.options.shape
    for codes in draft.having("item")[:1] if len(table) > _ENOUGH_ROWS else ():
        # All the rows of a thousand items show the shape as well.
        step = min(len(table) // _ENOUGH_ROWS, len(codes.distinct.values) // 1000)
        table = table.without(codes.distinct.codes % max(step, 1) > 0)
    reader = replace(draft, table=table).reader()
    when = row_dates(reader, key := list(reader.key().values()))
    if when.dates.grain == "day" and (shape == "log" or (shape is None and when.dates.timed)):
        draft.settings.update(shape="log", spacing="day")
        return
    every = spacing(when, "long")
    is_log = shape is None and (
        not reader.having("quantity")
        or reader.having("received")
        or {*reader.having("order")} - {*reader.having("date")}
        or any(kinds.any() for kinds in reader.statuses.values())
        or _has_single_sales(reader, key, when, every)
    )
    draft.settings.update(shape=shape or ("log" if is_log else "long"), spacing=every)


def _has_single_sales(mapped: Mapped, key: list[Column], when: RowDates, every: str) -> bool:
    """Say whether rows are by day or several to a period, and do not fill a table."""
    units = numbers(mapped.having("quantity")[0], mapped.part.decimal)
    if not (rows := when.wanted & when.sound & (units != BAD)).any():
        return False
    calendar, _ = calendar_of(Days.of(days := when.dates.days[rows]), every)
    period = Timeline(calendar, calendar.first, int(days.max())).period_of(days)
    if (periods := int(period.max()) + 1) > limits.PERIODS:
        return False
    item = combinations(key or [one_item(len(rows))])[rows]
    regularity = Regularity(item, period, units[rows], periods)
    is_single = every == "day" or regularity.repeats_cells(periods)
    return is_single and not regularity.writes_zeros(periods)


def spacing(when: RowDates, shape: str, label: str = "") -> str:
    """Return the time between these dates, as `calendar_of` takes it.

    In a table of the `shape` wide or dates-down every date is a period, so fewer of them show it.
    Their header, or their `label` across, may say that a week ends on its date.
    """
    days, grain, is_table = when.spaced_days(), when.dates.grain, shape != "long"
    if not len(values := days.values):
        return "day"
    step = _step(values) if is_table and len(values) > 2 else 1
    if grain == "number":
        return _every(step, "period")
    if grain == "week":
        return "week"
    if grain != "day":
        return _every(3 if grain == "quarter" else _month_step(months(values)), "month")
    if len(values) < 2:
        return "day"
    if monthly := _monthly(days, is_table):
        return monthly
    weeks = values[fits := calendar_of(days, "week")[1]] // 7
    plain = is_table or len(weeks) >= 5 or (_dense(weeks) and days.counts.sum() > 2)
    if not (days.nearly_all(fits) and plain):
        return _every(step, "day")
    ending = re.search("end(ing|ed|date)?$|^we$", squeezed(label or when.column.name)) is not None
    return _every(_step(weeks) if len(weeks) > 2 else 1, "week") + " ending" * ending


def _monthly(days: Days, is_table: bool) -> str | None:
    values, month = days.values, months(days.values)
    for fits, ending in zip(month_edges(values), ("", " ending"), strict=True):
        if days.nearly_all(fits) and (is_table or _dense(month[fits]) or fits.sum() > 2):
            return _every(_month_step(month[fits]), "month") + ending
    # First Mondays, or last working days, drift within the month.
    gaps = np.diff(values)
    drifting = len(gaps) >= 3 and gaps.min() >= 26 and gaps.max() <= 35 and bool(np.ptp(gaps))
    same_day = len(values) > 2 and not np.ptp(values - first_days(month))
    if (same_day and (is_table or _dense(month))) or (drifting and (np.diff(month) == 1).all()):
        return _every(_month_step(month), "month")
    return None


def _every(step: int, unit: str) -> str:
    return unit if step == 1 else f"{step} {unit}s"


def _dense(periods: Ints) -> bool:
    """Whether most of the periods in their span are there, so that the pattern is no accident."""
    step = _step(periods) if len(periods) > 3 else 1
    return bool(len(periods) >= 0.7 * (np.ptp(periods) // step + 1))


def _step(values: Ints) -> int:
    return max(1, int(np.gcd.reduce(np.diff(values))))


def _month_step(month: Ints) -> int:
    step = _step(month)
    return step if step in (3, 12) or (step in (2, 4, 6) and len(month) > 3) else 1
