"""What an earlier run wrote: its orders, or its forecast. These need no part of a mapping."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import KeyedRows
from newsvendor_cli.read.apply.lookup import Lookup
from newsvendor_cli.read.cells.files import open_tables
from newsvendor_cli.read.cells.table import Table, called, listed
from newsvendor_cli.read.dated import numbers_of, read_dated
from newsvendor_cli.read.detect.formats import decimal_mark
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.vocabulary import is_known
from newsvendor_cli.read.mapping import Mapping
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.sales.earlier_forecast import EarlierForecast
from newsvendor_cli.sales.history import History
from newsvendor_cli.sales.timeline import DAY

_QUANTILE = re.compile(r"q(\d+(?:\.\d+)?)", re.IGNORECASE)
_NEAR = 0.15
"""A row is for a period if it starts within this share of it: a day of a week. That serves a
shop whose export ended on Saturday because it is closed on Sunday."""


def previous_orders(source: TableSource, keys: pd.DataFrame, ignore_case: bool) -> Floats:
    """An item's rows are added up, and a workbook may have a sheet for each supplier."""
    name = "the previous DataFrame" if isinstance(source, pd.DataFrame) else None
    tables = open_tables(source, ReadOptions(), lambda c: c in keys or is_known(c), name, (), True)
    if not tables:  # the layout `send` of an order of nothing
        return np.zeros(len(keys))
    sheets = [table for table in tables if called(table, "order")] or tables[:1]
    orders: Floats = np.fmax.reduce([_orders(table, keys, ignore_case) for table in sheets])
    if np.isnan(orders).all():
        raise InputError("--previous shares no item with the sales. Give both the same codes.")
    return orders


def _orders(table: Table, keys: pd.DataFrame, ignore_case: bool) -> Floats:
    orders = called(table, "order")
    # A key with the name of one of our columns was written with `_key`.
    columns = tuple(replace(c, name=c.name.removesuffix("_key")) for c in table.columns)
    places = key_fields(replace(table, columns=columns), keys, orders)
    if not orders or len(places) < keys.shape[1]:
        wanted = listed([*keys.columns, "order"])
        raise InputError(f"--previous: {table.source} must have the columns {wanted}.")
    every = np.ones(len(table), dtype=bool)
    placed = KeyedRows(
        table, {name: columns[i] for name, i in zip(keys, places, strict=True)}, every, ~every
    )
    lookup = Lookup(placed, keys, ignore_case)
    decimal = decimal_mark(table, [columns[orders[0]]], "," if table.separator == ";" else ".")
    return lookup.sums(numbers_of(placed, columns[orders[0]], decimal, least=0))


def earlier_forecast(
    source: TableSource, keys: pd.DataFrame, history: History, options: ReadOptions
) -> EarlierForecast:
    """Read the rows for whole periods of the history. `keys` names its items, or their groups."""
    dated = read_dated(source, "previous", keys, history, options, Mapping(), ["mean", "revenue"])
    lookup, table = dated.lookup, dated.lookup.placed.table
    assert lookup.placed.moments is not None
    days, own_key = lookup.placed.moments[lookup.rows] // DAY, lookup.own.item
    repeats = pd.DataFrame({"key": own_key, "day": days}).duplicated().any()
    if repeats or not called(table, "mean") or len(lookup.placed.keys) < keys.shape[1]:
        raise InputError(
            f"--previous: {table.source} must have the columns "
            f"{listed([*keys.columns, 'date', 'mean'])}, with one row for each date. Give a file "
            "that forecast wrote, and the same --by as then."
        )

    def numbers(place: int) -> Floats:
        return dated.numbers(table.columns[place])[lookup.rows]

    names = enumerate(_QUANTILE.fullmatch(column.name) for column in table.columns)
    levels = {float(name[1]) / 100: place for place, name in names if name}
    mean = numbers(called(table, "mean")[0])
    low = high = np.full(len(mean), np.nan)
    if len(levels) > 1:
        low, high = numbers(levels[min(levels)]), numbers(levels[max(levels)])

    series_of_key = np.full(len(lookup.own.frame), -1)
    series_of_key[lookup.entry[lookup.entry >= 0]] = np.flatnonzero(lookup.entry >= 0)
    series = series_of_key[own_key]
    period, passed = _periods(days, history, table.source)
    kept = passed & (series >= 0) & ~np.isnan(mean)
    chance = round(max(levels, default=0) - min(levels, default=0), 12)
    parts = series[kept], period[kept], mean[kept], low[kept], high[kept]
    return EarlierForecast(*parts, chance, len(lookup.unmatched))


def _periods(days: Ints, history: History, source: str) -> tuple[Ints, Mask]:
    """Return each row's period, and whether the history holds the whole of it."""
    panel, calendar = history.panel, history.panel.calendar
    distinct, which = np.unique(days, return_inverse=True)
    times = np.array([calendar.time_of(day) for day in distinct.tolist()])
    period = np.rint(times).astype(np.int64)
    is_other_period = len(times) > 1 and abs(np.diff(times).min() - 1) > _NEAR
    if is_other_period or np.abs(times - period).min() > _NEAR:
        raise InputError(
            f"--previous: the dates of {source} do not start the {calendar.name}s of these sales. "
            "Give both runs the same --period. If the sales end within a period, forecast from the "
            "start of the next with --start."
        )
    passed = np.isin(period, np.flatnonzero(panel.exposure >= 1 - _NEAR))
    passed &= np.abs(times - period) <= _NEAR
    if not passed.any():
        raise InputError(
            f"--previous has no date in common with the sales: {source} is for "
            f"{calendar.label(distinct[0])} to {calendar.label(distinct[-1])}, and the sales run "
            f"from {calendar.label(calendar.first)} to {calendar.label(history.last)}. Give sales "
            f"that include a whole {calendar.name} of that forecast."
        )
    return period[which], passed[which]
