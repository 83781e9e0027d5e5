"""Drivers: the columns of the sales, or of a calendar, that move demand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.panel import OPEN, Driver
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.item_cells import Run
from newsvendor_cli.read.apply.keys import in_one_spelling, only_in
from newsvendor_cli.read.cells.numbers import means_blank
from newsvendor_cli.read.cells.table import Column, listed, no_such_column
from newsvendor_cli.read.dated import Dated
from newsvendor_cli.read.detect.contents import holds_numbers
from newsvendor_cli.read.words import ANSWERS, squeezed
from newsvendor_cli.sales.drivers import LoggedDriver, RowPlaces, carried_forward

_MOST_CATEGORIES = 200
_OPEN_WORDS = {"open": True, "closed": False, "shut": False}


def read_drivers(sales: Dated | None, calendar: Dated | None, run: Run) -> tuple[Driver, ...]:
    """Read the named drivers from the rows of the `sales` and from the `calendar`.

    With no names, they are those of the calendar, whose column `open` always counts.
    """
    files, names = [each for each in (sales, calendar) if each], [*run.settings.get("drivers", ())]
    if calendar:
        offered, table = [column.name for column in calendar.having("driver")], calendar.table
        if not (names := names or offered):
            raise InputError(f"{table.source} has no driver beside its dates. Add a column.")
        if OPEN not in map(squeezed, names):
            names += [name for name in offered if squeezed(name) == OPEN]
        run.warnings += [*table.warnings, *calendar.new_columns()]
        run.warnings += only_in(f"{table.source}, and left out", calendar.lookup.unmatched)
    if names and not files:
        raise InputError(
            "The sales have periods across, so a column cannot hold a driver. Give the drivers "
            "with --calendar FILE: a date, any of the key columns, and a column for each."
        )
    drivers = []
    for name in dict.fromkeys(names):
        sources = {f: f.table.find(name, "drivers") for f in files if f.table.called(name)}
        if not sources:
            raise no_such_column(name, "drivers", [file.table for file in files])
        drivers.append(_read_driver(name, sources, run))
    if logged := [driver.name for driver in drivers if isinstance(driver, LoggedDriver)]:
        run.warnings.append(
            f"The sales show {listed(logged)} only when an item sold, so the last value holds "
            "until the next, and what comes after a cut-off is not known. State what is planned "
            "with --calendar, or in rows with no quantity."
        )
    return tuple(drivers)


def _read_driver(name: str, sources: dict[Dated, Column], run: Run) -> Driver:
    """Read a driver from the sales, the calendar or both, in that order. The calendar wins."""
    name = OPEN if squeezed(name) == OPEN else name
    read, categories = _driver_values(name, sources)
    panel, stated, logged, background = run.history.panel, [], [], []
    gather = RowPlaces.commonest if categories else RowPlaces.mean
    for (dated, column), values in zip(sources.items(), read, strict=True):
        lookup, cells = dated.lookup, dated.cells(panel.calendar, panel.periods, coming=True)
        spread = lookup.spread if lookup.columns else np.asarray
        ordinary = float(name == OPEN)
        if dated.file == "calendar" and _lists_exceptions(
            cells, values, ordinary, bool(categories)
        ):
            run.warnings.append(
                f"{lookup.table.source} lists only the exceptions under {quoted(column.name)}, "
                "so any other time is ordinary, until a year after its last date."
            )
            year = 366 // int(np.ptp(panel.calendar.starts([0, 1]))) + 1
            background.append(np.full((1, cells.shape[1] + year), ordinary))
            shares = gather(cells, values)
            if not categories:
                share = _share_listed(cells, panel.calendar, values)
                shares = ordinary + (shares - ordinary) * share
            stated.append(spread(shares))
        elif lookup.sold is None or not run.history.only_sales:
            stated.append(spread(gather(cells, values)))
        elif _is_about_the_day(column, cells):
            days = replace(cells, cell=cells.cell % cells.shape[1], shape=(1, cells.shape[1]))
            stated.append(carried_forward(gather(days, values)))
        else:
            stated.append(spread(gather(cells.of(~lookup.sold), values)))
            logged.append(spread(gather(cells.of(lookup.kept & ~lookup.later), values)))
    known = _overlaid([*background, *stated])
    if not logged:
        alike = np.array_equal(known, np.broadcast_to(known[:1], known.shape), equal_nan=True)
        return Driver(name, known[:1].copy() if alike else known, categories)
    values = carried_forward(_overlaid([*background, *logged, *stated]))
    return LoggedDriver(name, values, categories, stated=np.broadcast_to(known, values.shape))


def _driver_values(name: str, sources: dict[Dated, Column]) -> tuple[list[Floats], tuple[str, ...]]:
    """Each source's rows as numbers, and the categories that they stand for, if any."""
    words = {t for c in sources.values() if not holds_numbers(c) for t in c.text.to_pylist()}
    words = {text for text in words if text.lower() == "none" or not means_blank(text)}
    answers = ANSWERS | (_OPEN_WORDS if name == OPEN else {})
    ordered = sorted(words)
    spelling = dict(zip(ordered, in_one_spelling(pd.Series(ordered)), strict=True))
    are_answers = all(squeezed(word) in answers for word in words)
    categories = () if are_answers else ("", *dict.fromkeys(spelling.values()))
    if len(categories) > _MOST_CATEGORIES or (categories and name == OPEN):
        fix = "yes or no" if name == OPEN else f"at most {_MOST_CATEGORIES} categories"
        raise InputError(
            f"The driver {quoted(name)} has values such as {listed(list(categories[1:4]))}. "
            f"Give it numbers, or {fix}."
        )
    meaning: dict[str, float | None] = {word: answers.get(squeezed(word)) for word in words}
    if categories:
        meaning = {"": 0} | {word: categories.index(spelling[word]) for word in words}
    # Where only the yeses are marked, a blank is a no.
    blank = 0 if categories or all(meaning.values()) else np.nan
    return [
        dated.numbers(column, least=-np.inf)
        if holds_numbers(column) and not categories
        else np.array([meaning.get(t, blank) for t in column.text.to_pylist()], float)[column.codes]
        for dated, column in sources.items()
    ], categories


