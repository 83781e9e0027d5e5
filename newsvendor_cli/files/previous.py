"""The orders of an earlier run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.dated import numbers_of
from newsvendor_cli.files.layout.contents import called
from newsvendor_cli.files.layout.shapes import KeyedRows
from newsvendor_cli.files.lookup import Lookup, key_columns, read_sheets
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.table import Table, listed


def previous_orders(source: TableSource, keys: pd.DataFrame, ignore_case: bool) -> Floats:
    """An item's rows are added up, and a workbook may have a sheet for each supplier."""
    tables = read_sheets(
        source, "previous", ReadOptions(), lambda cell: cell in keys, may_be_empty=True
    )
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
    places = key_columns(replace(table, columns=columns), keys, orders, ignore_case)
    if not orders or len(places) < keys.shape[1]:
        wanted = listed([*keys.columns, "order"])
        raise InputError(f"--previous: {table.source} must have the columns {wanted}.")
    every = np.ones(len(table), dtype=bool)
    placed = KeyedRows(table, {name: columns[i] for name, i in places.items()}, every, ~every)
    lookup = Lookup(placed, keys, ignore_case)
    units = pd.Series(numbers_of(placed, columns[orders[0]], ".", least=0))
    return lookup.spread(units.groupby(lookup.own.item).sum(min_count=1).to_numpy())
