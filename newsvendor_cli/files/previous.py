"""The orders of an earlier run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.dated import numbers_of
from newsvendor_cli.files.layout.contents import called
from newsvendor_cli.files.layout.shapes import KeyedRows
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.read.apply.lookup import Lookup
from newsvendor_cli.read.cells.files import open_tables
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.vocabulary import is_known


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
    placed = KeyedRows(table, {name: columns[i] for name, i in zip(keys, places)}, every, ~every)
    lookup = Lookup(placed, keys, ignore_case)
    units = pd.Series(numbers_of(placed, columns[orders[0]], ".", least=0))
    return lookup.spread(units.groupby(lookup.own.item).sum(min_count=1).to_numpy())