def _lists_exceptions(cells: RowPlaces, values: Floats, ordinary: float, categories: bool) -> bool:
    """Whether the rows are only of promotions, of closures, or of events now and then."""
    given = values[cells.rows]
    if not categories or len(np.unique(given)) < 2:
        return bool(np.all(given > 0 if categories else given[~np.isnan(given)] == 1 - ordinary))
    span = np.ptp(cells.cell % cells.shape[1]) + 1
    return bool(len(np.unique(cells.cell)) < 0.9 * span * cells.shape[0] or span == 1)


def _share_listed(cells: RowPlaces, calendar: Calendar, values: Floats) -> Floats:
    """The share of each period's days that have a value. Rows on first days are whole periods."""
    starts = calendar.starts(np.arange(cells.shape[1] + 1))
    if np.isin(cells.day, starts).all():
        return np.ones(1)
    return cells.days(values) / np.diff(starts)


def _is_about_the_day(column: Column, cells: RowPlaces) -> bool:
    """Whether several items sell on a day and all have its value, as of the weather."""
    day = pd.Series(cells.day)
    items = pd.Series(cells.cell // cells.shape[1]).groupby(day).nunique()
    values = pd.Series(column.distinct.codes[cells.rows]).groupby(day).nunique()
    return bool(items.median() > 1 and values.max() == 1)


def _overlaid(layers: Sequence[Floats]) -> Floats:
    """Later layers cover earlier ones, where they are not NaN."""
    values = np.full(np.max([layer.shape for layer in layers], axis=0), np.nan)
    for layer in layers:
        np.copyto(values[:, : layer.shape[1]], layer, where=~np.isnan(layer))
    return values
